"""Keeping trains apart.

A *point* is the start or the end of a directed link, between two stops or between two of their platforms. There a
new trip keeps from every other trip of its mode

    min(the mode's min_separation_s, the least gap there between the period's listed trips)

A *passing* is a point and a second in one number, so that one sorted array holds a whole timetable.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.gaps import POINT
from tndp_abm.service.plan import Timings
from tndp_abm.service.stretches import Stretch, whole_period_s


class Points(NamedTuple):
    """The points that each timing passes, leaving out those where trains need not keep apart."""

    start: Ints
    passing: Ints  #: of a trip that leaves at midnight
    separation_s: Ints  #: by point
    greatest_s: Ints  #: of those, by timing


class Track:
    """The trips that are placed so far. `timing` numbers are those of `timings_of`."""

    def __init__(self, network: Network, points: Points, timing: Ints, departure_s: Ints) -> None:
        self._points = points
        self._first_listed = len(network.directions.line)
        self.passings = np.sort(_passings(self._points, timing, departure_s))

    def separation_s(self, stretch: Stretch) -> int:
        """The greatest on its way; 0 if its trips need not keep apart."""
        return int(self._points.greatest_s[self._first_listed + stretch.trips].max())

    def free_seconds(self, stretch: Stretch, from_s: int, until_s: int) -> Bools:
        """Whether a new trip may leave in each second from `from_s` to `until_s`. It copies the nearest real one."""
        start, entries = take_rows(self._points.start, self._first_listed + stretch.trips)
        own = self._points.passing[entries]
        reach_s = self._points.separation_s[own // POINT] - 1
        borders_s = np.clip(stretch.borders_s, from_s, until_s + 1)
        earliest_s = np.append(from_s, borders_s)[row_of(start)]
        latest_s = np.append(borders_s - 1, until_s)[row_of(start)]

        first = np.searchsorted(self.passings, own + earliest_s - reach_s)
        last = np.searchsorted(self.passings, own + latest_s + reach_s, side="right")
        near_start = starts(np.where(earliest_s <= latest_s, last - first, 0))
        entry = row_of(near_start)
        meeting_s = self.passings[first[entry] + place_in_row(near_start)] - own[entry]
        closes = np.maximum(meeting_s - reach_s[entry], earliest_s[entry]) - from_s
        opens = np.minimum(meeting_s + reach_s[entry], latest_s[entry]) + 1 - from_s
        size = until_s - from_s + 2
        in_the_way = np.cumsum(np.bincount(closes, minlength=size) - np.bincount(opens, minlength=size))
        return np.array(in_the_way[:-1] == 0)

    def keep_apart(self, stretch: Stretch, departure_s: Ints) -> bool:
        """Whether these new trips keep apart from each other, though their run times may differ."""
        passings = self._of(stretch, departure_s)
        return bool((np.diff(passings) >= self._points.separation_s[passings[1:] // POINT]).all())

    def add(self, stretch: Stretch, departure_s: Ints) -> None:
        passings = self._of(stretch, departure_s)
        self.passings = np.insert(self.passings, np.searchsorted(self.passings, passings), passings)

    def _of(self, stretch: Stretch, departure_s: Ints) -> Ints:
        timing = self._first_listed + stretch.trips[stretch.nearest_trips(departure_s)]
        return np.sort(_passings(self._points, timing, departure_s))


def _passings(points: Points, timing: Ints, departure_s: Ints) -> Ints:
    start, entries = take_rows(points.start, timing)
    return points.passing[entries] + np.repeat(departure_s, np.diff(start))


def points_of(network: Network, timings: Timings) -> Points:
    listed = network.listed
    direction = np.concatenate([np.arange(len(network.directions.line)), listed.direction])
    rule_s = np.ceil(line_values(network.scenario, "min_separation_s"))[network.directions.line[direction]]
    timing, point, after_s = link_ends(network, timings, direction, rule_s > 0)
    separation_s = np.zeros(point.max(initial=0) + 1, dtype=np.int64)
    separation_s[point] = rule_s[timing]

    start_s, end_s = whole_period_s(network)
    unlisted_s = np.full(len(network.directions.line), -1)  # before any period, so these timings do not count
    departure_s = np.append(unlisted_s, listed.departure_ms // SECOND_MS)[timing]
    in_period = (start_s <= departure_s) & (departure_s + after_s < end_s)
    today = np.sort((point * POINT + departure_s + after_s)[in_period])
    np.minimum.at(separation_s, today[1:] // POINT, np.diff(today))

    kept = np.flatnonzero(separation_s[point] > 0)
    kept = kept[np.argsort(timing[kept], kind="stable")]
    start = starts(np.bincount(timing[kept], minlength=len(direction)))
    greatest_s = np.zeros(len(direction), dtype=np.int64)
    np.maximum.at(greatest_s, timing, separation_s[point])
    # Half a point's span is added, as trips may leave before midnight.
    passing = point[kept] * POINT + POINT // 2 + after_s[kept]
    return Points(start, ints(passing), ints(separation_s), ints(greatest_s))


def link_ends(network: Network, timings: Timings, direction: Ints, is_wanted: Bools) -> tuple[Ints, Ints, Ints]:
    """For both ends of each link of these timings: the timing, the point, and the seconds since leaving."""
    timing = row_of(timings.start)
    node = network.directions.node_start[direction[timing]] + place_in_row(timings.start)
    entry = np.flatnonzero(is_wanted[timing] & (place_in_row(timings.start) > 0))
    mode = network.lines.mode[network.nodes.line[node[entry]]]
    names = len(network.listed.platform_ids)
    stop = network.nodes.stop[node]
    by_stop = (mode * names + stop[entry - 1]) * names + stop[entry]
    by_platform = (mode * names + timings.platform[entry - 1]) * names + timings.platform[entry]
    links = 2 * by_stop
    if (by_platform != by_stop).any():
        links = np.concatenate([links, 2 * by_platform + 1])
        entry = np.tile(entry, 2)
    link = np.unique(links, return_inverse=True)[1]
    after_ms = np.concatenate([timings.leave_ms[entry - 1], timings.arrive_ms[entry]])
    return ints(np.tile(timing[entry], 2)), ints(np.concatenate([2 * link, 2 * link + 1])), ints(after_ms // SECOND_MS)
