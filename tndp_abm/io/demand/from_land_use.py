"""Demand from the zones' population and jobs, for a city with no table of trips."""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import floats, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import ignore_progress
from tndp_abm.core.units import HOUR_MS, MINUTE_MS
from tndp_abm.demand.direction import outward_share
from tndp_abm.demand.gravity import MOST_PAIRS, balanced_trips, sampled_pairs
from tndp_abm.io.demand.source import total
from tndp_abm.io.demand.synthetic import assumed_passengers, day_shares, hourly_slots
from tndp_abm.io.demand.trip_tables import demand_rows, rows_by_slot
from tndp_abm.io.windows import Window
from tndp_abm.paths.scan import NO_JOURNEY
from tndp_abm.paths.travel_times import median_times_ms, with_walks_between_zones
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import JOBS, POPULATION, land_use
from tndp_abm.service import Timetable

_LONGEST_JOURNEY_MS = 2 * HOUR_MS


def land_use_demand(
    scenario: Scenario, window: Window, hours: Window, passengers: int | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The rows of demand.csv for the `hours`, and their report. Nobody rides to save less than a minute."""
    network = with_walks_between_zones(scenario)
    amounts = land_use(scenario).loc[network.zone_ids]
    times_ms = median_times_ms(Timetable(network), _LONGEST_JOURNEY_MS, ignore_progress)
    minutes = np.where(times_ms < NO_JOURNEY, times_ms.astype(np.float32) / MINUTE_MS, np.inf)
    commutes = balanced_trips(minutes, floats(amounts[POPULATION]), floats(amounts[JOBS]))
    zones = ints(np.arange(len(times_ms)))
    on_foot_ms = np.column_stack([network.whole_way.ms(zones, zone) for zone in zones])
    rides = (times_ms < NO_JOURNEY) & (times_ms < on_foot_ms - MINUTE_MS)
    np.fill_diagonal(rides, False)

    slots = floats(hourly_slots(window, hours))
    shares = day_shares(slots)
    outward = outward_share(slots.mean(axis=1))
    mean_outward = float(np.average(outward, weights=shares))
    trips = rides * (mean_outward * commutes + (1 - mean_outward) * commutes.T)
    if not trips.any():
        raise InputError("No zone with people has a ride to one with jobs that beats a walk. Check the zones' places.")
    pairs = sampled_pairs(trips, MOST_PAIRS)
    origin, destination, sampled = pairs
    by_slot = np.outer(commutes[origin, destination], outward) + np.outer(commutes[destination, origin], 1 - outward)
    by_slot *= np.outer(sampled / trips[origin, destination], shares)

    size = passengers or min(
        assumed_passengers(scenario, window, slots, shares),
        np.ceil(amounts[POPULATION].sum() * shares.sum()),  # a ride a day for every resident is plenty
    )
    rows = rows_by_slot(pairs.table(network), by_slot * size / by_slot.sum(), np.unique(slots))
    report = {
        "passengers": total(rows["passengers"]),
        "in_period": total(rows["passengers"][rows["from_s"].between(*window, inclusive="left")]),
        "land_use": {"pairs": len(origin), "total_is_assumed": passengers is None},
    }
    return demand_rows(rows), report
