"""Generalised cost: the paper's eq. 10 and 11. These functions take single numbers or whole arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats, sum_by
from tndp_abm.core.errors import InputError
from tndp_abm.core.jit import helper
from tndp_abm.core.units import SECOND_MS
from tndp_abm.scenario.settings import Costs
from tndp_abm.simulation.records import NOT_BOARDED, DayRecord

Values = Any  #: a number, or an array with one for each journey
_HOURS_PER_SECOND = 1 / 3600


class Journeys(NamedTuple):
    """What passengers or probes went through. Walking, waiting and riding add up to the whole trip."""

    arrival_s: Values
    desired_arrival_s: Values
    walk_s: Values = 0.0
    wait_s: Values = 0.0
    ride_s: Values = 0.0
    transfers: Values = 0.0
    mode_changes: Values = 0.0
    fare: Values = 0.0


class Rates(NamedTuple):
    """What each journey's passenger pays for those things: the `costs` settings of their class."""

    travel_per_hour: Values
    early_per_hour: Values
    late_per_hour: Values
    wait_weight: Values
    walk_weight: Values
    transfer_penalty: Values
    mode_change_penalty: Values
    tolerance_s: Values

    @classmethod
    def of(cls, costs: Costs) -> "Rates":
        return cls(*(float(getattr(costs, name)) for name in cls._fields))


class CostParts(NamedTuple):
    travel_cost: Values
    early_cost: Values
    late_cost: Values
    transfer_cost: Values
    fare: Values


#: Gives each journey's cost. It prices passengers and probes alike.
CostFunction = Callable[[Journeys, Rates], Values]


@helper
def cost_parts(journeys: Journeys, rates: Rates) -> CostParts:
    felt_s = journeys.ride_s + rates.wait_weight * journeys.wait_s + rates.walk_weight * journeys.walk_s
    delay_s = journeys.arrival_s - journeys.desired_arrival_s
    return CostParts(
        rates.travel_per_hour * _HOURS_PER_SECOND * felt_s,
        rates.early_per_hour * _HOURS_PER_SECOND * _positive_part(-delay_s - rates.tolerance_s),
        rates.late_per_hour * _HOURS_PER_SECOND * _positive_part(delay_s - rates.tolerance_s),
        rates.transfer_penalty * journeys.transfers + rates.mode_change_penalty * journeys.mode_changes,
        journeys.fare,
    )


@helper
def generalised_cost(journeys: Journeys, rates: Rates) -> Values:
    """The model's cost function: travel time, early or late arrival, changes and fares."""
    travel, early, late, transfer, fare = cost_parts(journeys, rates)
    return travel + early + late + transfer + fare


@helper
def _positive_part(x: Values) -> Values:
    return (x + abs(x)) * 0.5  # max(x, 0), for numbers and arrays alike


def apply_cost(cost: CostFunction, journeys: Journeys, rates: Rates) -> Floats:
    """Call a cost function, and refuse an answer that would spoil the learning."""
    values = floats(cost(journeys, rates))
    if values.shape != np.shape(journeys.arrival_s) or not np.isfinite(values).all():
        raise InputError("The cost function must return one finite number for each journey.")
    return values


def journeys_of(record: DayRecord, desired_arrival_s: Floats) -> Journeys:
    """Each passenger's journey. The stranded count as arriving when service ends."""
    legs, network, count = record.legs, record.timetable.network, len(record.plans)
    arrival_ms, leave_ms, alight_ms = (
        np.minimum(times, record.timetable.horizon_ms) for times in (record.arrival_ms, legs.leave_ms, legs.alight_ms)
    )
    wait_ms = sum_by(legs.passenger, leave_ms - legs.reach_ms, count)
    ride_ms = sum_by(legs.passenger, alight_ms - leave_ms, count)
    boarded = legs.trip != NOT_BOARDED
    rider, line = legs.passenger[boarded], network.nodes.line[legs.board_node[boarded]]
    mode = network.lines.mode[line]
    changed = rider[1:] == rider[:-1]
    return Journeys(
        arrival_s=arrival_ms / SECOND_MS,
        desired_arrival_s=desired_arrival_s,
        walk_s=(arrival_ms - record.plans.departure_ms - wait_ms - ride_ms) / SECOND_MS,
        wait_s=wait_ms / SECOND_MS,
        ride_s=ride_ms / SECOND_MS,
        transfers=sum_by(rider[1:], changed, count),
        mode_changes=sum_by(rider[1:], changed & (mode[1:] != mode[:-1]), count),
        fare=sum_by(rider, network.lines.fare[line], count),
    )
