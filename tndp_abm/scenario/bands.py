"""The bands of a long period, and the cells of lines.csv that say how a listed line runs in each.

A line in one band is named like `red@07:00`, by the band's start. A cell reads like `07:00=4 16:00=6`.
"""

from collections.abc import Mapping

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import format_clock, parse_clock
from tndp_abm.scenario.settings import Time

BAND_MARK = "@"
BAND_COLUMNS = ("band_frequencies", "band_offsets_s", "band_headways")


def band_edges_s(time: Time) -> list[float]:
    """From the period's start to its end."""
    start_s, end_s = time.period_s
    return [start_s, *sorted({edge_s for edge_s in time.bands if start_s < edge_s < end_s}), end_s]


def band_name(line_id: str, start_s: float) -> str:
    return f"{line_id}{BAND_MARK}{format_clock(start_s)}"


def split_band(name: str, time: Time) -> tuple[str, float | None]:
    """The line and the start of the band that a name like `red@07:00` stands for. Any other name has no band."""
    line, mark, clock = name.rpartition(BAND_MARK)
    if not mark or ":" not in clock:
        return name, None
    starts_s = band_edges_s(time)[:-1]
    start_s = {format_clock(each): each for each in starts_s}.get(clock.strip().zfill(5))
    if start_s is None:
        raise InputError(f"'{name}': no band starts then. They start at {', '.join(map(format_clock, starts_s))}.")
    return line, start_s


def by_band(cell: str) -> dict[float, float]:
    """A cell's numbers, by the start of their band."""
    try:
        return {parse_clock(clock): float(value) for clock, value in (entry.split("=") for entry in cell.split())}
    except ValueError:
        raise ValueError(f"'{cell}' will not do. Give bands' starts and numbers, such as 07:00=4 16:00=6.") from None


def band_cell(values: Mapping[float, float]) -> str:
    return " ".join(f"{format_clock(start_s)}={values[start_s]:.12g}" for start_s in sorted(values))


def with_entry(cell: str, start_s: float, value: float | None) -> str:
    """The cell with one band's number set, or taken out."""
    values = by_band(cell)
    values.pop(start_s, None)
    return band_cell(values if value is None else {**values, start_s: value})


def with_band_value(lines: pd.DataFrame, column: str, line: str, start_s: float, value: float) -> pd.DataFrame:
    """lines.csv with one band's number in one cell set."""
    is_line = lines["line_id"] == line
    return lines.assign(
        **{column: lines[column].mask(is_line, with_entry(lines[column][is_line].item(), start_s, value))}
    )
