"""The span of the day that an import or an export is for."""

from collections.abc import Collection
from typing import TypeAlias

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_S, HOUR_S, format_clock, parse_clock
from tndp_abm.scenario import Scenario

Window: TypeAlias = tuple[int, int]  #: a span of the day, in seconds from midnight

_USUAL_BANDS_S = (7 * HOUR_S, 9 * HOUR_S, 16 * HOUR_S, 19 * HOUR_S)
_LONG_PERIOD_S = 5 * HOUR_S
_END_OF_NIGHT_S = 6 * HOUR_S


def window_of(scenario: Scenario, start: str | None, end: str | None) -> tuple[str, str]:
    """The window asked for, else the one that the scenario was imported for, else its span of departures."""
    notes = scenario.settings.source
    time = scenario.settings.time
    return (
        start or notes.get("window_from") or format_clock(time.first_departure),
        end or notes.get("window_to") or format_clock(time.last_departure),
    )


def read_window(start: str, end: str) -> Window:
    """23:00 to 01:00 ends on the next day."""
    try:
        start_s = round(parse_clock(str(start)))
        end_s = round(parse_clock(str(end)))
    except ValueError as error:
        raise InputError(f"The window from {start} to {end}: {error}") from None
    if end_s < start_s and end_s <= _END_OF_NIGHT_S:
        end_s += DAY_S
    if not 0 < end_s - start_s <= DAY_S:
        raise InputError(
            f"The window from {start} to {end} must end after it starts, and within 24 hours. "
            "After midnight, write 25:00."
        )
    return start_s, end_s


def read_bands(bands: str | Collection[str] | None, window: Window) -> list[str]:
    """The times that cut a window into bands. Left out, a long one is cut round the peaks."""
    start_s, end_s = window
    if bands is None:
        usual_s = _USUAL_BANDS_S if end_s - start_s > _LONG_PERIOD_S else ()
        return [format_clock(edge_s) for edge_s in usual_s if start_s + HOUR_S <= edge_s <= end_s - HOUR_S]
    texts = bands.replace(",", " ").split() if isinstance(bands, str) else list(map(str, bands))
    try:
        edges_s = {round(parse_clock(text)) for text in texts}
    except ValueError as error:
        raise InputError(f"The bands {', '.join(texts)}: {error}") from None
    edges_s = {edge_s + DAY_S if edge_s < min(start_s, _END_OF_NIGHT_S) else edge_s for edge_s in edges_s}
    if not all(start_s <= edge_s <= end_s for edge_s in edges_s):
        period = " to ".join(map(format_clock, window))
        raise InputError(f"The bands {', '.join(texts)}: each must lie within the period, from {period}.")
    return [format_clock(edge_s) for edge_s in sorted(edges_s - {*window})]
