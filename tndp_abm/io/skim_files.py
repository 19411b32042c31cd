"""Skims as other models read them: an Open Matrix file, or a long CSV table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, whole_file

_ENDS = ["origin", "destination"]
_ZONE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")


def check_skim_file(file: PathLike) -> None:
    if Path(file).is_dir() or Path(file).suffix.lower() not in (".omx", ".csv"):
        raise InputError(f"{file}: a skim is written as OMX or CSV. Name a file such as skims.omx or skims.csv.")


def write_skims(table: pd.DataFrame, file: PathLike) -> None:
    """`table` has a row for every pair, origin by origin."""
    figures = list(table.columns.drop(_ENDS))
    with whole_file(file) as draft:
        if Path(file).suffix.lower() == ".csv":
            write_csv(table.round(4), draft)
        else:
            _write_omx(table, figures, draft)


def _write_omx(table: pd.DataFrame, figures: list[str], path: Path) -> None:
    import h5py  # slow to import

    zone_ids = list(table["origin"].unique())
    shape = (len(zone_ids), len(zone_ids))
    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array(shape, dtype=np.int32)
        for name in figures:
            # Compression stores a matrix in chunks, which the format requires.
            matrix = file.create_dataset(f"data/{name}", data=table[name].to_numpy().reshape(shape), compression="gzip")
            matrix.attrs["NA"] = np.nan
        file["lookup/zone"] = _lookup(zone_ids)


def _lookup(zone_ids: list[str]) -> Any:
    """Numbers where the ids allow it, since many models take nothing else."""
    if all(map(_ZONE_NUMBER.fullmatch, zone_ids)):
        return np.array(zone_ids, dtype=np.int32)
    return np.array([zone_id.encode() for zone_id in zone_ids])
