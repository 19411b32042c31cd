"""Generalised cost: the paper's eq. 10 and 11. These functions take single numbers or whole arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.jit import helper
from tndp_abm.scenario.settings import Costs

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
