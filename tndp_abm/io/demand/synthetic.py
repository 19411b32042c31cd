"""Made-up demand, so that a network runs before anyone has counted its passengers.

A gravity model, sampled with a fixed seed, for each hour of desired arrival. A stop's mass m is the places that call at
it in that hour. Hours and origins are drawn in proportion to m, and each one's destination j in proportion to

    m[j] * exp(-distance / scale) * clip(distance / 400 m - 1, 0.001, 1)

The scale is half the median length of a line. The last factor leaves out the trips that people would walk. Nobody
wants a journey that the timetable does not offer at about her time: it must end by the end of her hour, and may start
up to two hours before that.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import distance_m, points_m
from tndp_abm.core.units import HOUR_S, SECOND_MS, format_clock, parse_clock
from tndp_abm.io.connection_scan import ConnectionScan
from tndp_abm.io.windows import Window
from tndp_abm.network.lines import Nodes, build_directions, line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import call_times_ms

SYNTHETIC_LABEL = " (synthetic demand)"
SYNTHETIC_SENTENCE = " The demand is synthetic, from a gravity model: no result says anything about the real city."

_SHARE_OF_PLACES = 0.5  # passengers for each place that vehicles offer in the window
_MOST_PASSENGERS = 10_000  # so that a first run on the Mesa model is short
_DRAWS = 2_000  # of zone pairs, which bounds the time of the path search
_SHORT_WALK_M = 400
_LONGEST_JOURNEY_S = 2 * HOUR_S


class _Draw(NamedTuple):
    slot: int
    origin: int
    destination: int


def with_synthetic_demand(
    scenario: Scenario, window: Window, hours: Window, passengers: int | None
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with made-up demand for the `hours`, and the report of it. One scenario always gives the same."""
    edges_s = sorted({*hours, *range(*window, HOUR_S), *range(window[1], hours[1], HOUR_S)})
    slots = list(itertools.pairwise(edges_s))
    mass = _masses(scenario, edges_s)
    if passengers is None:
        directions, _ = build_directions(scenario)
        places_per_hour = scenario.lines["frequency"].to_numpy() * line_values(scenario, "capacity")
        places = places_per_hour[directions.line].sum() * (window[1] - window[0]) / HOUR_S
        share_in_window = mass[[window[0] <= from_s < window[1] for from_s, _ in slots]].sum() / mass.sum()
        passengers = int(np.clip(round(_SHARE_OF_PLACES * places / share_in_window, -1), 10, _MOST_PASSENGERS))
    count = min(passengers, _DRAWS)
    draws = _draw(scenario, mass, count, [(until_s - _LONGEST_JOURNEY_S, until_s) for _, until_s in slots])
    if not draws:  # every ride is too long for that, or ends too late, or the few draws fell on stops with no way on
        draws = _draw(scenario, mass + _masses(scenario, [-np.inf, np.inf]), _DRAWS, [(-np.inf, np.inf)] * len(slots))
    if not draws:
        raise InputError(
            "No stop can be reached from another, so nobody can travel. Check the pickup and drop-off rules."
        )

    # Rounding the running total gives whole passengers who add up exactly.
    running_total = np.rint(np.cumsum(list(draws.values())) * passengers / draws.total())
    stop_ids = scenario.stops["stop_id"].tolist()
    table = pd.DataFrame(
        {
            "origin": [stop_ids[draw.origin] for draw in draws],
            "destination": [stop_ids[draw.destination] for draw in draws],
            "passengers": np.diff(running_total, prepend=0),
            "desired_arrival": [format_clock(slots[draw.slot][0]) for draw in draws],
            "desired_until": [format_clock(slots[draw.slot][1]) for draw in draws],
        }
    )
    table = table[table["passengers"] > 0]
    changes = {
        "name": scenario.settings.name + SYNTHETIC_LABEL,
        "description": scenario.settings.description + SYNTHETIC_SENTENCE,
        "source.demand": "synthetic",
    }
    return scenario.with_tables(demand=table).with_settings(changes), synthetic_report(table, window)


def synthetic_report(rows: pd.DataFrame, window: Window) -> dict[str, Any]:
    in_period = rows["desired_arrival"].map(parse_clock).between(*window, inclusive="left")
    return {
        "synthetic": True,
        "passengers": int(rows["passengers"].sum()),
        "in_period": int(rows["passengers"][in_period].sum()),
        "pairs": len(rows.drop_duplicates(["origin", "destination"])),
    }


def _masses(scenario: Scenario, edges_s: Sequence[float]) -> Floats:
    """The places that call at each stop, with a row for each slot between the edges."""
    calls = scenario.trips
    _, leave_ms = call_times_ms(calls)
    stop = pd.Index(scenario.stops["stop_id"]).get_indexer(calls["stop_id"])
    capacity = line_values(scenario, "capacity")[pd.Index(scenario.lines["line_id"]).get_indexer(calls["line_id"])]
    bins = floats(edges_s), np.arange(len(scenario.stops) + 1)
    return floats(np.histogram2d(leave_ms / SECOND_MS, stop, bins, weights=capacity)[0])


def _draw(scenario: Scenario, mass: Floats, draws: int, spans_s: Sequence[tuple[float, float]]) -> Counter[_Draw]:
    """How often each slot and pair of stops was drawn, among those with a journey within the slot's span."""
    rng = np.random.default_rng(0)
    points = points_m(scenario.stops["lat"], scenario.stops["lon"])
    scale_m = max(_median_line_m(build_directions(scenario)[1], points) / 2, _SHORT_WALK_M)
    scan = ConnectionScan(scenario)
    drawn: Counter[_Draw] = Counter()
    counts = rng.multinomial(draws, mass.ravel() / mass.sum()).reshape(mass.shape)
    for slot, origin in np.argwhere(counts).tolist():
        stops = np.flatnonzero(scan.times_s(ints([origin]), *spans_s[slot]) < spans_s[slot][1])
        stops = stops[stops != origin]
        apart_m = np.nan_to_num(distance_m(points[stops], points[origin]), nan=scale_m)
        too_far_to_walk = np.clip(apart_m / _SHORT_WALK_M - 1, 1e-3, 1)
        pull = mass[slot, stops] * np.exp(-apart_m / scale_m) * too_far_to_walk
        if pull.sum() > 0:
            destinations = rng.choice(stops, counts[slot, origin], p=pull / pull.sum())
            drawn.update(_Draw(slot, origin, destination) for destination in destinations.tolist())
    return drawn


def _median_line_m(nodes: Nodes, points: Floats) -> float:
    """The median length of a line's direction, from stop to stop in straight lines."""
    step_m = np.nan_to_num(distance_m(points[nodes.stop[1:]], points[nodes.stop[:-1]]))
    link_m = np.where(np.diff(nodes.direction) == 0, step_m, 0)
    return float(np.median(np.bincount(nodes.direction[1:], link_m)))
