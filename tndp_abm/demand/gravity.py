"""A doubly constrained gravity model: the first guess to fit to counts, and the trips between homes and jobs.

    trips[i, j] = a[i] * b[j] * exp(-minutes[i, j] / 50)

For a first guess, the minutes are those on foot and on board, plus 10 for each boarding. Iterative proportional
fitting finds a and b, so that each zone sends and receives its own share of the trips.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.units import MINUTE_MS
from tndp_abm.network import Network

DECAY_MINUTES = 50
BOARDING_MINUTES = 10
MOST_PAIRS = 10_000  #: of an estimated demand, as every later run searches paths for each
_BALANCING_ROUNDS = 30
_ORIGINS_AT_A_TIME = 200


class Pairs(NamedTuple):
    origin: Ints  #: zone numbers
    destination: Ints
    trips: Floats

    def table(self, network: Network) -> pd.DataFrame:
        zone_ids = np.array(network.zone_ids, dtype=object)
        ends = {"origin": zone_ids[self.origin], "destination": zone_ids[self.destination]}
        return pd.DataFrame({**ends, "passengers": self.trips})


def gravity_prior(network: Network, leaving: Floats, arriving: Floats, most_pairs: int) -> Pairs:
    minutes = _travel_minutes(network)
    np.fill_diagonal(minutes, np.inf)
    return sampled_pairs(balanced_trips(minutes, leaving, arriving), most_pairs)


def balanced_trips(minutes: Any, leaving: Floats, arriving: Floats) -> Any:
    trips = np.exp(-minutes / DECAY_MINUTES)
    for _ in range(_BALANCING_ROUNDS):
        trips *= _ratio(arriving, trips.sum(axis=0))
        trips *= _ratio(leaving, trips.sum(axis=1))[:, None]
    return trips


def sampled_pairs(trips: Any, most_pairs: int) -> Pairs:
    """The pairs that have trips. Where there are too many, a sample of them stands for the rest."""
    cells = np.flatnonzero(trips > 1e-9 * trips.max())
    amounts = trips.ravel()[cells].astype(float)
    if len(cells) > most_pairs:
        chosen, amounts = _sample(amounts, most_pairs)
        cells = cells[chosen]
    origin, destination = np.divmod(cells, len(trips))
    return Pairs(ints(origin), ints(destination), floats(amounts))


def _ratio(wanted: Floats, present: Any) -> Any:
    return np.divide(wanted, present, out=np.zeros(len(wanted)), where=present > 1e-20)


def _sample(trips: Floats, size: int) -> tuple[Ints, Floats]:
    """Systematic sampling, with chances that grow as the root of the trips, so that quiet stops keep some pairs.

    A chosen pair's trips are divided by its chance, which keeps every expected total.
    """
    roots = np.sqrt(trips)
    chance = np.minimum(1, size * roots / roots.sum())
    running = np.cumsum(chance)
    chosen = np.searchsorted(running, np.arange(0.5, running[-1]))
    return ints(chosen), floats(trips[chosen] / chance[chosen])


def _travel_minutes(network: Network) -> Any:
    """From each zone to each, by Dijkstra's method on the layered graph. Infinite where there is no way."""
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import dijkstra

    graph = network.graph
    zones = len(network.zone_ids)
    # Nobody walks through a zone, so each has a second node, numbered from 0, at which journeys end.
    number = {node: zones + i for i, node in enumerate(graph)}
    tails, heads, minutes = [], [], []
    for tail, head, arc in graph.edges(data=True):
        tails.append(number[tail])
        heads.append(graph.nodes[head]["index"] if arc["kind"] == "egress" else number[head])
        boarding = BOARDING_MINUTES if arc["kind"] == "boarding" else 0
        minutes.append(max(arc["ms"], 1) / MINUTE_MS + boarding)
    size = zones + len(number)
    arcs = coo_array((minutes, (np.array(tails, np.int32), np.array(heads, np.int32))), shape=(size, size)).tocsr()
    starts = [number["zone", zone_id] for zone_id in network.zone_ids]
    table = np.empty((zones, zones), dtype=np.float32)
    for first in range(0, zones, _ORIGINS_AT_A_TIME):
        block = slice(first, first + _ORIGINS_AT_A_TIME)
        table[block] = dijkstra(arcs, indices=starts[block])[:, :zones]
    return table
