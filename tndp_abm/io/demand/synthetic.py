"""Made-up demand, so that a network runs before anyone has counted its passengers.

A period of several bands takes a weekday's usual shape, and whoever travels in the morning comes back in the evening.
"""

import itertools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, SECOND_MS, format_clock, parse_clock
from tndp_abm.demand.direction import EVENING_STARTS_S, MORNING_ENDS_S
from tndp_abm.demand.draws import Draw, Scan, draw_trips, masses, worth_riding
from tndp_abm.io.connection_scan import ConnectionScan
from tndp_abm.io.windows import Window
from tndp_abm.network.lines import build_directions, line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.listed import call_times_ms, starts_trip

SYNTHETIC_LABEL = " (synthetic demand)"
SYNTHETIC_SENTENCE = " The demand is synthetic, from a gravity model: no result says anything about the real city."

_SHARE_OF_PLACES = 0.5  # passengers for each place that vehicles offer in the window
_MOST_PASSENGERS = 10_000  # for each band, so that a first run on the Mesa model is short
_DRAWS = 2_000  # of zone pairs, which bounds the time of the path search
_LONGEST_JOURNEY_S = 2 * HOUR_S
#: Assumed: the trips that end in each hour from midnight, in per cent of the day's.
_DAY_SHAPE = (0.5, 0.2, 0.1, 0.1, 0.3, 1, 3.5, 9, 11, 6, 4.5, 4.5, 5, 5, 5, 7, 9, 10.5, 7, 4, 2.5, 2, 1.5, 0.8)


def with_synthetic_demand(
    scenario: Scenario, window: Window, hours: Window, passengers: int | None, *, pairs: int = _DRAWS, seed: int = 0
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with made-up demand for the `hours`, and the report of it. One seed always gives the same."""
    slots = hourly_slots(window, hours)
    mass = masses(scenario, np.unique(slots).tolist())
    bands = len(band_edges_s(scenario.settings.time)) - 1
    if bands > 1:
        mass = mass * (day_shares(floats(slots)) / np.maximum(mass.sum(axis=1), 1))[:, None]
    if passengers is None:
        passengers = assumed_passengers(scenario, window, floats(slots), floats(mass.sum(axis=1)))
    times_s = ConnectionScan(scenario).times_s
    count = min(passengers, pairs)
    spans_s = [(until_s - _LONGEST_JOURNEY_S, until_s) for _, until_s in slots]
    draws = draw_trips(scenario, times_s, mass, count, spans_s, seed)
    if bands > 1:
        draws = _with_returns(draws, times_s, mass.sum(axis=1), spans_s)
    if not draws:  # every ride is too long for that, or ends too late, or the few draws fell on stops with no way on
        draws = draw_trips(
            scenario, times_s, mass + masses(scenario, [-np.inf, np.inf]), _DRAWS, [(-np.inf, np.inf)] * len(slots)
        )
    if not draws:
        raise InputError(
            "No stop can be reached from another, so nobody can travel. Check the pickup and drop-off rules."
        )
    draws = worth_riding(scenario, ConnectionScan(scenario, backwards=True).times_s, draws, slots) or draws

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


def hourly_slots(window: Window, hours: Window) -> list[Window]:
    return list(itertools.pairwise(sorted({*hours, *range(*window, HOUR_S), *range(window[1], hours[1], HOUR_S)})))


def day_shares(slots: Floats) -> Floats:
    """Each slot's share of a usual weekday's trips."""
    from_s, until_s = slots.T
    return floats(floats(_DAY_SHAPE)[ints(from_s // HOUR_S % 24)] / 100 * (until_s - from_s) / HOUR_S)


def places_offered(scenario: Scenario, window: Window) -> float:
    """On the trips that start in it."""
    directions, _ = build_directions(scenario)
    places_per_hour = scenario.lines["frequency"].to_numpy() * line_values(scenario, "capacity")
    return float(places_per_hour[directions.line].sum() * (window[1] - window[0]) / HOUR_S)


def assumed_passengers(scenario: Scenario, window: Window, slots: Floats, shares: Floats) -> int:
    """For all the slots. Demand peaks more than service does, so the best served band may not be fuller either."""
    edges_s = band_edges_s(scenario.settings.time)
    places = {window: places_offered(scenario, window)}
    if len(edges_s) > 2 and len(scenario.trips):
        firsts = scenario.trips[starts_trip(scenario.trips)]
        capacity = line_values(scenario, "capacity")[pd.Index(scenario.lines["line_id"]).get_indexer(firsts["line_id"])]
        by_band, _ = np.histogram(call_times_ms(firsts)[1] / SECOND_MS, edges_s, weights=capacity)
        peak = int(np.argmax(by_band / np.diff(edges_s)))
        places[int(edges_s[peak]), int(edges_s[peak + 1])] = by_band[peak]
    passengers = _MOST_PASSENGERS * (len(edges_s) - 1.0)
    for span, offered in places.items():
        share = np.average(np.ptp(slots.clip(*span), axis=1) / np.ptp(slots, axis=1), weights=shares)
        passengers = min(passengers, _SHARE_OF_PLACES * offered / share) if share else passengers
    return max(10, int(round(passengers, -1)))


def _with_returns(draws: Counter[Draw], times_s: Scan, shape: Floats, spans_s: list[Window]) -> Counter[Draw]:
    """The morning's trips in reverse, in place of the evening's own. Each comes back in an hour with a journey."""
    evening = [slot for slot, (_, until_s) in enumerate(spans_s) if until_s > EVENING_STARTS_S and shape[slot]]
    morning = [draw for draw in draws.elements() if spans_s[draw.slot][1] <= MORNING_ENDS_S]
    wanted = sum(draws[draw] for draw in draws if draw.slot in evening)
    rng = np.random.default_rng(1)
    returns: Counter[Draw] = Counter()
    for number in np.resize(rng.permutation(len(morning)), wanted) if morning else ():
        _, home, away = morning[number]
        slot = int(rng.choice(evening, p=shape[evening] / shape[evening].sum()))
        if times_s(ints([away]), *spans_s[slot])[home] < spans_s[slot][1]:
            returns[Draw(slot, away, home)] += 1
    if 2 * returns.total() < wanted:  # there is no morning, or its lines run one way
        return draws
    return Counter({draw: count for draw, count in draws.items() if draw.slot not in evening}) + returns


def synthetic_report(rows: pd.DataFrame, window: Window) -> dict[str, Any]:
    in_period = rows["desired_arrival"].map(parse_clock).between(*window, inclusive="left")
    return {
        "synthetic": True,
        "passengers": int(rows["passengers"].sum()),
        "in_period": int(rows["passengers"][in_period].sum()),
        "pairs": len(rows.drop_duplicates(["origin", "destination"])),
    }
