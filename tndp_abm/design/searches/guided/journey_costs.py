"""What some travellers' journeys cost under any vehicles, by zone pair.

A search asks about many plans that differ on a line or two. So only the pairs that may ride those are priced anew.

With an elasticity e, a traveller whose cost goes from today's `base` to c stands for exp(-e (c - base) / base) riders,
and two at most. She counts the area under that curve, less those riders' fares:

    base + base / e x (1 - riders) - riders x fare
"""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, ints, row_of, sum_by
from tndp_abm.design.searches.guided.journeys import Window, lower_costs
from tndp_abm.design.searches.guided.simple_paths import SimplePaths, paths_by_line
from tndp_abm.design.searches.guided.travellers import Travellers
from tndp_abm.design.searches.guided.vehicles import Vehicles
from tndp_abm.execution.threads import in_threads
from tndp_abm.network import Network

_MOST_RIDERS = 2  # for each of today's
_TINY = 1e-9
_PLANS_KEPT = 4
_PATHS_FOR_A_THREAD = 1000


class _Known(NamedTuple):
    trips: list[bytes]  #: of each line
    by_pair: Floats


class JourneyCosts:
    def __init__(
        self, network: Network, paths: SimplePaths, travellers: Travellers, window: Window, today: Vehicles
    ) -> None:
        self._paths = paths
        self._travellers = travellers
        self._window = window
        self._first_direction = np.searchsorted(network.directions.line, np.arange(len(network.line_ids) + 1))
        self._paths_of_line = paths_by_line(network, paths)
        self._pairs = len(travellers.pair_start) - 1
        self._known: deque[_Known] = deque(maxlen=_PLANS_KEPT)
        self._elasticity = network.settings.demand.elasticity
        self._base = self._least(today, ints(np.arange(len(paths.pair)))) if self._elasticity else floats([])
        fares = sum_by(row_of(paths.leg_start), paths.legs["fare"], len(paths.pair))
        rides = np.flatnonzero(np.diff(paths.leg_start))
        pairs, likeliest = np.unique(paths.pair[rides], return_index=True)
        self._fare = sum_by(pairs, fares[rides[likeliest]], self._pairs)[travellers.each["pair"]]
        #: for each line, the zone pairs that may ride it
        self.pairs_of_line = [np.unique(paths.pair[own]) for own in self._paths_of_line]

    def by_pair(self, vehicles: Vehicles) -> Floats:
        trips = [
            vehicles.departure_ms[first:beyond].tobytes() + vehicles.entry_offset[first:beyond].tobytes()
            for first, beyond in pairwise(vehicles.trip_start[self._first_direction].tolist())
        ]
        is_stale = np.ones(self._pairs, dtype=bool)
        by_pair = floats(np.zeros(self._pairs))
        for known in self._known:
            differs = np.zeros(self._pairs, dtype=bool)
            for pairs, then, now in zip(self.pairs_of_line, known.trips, trips, strict=True):
                if then != now:
                    differs[pairs] = True
            if differs.sum() < is_stale.sum():
                is_stale = differs
                by_pair = known.by_pair
        if is_stale.any():
            paid = self._counted(self._least(vehicles, ints(np.flatnonzero(is_stale[self._paths.pair]))), slice(None))
            by_pair = floats(np.where(is_stale, sum_by(self._travellers.each["pair"], paid, self._pairs), by_pair))
            self._known.append(_Known(trips, by_pair))
        return by_pair

    def changes(self, vehicles: Vehicles, line: int, others: Sequence[Vehicles]) -> Floats:
        """What each of `others`, which differ from `vehicles` on this line alone, would add."""
        own_paths = self._paths_of_line[line]
        is_rival = np.isin(self._paths.pair, self.pairs_of_line[line])
        is_rival[own_paths] = False
        without_line = self._least(vehicles, ints(np.flatnonzero(is_rival)))
        riders = np.flatnonzero(np.isin(self._travellers.each["pair"], self.pairs_of_line[line]))

        def cost(each: Vehicles) -> float:
            least = without_line.copy()
            lower_costs(each, self._paths, own_paths, self._travellers, self._window, least)
            return float(self._counted(least, riders).sum())

        every = [vehicles, *others]
        is_large = len(every) * len(own_paths) > 2 * _PATHS_FOR_A_THREAD
        costs = floats(in_threads(cost, every) if is_large else list(map(cost, every)))
        return floats(costs[1:] - costs[0])

    def _counted(self, least: Floats, who: Ints | slice) -> Floats:
        cost = least[who]
        if self._elasticity:
            base = np.maximum(self._base[who], _TINY)
            scale = base / self._elasticity
            at_the_cap = base - scale * np.log(_MOST_RIDERS)
            riders = np.exp((base - np.maximum(cost, at_the_cap)) / scale)
            cost = base + scale * (1 - riders) - riders * (self._fare[who] + np.maximum(at_the_cap - cost, 0))
        return cost * self._travellers.weight[who]

    def _least(self, vehicles: Vehicles, chosen: Ints) -> Floats:
        """Each traveller's least cost by the chosen paths. No two threads share a pair."""
        least = np.full(len(self._travellers.weight), self._window.stranded_cost)
        pair = self._paths.pair[chosen]
        parts = np.split(chosen, np.searchsorted(pair, pair[_PATHS_FOR_A_THREAD::_PATHS_FOR_A_THREAD]))
        in_threads(
            lambda part: lower_costs(vehicles, self._paths, ints(part), self._travellers, self._window, least), parts
        )
        return least
