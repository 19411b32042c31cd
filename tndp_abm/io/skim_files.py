"""Skims as other models read them: an Open Matrix file, or a long CSV table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import FileKind, PathLike, check_file, whole_file

_ENDS = ["origin", "destination"]
_FIGURES = ["ride_s", "wait_s", "walk_s", "transfers", "fare", "cost", "reachable", "first_wait_s"]
_ZONE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")


def _is_skim(file: Path) -> bool:
    """It has our columns or matrices, and no others. The last of them may be missing."""
    if file.suffix.lower() == ".csv":
        return list(pd.read_csv(file, nrows=0)) in (_ENDS + _FIGURES, _ENDS + _FIGURES[:-1])
    import h5py  # slow to import

    names: list[str] = []
    with h5py.File(file) as omx:
        omx.visit(names.append)
    return {*names, f"data/{_FIGURES[-1]}"} == {"data", "lookup", "lookup/zone", *(f"data/{name}" for name in _FIGURES)}


_SKIM = FileKind("skim", _is_skim)


def check_skim_file(file: PathLike) -> None:
    if Path(file).is_dir() or Path(file).suffix.lower() not in (".omx", ".csv"):
        raise InputError(f"{file}: a skim is written as OMX or CSV. Name a file such as skims.omx or skims.csv.")
    check_file(file, _SKIM)


def write_skims(table: pd.DataFrame, file: PathLike) -> None:
    """`table` has a row for every pair, origin by origin."""
    with whole_file(file, _SKIM) as draft:
        if Path(file).suffix.lower() == ".csv":
            write_csv(table.round(4), draft)
        else:
            _write_omx(table, draft)


def _write_omx(table: pd.DataFrame, path: Path) -> None:
    import h5py  # slow to import

    zone_ids = list(table["origin"].unique())
    shape = (len(zone_ids), len(zone_ids))
    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array(shape, dtype=np.int32)
        for name in _FIGURES:
            # Compression stores a matrix in chunks, which the format requires.
            matrix = file.create_dataset(f"data/{name}", data=table[name].to_numpy().reshape(shape), compression="gzip")
            matrix.attrs["NA"] = np.nan
        file["lookup/zone"] = _lookup(zone_ids)


def _lookup(zone_ids: list[str]) -> Any:
    """Numbers where the ids allow it, since many models take nothing else."""
    if all(map(_ZONE_NUMBER.fullmatch, zone_ids)):
        return np.array(zone_ids, dtype=np.int32)
    return np.array([zone_id.encode() for zone_id in zone_ids])
