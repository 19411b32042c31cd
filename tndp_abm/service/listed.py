"""The trips of listed lines, as listed or changed.

A line at its listed frequency keeps its trips, and at 0 loses those of the period. At any other, its stretches gain or
lose whole round trips (`changes.py`), which are spaced evenly (`stretches.py`) and placed line by line (`placing.py`).
A new trip copies the real trip nearest in time, or else the stretch's usual one.

A line that finds no room on shared track gains fewer round trips. If it was to lose some, it is *thinned* instead: it
keeps that many of its listed trips, in their own slots. Each band of a line is changed by itself; see `bands.py`.
"""

from collections.abc import Collection, Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, group_by, ints
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service import placing
from tndp_abm.service.design import Headway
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


class Placed(NamedTuple):
    stretch: Stretch
    spacing: Spacing
    departure_s: Ints
    model: Ints


class Layout:
    """The listed line bands at these frequencies and offsets, among the `others`: the trips of the lines at a headway.

    The change of one in `optional` is not forced: with too little room, it is left out and named in `crowded_out`.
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
        #: what each gains, which is less than was asked if the track has no room
        self.round_trips = {
            number: line.round_trips(frequencies[number]) for number, line in self._lines.items() if frequencies[number]
        }
        start_s, end_s = whole_period_s(network)
        self._listed_s = network.listed.departure_ms // SECOND_MS
        self._in_period = (start_s <= self._listed_s) & (self._listed_s < end_s)
        self._line = network.directions.line[network.listed.direction]
        self._band = self._groundwork.bands.of_trips(self._line, self._listed_s)
        self.crowded_out: list[int] = []
        self.thinned: set[int] = set()
        self.placed: dict[int, list[Placed]] = {}
        while not self._place_all():  # a line has gone back to its listed trips, which the others must then avoid
            pass

    @property
    def trips_per_hour(self) -> Floats:
        """Of each line band."""
        per_hour = self._frequencies.copy()
        for number, count in self.round_trips.items():
            per_hour[number] = self._lines[number].frequency(count)
        return floats(per_hour)

    def headways_s(self, number: int) -> dict[int, float]:
        """A line band's, by direction: the new one, or else the usual gap. It is infinite with no service."""
        if number in self.placed:
            return {each.stretch.direction: each.spacing.headway_s for each in self.placed[number]}
        runs = self._frequencies[number] > 0
        return {each.direction: each.usual_gap_s if runs else np.inf for each in self._lines[number].stretches}

    def offset_range_s(self, number: int, frequency: float) -> tuple[int, int]:
        """The least and the greatest offset that still move one of a line's directions, were it at this frequency."""
        ends_s = [0]
        for stretch, spacing in self._spaced(number, frequency):
            starting_s = self._starting_s(number, stretch, spacing)
            ends_s += [spacing.earliest_s - starting_s, spacing.latest_s - starting_s]
        return min(ends_s), max(ends_s)

    def trials(self, number: int, frequency: float, offsets_s: Iterable[float]) -> Iterator["Layout"]:
        """Copies in which one line band alone differs, at each offset. They are quick, as trains do not keep apart."""
        spaced = self._spaced(number, frequency)
        changed = copy(self)
        changed._frequencies = self._frequencies.copy()
        changed._frequencies[number] = frequency
        changed._is_kept = np.where(self._in_period & (self._band == number), frequency > 0, self._is_kept)
        changed.placed = {other: own for other, own in self.placed.items() if other != number}
        for stretch, _ in spaced:
            changed._is_kept[stretch.replaced] = False
        starts_s = [self._starting_s(number, stretch, spacing) for stretch, spacing in spaced]
        for offset_s in offsets_s:
            trial = copy(changed)
            placed = [
                _placed(stretch, spacing, placing.departures_s(spacing, _within(spacing, start_s + offset_s)))
                for (stretch, spacing), start_s in zip(spaced, starts_s, strict=True)
            ]
            trial.placed = changed.placed | ({number: placed} if placed else {})
            yield trial

    def with_line(self, number: int, headway: Headway) -> "Layout":
        return next(self.trials(number, headway.frequency, [headway.offset_s]))

    def trips(self, line: int | None = None) -> tuple[Ints, Ints]:
        """The listed trip that each is or copies, and its departure in seconds. Of one line, or of all."""
        kept = np.flatnonzero(self._is_kept if line is None else self._is_kept & (self._line == line))
        numbers = self.placed if line is None else self._groundwork.bands.of_line(line)
        new = [each for number in numbers for each in self.placed.get(number, ())]
        model = np.concatenate([kept, *(each.model for each in new)])
        return model, np.concatenate([self._listed_s[kept], *(each.departure_s for each in new)])

    def runs(self) -> Runs:
        model, departure_s = self.trips()
        is_new = np.arange(len(model)) >= self._is_kept.sum()
        departure_ms = ints(np.where(is_new, departure_s * SECOND_MS, self._network.listed.departure_ms[model]))
        return Runs(ints(model), departure_ms, ints(is_new), _next_runs(self._network, model, departure_ms, is_new))

    def _spaced(self, number: int, frequency: float) -> list[tuple[Stretch, Spacing]]:
        """Nothing if it runs as listed, or not at all."""
        line = self._lines[number]
        count = line.round_trips(frequency) if frequency else 0
        return list(zip(line.stretches, line.spacings(count, frequency), strict=True)) if count else []

    def _place_all(self) -> bool:
        """Whether every line that is to get new trips found room for some."""
        changed = [number for number, count in self.round_trips.items() if count]
        self._is_kept = self._staying(changed)
        self.placed = {}
        self.crowded_out = []
        self._start_afresh()
        return all(self._find_room(number) for number in changed if number not in self.thinned)

    def _find_room(self, number: int) -> bool:
        """False if the line takes up its listed slots again."""
        while not self._place(number):
            if number in self._optional:
                self.crowded_out.append(number)
                break
            if self.round_trips[number] < 0:
                self.thinned.add(number)
                return False
            self.round_trips[number] -= 1
            if not self.round_trips[number]:
                return False
        return True

    def _staying(self, changed: list[int]) -> Bools:
        is_kept = ~self._in_period | (self._frequencies[self._band] > 0)
        for number in changed:
            for stretch in self._lines[number].stretches:
                is_kept[stretch.replaced] = False
                if number in self.thinned:
                    is_kept[stretch.thinned(len(stretch.replaced) + self.round_trips[number])] = True
        return is_kept

    def _start_afresh(self) -> None:
        kept = np.flatnonzero(self._is_kept)
        departure_s = np.append(self._others.departure_ms // SECOND_MS, self._listed_s[kept])
        timing = np.append(self._others.timing, len(self._network.directions.line) + kept)
        self._track = Track(self._network, self._groundwork.points, timing, departure_s)

    def _place(self, number: int) -> bool:
        """Place all of a line's directions, or none."""
        line = self._lines[number]
        passings = self._track.passings
        placed = []
        spacings = line.spacings(self.round_trips[number], self._frequencies[number])
        for stretch, spacing in zip(line.stretches, spacings, strict=True):
            starting_s = self._starting_s(number, stretch, spacing)
            departure_s = self._on_track(
                number, stretch, spacing, _within(spacing, starting_s + self._offsets_s[number])
            )
            if departure_s is None:
                self._track.passings = passings
                return False
            placed.append(_placed(stretch, spacing, departure_s))
        self.placed[number] = placed
        return True

    def _starting_s(self, number: int, stretch: Stretch, spacing: Spacing) -> int:
        """A line is spaced among the trips that stay, and the new ones of the lines before it.

        With regular times the lines after it count as listed, so that changing one of those never moves it.
        """
        directions = self._network.directions
        bands = self._groundwork.bands
        others_s = [ints([])]
        for other in self._groundwork.companions[stretch.direction]:
            line = directions.line[other.direction]
            if line != bands.line[number]:
                is_own = self._network.listed.direction == other.direction
                as_listed = self._lines[number].is_regular and line > bands.line[number]
                placed = [each for band in bands.of_line(line) if band < number for each in self.placed.get(band, ())]
                new_s = [each.departure_s for each in placed if each.stretch.direction == other.direction]
                staying_s = self._listed_s[is_own if as_listed else is_own & self._is_kept]
                at_a_headway_s = self._others.departure_ms[self._others.direction == other.direction] // SECOND_MS
                others_s += [times_s + other.lag_s for times_s in (staying_s, at_a_headway_s, *new_s)]
        first_s = placing.starting_time_s(
            stretch, spacing, np.concatenate(others_s), regular=self._lines[number].is_regular
        )
        later_s: float = directions.offset_ms[stretch.direction] / SECOND_MS + self._groundwork.band_offsets_s[number]
        return first_s + round(later_s)

    def _on_track(self, number: int, stretch: Stretch, spacing: Spacing, wanted_s: int) -> Ints | None:
        if not self._track.separation_s(stretch):
            return placing.departures_s(spacing, wanted_s)
        departure_s = placing.on_track(
            self._track,
            stretch,
            spacing,
            wanted_s,
            forced=number not in self._optional,
            regular=self._lines[number].is_regular,
        )
        if departure_s is not None:
            self._track.add(stretch, departure_s)
        return departure_s


def _placed(stretch: Stretch, spacing: Spacing, departure_s: Ints) -> Placed:
    nearest = stretch.trips[stretch.nearest_trips(departure_s)]
    return Placed(
        stretch, spacing, departure_s, np.full(len(nearest), stretch.usual_trip) if spacing.is_alike else nearest
    )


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
