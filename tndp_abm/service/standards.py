"""Whether a changed line keeps to the standards on gaps, turns and peaks. docs/guides/constraints.md states them."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints, starts, take_rows
from tndp_abm.core.units import HOUR_S, MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.gaps import (
    ALIKE,
    PEAKS_S,
    POINT,
    Spans,
    Turns,
    is_rarer_in_the_peak,
    long_gaps_s,
    shortest_and_mean_gaps_s,
)
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.listed import Layout
from tndp_abm.service.track import link_ends

TRACK = "track"  #: in place of a standard, where trains come too close

_NEARBY_S = 4 * HOUR_S  # a trip that starts further from a band makes no gap with those in it
_RUN_TIMES_VARY_S = 300


class _Watch(NamedTuple):
    """Where and when a line band's change can be seen. One entry for each link, but for `is_near`."""

    links: Ints
    spans: Spans  #: from the trip that stays before it to the one after, and a little more
    is_near: Bools  #: by direction, whether it shares a link


class StandardsCheck:
    """Judges any layout of a network against `today`."""

    def __init__(self, network: Network, today: Layout) -> None:
        self._network = network
        self._rules = network.settings.standards.in_force()
        self._groundwork = groundwork_of(network)
        self._today = today
        listed = network.listed
        directions = len(network.directions.line)
        direction = np.concatenate([np.arange(directions), listed.direction])
        timing, point, after_s = link_ends(network, self._groundwork.timings, direction, np.arange(len(direction)) >= 0)
        leaves = np.flatnonzero((point % 2 == 0) & (timing >= directions))
        leaves = leaves[np.argsort(timing[leaves], kind="stable")]
        self._trip = timing[leaves] - directions
        self._start = starts(np.bincount(self._trip, minlength=len(listed.trip_ids)))
        self._link = point[leaves] // 2
        self._passing = self._link * POINT + POINT // 2 + after_s[leaves]  # of a trip that leaves at midnight
        self._links = int(self._link.max(initial=0)) + 1
        self._separation_s = line_values(network.scenario, "min_separation_s")
        is_rail = self._separation_s[network.directions.line[listed.direction]] > 0
        minutes = np.where(is_rail, self._rules.get("rail_gap_minutes", np.inf), self._rules.get("gap_minutes", np.inf))
        self._most_gap_s = np.zeros(self._links)
        self._most_gap_s[self._link] = MINUTE_S * minutes[self._trip]
        self._passings_today = np.sort(self._passings(*today.trips()))
        self._watch = cache(self._watch_of)
        self._turns_today = cache(self._turns_of)

    def around(self, layout: Layout, number: int) -> Callable[[Layout], str]:
        """A test for layouts that differ from this one in line band `number` alone. It names a broken standard."""
        bands = self._groundwork.bands
        watch = self._watch(number)
        line_of = self._network.directions.line[self._network.listed.direction]
        is_watched = np.zeros(self._links, dtype=bool)
        is_watched[watch.links] = True

        def nearby(model: Ints, departure_s: Ints, is_wanted: Bools | bool = True) -> Ints:
            is_near = (bands.start_s[number] - _NEARBY_S < departure_s) & (
                departure_s < bands.end_s[number] + _NEARBY_S
            )
            passings = self._passings(model[is_near & is_wanted], departure_s[is_near & is_wanted])
            return passings[is_watched[passings // POINT]]

        model, departure_s = layout.trips()
        is_other = watch.is_near[self._network.listed.direction[model]] & (line_of[model] != bands.line[number])
        others = np.sort(nearby(model, departure_s, is_other))

        apart_s = None  # regular trains have so few slots that an offset must find them
        if "regular_times" in self._rules and self._separation_s[bands.line[number]]:
            shortest_today_s, _ = shortest_and_mean_gaps_s(self._passings_today, watch.spans)
            apart_s = np.minimum(shortest_today_s, self._separation_s[bands.line[number]])

        def broken(trial: Layout) -> str:
            if not len(watch.links):
                return ""
            if self._is_rarer_in_the_peak(trial, number):
                return "peaks"
            passings = np.sort(np.append(others, nearby(*trial.trips(bands.line[number]))), kind="stable")
            if apart_s is not None and (shortest_and_mean_gaps_s(passings, watch.spans)[0] < apart_s).any():
                return TRACK
            return self._long_gap(passings, watch) or (
                "take_turns" if self._turns_today(number).bunching_s(passings) else ""
            )

        return broken

    def partner(self, number: int) -> int | None:
        """The line band with which this one takes turns on most links today."""
        bands = self._groundwork.bands
        links = self._turns_today(number).links
        others = [n for n in self._groundwork.listed_lines if n != number and bands.start_s[n] == bands.start_s[number]]
        shared = {other: np.isin(self._watch(other).links, links).sum() for other in others if len(links)}
        return max(filter(shared.get, shared), key=shared.__getitem__, default=None)

    def rarer_than_beside(self, layout: Layout) -> Iterator[int]:
        """The line bands of a peak period whose headway has grown beyond that of the hour before or after."""
        bands = self._groundwork.bands
        listed = self._network.listed
        listed_s = listed.departure_ms // SECOND_MS
        start_s, end_s = bands.edges_s[[0, -1]]
        for number in filter(self.is_peak, self._groundwork.listed_lines):
            for direction, headway_s in layout.headways_s(number).items():
                times_s = np.sort(listed_s[listed.direction == direction])
                before_s, after_s = times_s[times_s < start_s][-3:], times_s[times_s >= end_s][:3]
                sides = [before_s] * (number in bands.line_start) + [after_s] * (number + 1 in bands.line_start)
                beside_s = min((np.diff(side).max() for side in sides if len(side) > 1), default=np.inf)
                if headway_s > ALIKE * max(beside_s, self._today.headways_s(number).get(direction, np.inf)):
                    yield number
                    break

    def _passings(self, model: Ints, departure_s: Ints) -> Ints:
        start, entries = take_rows(self._start, model)
        passings: Ints = self._passing[entries] + np.repeat(departure_s, np.diff(start))
        return passings

    def _watch_of(self, number: int) -> _Watch:
        stretches = self._groundwork.listed_lines[number].stretches
        ends_s = [
            (each.from_s if each.before_s is None else each.before_s, each.after_s or each.until_s)
            for each in stretches
        ]
        models = ints([each.trips[end] for each in stretches for end in (0, -1)])
        passings = np.sort(self._passings(models, ints(ends_s).ravel()))
        links, first = np.unique(passings // POINT, return_index=True)
        last = np.append(first, len(passings))[1:] - 1
        is_near = np.zeros(len(self._network.directions.line), dtype=bool)
        is_near[self._network.listed.direction[self._trip[np.isin(self._link, links)]]] = True
        return _Watch(links, Spans(passings[first] - _RUN_TIMES_VARY_S, passings[last] + _RUN_TIMES_VARY_S), is_near)

    def _long_gap(self, passings: Ints, watch: _Watch) -> str:
        most_s = self._most_gap_s[watch.links]
        factor = float(self._rules.get("gap_factor", np.inf))
        over_factor, over_most = long_gaps_s(passings, self._passings_today, watch.spans, factor, most_s).T > 0
        if over_factor.any():
            return "gap_factor"
        if not over_most.any():
            return ""
        is_rails = most_s[over_most][0] == MINUTE_S * self._rules.get("rail_gap_minutes", 0)
        return "rail_gap_minutes" if is_rails else "gap_minutes"

    def _turns_of(self, number: int) -> Turns:
        """It may take turns with another line while its own trips pass, or in its band by the clock."""
        bands = self._groundwork.bands
        links, own_spans, _ = self._watch(number)
        start, end = (links * POINT + POINT // 2 + int(edges_s[number]) for edges_s in (bands.start_s, bands.end_s))
        first, last = np.append(own_spans.first, start), np.append(own_spans.last, end)
        own = np.sort(self._passings(*self._today.trips(bands.line[number])))
        every_count, own_count = (
            np.searchsorted(passings, last) - np.searchsorted(passings, first)
            for passings in (self._passings_today, own)
        )
        is_shared = (every_count >= own_count + 2) & ("take_turns" in self._rules)
        return Turns(self._passings_today, Spans(first[is_shared], last[is_shared]))

    def is_peak(self, number: int) -> bool:
        bands = self._groundwork.bands
        return "peaks" in self._rules and any(
            bands.start_s[number] <= peak_s < bands.end_s[number] for peak_s in PEAKS_S
        )

    def _is_rarer_in_the_peak(self, layout: Layout, number: int) -> bool:
        """Whether its change has a part in that, as the peak or as a band beside it."""
        bands = self._groundwork.bands
        for other in set(bands.of_line(bands.line[number])) & {number - 1, number + 1}:
            peak, beside = (number, other) if self.is_peak(number) else (other, number)
            if not self.is_peak(peak) or self.is_peak(beside):
                continue
            now, today = ({each: plan.headways_s(each) for each in (peak, beside)} for plan in (layout, self._today))
            for way in today[peak].keys() & today[beside].keys():
                has_part = (now[number][way] > today[number][way]) == (number == peak)
                if has_part and is_rarer_in_the_peak(*((each[peak][way], each[beside][way]) for each in (now, today))):
                    return True
        return False
