"""Demand as a matrix: labelled rows and columns in a sheet, a TNTP trip table, or an OMX file."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.io.demand.matching import Matcher, plain
from tndp_abm.io.demand.sheets import TITLE_ROWS, Sheet, choose_table
from tndp_abm.io.demand.source import Flows

_NOBODY = {"", "0", "-", "\u2013", "\u2014"}
_MOST_ZONES = 10_000
_TNTP_ORIGIN = re.compile(r"(?im)^\s*origin\s+(\S+)\s*$")


def read_matrix(sheet: Sheet, matcher: Matcher) -> Flows:
    """Origins down the side and destinations along the top. Only the labels say which is which stop."""
    filled = ([i for i, cell in enumerate(row) if cell] for row in sheet.rows.values())
    margin = min((columns[0] for columns in filled if len(columns) > 1), default=0)  # a title may stand in it
    rows = {number: row[margin:] for number, row in sheet.rows.items() if any(row[margin:])}
    header, labels = _header(sheet.file, rows, matcher)
    columns = [i for i, label in enumerate(labels) if label and not matcher.is_total(label)]
    body = {n: row for n, row in rows.items() if n > header and row != rows[header] and not matcher.is_total(row[0])}
    for number in reversed(list(body)):  # notes below the matrix
        if any(body[number][1:]) or matcher.knows(body[number][0]):
            break
        del body[number]
    _check_labels(sheet.file, "column", [labels[i] for i in columns])
    _check_labels(sheet.file, "row", [row[0] for row in body.values()])
    flows = []
    for number, (origin, *cells) in body.items():
        if not origin:
            raise InputError(f"{sheet.file}, row {number}: this row has no label. Add one, such as Total for sums.")
        if sheet.delimiter and len(cells) <= columns[-1]:
            raise InputError(
                f"{sheet.file}, row {number}: there are fewer values than columns, so it is unclear which is which. "
                "Write 0 where nobody travels."
            )
        for i, text in enumerate(cells):
            if text in _NOBODY:
                continue
            if i >= len(labels) or not labels[i]:
                problem = "this column has no label. Add one, such as Total for sums."
                raise cell_error(sheet.file, number, str(margin + i + 2), problem)
            if not matcher.is_total(labels[i]):
                flows.append((origin, labels[i], sheet.amount(text, number, labels[i])))
    return Flows(_table(flows), f"a matrix of {len(body):,} rows and {len(columns):,} columns")


def _header(file: str, rows: dict[int, list[str]], matcher: Matcher) -> tuple[int, list[str]]:
    """The first early row in which most cells name a stop or a row, and the label of each column of numbers."""
    down_the_side = {plain(row[0]) for row in rows.values()}
    width = max(map(len, rows.values()), default=0)
    for number, row in itertools.islice(rows.items(), TITLE_ROWS):
        no_corner = (
            len(row) == width - 1 and row[0] and plain(row[0]) in {plain(r[0]) for r in rows.values() if r is not row}
        )
        labels = row if no_corner else row[1:]
        named = [label for label in labels if label and not matcher.is_total(label)]
        fitting = {label for label in named if plain(label) in down_the_side or matcher.knows(label)}
        if len(fitting) >= max(2, len(named) / 2):
            return number, labels
    if not rows:
        raise InputError(f"{file} is empty. It needs a table of origin, destination and trips, or a matrix.")
    found = ", ".join(max(itertools.islice(rows.values(), TITLE_ROWS), key=lambda row: sum(map(bool, row)))[:8])
    raise InputError(
        f"{file} has no header that names an origin and a destination column, and is not a matrix with stops along "
        f"the top and down the side. Name its columns with --column origin=NAME and so on. Found: {found}."
    )


def _check_labels(file: str, kind: str, labels: Sequence[str]) -> None:
    for label, count in Counter(filter(None, labels)).items():
        if count > 1:
            raise InputError(
                f"{file}: '{label}' labels {count} {kind}s of the matrix. Give each its own label; "
                "if this is a long table, give it the header origin,destination,trips."
            )


def is_tntp(text: str) -> bool:
    return "<END OF METADATA>" in text.upper() or bool(re.match(r"(?i)\s*origin\s+\d+\s*\n\s*\d+\s*:", text))


def read_tntp(path: Path, text: str) -> Flows:
    """Blocks of 'Origin 1' and then '2 : 100.0;' entries. Comments start with a tilde."""
    sheet, flows, origin = Sheet(str(path), {}), [], ""
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.partition("~")[0].strip()
        if heading := _TNTP_ORIGIN.fullmatch(line):
            origin = heading[1]
        elif not line.startswith("<"):
            for entry in filter(str.strip, line.split(";")):
                destination, colon, trips = map(str.strip, entry.partition(":"))
                if not (origin and destination and colon):
                    raise InputError(
                        f"{path}, row {number}: '{entry.strip()[:40]}' is not part of a TNTP trip table, which has "
                        "'Origin 1' and then entries such as '2 : 100.0;'. Mend it, or name the _trips.tntp file."
                    )
                flows.append((origin, destination, sheet.amount(trips, number, destination)))
    table, warnings = _table(flows), []
    stated = re.search(r"(?i)<TOTAL OD FLOW>\s*(\d+(\.\d*)?(e\+?\d+)?)", text)
    if stated and not np.isclose(total := table["passengers"].sum(), float(stated[1]), rtol=1e-4):
        warnings.append(f"The file states a total of {stated[1]} trips, but holds {total:,.1f}. Is it whole?")
    return Flows(table, "a TNTP trip table", warnings=warnings)


def read_omx(path: Path, wanted: str | None, matcher: Matcher) -> Flows:
    """One matrix of /data, labelled by the list in /lookup that names most stops."""
    import h5py  # slow to import

    def arrays(group: Any) -> dict[str, Any]:
        own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)] if group else []
        return {name: group[name] for name in own if isinstance(group[name], h5py.Dataset)}

    try:
        with h5py.File(path, "r") as file:
            matrices = arrays(file.get("data"))
            name = choose_table(path, "matrix", list(matrices), wanted)
            matrix, zones = matrices[name], matrices[name].shape[0] if matrices[name].shape else 0
            if matrix.shape != (zones, zones) or zones > _MOST_ZONES or matrix.dtype.kind not in "iuf":
                raise InputError(
                    f"{path}: {name} must be a square matrix of numbers, with at most {_MOST_ZONES:,} zones."
                )
            lookups = {
                f"lookup {key}": [_label(value) for value in lookup[:].tolist()]
                for key, lookup in arrays(file.get("lookup")).items()
                if lookup.shape == (zones,)
            } or {"numbers from 1": [str(n + 1) for n in range(zones)]}
            trips = matrix[:]
    except (OSError, KeyError, TypeError):
        raise InputError(f"{path} is not an OMX file that can be read. Save it again.") from None
    key = max(lookups, key=lambda key: sum(map(matcher.knows, set(lookups[key]))))
    labels = np.array(lookups[key], dtype=object)
    _check_labels(str(path), "row", lookups[key])
    origin, destination = np.nonzero(trips)
    amounts = trips[origin, destination].astype(float)
    if len(bad := np.flatnonzero(~((amounts >= 0) & (amounts <= MAX_AMOUNT)))):
        problem = f"{amounts[bad[0]]:g} is not a number of trips. Make it 0 or more."
        raise cell_error(f"{path}, matrix {name}", labels[origin[bad[0]]], labels[destination[bad[0]]], problem)
    table = pd.DataFrame({"origin": labels[origin], "destination": labels[destination], "passengers": amounts})
    return Flows(table, f"the OMX matrix {name}, labelled by {key}")


def _label(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value).removesuffix(".0")).strip()


def _table(flows: list[tuple[str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(flows, columns=["origin", "destination", "passengers"]).astype({"passengers": float})
