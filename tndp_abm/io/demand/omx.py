"""Demand as an Open Matrix file: HDF5, with matrices in /data and their zones' labels in /lookup."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.matrices import check_labels
from tndp_abm.io.demand.sheets import choose_table
from tndp_abm.io.demand.source import Flows

_MOST_ZONES = 10_000
_ROWS = 0
_COLUMNS = 1


def read_omx(path: Path, wanted: str | None, matcher: Matcher, transpose: bool) -> Flows:
    """One matrix. Each of its sides is labelled by the lookup that names most stops."""
    import h5py  # slow to import

    try:
        with h5py.File(path, "r") as file:
            matrices = _arrays(file.get("data"))
            name = choose_table(path, "matrix", list(matrices), wanted)
            matrix = matrices[name]
            if matrix.ndim != 2 or max(matrix.shape) > _MOST_ZONES or matrix.dtype.kind not in "iuf":
                raise InputError(f"{path}: {name} must be a matrix of numbers, with at most {_MOST_ZONES:,} zones.")
            lookups = _arrays(file.get("lookup"))
            row_key, row_labels = _labels(path, lookups, matrix.shape, _ROWS, matcher)
            column_key, column_labels = _labels(path, lookups, matrix.shape, _COLUMNS, matcher)
            trips = matrix[:]
            no_data = matrix.attrs.get("NA", file.attrs.get("NA"))
            if no_data is not None:
                trips[_is_no_data(trips, float(np.ravel(no_data)[0]))] = 0
    except InputError:
        raise
    except Exception as error:  # a damaged file raises whatever HDF5 does
        raise InputError(f"{path} is not an OMX file that can be read ({error}). Save it again.") from None
    check_labels(str(path), "row", row_labels)
    check_labels(str(path), "column", column_labels)
    rows, columns = np.nonzero(trips)
    table = pd.DataFrame(
        {
            "origin": np.array(row_labels, dtype=object)[rows],
            "destination": np.array(column_labels, dtype=object)[columns],
            "passengers": trips[rows, columns].astype(float),
        }
    )
    faulty = table[~table["passengers"].between(0, MAX_AMOUNT)]
    if len(faulty):
        origin, destination, amount = faulty.iloc[0]
        problem = f"{amount:g} is not a number of trips. Make it 0 or more."
        raise cell_error(f"{path}, matrix {name}", origin, destination, problem)
    keys = " and ".join(dict.fromkeys([row_key, column_key]))
    sides = "origins as columns" if transpose else "origins as rows (--transpose turns it)"
    return Flows(table, f"the OMX matrix {name}, labelled by {keys}, with {sides}")


def _arrays(group: Any) -> dict[str, Any]:
    """A group's own arrays. Links, which may lead to other files, are not followed."""
    import h5py

    own = [name for name in group or [] if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in own if isinstance(group[name], h5py.Dataset)}


def _labels(
    path: Path, lookups: dict[str, Any], shape: tuple[int, int], side: int, matcher: Matcher
) -> tuple[str, list[str]]:
    """What labels one side, and its labels. A lookup with a DIM attribute is for that side alone."""
    fitting = {
        f"lookup {name}": [_label(value) for value in lookup[:].tolist()]
        for name, lookup in lookups.items()
        if lookup.shape == (shape[side],) and int(np.ravel(lookup.attrs.get("DIM", side))[0]) == side
    }
    if not fitting:
        return _numbered(path, shape[side], matcher.place_ids)
    return max(fitting.items(), key=lambda item: sum(map(matcher.knows, set(item[1]))))


def _numbered(path: Path, size: int, zone_ids: list[str]) -> tuple[str, list[str]]:
    """With no lookup, a matrix has a row for each zone, or for each number up to the highest."""
    from_one = "numbers from 1", [str(number + 1) for number in range(size)]
    numbered = sorted((zone_id for zone_id in zone_ids if zone_id.isdecimal()), key=int)
    if not numbered or int(numbered[-1]) == size != len(numbered):
        return from_one
    if len(numbered) == size:
        return "the zones' numbers in rising order, as it has no lookup", numbered
    if list(map(int, numbered)) == list(range(1, len(numbered) + 1)) and size > len(numbered):
        return from_one  # a model's outer zones come last
    raise InputError(
        f"{path} has no lookup, and its {size:,} rows do not fit the {len(numbered):,} zones, whose numbers run from "
        f"{numbered[0]} to {numbered[-1]}. Save it with a lookup, or give all its zones with --zones."
    )


def _label(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value).removesuffix(".0")
    return text.strip()


def _is_no_data(trips: Any, no_data: float) -> Any:
    """The mark may have more digits than the matrix holds."""
    return np.isclose(trips, no_data, rtol=1e-7, atol=0, equal_nan=True)
