"""How far a design's trips are from the standards, by the rules of `service/gaps.py`, and from serving every stop.

A link that no trip of the period drives any more has no gaps to judge. Its stops must keep their service, or have a
stop within a walk that does. On any other link, service starts no later than today and ends no sooner. The period's
trips may leave no more vehicles out of place than today's do.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tndp_abm.core.arrays import Bools, Ints, ints, sum_by
from tndp_abm.core.geography import DETOUR
from tndp_abm.core.jit import Records, kernel
from tndp_abm.core.units import MINUTE_S
from tndp_abm.routes.city.city import ONE_TERMINUS_M, City
from tndp_abm.routes.city.trips import Service
from tndp_abm.service.gaps import POINT, Spans, Turns, long_gaps_s

# What these count as, in minutes on one link.
_STOP_LOST = 30
_VEHICLE_OUT_OF_PLACE = 100


class Shortfall:
    def __init__(self, city: City, today: Service, walk_m: float) -> None:
        self._city = city
        links, stops = city.links, range(len(city.network.stop_ids))
        #: the links of all lines between the same two stops are one here
        self._link = np.unique(links.start * len(stops) + links.end, return_inverse=True)[1]
        self._today, _, self._served = self._read(today.calls)
        numbers, first, count = np.unique(self._today // POINT, return_index=True, return_counts=True)
        self._numbers = numbers
        self._spans = Spans(numbers * POINT, numbers * POINT + POINT - 1)
        self._first_and_last = self._today[first], self._today[first + count - 1]
        self._factor = float(city.standards.get("gap_factor", np.inf))
        self._most_gap_s = np.full(len(numbers), MINUTE_S * float(city.standards.get("gap_minutes", np.inf)))
        self._turns = Turns(self._today, self._shared(today))

        near = [np.union1d(np.flatnonzero(DETOUR * city.apart_m(stop, stops) <= walk_m), [stop]) for stop in stops]
        pairs = np.repeat(stops, list(map(len, near))), np.concatenate(near)
        self._is_near = csr_array((np.ones(len(pairs[0]), dtype=bool), pairs))
        ends = np.union1d(today.trips["first"], today.trips["last"])
        is_one = np.array([city.apart_m(stop, ends.tolist()) <= ONE_TERMINUS_M for stop in ends.tolist()])
        self._terminus = np.zeros(len(stops), dtype=np.int64)
        self._terminus[ends] = connected_components(is_one)[1]
        self._out_of_place_today = self._out_of_place(today.trips)

    def minutes(self, service: Service) -> float:
        """Summed over the links. It is 0 if all standards are met."""
        passings, is_driven, served = self._read(service.calls)
        seconds = long_gaps_s(passings, self._today, self._spans, self._factor, self._most_gap_s).max(axis=1)
        if "first_and_last" in self._city.standards:
            first, end = np.searchsorted(passings, self._spans)
            seconds += (passings.take(first, mode="clip") - self._first_and_last[0]).clip(0)
            seconds += (self._first_and_last[1] - passings[end - 1]).clip(0)
        lost = np.count_nonzero(self._served > self._is_near @ served)
        out_of_place = max(0, self._out_of_place(service.trips) - self._out_of_place_today)
        gaps_s = seconds[is_driven[self._numbers]].sum() + self._turns.bunching_s(passings)
        return float(gaps_s / MINUTE_S + _STOP_LOST * lost + _VEHICLE_OUT_OF_PLACE * out_of_place)

    def _read(self, calls: Records) -> tuple[Ints, Bools, Bools]:
        """All passings; which links the period's trips drive; and by stop whether those pick up, and drop off."""
        is_driven = np.zeros(len(self._link), dtype=bool)
        served = np.zeros((len(self._city.network.stop_ids), 2), dtype=bool)
        return np.sort(_passings(calls, self._link, is_driven, served)), is_driven, served

    def _shared(self, today: Service) -> Spans:
        """Each band on each link that lines share: by the clock, and from the trip before its own to the trip after."""
        calls, trips = today
        trip = np.cumsum(calls["ends"]) - calls["ends"]
        spans = []
        for start_s, end_s in pairwise(self._city.edges_s):
            in_band = (start_s <= trips["departure_s"]) & (trips["departure_s"] < end_s)
            own = self._read(calls[in_band[trip]])[0]
            numbers, first, count = np.unique(own // POINT, return_index=True, return_counts=True)
            start = numbers * POINT
            before = self._today[(np.searchsorted(self._today, own[first]) - 1).clip(0)]
            after = self._today.take(np.searchsorted(self._today, own[first + count - 1], "right"), mode="clip")
            spans += [(start + start_s, start + end_s), (before.clip(start), (after + 1).clip(max=start + POINT))]
        first, last = np.concatenate(spans, axis=1)

        def count_of(passings: Ints) -> Ints:
            return ints(np.searchsorted(passings, last) - np.searchsorted(passings, first))

        is_shared, every = np.zeros(len(first), dtype=bool), count_of(self._today)
        for line in np.unique(trips["line"]) if "take_turns" in self._city.standards else ():
            own = count_of(self._read(calls[trips["line"][trip] == line])[0])
            is_shared |= (own > 0) & (every >= own + 2)
        return Spans(first[is_shared], last[is_shared])

    def _out_of_place(self, trips: Records) -> int:
        """How many more of the period's trips end at a terminus than start there, summed over the termini."""
        arrive, leave = (
            sum_by(self._terminus[trips[end]], trips["in_period"], len(self._terminus)) for end in ("last", "first")
        )
        return int((arrive - leave).clip(0).sum())


@kernel
def _passings(calls: Records, link: Ints, is_driven: Bools, served: Bools) -> Ints:
    """It fills in the last two."""
    passings = np.empty(len(calls), np.int64)
    count = 0
    for call in calls:
        served[call.stop, 0] |= call.in_period & call.pickup
        served[call.stop, 1] |= call.in_period & call.drop_off
        if not call.ends:
            is_driven[link[call.link]] |= call.in_period
            passings[count] = link[call.link] * POINT + call.leave_s
            count += 1
    return passings[:count]
