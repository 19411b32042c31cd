"""Which runs an import keeps, when its passengers may leave home, and an account of the period's departures.

With L the longest trip that starts in the period, a run is kept if it ends after start - max(3 h, 2 L + 1 h) and
starts before end + max(3 h, L + 2 h). That covers a journey of two of the longest rides, before and after.
Neither margin is more than 12 h.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from tndp_abm.core.units import DAY_S, HOUR_S
from tndp_abm.io.departure_window import STEP_S, WAY_TO_THE_STOP_S
from tndp_abm.io.gtfs.trips import ASSUMED_PACE, Run
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.io.imported import Notes
from tndp_abm.io.windows import Window

LONGEST_MARGIN_S = 12 * HOUR_S

_SHORTEST_MARGIN_S = 3 * HOUR_S
_USUAL_HEAD_START_S = 105 * 60  # demand that needs more gets it later


class Selection:
    """`sound` holds the runs that can be used, each once. `kept` holds those of them that passengers could ride."""

    def __init__(
        self, runs: Sequence[Run], window: Window, routes: pd.DataFrame, place_of: Mapping[str, str], notes: Notes
    ) -> None:
        self._window = window
        self._in_period = [run for run in runs if window[0] <= run.start_s < window[1]]
        self._lost = {run: run.trip.fault for run in runs if run.trip.fault}
        trips = {run.trip for run in runs if not run.trip.fault}
        stationary = {trip for trip in trips if len({place_of[stop] for stop in trip.stops}) == 1}
        self._lost |= {run: "trips that never leave one place" for run in runs if run.trip in stationary}
        #: the run that stands for each duplicate
        self.originals = _originals([run for run in runs if run not in self._lost], routes)
        self._lost |= dict.fromkeys(self.originals, "trips that duplicate another")
        self.sound = [run for run in runs if run not in self._lost]

        self.simulated = [run for run in self._in_period if run not in self._lost]  #: those that start in the period
        longest_s = max((run.trip.duration_s for run in self.simulated), default=0)
        from_s = window[0] - _margin_s(2 * longest_s + HOUR_S)
        until_s = window[1] + _margin_s(longest_s + 2 * HOUR_S)
        self.span_s = from_s, until_s
        nearby = [run for run in runs if run.end_s >= from_s and run.start_s < until_s]
        self.kept = [run for run in nearby if run not in self._lost]
        for run in nearby:
            if run in self._lost:
                notes.add("dropped", self._lost[run], [run.trip.trip_id])
        for trip in dict.fromkeys(run.trip for run in self.kept):
            for mend in trip.mends:
                notes.add("mended", mend, [trip.trip_id])
        self.ids = _run_ids(self.kept)  #: each kept run's trip_id in the scenario

    def departure_window(self, directions: Iterable[Sequence[Run]]) -> Window:
        """When passengers may leave home, whatever the demand, given the runs of each direction.

        Whoever must arrive as the period starts takes a direction's last run that has ended by then. The window
        allows for two such rides, up to 105 minutes and not before the first run, and for the way to the stop.
        """
        start_s, end_s = self._window
        one_ride_s = 0
        for runs in directions:
            in_time = [run.start_s for run in runs if run.end_s <= start_s]
            one_ride_s = max(one_ride_s, start_s - max(in_time, default=runs[0].start_s))
        service_s = max(0, start_s - min(run.start_s for run in self.kept))
        riding_s = min(2 * one_ride_s, service_s, _USUAL_HEAD_START_S)
        head_start_s = STEP_S * math.ceil((riding_s + WAY_TO_THE_STOP_S) / STEP_S)
        overrun_s = STEP_S if any(run.end_s > end_s for run in self.kept) else 0  # a late bus may beat an early one
        return max(0, start_s - head_start_s), min(end_s + overrun_s, 2 * DAY_S - 1)

    def busier_period(self) -> tuple[Window, int] | None:
        """A period as long in which over twice as many routes have a trip, if there is one, and their number."""
        length_s = self._window[1] - self._window[0]
        routes: dict[int, set[str]] = defaultdict(set)  # by the hour at which a period starts
        for run in self.sound:
            for hour in range(max(0, (run.start_s - length_s) // HOUR_S + 1), run.start_s // HOUR_S + 1):
                routes[hour].update([run.trip.route_id] if run.day == 0 else [])
        hour = max(sorted(routes), key=lambda hour: len(routes[hour]), default=0)
        if len(routes[hour]) <= 2 * len({run.trip.route_id for run in self.simulated}):
            return None
        return (hour * HOUR_S, hour * HOUR_S + length_s), len(routes[hour])

    def report(self) -> dict[str, Any]:
        """What the feed lists for the period, and what became of each of those departures."""
        patterns = {(run.trip.route_id, run.trip.listed_stops) for run in self._in_period}
        lost = defaultdict(list)
        for run in self._in_period:
            if run in self._lost:
                lost[self._lost[run]].append(_id_with_time(run))
        return {
            "routes": len({route_id for route_id, _ in patterns}),
            "patterns": len(patterns),
            "trips": len(self._in_period),
            "trips_simulated": len(self.simulated),
            "trips_at_an_assumed_pace": sum(ASSUMED_PACE in run.trip.mends for run in self.simulated),
            "trips_not_simulated": [{"what": what, "count": len(ids), "items": ids} for what, ids in lost.items()],
            "trips_kept": len(self.kept),
        }


def _margin_s(wanted_s: int) -> int:
    return min(LONGEST_MARGIN_S, max(_SHORTEST_MARGIN_S, wanted_s))


def _originals(runs: Sequence[Run], routes: pd.DataFrame) -> dict[Run, Run]:
    """A duplicate has the route name, stops, times and rules of an earlier row's run.

    Two blocks of one service are two vehicles, and our own exports have no duplicates.
    """
    names = {
        route.route_id: (route.mode, route.agency_id, route.route_short_name or route.route_long_name or route.route_id)
        for route in routes.itertuples()
    }
    numbers: dict[Hashable, int] = {}
    content = {}
    for trip in dict.fromkeys(run.trip for run in runs):
        key = names[trip.route_id], trip.stops, *(column.tobytes() for column in trip.times)
        content[trip] = numbers.setdefault(trip if trip.line_id else key, len(numbers))
    vehicles: dict[tuple[int, int], list[Run]] = defaultdict(list)
    originals = {}
    for run in runs:
        alike = vehicles[content[run.trip], run.start_s]
        same = [other for other in alike if not _are_two_vehicles(run, other)]
        if same:
            originals[run] = same[0]
        else:
            alike.append(run)
    return originals


def _are_two_vehicles(one: Run, other: Run) -> bool:
    blocks = {one.trip.block_id, other.trip.block_id} - {""}
    return len(blocks) == 2 and one.trip.service_id == other.trip.service_id


def _run_ids(runs: Sequence[Run]) -> dict[Run, str]:
    """The trip's own id, with the time added if it runs more than once."""
    count = Counter(run.trip for run in runs)
    ids = {run: run.trip.trip_id for run in runs if count[run.trip] == 1 and not run.trip.is_repeated}
    taken = set(ids.values())
    for run in runs:
        if not ids.get(run):
            ids[run] = _id_with_time(run)
            while ids[run] in taken:
                ids[run] += "+"
            taken.add(ids[run])
    return ids


def _id_with_time(run: Run) -> str:
    return f"{run.trip.trip_id}@{format_time(run.start_s)}"
