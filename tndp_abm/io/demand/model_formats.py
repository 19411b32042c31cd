"""Demand in the text formats of other models: TNTP trip tables, and Visum's $O and $V matrices."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.units import DAY_S, format_clock, parse_clock
from tndp_abm.io.demand.matrices import check_labels
from tndp_abm.io.demand.source import Flows, flow_table
from tndp_abm.scenario import cells

_TNTP_ORIGIN = re.compile(r"(?i)origin\s+(\S+)")
_TNTP_TOTAL = re.compile(r"(?i)<TOTAL OD FLOW>\s*(\d+(\.\d*)?(e\+?\d+)?)")
#: The layout, then letters: M if a line names the means of transport, N if there is no period or factor.
_VISUM_HEADER = re.compile(r"(?i)\s*(?:\*.*\n\s*)*\$([OV])([MNR]*)\s*(;|\r?\n)")


def _amount(path: Path, text: str, row: int, column: str) -> float:
    """These formats have no thousands mark, so 12.000 is twelve."""
    try:
        return cells.number()(text.replace(",", "."))
    except ValueError as error:
        raise cell_error(str(path), row, column, str(error)) from None


def is_tntp(text: str) -> bool:
    return "<END OF METADATA>" in text.upper() or bool(re.match(r"(?i)\s*origin\s+\d+\s*\n\s*\d+\s*:", text))


def read_tntp(path: Path, text: str) -> Flows:
    """Blocks of 'Origin 1' and then '2 : 100.0;' entries. Comments start with a tilde."""
    flows = []
    origin = ""
    for number, whole_line in enumerate(text.splitlines(), start=1):
        line = whole_line.partition("~")[0].strip()
        heading = _TNTP_ORIGIN.fullmatch(line)
        if heading:
            origin = heading[1]
        if heading or line.startswith("<"):
            continue
        for entry in filter(str.strip, line.split(";")):
            destination, colon, trips = map(str.strip, entry.partition(":"))
            if not (origin and destination and colon) or "," in trips:
                raise InputError(
                    f"{path}, row {number}: '{entry.strip()[:40]}' is not part of a TNTP trip table, which has "
                    "'Origin 1' and then entries such as '2 : 100.0;'. Mend it, or name the _trips.tntp file."
                )
            flows.append((origin, destination, _amount(path, trips, number, destination)))
    table = flow_table(flows)
    held = table["passengers"].sum()
    stated = _TNTP_TOTAL.search(text)
    warnings = []
    if stated and not math.isclose(held, float(stated[1]), rel_tol=1e-4):
        warnings.append(f"The file states a total of {stated[1]} trips, but holds {held:,.1f}. Is it whole?")
    return Flows(table, "a TNTP trip table", warnings)


class _Line(NamedTuple):
    number: int
    words: list[str]


def is_visum(text: str) -> bool:
    return bool(_VISUM_HEADER.match(text))


def read_visum(path: Path, text: str) -> Flows:
    """A header, the period, a factor, and then a list ($O) or a full matrix ($V). Comments start with a star."""
    header = _VISUM_HEADER.match(text)
    assert header is not None
    form = header[1].upper()
    letters = header[2].upper()
    lines = _visum_lines(text)
    if "M" in letters:
        _next_line(path, lines, "the means of transport", words=1)
    period = None
    factor = 1.0
    if "N" not in letters:
        period = _visum_period(path, _next_line(path, lines, "the period, such as 7.00 9.00", words=2))
        line = _next_line(path, lines, "the factor", words=1)
        factor = _amount(path, line.words[0], line.number, "factor")

    table = flow_table(_visum_list(path, lines) if form == "O" else _visum_matrix(path, lines))
    table["passengers"] *= factor
    layout = f"a Visum ${form} matrix, with a factor of {factor:g}"
    if period:
        table = table.assign(from_s=period[0], until_s=period[1])
        layout += f", from {format_clock(period[0])} to {format_clock(period[1])}"
    return Flows(table, layout)


def _visum_lines(text: str) -> Iterator[_Line]:
    """The lines that hold data. The zones' names, which may close the file, are not needed."""
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.split()
        if words and words[0].upper().startswith("$NAMES"):
            return
        if words and not words[0].startswith(("*", "$")):
            yield _Line(number, words)


def _next_line(path: Path, lines: Iterator[_Line], what: str, words: int) -> _Line:
    line = next(lines, None)
    if line is None:
        raise InputError(f"{path} ends before it gives {what}. Export it again.")
    if len(line.words) != words:
        raise InputError(f"{path}, row {line.number}: this should be {what}. Mend it, or export the matrix again.")
    return line


def _visum_period(path: Path, line: _Line) -> tuple[float, float] | None:
    """Times are hours and minutes, so 7.30 is half past seven. Equal times mean that there is no period."""
    if line.words[0] == line.words[1]:
        return None
    times_s = []
    for word in line.words:
        hours, _, minutes = re.sub("[,:]", ".", word).partition(".")
        try:
            times_s.append(parse_clock(f"{hours}:{minutes:0<2}"))
        except ValueError:
            raise cell_error(
                str(path), line.number, "period", f"'{word}' is not a time. Write 7.30 for 07:30."
            ) from None
    from_s, until_s = times_s
    if until_s < from_s:
        until_s += DAY_S
    return (from_s, until_s) if until_s > from_s else None


def _visum_list(path: Path, lines: Iterator[_Line]) -> list[tuple[str, str, float]]:
    flows = []
    for line in lines:
        if len(line.words) != 3:
            raise InputError(f"{path}, row {line.number}: this should be an origin, a destination and trips. Mend it.")
        origin, destination, trips = line.words
        flows.append((origin, destination, _amount(path, trips, line.number, "trips")))
    return flows


def _visum_matrix(path: Path, lines: Iterator[_Line]) -> list[tuple[str, str, float]]:
    """The number of zones, their ids, and then each origin's row. Any of them may wrap over lines."""
    size_line = _next_line(path, lines, "the number of zones", words=1)
    size = int(_amount(path, size_line.words[0], size_line.number, "number of zones"))
    words = [(line.number, word) for line in lines for word in line.words]
    if len(words) != size + size * size:
        raise InputError(
            f"{path}: {size:,} zones need {size + size * size:,} ids and values, but it holds {len(words):,}. "
            "Export it again, as a square matrix."
        )
    zones = [word for _, word in words[:size]]
    check_labels(str(path), "row", zones)
    flows = []
    for position, (number, word) in enumerate(words[size:]):
        row, column = divmod(position, size)
        if word not in ("0", "-"):
            flows.append((zones[row], zones[column], _amount(path, word, number, zones[column])))
    return flows
