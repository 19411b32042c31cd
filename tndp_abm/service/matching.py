"""The fewest vehicles that cover some trips: a minimum path cover, by bipartite matching.

Trip B may follow trip A if   A's arrival + layover + 1.3 x straight line / empty speed <= B's departure.
Every link saves a vehicle, so vehicles = trips - links. Of the largest matchings, this takes the one with the least
empty running. Then vehicles keep to their lines, and the first to arrive is the first to leave.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, ints
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import mode_values, stop_points_m

_LINK_WORTH_M = 1e9  # more than any chain of empty runs
_OTHER_LINE_M = 1e-3  # settles ties in favour of keeping to a line


class Depots(NamedTuple):
    """How the lines share their vehicles. One entry for each line, apart from `points_m`."""

    pool: Ints  #: equal for lines that share vehicles
    layover_s: Ints
    empty_speed_m_s: Floats
    points_m: Floats  #: by stop


def depots_of(scenario: Scenario) -> Depots:
    """Lines of one mode and agency share their vehicles."""
    lines = scenario.lines
    agency = lines.get("gtfs_agency_id", pd.Series("", index=lines.index))
    return Depots(
        pool=ints(pd.factorize(agency)[0] * len(lines) + pd.factorize(lines["mode"])[0]),
        layover_s=ints(np.ceil(mode_values(scenario, "layover_s"))),
        empty_speed_m_s=mode_values(scenario, "empty_speed_m_s"),
        points_m=stop_points_m(scenario.stops),
    )


class Work(NamedTuple):
    """The trips that need vehicles, with one entry for each."""

    line: Ints
    departure_s: Ints
    end_s: Ints
    first_stop: Ints
    last_stop: Ints

    def overlaps(self, start_s: float, end_s: float) -> Bools:
        return (self.departure_s < end_s) & ((self.end_s > start_s) | (self.departure_s >= start_s))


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

    def link_costs(self, earlier: Ints, later: Ints) -> Floats:
        """From each earlier trip (rows) to each later one (columns): below 0 for a link, and 0 if there is none."""
        end, origin, empty_s, cost = self._runs
        latest_ready_s = self.departure_s[later] - empty_s[:, origin[later]]
        is_link = self.ready_s[earlier, None] <= latest_ready_s[end[earlier]]
        is_link &= earlier[:, None] < later  # trips that take no time could otherwise follow each other in a ring
        costs = cost[:, origin[later]][end[earlier]]
        costs *= is_link
        return np.asarray(costs)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Tables of the empty runs from each kind of trip's end (rows) to each kind's start (columns).

        Returns each trip's row, each trip's column, the table of seconds and the table of costs.
        """
        ends, end = self._kinds(self.last_stop)
        origins, origin = self._kinds(self.first_stop)
        from_stop = self.last_stop[ends, None]
        to_stop = self.first_stop[origins]
        empty_m = DETOUR * distance_m(self.points_m[from_stop], self.points_m[to_stop])
        empty_m[np.isnan(empty_m) | (self.empty_speed_m_s == 0)] = np.inf
        empty_m[from_stop == to_stop] = 0
        cost = np.rint(empty_m) + _OTHER_LINE_M * (self.line[ends, None] != self.line[origins]) - _LINK_WORTH_M
        return end, origin, empty_m / (self.empty_speed_m_s or 1), np.minimum(cost, 0)

    def _kinds(self, stop: Ints) -> tuple[Ints, Ints]:
        """One trip for each line and stop, and which of those stands for each trip."""
        _, first, kind = np.unique(self.line * len(self.points_m) + stop, return_index=True, return_inverse=True)
        return first, kind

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
    costs = pool.link_costs(earlier, later)
    rows, columns = linear_sum_assignment(costs)
    is_link = costs[rows, columns] < 0
    next_trip[earlier[rows[is_link]]] = later[columns[is_link]]
    return _first_in_first_out(pool, next_trip)


def nearest_links(pool: Pool) -> Ints:
    """As `best_links`, but for a whole day, in little memory: each trip in turn takes the nearest ready vehicle."""
    next_trip = np.full(len(pool.line), NO_TRIP)
    is_free = pool.frees_vehicle.copy()
    for trip in np.flatnonzero(pool.needs_vehicle)[:, None]:
        ready = np.flatnonzero(is_free & (pool.ready_s <= pool.departure_s[trip]))
        costs = pool.link_costs(ready, trip).ravel()
        if costs.any():
            nearest = ready[costs == costs.min()]
            taken = nearest[pool.ready_s[nearest].argmin()]
            next_trip[taken] = trip[0]
            is_free[taken] = False
    return ints(next_trip)


def linked(depots: Depots, work: Work, fixed: Ints, covered: Bools, link: Callable[[Pool], Ints] = best_links) -> Ints:
    """Each trip's next: by the `fixed` links, and those that `link` finds among the covered trips of each pool."""
    needs_vehicle = ~np.isin(np.arange(len(fixed)), fixed)
    next_trip = fixed.copy()
    for number in np.unique(depots.pool[work.line[covered]]):
        trips = np.flatnonzero(covered & (depots.pool[work.line] == number))
        trips = trips[np.lexsort((work.end_s[trips], work.departure_s[trips]))]
        line = work.line[trips]
        pool = Pool(
            line=line,
            departure_s=work.departure_s[trips],
            ready_s=work.end_s[trips] + depots.layover_s[line],
            first_stop=work.first_stop[trips],
            last_stop=work.last_stop[trips],
            needs_vehicle=needs_vehicle[trips],
            frees_vehicle=fixed[trips] == NO_TRIP,
            points_m=depots.points_m,
            empty_speed_m_s=float(depots.empty_speed_m_s[line[0]]),
        )
        links = link(pool)
        next_trip[trips[links != NO_TRIP]] = trips[links[links != NO_TRIP]]
    return ints(next_trip)


def empty_runs(depots: Depots, work: Work, fixed: Ints, next_trip: Ints) -> tuple[Floats, Floats]:
    """The metres and the seconds from each trip to its next. A fixed link has none."""
    runs = np.flatnonzero((next_trip != fixed) & (work.last_stop != work.first_stop[next_trip]))
    empty_m, empty_s = np.zeros((2, len(next_trip)))
    from_m = depots.points_m[work.last_stop[runs]]
    to_m = depots.points_m[work.first_stop[next_trip[runs]]]
    empty_m[runs] = DETOUR * distance_m(from_m, to_m)
    empty_s[runs] = empty_m[runs] / depots.empty_speed_m_s[work.line[runs]]
    return floats(empty_m), floats(empty_s)


def _first_in_first_out(pool: Pool, next_trip: Ints) -> Ints:
    """Links between the same lines and stops are put in order. That changes no count and no empty run."""
    earlier = np.flatnonzero(next_trip != NO_TRIP)
    later = next_trip[earlier]
    alike = pool.line[earlier], pool.line[later], pool.last_stop[earlier], pool.first_stop[later]
    ordered = next_trip.copy()
    ordered[earlier[np.lexsort((pool.ready_s[earlier], *alike))]] = later[np.lexsort((later, *alike))]
    return ints(ordered)
