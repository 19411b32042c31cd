"""Where a plan of listed lines is not what was asked for, or would be hard to run."""

from collections.abc import Iterator, Sequence

import numpy as np

from tndp_abm.core.arrays import NO_TRIP
from tndp_abm.core.errors import first_few
from tndp_abm.core.units import HOUR_S, MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.changes import ListedLine
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import ServicePlan

_UNEVEN = 0.25  # of the headway, by which a gap differs from it
_NEAR_ENOUGH = 0.05  # of the frequency that was asked for

_NO_ROOM = (
    "The track has no room for all the trips that were asked for, with trains kept apart by min_separation_s. "
    "Change the lines that share it too. Fewer trips are run on"
)
_ROUNDED = "A listed line changes by whole round trips, and keeps a trip each way. So the frequency differs on"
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
    if not network.listed.trip_ids:
        return []
    listed = groundwork_of(network).listed_lines
    keeps_apart = line_values(network.scenario, "min_separation_s") > 0
    lines: dict[str, list[str]] = {}
    for number, line_id in enumerate(network.line_ids):
        if number in listed:
            found = list(_line_warnings(network, plan, number, listed[number]))
        else:
            found = [(_NOT_KEPT_APART, "")] if keeps_apart[number] and plan.trips_per_hour[number] else []
        for warning, detail in found:
            lines.setdefault(warning, []).append(f"{line_id} ({detail})" if detail else line_id)
    return [f"{warning} {some_lines(names)}." for warning, names in lines.items()]


def some_lines(names: Sequence[str]) -> str:
    """Such as "lines 1, 2, 3, 4, 5 and 9 more"."""
    return f"{'line' if len(names) == 1 else 'lines'} {first_few(names)}"


def _line_warnings(network: Network, plan: ServicePlan, number: int, line: ListedLine) -> Iterator[tuple[str, str]]:
    asked = plan.asked_per_hour[number]
    runs = plan.trips_per_hour[number]
    if asked == line.listed_frequency:
        return
    if runs != line.listed_frequency and line.stretches and not line.has_way_back:
        yield _NO_WAY_BACK, ""
    if not asked:
        return
    round_trips = line.round_trips(runs)
    spacings = line.spacings(round_trips, asked) if round_trips else []
    has_its_headway = any(np.isclose(spacing.headway_s * asked, HOUR_S) for spacing in spacings)
    has_its_headway &= abs(runs - asked) < line.step
    detail = f"{runs:.3g} an hour, not {asked:.3g}"
    if round_trips != line.round_trips(asked):
        yield _NO_ROOM, detail
    elif not round_trips or (not has_its_headway and abs(runs - asked) > _NEAR_ENOUGH * asked):
        yield _ROUNDED, detail
    if round_trips and not plan.headway_ms[line.stretches[0].direction]:
        yield _THINNED, ""
    elif not all(spacing.fits for spacing in spacings):
        yield _BEYOND, ""
    elif round_trips:
        yield from _uneven_gaps(plan, line)


def _uneven_gaps(plan: ServicePlan, line: ListedLine) -> Iterator[tuple[str, str]]:
    for stretch in line.stretches:
        is_new = (plan.trips.direction == stretch.direction) & (plan.trips.listed == NO_TRIP)
        gaps_s = np.diff(plan.departure_s[is_new])
        headway_s = plan.headway_ms[stretch.direction] / SECOND_MS
        if (np.abs(gaps_s - headway_s) > max(MINUTE_S, _UNEVEN * headway_s)).any():
            yield _SQUEEZED, f"{gaps_s.min() / MINUTE_S:.3g} to {gaps_s.max() / MINUTE_S:.3g} minutes"
            return
