"""The standards that a plan of routes must meet.

A link that no trip of the period drives any more has no gaps to judge. Its stops must keep their service, or have a
stop within a walk that does. The period's trips may leave no more vehicles out of place than today's do.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from tndp_abm.core.arrays import Bools, Ints, starts, sum_by
from tndp_abm.core.geography import DETOUR
from tndp_abm.core.jit import Records, helper, kernel
from tndp_abm.core.units import HOUR_S
from tndp_abm.routes.city.city import ONE_TERMINUS_M, City, Service

_TIME_BITS = 20  # a passing is one number: its link, its time, and whether its trip starts in the period


class _Rules(NamedTuple):
    start_s: int
    end_s: int
    factor: float
    longest_s: float


class RouteStandards:
    def __init__(self, city: City, today: Service, walk_m: float) -> None:
        standards = city.network.settings.standards.in_force()
        self._rules = _Rules(
            city.edges_s[0],
            city.edges_s[-1],
            float(standards.get("gap_factor", np.inf)),
            60.0 * standards.get("gap_minutes", np.inf),
        )
        stops = range(len(city.network.stop_ids))
        self._stops = len(stops)
        self._today = np.sort(_passings(today.calls, self._stops, self._rules))
        links = city.links
        drivers = {
            (links.start[n] * self._stops + links.end[n], links.line[n]) for own in links.leaving.values() for n in own
        }
        shared = [link for link, lines in Counter(link for link, _ in drivers).items() if lines > 1]
        self._is_shared = np.isin(self._today >> (_TIME_BITS + 1), shared) & ("take_turns" in standards)
        near = [np.union1d(np.flatnonzero(DETOUR * city.apart_m(stop, stops) <= walk_m), [stop]) for stop in stops]
        self._near = starts([len(each) for each in near]).copy(), np.concatenate(near)
        self._served = _served(today.calls, self._stops)
        self._city = city
        ends = np.union1d(today.trips["first"], today.trips["last"])
        is_near = np.array([city.apart_m(stop, ends.tolist()) <= ONE_TERMINUS_M for stop in ends.tolist()])
        self._terminus = np.zeros(self._stops, dtype=np.int64)
        self._terminus[ends] = connected_components(is_near)[1]
        self._out_of_place_today = self._out_of_place(today.trips)

    def _out_of_place(self, trips: Records) -> int:
        """How many more of the period's trips end at a terminus than start there, summed over the termini."""
        in_period = self._city.is_in_period(trips["departure_s"])
        arrive, leave = (sum_by(self._terminus[trips[end]], in_period, self._stops) for end in ("last", "first"))
        return int((arrive - leave).clip(0).sum())

    def allow(self, service: Service) -> bool:
        calls, trips = service
        if self._out_of_place(trips) > self._out_of_place_today:
            return False
        if not _all_within_a_walk(self._served, _served(calls, self._stops), *self._near):
            return False
        return _gaps_allowed(
            self._today, self._is_shared, np.sort(_passings(calls, self._stops, self._rules)), self._rules
        )


@kernel
def _served(calls: Records, stops: int) -> Bools:
    """For each stop, whether the period's trips pick up there, and whether they drop off."""
    served = np.zeros((stops, 2), np.bool_)
    for call in calls:
        served[call.stop, 0] |= call.in_period & call.pickup
        served[call.stop, 1] |= call.in_period & call.drop_off
    return served


@kernel
def _all_within_a_walk(today: Bools, served: Bools, near_start: Ints, near: Ints) -> bool:
    for stop in range(len(today)):
        for kind in range(2):
            is_lost = today[stop, kind] and not served[stop, kind]
            if is_lost and not served[near[near_start[stop] : near_start[stop + 1]], kind].any():
                return False
    return True


@kernel
def _passings(calls: Records, stops: int, rules: _Rules) -> Ints:
    passings = np.empty(len(calls), np.int64)
    count = 0
    for call in calls:
        if call.onward >= 0 and rules.start_s - HOUR_S <= call.leave_s <= rules.end_s + 3 * HOUR_S:
            passings[count] = ((call.stop * stops + call.onward) << _TIME_BITS | call.leave_s) << 1 | call.in_period
            count += 1
    return passings[:count]


@kernel
def _gaps_allowed(today: Ints, is_shared: Bools, new: Ints, rules: _Rules) -> bool:
    """Both are sorted, so each link's passings are together and in order."""
    i = first = last = 0
    while i < len(today):
        link, end = _link(today[i]), i
        while end < len(today) and _link(today[end]) == link:
            end += 1
        first = last
        while first < len(new) and _link(new[first]) < link:
            first += 1
        last, is_driven = first, False
        while last < len(new) and _link(new[last]) == link:
            is_driven |= bool(new[last] & 1)
            last += 1
        if is_driven and _has_long_gap(today[i:end], new[first:last], rules):
            return False
        if is_driven and is_shared[i] and _bunches(today[i:end], new[first:last]):
            return False
        i = end
    return True


@helper
def _has_long_gap(today: Ints, new: Ints, rules: _Rules) -> bool:
    j = 0
    for i in range(len(new) + 1):
        from_s, to_s = _time_s(new, i - 1, rules), _time_s(new, i, rules)
        while j < len(today) and _time_s(today, j, rules) <= from_s:
            j += 1
        longest_s, k = 1, j  # of today's gaps that this one overlaps
        while k <= len(today) and _time_s(today, k - 1, rules) < to_s:
            longest_s = max(longest_s, _time_s(today, k, rules) - _time_s(today, k - 1, rules))
            k += 1
        if to_s - from_s > min(rules.factor * longest_s, max(rules.longest_s, longest_s)):
            return True
    return False


@helper
def _bunches(today: Ints, new: Ints) -> bool:
    """Whether lines that take turns on a link today no longer do."""
    shortest_s, mean_s = _spacing(today)
    new_shortest_s, new_mean_s = _spacing(new)
    return shortest_s >= mean_s / 2 and new_shortest_s < min(shortest_s, new_mean_s / 2)


@helper
def _spacing(passings: Ints) -> tuple[int, float]:
    """The shortest and the mean of the gaps that have one of the period's trips at either end."""
    shortest_s, total_s, count = 1 << _TIME_BITS, 0, 0
    for i in range(1, len(passings)):
        if (passings[i] | passings[i - 1]) & 1:
            gap_s = (passings[i] >> 1) - (passings[i - 1] >> 1)
            shortest_s, total_s, count = min(shortest_s, gap_s), total_s + gap_s, count + 1
    return shortest_s, total_s / max(count, 1)


@helper
def _link(passing: int) -> int:
    return passing >> (_TIME_BITS + 1)


@helper
def _time_s(passings: Ints, i: int, rules: _Rules) -> int:
    """Before the first and after the last come the edges of the time that is judged."""
    if not 0 <= i < len(passings):
        return rules.start_s - HOUR_S if i < 0 else rules.end_s + 3 * HOUR_S
    return int(passings[i] >> 1) % (1 << _TIME_BITS)
