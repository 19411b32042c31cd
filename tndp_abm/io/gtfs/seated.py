"""Where a vehicle goes on as another trip with its riders on board.

Transfer type 4 says so outright. Otherwise the next trip must leave from the same place after a short layover, and be
of the same block or, without blocks, the same loop. Transfer type 5 forbids that.
"""

import bisect
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping

import pandas as pd

from tndp_abm.io.gtfs.patterns import Line
from tndp_abm.io.gtfs.selection import LONGEST_MARGIN_S, Selection
from tndp_abm.io.gtfs.transfers import IN_SEAT, NOT_IN_SEAT, Transfer, runs_by_trip
from tndp_abm.io.gtfs.trips import Run, Trip

_LONGEST_LAYOVER_S = 900


class SeatedLinks:
    """`next_run` holds the links. A run has at most one at each end: those of splits and joins are in `further`."""

    def __init__(
        self, lines: Iterable[Line], selection: Selection, transfers: pd.DataFrame, place_of: Mapping[str, str]
    ) -> None:
        self._ids = selection.ids
        self._place_of = place_of
        self.next_run: dict[Run, Run] = {}
        self.further: list[tuple[Run, Run]] = []
        self._continued: set[Run] = set()  # runs that another leads into

        runs = runs_by_trip(selection)
        self._forbidden = set()
        self._not_seated: set[Trip] = set()  # of a block, whose next trip is known
        for row in transfers[transfers["kind"] >= IN_SEAT].itertuples():
            arriving = runs.get(row.from_trip_id, [])
            leaving = runs.get(row.to_trip_id, [])
            if row.kind == NOT_IN_SEAT:
                pairs = {(one.trip, other.trip) for one in arriving for other in leaving[:1]}
                self._forbidden |= pairs
                self._not_seated |= {one for one, other in pairs if one.block_id == other.block_id != ""}
            else:
                self._link_stated(arriving, leaving)
        for own in _runs_by_vehicle(lines):
            self._link_in_turn(own)

    def transfer(self, one: Run, other: Run) -> Transfer:
        from_stop = self._place_of[one.trip.stops[-1]]
        to_stop = self._place_of[other.trip.stops[0]]
        return Transfer(from_stop, to_stop, from_trip=self._ids[one], to_trip=self._ids[other])

    def _link_stated(self, arriving: list[Run], leaving: list[Run]) -> None:
        """Each run of the one trip goes on as the next run of the other that none has taken."""
        waiting = list(leaving)
        for run in arriving:
            other = next((other for other in waiting if 0 <= other.start_s - run.end_s <= LONGEST_MARGIN_S), None)
            if other is None or self.next_run.get(run) == other:
                continue
            waiting.remove(other)
            if run in self.next_run or other in self._continued:
                self.further.append((run, other))
            else:
                self._link(run, other)

    def _link_in_turn(self, runs: list[Run]) -> None:
        """Vehicles leave a place in the order in which they came."""
        runs = sorted(runs, key=lambda run: run.start_s)
        starts_s = [run.start_s for run in runs]
        for run in sorted(runs, key=lambda run: run.end_s):
            first = bisect.bisect_left(starts_s, run.end_s)
            end = bisect.bisect_right(starts_s, run.end_s + _LONGEST_LAYOVER_S)
            free = [other for other in runs[first:end] if other not in self._continued and other.day >= run.day]
            if not free or run in self.next_run or run.trip in self._not_seated:
                continue
            place = self._place_of[run.trip.stops[-1]]
            other = next((other for other in free if self._place_of[other.trip.stops[0]] == place), None)
            if other is not None and (run.trip, other.trip) not in self._forbidden:
                self._link(run, other)

    def _link(self, run: Run, other: Run) -> None:
        self.next_run[run] = other
        self._continued.add(other)


def _runs_by_vehicle(lines: Iterable[Line]) -> Iterable[list[Run]]:
    """The runs of each block, and of each loop that has none. Our own exports state all their links.

    A block may go on into the next service day, but not the one before.
    Two modes or agencies may use one id for different blocks.
    """
    groups: dict[Hashable, list[Run]] = defaultdict(list)
    for line in lines:
        for pattern in line.directions.values():
            for run in pattern.runs:
                if run.trip.block_id:
                    groups[run.trip.block_id, pattern.operator].append(run)
                elif pattern.places[0] == pattern.places[-1] and not run.trip.line_id:
                    groups[pattern].append(run)
    return groups.values()
