"""What a plan costs the operator: the second sum of the paper's eq. 1.

a line's cost = vehicle hours x cost_per_hour + kilometres x cost_per_km,   at its mode's rates
              = trips an hour x its operating_cost,                         with a cost of its own, or no rates

Hours are those of the trips that start in the period: running, the least layover, and the empty run to each.
Where no trips are listed, each line runs its cycle `frequency` times an hour instead.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, sum_by
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values, over_a_cycle
from tndp_abm.service.blocks import blocks
from tndp_abm.service.fleet import cycle_times_s
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import ServicePlan

_ALL = slice(None)


class LineCosts(NamedTuple):
    """One entry for each line."""

    hours: Floats
    km: Floats
    money: Floats


def operating_cost(network: Network, plan: ServicePlan) -> float:
    if network.listed.trip_ids and network.lines.is_rated.any():
        return float(line_costs(network, plan).money.sum())
    return network.operating_cost(plan.trips_per_hour)


def line_costs(network: Network, plan: ServicePlan) -> LineCosts:
    if not network.listed.trip_ids:
        return LineCosts(*(floats(each * plan.trips_per_hour) for each in marginal_costs(network, plan)))
    start_s, end_s = network.settings.time.period_s
    line = network.directions.line[plan.trips.direction]
    trip_s = plan.end_s - plan.departure_s + line_values(network.scenario, "layover_s")[line]
    trip_m = network.directions.length_m[plan.trips.direction]
    vehicles = blocks(network, plan)
    runs_empty = vehicles.empty_m > 0
    trip_s[vehicles.next_trip[runs_empty]] += vehicles.empty_ms[runs_empty] / SECOND_MS
    trip_m[vehicles.next_trip[runs_empty]] += vehicles.empty_m[runs_empty]

    paid = (start_s <= plan.departure_s) & (plan.departure_s < end_s)
    hours = sum_by(line[paid], trip_s[paid], len(network.line_ids)) / HOUR_S
    km = sum_by(line[paid], trip_m[paid], len(network.line_ids)) / 1000
    return _priced(network, hours, km, plan.trips_per_hour)


def marginal_costs(network: Network, plan: ServicePlan) -> LineCosts:
    """What one more vehicle an hour adds in each line band. On a listed one that leaves out empty running."""
    groundwork = groundwork_of(network)
    bands = groundwork.bands
    cycles = (bands.end_s - bands.start_s) / HOUR_S
    hours = cycles * cycle_times_s(network, plan)[bands.line] / HOUR_S
    km = cycles * over_a_cycle(network.directions, network.nodes, network.directions.length_m)[bands.line] / 1000
    trip_s = (network.listed.end_ms - network.listed.departure_ms) / SECOND_MS
    layover_s = line_values(network.scenario, "layover_s")[bands.line]
    for number, line in groundwork.listed_lines.items():
        if line.stretches:
            hours[number] = sum(trip_s[each.trips].mean() + layover_s[number] for each in line.stretches)
            hours[number] /= HOUR_S * line.step
            km[number] = sum(network.directions.length_m[each.direction] for each in line.stretches) / 1000 / line.step
    return _priced(network, hours, km, floats(cycles * HOUR_S / np.ptp(bands.edges_s)), bands.line)


def _priced(
    network: Network, hours: Floats, km: Floats, trips_per_hour: Floats, line: Ints | slice = _ALL
) -> LineCosts:
    per_hour, per_km = (
        np.nan_to_num(line_values(network.scenario, key))[line] for key in ("cost_per_hour", "cost_per_km")
    )
    own = trips_per_hour * network.lines.operating_cost[line]
    return LineCosts(
        floats(hours), floats(km), floats(np.where(network.lines.is_rated[line], hours * per_hour + km * per_km, own))
    )
