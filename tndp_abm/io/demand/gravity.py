"""Made-up demand, so that a network runs before anyone has counted its passengers.

A gravity model, sampled with a fixed seed. A stop's mass m is the places an hour that call at it. Origins are
drawn in proportion to m, and each one's destination j, among the stops that the timetable takes it to, in proportion to

    m[j] * exp(-distance / scale) * clip(distance / 400 m - 1, 0.001, 1)

The scale is half the median length of a line. The last factor leaves out the trips that people would walk. A stop
is served from another if a journey that boards in the window, or up to an hour before it, arrives in time for its end.
"""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats, ints, sum_by
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.io.connection_scan import ConnectionScan
from tndp_abm.io.geography import distance_m, points_m
from tndp_abm.network.lines import Nodes, build_directions, line_values
from tndp_abm.scenario import Scenario

SYNTHETIC_LABEL = " (synthetic demand)"
SYNTHETIC_SENTENCE = " The demand is synthetic, from a gravity model: no result says anything about the real city."

_SHARE_OF_PLACES = 0.5  # passengers for each place that vehicles offer in the window
_MOST_PASSENGERS = 10_000  # so that a first run on the Mesa model is short
_DRAWS = 2_000  # of zone pairs, which bounds the time of the path search
_SHORT_WALK_M = 400


def with_synthetic_demand(
    scenario: Scenario, window: tuple[int, int], passengers: int | None
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with made-up demand, and the report of it. The same scenario always gives the same demand."""
    start_s, end_s = window
    directions, nodes = build_directions(scenario)
    places_per_hour = scenario.lines["frequency"].to_numpy() * line_values(scenario, "capacity")
    if passengers is None:
        places = places_per_hour[directions.line].sum() * (end_s - start_s) / HOUR_S
        passengers = int(np.clip(round(_SHARE_OF_PLACES * places, -1), 10, _MOST_PASSENGERS))
    mass = floats(sum_by(nodes.stop, places_per_hour[nodes.line], len(scenario.stops)))
    count = min(passengers, _DRAWS)
    draws = _draw_pairs(scenario, nodes, mass, count, (start_s - HOUR_S, end_s))
    if not draws:  # every ride is too long for that, or ends too late
        draws = _draw_pairs(scenario, nodes, mass, count, (-np.inf, np.inf))
    if not draws:
        raise InputError(
            "No stop can be reached from another, so nobody can travel. Check the pickup and drop-off rules."
        )

    # Rounding the running total gives whole passengers who add up exactly.
    running_total = np.rint(np.cumsum(list(draws.values())) * passengers / draws.total())
    stop_ids = scenario.stops["stop_id"].tolist()
    table = pd.DataFrame(
        {
            "origin": [stop_ids[origin] for origin, _ in draws],
            "destination": [stop_ids[destination] for _, destination in draws],
            "passengers": np.diff(running_total, prepend=0),
            "desired_arrival": format_clock(start_s),
            "desired_until": format_clock(end_s),
        }
    )
    changes = {
        "name": scenario.settings.name + SYNTHETIC_LABEL,
        "description": scenario.settings.description + SYNTHETIC_SENTENCE,
        "source.demand": "synthetic",
    }
    report = {"synthetic": True, "passengers": passengers, "pairs": len(table)}
    return scenario.with_tables(demand=table).with_settings(changes), report


def _draw_pairs(
    scenario: Scenario, nodes: Nodes, mass: Floats, draws: int, span_s: tuple[float, float]
) -> Counter[tuple[int, int]]:
    """How often each pair of stops, by number, was drawn, among those with a journey within the span."""
    rng = np.random.default_rng(0)
    points = points_m(scenario.stops["lat"], scenario.stops["lon"])
    scale_m = max(_median_line_m(nodes, points) / 2, _SHORT_WALK_M)
    scan = ConnectionScan(scenario)
    pairs: Counter[tuple[int, int]] = Counter()
    for origin, count in enumerate(rng.multinomial(draws, mass / mass.sum()).tolist()):
        if count == 0:
            continue
        stops = np.flatnonzero(scan.times_s(ints([origin]), *span_s) < span_s[1])
        stops = stops[stops != origin]
        apart_m = np.nan_to_num(distance_m(points[stops], points[origin]), nan=scale_m)
        too_far_to_walk = np.clip(apart_m / _SHORT_WALK_M - 1, 1e-3, 1)
        pull = mass[stops] * np.exp(-apart_m / scale_m) * too_far_to_walk
        if pull.sum() > 0:
            destinations = rng.choice(stops, count, p=pull / pull.sum())
            pairs.update((origin, destination) for destination in destinations.tolist())
    return pairs


def _median_line_m(nodes: Nodes, points: Floats) -> float:
    """The median length of a line's direction, from stop to stop in straight lines."""
    step_m = np.nan_to_num(distance_m(points[nodes.stop[1:]], points[nodes.stop[:-1]]))
    link_m = np.where(np.diff(nodes.direction) == 0, step_m, 0)
    return float(np.median(np.bincount(nodes.direction[1:], link_m)))
