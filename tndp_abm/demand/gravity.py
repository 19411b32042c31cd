"""Gravity models: a first guess to fit to counts, and made-up demand for a city with no data.

The first guess is doubly constrained:

    trips[i, j] = a[i] * b[j] * exp(-minutes[i, j] / 50)

The minutes are those on foot and on board, plus 10 for each boarding. Iterative proportional fitting finds a and b,
so that each zone sends and receives its own share of the trips.

Made-up trips are drawn, with a fixed seed, for each hour of desired arrival. A stop's mass m is the places that call
at it in that hour. Hours and origins are drawn in proportion to m, and each one's destination j in proportion to

    m[j] * exp(-distance / scale) * clip(distance / 400 m - 1, 0.001, 1)

The scale is half the median length of a line, and the last factor thins out the shortest trips. These are trips that
ride today, so nobody wants a journey that she would rather walk, or that the timetable does not offer at about her
time: it must end by the end of her hour, and may start up to two hours before that.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.geography import DETOUR, distance_m, points_m
from tndp_abm.core.units import MINUTE_MS, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import Nodes, build_directions, line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import call_times_ms

DECAY_MINUTES = 50
BOARDING_MINUTES = 10
MOST_PAIRS = 10_000  #: of an estimated demand, as every later run searches paths for each
_BALANCING_ROUNDS = 30
_ORIGINS_AT_A_TIME = 200
_SHORT_WALK_M = 400
_STEP_S = 600  # between the desired arrivals at which a ride is weighed against a walk
_BOTHER_S = 600  # what a fare, and getting on and off, weigh

#: The earliest arrival at each stop from some stops, by rides between two times; or, backwards, the latest departure.
Scan = Callable[[Ints, float, float], Floats]


class Draw(NamedTuple):
    slot: int
    origin: int
    destination: int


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


def masses(scenario: Scenario, edges_s: Sequence[float]) -> Floats:
    """The places that call at each stop, with a row for each slot between the edges."""
    calls = scenario.trips
    _, leave_ms = call_times_ms(calls)
    stop = pd.Index(scenario.stops["stop_id"]).get_indexer(calls["stop_id"])
    capacity = line_values(scenario, "capacity")[pd.Index(scenario.lines["line_id"]).get_indexer(calls["line_id"])]
    bins = floats(edges_s), np.arange(len(scenario.stops) + 1)
    return floats(np.histogram2d(leave_ms / SECOND_MS, stop, bins, weights=capacity)[0])


def draw_trips(
    scenario: Scenario, times_s: Scan, mass: Floats, draws: int, spans_s: Sequence[tuple[float, float]], seed: int = 0
) -> Counter[Draw]:
    """How often each slot and pair of stops was drawn, among those with a journey within the slot's span."""
    rng = np.random.default_rng(seed)
    points = points_m(scenario.stops["lat"], scenario.stops["lon"])
    scale_m = max(_median_line_m(build_directions(scenario)[1], points) / 2, _SHORT_WALK_M)
    drawn: Counter[Draw] = Counter()
    counts = rng.multinomial(draws, mass.ravel() / mass.sum()).reshape(mass.shape)
    for slot, origin in np.argwhere(counts).tolist():
        stops = np.flatnonzero(times_s(ints([origin]), *spans_s[slot]) < spans_s[slot][1])
        stops = stops[stops != origin]
        apart_m = np.nan_to_num(distance_m(points[stops], points[origin]), nan=scale_m)
        too_far_to_walk = np.clip(apart_m / _SHORT_WALK_M - 1, 1e-3, 1)
        pull = mass[slot, stops] * np.exp(-apart_m / scale_m) * too_far_to_walk
        if pull.sum() > 0:
            destinations = rng.choice(stops, counts[slot, origin], p=pull / pull.sum())
            drawn.update(Draw(slot, origin, destination) for destination in destinations.tolist())
    return drawn


def worth_riding(
    scenario: Scenario, backwards: Scan, draws: Counter[Draw], slots: Sequence[tuple[int, int]]
) -> Counter[Draw]:
    """Those that are too far to walk, or whose ride is the better choice for every arrival in their slot."""
    walking = scenario.settings.walking
    points = points_m(scenario.stops["lat"], scenario.stops["lon"])

    def rides(draw: Draw) -> bool:
        apart_m = distance_m(points[[draw.origin]], points[draw.destination])[0]
        if not apart_m <= walking.whole_way_m:
            return True
        longest_s = scenario.settings.costs.walk_weight * DETOUR * apart_m / walking.speed_m_s - _BOTHER_S
        from_s, until_s = slots[draw.slot]
        return longest_s > 0 and all(
            backwards(ints([draw.destination]), at_s, at_s - longest_s)[draw.origin] > at_s - longest_s
            for at_s in range(from_s, until_s + 1, _STEP_S)
        )

    return Counter({draw: count for draw, count in draws.items() if rides(draw)})


def _median_line_m(nodes: Nodes, points: Floats) -> float:
    """The median length of a line's direction, from stop to stop in straight lines."""
    step_m = np.nan_to_num(distance_m(points[nodes.stop[1:]], points[nodes.stop[:-1]]))
    link_m = np.where(np.diff(nodes.direction) == 0, step_m, 0)
    return float(np.median(np.bincount(nodes.direction[1:], link_m)))
