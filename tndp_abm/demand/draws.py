"""Made-up trips, for a city with no data.

They are drawn, with a fixed seed, for each hour of desired arrival. A stop's mass m is the places that call
at it in that hour. Hours and origins are drawn in proportion to m, and each one's destination j in proportion to

    m[j] * exp(-distance / scale) * clip(distance / 400 m - 1, 0.001, 1)

The scale is half the median length of a line, and the last factor thins out the shortest trips. These are trips that
ride today, so nobody wants a journey that she would rather walk, or that the timetable does not offer at about her
time: it must end by the end of her hour, and may start up to two hours before that.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.geography import DETOUR, distance_m, points_m
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network.lines import Nodes, build_directions, line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import call_times_ms

_SHORT_WALK_M = 400
_STEP_S = 600  # between the desired arrivals at which a ride is weighed against a walk
_BOTHER_S = 600  # what a fare, and getting on and off, weigh

#: The earliest arrival at each stop from some stops, by rides between two times; or, backwards, the latest departure.
Scan = Callable[[Ints, float, float], Floats]


class Draw(NamedTuple):
    slot: int
    origin: int
    destination: int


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
