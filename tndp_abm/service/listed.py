"""The trips of listed lines, as listed or changed.

A line at its listed frequency keeps its trips, and at 0 loses those of the period. At any other, its stretches gain or
lose whole round trips (`changes.py`), which are spaced evenly (`stretches.py`) and placed line by line (`placing.py`).
A new trip copies the real trip nearest in time.

A line that finds no room on shared track gains fewer round trips. If it was to lose some, it is *thinned* instead: it
keeps that many of its listed trips, in their own slots.
"""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, group_by, ints
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service import placing
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import ServicePlan, Trips
from tndp_abm.service.stretches import Spacing, Stretch, whole_period_s
from tndp_abm.service.track import Track

#: Where a changed line's riders stayed seated, they still do if the next trip leaves within this, or today's layover.
_SEATED_LAYOVER_MS = 900_000


class Runs(NamedTuple):
    """One entry for each trip that the listed lines make."""

    model: Ints  #: the listed trip that it is, or copies
    departure_ms: Ints
    is_new: Ints
    next_run: Ints  #: that its riders may stay seated for, or NO_TRIP


class _Placed(NamedTuple):
    stretch: Stretch
    spacing: Spacing
    departure_s: Ints


class Layout:
    """The listed lines at these frequencies and offsets, among the `others`: the trips of the lines at a headway.

    The change of a line in `optional` is not forced: with too little room, it is left out and named in `crowded_out`.
    """

    def __init__(
        self, network: Network, frequencies: Floats, offsets_s: Floats, others: Trips, optional: Collection[int] = ()
    ) -> None:
        self._network = network
        self._groundwork = groundwork_of(network)
        self._lines = self._groundwork.listed_lines
        self._frequencies = frequencies
        self._offsets_s = offsets_s
        self._others = others
        self._optional = optional
        self._round_trips = {
            number: line.round_trips(frequencies[number]) for number, line in self._lines.items() if frequencies[number]
        }
        start_s, end_s = whole_period_s(network)
        listed_s = network.listed.departure_ms // SECOND_MS
        self._in_period = (start_s <= listed_s) & (listed_s < end_s)
        self.crowded_out: list[int] = []
        self._thinned: set[int] = set()
        self._placed: dict[int, list[_Placed]] = {}
        while not self._place_all():  # a line has gone back to its listed trips, which the others must then avoid
            pass

    @property
    def trips_per_hour(self) -> Floats:
        per_hour = self._frequencies.copy()
        for number, count in self._round_trips.items():
            per_hour[number] = self._lines[number].frequency(count)
        return floats(per_hour)

    @property
    def headway_ms(self) -> Ints:
        """Of each changed direction, and 0 for the others."""
        headway_ms = np.zeros(len(self._network.directions.line), dtype=np.int64)
        for placed in self._all_placed():
            headway_ms[placed.stretch.direction] = placed.spacing.headway_s * SECOND_MS
        return ints(headway_ms)

    def offset_range_s(self, number: int, frequency: float) -> tuple[int, int]:
        """The least and the greatest offset that still move one of a line's directions, were it at this frequency."""
        line = self._lines[number]
        count = line.round_trips(frequency) if frequency else 0
        ends_s = [0]
        for stretch, spacing in zip(line.stretches, line.spacings(count, frequency), strict=True) if count else ():
            starting_s = self._starting_s(number, stretch, spacing)
            ends_s += [spacing.earliest_s - starting_s, spacing.latest_s - starting_s]
        return min(ends_s), max(ends_s)

    def runs(self) -> Runs:
        model, departure_ms = self._models_and_departures(self._kept, self._all_placed())
        is_new = np.arange(len(model)) >= len(self._kept)
        return Runs(model, departure_ms, ints(is_new), _next_runs(self._network, model, departure_ms, is_new))

    def line_runs(self, number: int, frequency: float, offset_s: float) -> tuple[Ints, Ints]:
        """The `model` and `departure_ms` of one line's runs if it alone were different, before trains keep apart."""
        listed = self._network.listed
        line = self._lines[number]
        count = line.round_trips(frequency) if frequency else 0
        own = np.flatnonzero(self._network.directions.line[listed.direction] == number)
        if not frequency:
            own = own[~self._in_period[own]]
        placed = []
        for stretch, spacing in zip(line.stretches, line.spacings(count, frequency), strict=True) if count else ():
            own = own[~np.isin(own, stretch.trips)]
            starting_s = self._starting_s(number, stretch, spacing)
            first_s = _within(spacing, starting_s + offset_s)
            placed.append(_Placed(stretch, spacing, placing.departures_s(spacing, first_s)))
        return self._models_and_departures(own, placed)

    def _models_and_departures(self, kept: Ints, new: list[_Placed]) -> tuple[Ints, Ints]:
        models = [kept]
        departures_ms = [self._network.listed.departure_ms[kept]]
        for placed in new:
            models.append(placed.stretch.trips[placed.stretch.nearest_trips(placed.departure_s)])
            departures_ms.append(placed.departure_s * SECOND_MS)
        return ints(np.concatenate(models)), ints(np.concatenate(departures_ms))

    def _all_placed(self) -> list[_Placed]:
        return [placed for line in self._placed.values() for placed in line]

    def _place_all(self) -> bool:
        """Whether every line that is to get new trips found room for some."""
        changed = [number for number, count in self._round_trips.items() if count]
        self._kept = self._staying(changed)
        self._placed = {}
        self.crowded_out = []
        self._start_afresh()
        return all(self._find_room(number) for number in changed if number not in self._thinned)

    def _find_room(self, number: int) -> bool:
        """False if the line takes up its listed slots again."""
        while not self._place(number):
            if number in self._optional:
                self.crowded_out.append(number)
                break
            if self._round_trips[number] < 0:
                self._thinned.add(number)
                return False
            self._round_trips[number] -= 1
            if not self._round_trips[number]:
                return False
        return True

    def _staying(self, changed: list[int]) -> Ints:
        listed = self._network.listed
        is_kept = ~self._in_period | (self._frequencies[self._network.directions.line[listed.direction]] > 0)
        for number in changed:
            for stretch in self._lines[number].stretches:
                is_kept[stretch.trips] = False
                if number in self._thinned:
                    is_kept[stretch.thinned(len(stretch.trips) + self._round_trips[number])] = True
        return ints(np.flatnonzero(is_kept))

    def _start_afresh(self) -> None:
        listed = self._network.listed
        directions = len(self._network.directions.line)
        direction = np.concatenate([self._others.direction, listed.direction[self._kept]])
        departure_s = np.concatenate([self._others.departure_ms, listed.departure_ms[self._kept]]) // SECOND_MS
        start, order = group_by(direction, directions)
        in_order_s = departure_s[order]
        self._staying_s = [in_order_s[first:end] for first, end in pairwise(start.tolist())]  # by direction
        timing = np.concatenate([self._others.timing, directions + self._kept])
        self._track = Track(self._network, self._groundwork.points, timing, departure_s)

    def _place(self, number: int) -> bool:
        """Place all of a line's directions, or none."""
        line = self._lines[number]
        passings = self._track.passings
        placed = []
        spacings = line.spacings(self._round_trips[number], self._frequencies[number])
        for stretch, spacing in zip(line.stretches, spacings, strict=True):
            starting_s = self._starting_s(number, stretch, spacing)
            departure_s = self._on_track(
                number, stretch, spacing, _within(spacing, starting_s + self._offsets_s[number])
            )
            if departure_s is None:
                self._track.passings = passings
                return False
            placed.append(_Placed(stretch, spacing, departure_s))
        self._placed[number] = placed
        return True

    def _starting_s(self, number: int, stretch: Stretch, spacing: Spacing) -> int:
        """A line is spaced among the trips that stay, and the new ones of the lines before it."""
        directions = self._network.directions
        others_s = [ints([])]
        for other in self._groundwork.companions[stretch.direction]:
            line = directions.line[other.direction]
            placed = self._placed.get(line, []) if line < number else []
            new_s = [each.departure_s for each in placed if each.stretch.direction == other.direction]
            if line != number:
                others_s += [times_s + other.lag_s for times_s in (self._staying_s[other.direction], *new_s)]
        first_s = placing.starting_time_s(stretch, spacing, np.concatenate(others_s))
        return first_s + round(int(directions.offset_ms[stretch.direction]) / SECOND_MS)

    def _on_track(self, number: int, stretch: Stretch, spacing: Spacing, wanted_s: int) -> Ints | None:
        if not self._track.separation_s(stretch):
            return placing.departures_s(spacing, wanted_s)
        departure_s = placing.on_track(self._track, stretch, spacing, wanted_s, forced=number not in self._optional)
        if departure_s is not None:
            self._track.add(stretch, departure_s)
        return departure_s


def _within(spacing: Spacing, first_s: float) -> int:
    return min(max(round(first_s), spacing.earliest_s), spacing.latest_s)


def _next_runs(network: Network, model: Ints, departure_ms: Ints, is_new: Bools) -> Ints:
    """Which run each one's riders may stay seated for, once some listed trips have been replaced.

    A listed link holds if both its trips still run. Otherwise the vehicle goes on as the next trip in time, once it
    has rested for its mode's layover, or for today's if that is shorter.
    """
    listed = network.listed
    run_of_listed = np.full(len(listed.trip_ids) + 1, NO_TRIP)  # the last entry answers for NO_TRIP
    run_of_listed[model[~is_new]] = np.flatnonzero(~is_new)
    next_model = listed.next_trip[model]
    next_run = np.where(is_new, NO_TRIP, run_of_listed[next_model])
    broken = np.flatnonzero((next_model != NO_TRIP) & (next_run == NO_TRIP))
    if not len(broken):
        return ints(next_run)

    is_free = np.ones(len(model), dtype=bool)
    is_free[next_run[next_run != NO_TRIP]] = False
    direction = listed.direction[model]
    start, by_direction = group_by(direction, len(network.directions.line))
    end_ms = departure_ms + (listed.end_ms - listed.departure_ms)[model]
    today_ms = listed.departure_ms[next_model] - listed.end_ms[model]
    rest_ms = line_values(network.scenario, "layover_s")[network.directions.line[direction]] * SECOND_MS
    earliest_ms = end_ms + np.minimum(today_ms, rest_ms)
    latest_ms = end_ms + np.maximum(today_ms, _SEATED_LAYOVER_MS)
    for run in broken[np.argsort(end_ms[broken], kind="stable")]:
        onward = listed.direction[next_model[run]]
        runs = by_direction[start[onward] : start[onward + 1]]
        runs = runs[is_free[runs] & (earliest_ms[run] <= departure_ms[runs]) & (departure_ms[runs] <= latest_ms[run])]
        if len(runs):
            next_run[run] = runs[departure_ms[runs].argmin()]
            is_free[next_run[run]] = False
    return ints(next_run)


def copied_trips(network: Network, plan: ServicePlan) -> Ints:
    """For each trip of a plan, the listed trip that it is or copies. NO_TRIP on a line at a headway."""
    return ints(np.maximum(NO_TRIP, plan.trips.timing - len(network.directions.line)))
