"""Made-up demand, so that a network runs before anyone has counted its passengers."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, format_clock, parse_clock
from tndp_abm.demand.gravity import draw_trips, masses, worth_riding
from tndp_abm.io.connection_scan import ConnectionScan
from tndp_abm.io.windows import Window
from tndp_abm.network.lines import build_directions, line_values
from tndp_abm.scenario import Scenario

SYNTHETIC_LABEL = " (synthetic demand)"
SYNTHETIC_SENTENCE = " The demand is synthetic, from a gravity model: no result says anything about the real city."

_SHARE_OF_PLACES = 0.5  # passengers for each place that vehicles offer in the window
_MOST_PASSENGERS = 10_000  # so that a first run on the Mesa model is short
_DRAWS = 2_000  # of zone pairs, which bounds the time of the path search
_LONGEST_JOURNEY_S = 2 * HOUR_S


def with_synthetic_demand(
    scenario: Scenario, window: Window, hours: Window, passengers: int | None
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with made-up demand for the `hours`, and the report of it. One scenario always gives the same."""
    edges_s = sorted({*hours, *range(*window, HOUR_S), *range(window[1], hours[1], HOUR_S)})
    slots = list(itertools.pairwise(edges_s))
    mass = masses(scenario, edges_s)
    if passengers is None:
        directions, _ = build_directions(scenario)
        places_per_hour = scenario.lines["frequency"].to_numpy() * line_values(scenario, "capacity")
        places = places_per_hour[directions.line].sum() * (window[1] - window[0]) / HOUR_S
        share_in_window = mass[[window[0] <= from_s < window[1] for from_s, _ in slots]].sum() / mass.sum()
        passengers = int(np.clip(round(_SHARE_OF_PLACES * places / share_in_window, -1), 10, _MOST_PASSENGERS))
    times_s = ConnectionScan(scenario).times_s
    count = min(passengers, _DRAWS)
    draws = draw_trips(
        scenario, times_s, mass, count, [(until_s - _LONGEST_JOURNEY_S, until_s) for _, until_s in slots]
    )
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


def synthetic_report(rows: pd.DataFrame, window: Window) -> dict[str, Any]:
    in_period = rows["desired_arrival"].map(parse_clock).between(*window, inclusive="left")
    return {
        "synthetic": True,
        "passengers": int(rows["passengers"].sum()),
        "in_period": int(rows["passengers"][in_period].sum()),
        "pairs": len(rows.drop_duplicates(["origin", "destination"])),
    }
