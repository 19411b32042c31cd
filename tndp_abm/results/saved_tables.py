"""A result's table as a CSV file, which reads back with the types that it had."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import unprotect, write_csv
from tndp_abm.results.record import Record

_DTYPES = {"text": object, "int": "int64", "float": "float64", "bool": object}
_KINDS = {"i": "int", "f": "float", "b": "bool"}
_EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # later, the default
_LARGE_TABLES = ("passengers", "choices")  # their costs are written to six decimals


class Shape(Record):
    rows: int
    columns: dict[str, Literal["text", "int", "float", "bool"]]


def write_table(table: pd.DataFrame, file: Path) -> Shape:
    kinds = {name: _KINDS.get(dtype.kind, "text") for name, dtype in table.dtypes.items()}
    floats = [name for name, kind in kinds.items() if kind == "float"]
    decimals = dict.fromkeys(floats, 6) if file.stem in _LARGE_TABLES else {}
    if file.stem not in ("evaluations", "frontier"):  # there, f_NAME_s is the frequency of a line
        decimals |= {name: 3 for name in floats if str(name).endswith("_s")}
    write_csv(table, file, decimals)
    return Shape.model_validate({"rows": len(table), "columns": {str(name): kind for name, kind in kinds.items()}})


@np.errstate(invalid="ignore")  # pandas would warn of an "inf" among whole numbers, before it refuses it
def read_table(file: Path, shape: Shape) -> pd.DataFrame:
    """Raises ValueError if the file does not have this shape."""
    table = pd.read_csv(
        file,
        dtype={name: _DTYPES[kind] for name, kind in shape.columns.items()},
        keep_default_na=False,
        na_values={name: [""] for name, kind in shape.columns.items() if kind == "float"},
        index_col=False,
        **_EXACT_FLOATS,
    )
    if len(table) != shape.rows or not set(shape.columns) <= set(table.columns):
        raise ValueError(f"it should have {shape.rows:,} rows and the columns {', '.join(shape.columns)}")
    for name, kind in shape.columns.items():
        if kind == "text":
            texts = table[name].fillna("")
            table[name] = texts.map({text: unprotect(text) for text in texts.unique()}).astype(object)
        elif kind == "bool":
            table[name] = table[name] == "yes"
    return table
