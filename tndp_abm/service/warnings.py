"""Where a plan of listed lines is not what was asked for, or would be hard to run."""

from collections.abc import Iterator, Sequence

import numpy as np

from tndp_abm.core.errors import first_few
from tndp_abm.core.units import HOUR_S, MINUTE_S
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.changes import ListedLine, is_near
from tndp_abm.service.frequencies import layout_at
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.listed import Layout, Placed
from tndp_abm.service.plan import ServicePlan

_UNEVEN = 0.25  # of the headway, by which a gap differs from it
_NEAR_ENOUGH = 0.05  # of the frequency that was asked for

_NO_ROOM = (
    "The track has no room for all the trips that were asked for, with trains kept apart by min_separation_s. "
    "Change the lines that share it too. Fewer trips are run on"
)
_ROUNDED = "A listed line changes by whole round trips, and keeps a trip each way. So the frequency differs on"
_OTHER_HEADWAY = (
    "Both directions of a listed line gain or lose as many trips, and must join the trips that stay. "
    "So another headway than the one asked for runs on"
)
_SQUEEZED = "To keep trains apart, trips leave at uneven gaps on"
_THINNED = "The track has no slots for an even headway, so some of today's trips are simply dropped on"
_BEYOND = "So many trips do not fit today's hours and boundary headways at an even headway. Check the timetable of"
_NO_WAY_BACK = (
    "Vehicles end the period in other places than today, and moving them back is not costed, "
    "as trips with no way back were changed on"
)
_NOT_KEPT_APART = "Only listed lines are kept apart by min_separation_s. Trains may come closer on"


def plan_warnings(network: Network, plan: ServicePlan) -> list[str]:
    """A sentence for each kind of warning, which names its lines."""
    if not network.listed.trip_ids or plan.asked is None:
        return []
    groundwork = groundwork_of(network)
    asked, _ = plan.asked
    layout = layout_at(network, *plan.asked)
    keeps_apart = line_values(network.scenario, "min_separation_s")[groundwork.bands.line] > 0
    lines: dict[str, list[str]] = {}
    for number, name in enumerate(groundwork.bands.ids):
        if number in groundwork.listed_lines:
            found = list(_line_warnings(layout, number, groundwork.listed_lines[number], asked[number]))
        else:
            found = [(_NOT_KEPT_APART, "")] if keeps_apart[number] and asked[number] else []
        for warning, detail in found:
            lines.setdefault(warning, []).append(f"{name} ({detail})" if detail else name)
    return [f"{warning} {some_lines(names)}." for warning, names in lines.items()]


def some_lines(names: Sequence[str]) -> str:
    """Such as "lines 1, 2, 3, 4, 5 and 9 more"."""
    return f"{'line' if len(names) == 1 else 'lines'} {first_few(names)}"


def _line_warnings(layout: Layout, number: int, line: ListedLine, asked: float) -> Iterator[tuple[str, str]]:
    round_trips = layout.round_trips.get(number, 0)
    runs = line.frequency(round_trips) if asked else 0
    if runs != line.listed_frequency and line.stretches and not line.has_way_back:
        yield _NO_WAY_BACK, ""
    typed_s = line.typed[1] if line.typed and line.typed[0] == asked else 0
    if not asked or (asked == line.listed_frequency and not typed_s):
        return
    headways_s = list(layout.headways_s(number).values())
    detail = f"{runs:.3g} an hour, not {asked:.3g}"
    if round_trips != line.round_trips(asked):
        yield _NO_ROOM, detail
    elif typed_s:
        if not headways_s or not all(each == typed_s if round_trips else is_near(each, typed_s) for each in headways_s):
            minutes = " and ".join(dict.fromkeys(f"{each / MINUTE_S:.3g}" for each in headways_s if each > 0))
            yield (
                _OTHER_HEADWAY,
                f"{f'every {minutes} minutes' if minutes else 'as listed'}, not {typed_s / MINUTE_S:g}",
            )
    else:
        has_its_headway = abs(runs - asked) < line.step and np.isclose(np.multiply(headways_s, asked), HOUR_S).any()
        if not round_trips or (not has_its_headway and abs(runs - asked) > _NEAR_ENOUGH * asked):
            yield _ROUNDED, detail
    placed = layout.placed.get(number, [])
    if number in layout.thinned:
        yield _THINNED, ""
    elif not all(each.spacing.fits for each in placed):
        yield _BEYOND, ""
    else:
        yield from _uneven_gaps(placed)


def _uneven_gaps(placed: list[Placed]) -> Iterator[tuple[str, str]]:
    for _, spacing, departure_s, _ in placed:
        gaps_s = np.diff(departure_s)
        if (np.abs(gaps_s - spacing.headway_s) > max(MINUTE_S, _UNEVEN * spacing.headway_s)).any():
            yield _SQUEEZED, f"{gaps_s.min() / MINUTE_S:.3g} to {gaps_s.max() / MINUTE_S:.3g} minutes"
            return
