"""A plan as the tables that a scheduler reads: its trips stop by stop, and each vehicle's block."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Ints, ints, place_in_row, row_of, take_rows
from tndp_abm.core.units import MINUTE_MS, SECOND_MS, format_clock
from tndp_abm.network import Network
from tndp_abm.results.day_tables import text_column
from tndp_abm.results.line_changes import starts_in_period
from tndp_abm.results.names import line_names, stop_names
from tndp_abm.service import ServicePlan
from tndp_abm.service.blocks import blocks


def timetable_table(network: Network, plan: ServicePlan, lines: Collection[str]) -> pd.DataFrame:
    """A row for each stop of each trip of these lines that starts in the period."""
    trips = plan.trips
    is_wanted = np.isin(network.line_ids, list(lines))[network.directions.line[trips.direction]]
    wanted = np.flatnonzero(is_wanted & starts_in_period(network, plan))
    call_start, entry = take_rows(plan.timings.start, trips.timing[wanted])
    trip = wanted[row_of(call_start)]
    place = place_in_row(call_start)
    stop = network.nodes.stop[network.directions.node_start[trips.direction[trip]] + place]
    is_last = place == np.diff(call_start)[row_of(call_start)] - 1
    since_start_ms = np.where(is_last, plan.timings.arrive_ms[entry], plan.timings.leave_ms[entry])
    table = pd.DataFrame(
        {
            **_about(network, plan, trip),
            "trip": row_of(call_start),
            "sequence": place + 1,
            "stop_id": text_column(network.stop_ids, stop),
            "stop": text_column(list(stop_names(network.scenario).values()), stop),
            "time": _clocks(trips.departure_ms[trip] + since_start_ms),
        }
    )
    table["trip"] -= table.groupby(["line_id", "direction"])["trip"].transform("min") - 1
    return table[(plan.timings.pickup | plan.timings.drop_off)[entry] > 0].reset_index(drop=True)


def blocks_table(network: Network, plan: ServicePlan) -> pd.DataFrame:
    """A row for each trip that overlaps the period, in the order in which each vehicle makes them."""
    trips = plan.trips
    found = blocks(network, plan)
    trip = np.flatnonzero(found.block >= 0)
    trip = trip[np.lexsort((trips.departure_ms[trip], found.block[trip]))]
    names = list(stop_names(network.scenario).values())
    node_start = network.directions.node_start
    trip_ms = plan.timings.arrive_ms[plan.timings.start[trips.timing[trip] + 1] - 1]
    return pd.DataFrame(
        {
            "block": found.block[trip] + 1,
            **_about(network, plan, trip),
            "from_stop": text_column(names, network.nodes.stop[node_start[trips.direction[trip]]]),
            "departure": _clocks(trips.departure_ms[trip]),
            "to_stop": text_column(names, network.nodes.stop[node_start[trips.direction[trip] + 1] - 1]),
            "arrival": _clocks(trips.departure_ms[trip] + trip_ms),
            "then_empty_minutes": np.round(found.empty_ms[trip] / MINUTE_MS, 1),
        }
    )


def _about(network: Network, plan: ServicePlan, trip: Ints) -> dict[str, pd.Series | Ints]:
    direction = plan.trips.direction[trip]
    line = network.directions.line[direction]
    return {
        "line_id": text_column(network.line_ids, line),
        "line": text_column(list(line_names(network.scenario).values()), line),
        "direction": ints(network.directions.label[direction]),
        "trip_id": text_column([*network.listed.trip_ids, ""], plan.trips.listed[trip]),
    }


def _clocks(times_ms: Ints) -> pd.Series:
    """To the second."""
    seconds, number = np.unique(np.rint(times_ms / SECOND_MS), return_inverse=True)
    return text_column([format_clock(time_s) for time_s in seconds], number)
