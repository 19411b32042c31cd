"""The fewest vehicles that cover some trips: a minimum path cover, by bipartite matching.

Trip B may follow trip A if   A's arrival + layover + 1.3 x straight line / empty speed <= B's departure.
Every link saves a vehicle, so vehicles = trips - links. Of the largest matchings, this takes the one with the least
empty running. Then vehicles keep to their lines, and the first to arrive is the first to leave.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, ints
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.network.listed import NO_TRIP

_LINK_WORTH_M = 1e9  # more than any chain of empty runs
_OTHER_LINE_M = 1e-3


@dataclass(frozen=True, eq=False)
class Pool:
    """Trips that can share vehicles, by departure. Pools with the same trips are equal."""

    line: Ints
    departure_s: Ints
    ready_s: Ints  #: when the layover after it ends
    first_stop: Ints
    last_stop: Ints
    needs_vehicle: Bools  #: False if a link to it is fixed already
    frees_vehicle: Bools  #: False if a link from it is
    points_m: Floats  #: of all stops
    empty_speed_m_s: float

    def empty_m(self, earlier: Ints, later: Ints) -> Floats:
        """The empty run from each earlier trip (rows) to each later one (columns). Infinite where there is none."""
        ends, end = np.unique(self.last_stop[earlier], return_inverse=True)
        origins, origin = np.unique(self.first_stop[later], return_inverse=True)
        length_m = DETOUR * distance_m(self.points_m[ends, None], self.points_m[origins])
        length_m[np.isnan(length_m) | (self.empty_speed_m_s == 0)] = np.inf
        length_m[ends[:, None] == origins] = 0
        return np.asarray(length_m[end][:, origin])

    def spare_s(self, earlier: Ints, later: Ints, empty_m: Floats) -> Floats:
        """The time left over between each such pair. Negative if the one cannot follow the other."""
        spare_s = self.departure_s[later] - self.ready_s[earlier, None] - empty_m / (self.empty_speed_m_s or 1)
        spare_s[earlier[:, None] >= later] = -1  # trips that take no time could otherwise follow each other in a ring
        return spare_s

    @cached_property
    def _digest(self) -> bytes:
        arrays = (np.asarray(value).tobytes() for name, value in vars(self).items() if not name.startswith("_"))
        return hashlib.blake2b(b"".join(arrays)).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pool) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)


@lru_cache(maxsize=64)  # a search changes few pools at a time
def best_links(pool: Pool) -> Ints:
    """Each trip's next trip in the pool, or NO_TRIP."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    next_trip = np.full(len(pool.line), NO_TRIP)
    earlier = np.flatnonzero(pool.frees_vehicle & (pool.ready_s <= pool.departure_s.max()))
    later = np.flatnonzero(pool.needs_vehicle & (pool.departure_s >= pool.ready_s.min()))
    empty_m = pool.empty_m(earlier, later)
    spare_s = pool.spare_s(earlier, later, empty_m)
    cost = np.rint(empty_m) + _OTHER_LINE_M * (pool.line[earlier, None] != pool.line[later])
    rows, columns = linear_sum_assignment(np.where(spare_s >= 0, cost - _LINK_WORTH_M, 0))
    is_link = spare_s[rows, columns] >= 0
    next_trip[earlier[rows[is_link]]] = later[columns[is_link]]
    return _first_in_first_out(pool, next_trip)


def nearest_links(pool: Pool) -> Ints:
    """As `best_links`, but quick for a whole day: each trip in turn takes the nearest vehicle that is ready."""
    next_trip = np.full(len(pool.line), NO_TRIP)
    is_free = pool.frees_vehicle.copy()
    for trip in np.flatnonzero(pool.needs_vehicle)[:, None]:
        ready = np.flatnonzero(is_free & (pool.ready_s <= pool.departure_s[trip]))
        empty_m = pool.empty_m(ready, trip)
        can = (pool.spare_s(ready, trip, empty_m) >= 0).ravel()
        if can.any():
            ready = ready[can]
            taken = ready[np.lexsort((pool.ready_s[ready], pool.line[ready] != pool.line[trip], empty_m[can, 0]))[0]]
            next_trip[taken] = trip[0]
            is_free[taken] = False
    return ints(next_trip)


def _first_in_first_out(pool: Pool, next_trip: Ints) -> Ints:
    """Links between the same lines and stops are put in order. That changes no count and no empty run."""
    earlier = np.flatnonzero(next_trip != NO_TRIP)
    later = next_trip[earlier]
    alike = pool.line[earlier], pool.line[later], pool.last_stop[earlier], pool.first_stop[later]
    ordered = next_trip.copy()
    ordered[earlier[np.lexsort((pool.ready_s[earlier], *alike))]] = later[np.lexsort((later, *alike))]
    return ints(ordered)
