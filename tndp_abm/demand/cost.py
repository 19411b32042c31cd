"""Generalised cost: the paper's eq. 10 and 11. These functions take single numbers or whole arrays.

cost = travel rate * (ride + wait weight * wait + walk weight * walk + (crowding weight - 1) * crowded)
     + early rate * max(0, desired arrival - arrival - tolerance)
     + late rate * max(0, arrival - desired arrival - tolerance)
     + transfer penalty * transfers + mode change penalty * mode changes + fare
"""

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
    """What passengers or probes went through. Walking, waiting and riding add up to the whole trip.

    Each field is a number, or an array with one for each journey.

    Args:
        arrival_s: seconds from midnight.
        desired_arrival_s: seconds from midnight.
        walk_s: time on foot.
        wait_s: time from reaching each platform until the vehicle leaves.
        ride_s: time on board.
        transfers: changes of vehicle.
        mode_changes: those of them that were to another mode.
        fare: the sum of the fares.
        crowded_s: time on board, each moment weighted by the share of the standing places that were taken.

    Example:
        >>> journeys = tndp.Journeys(arrival_s=np.array([32_400, 33_000]), desired_arrival_s=32_400)
        >>> (journeys.arrival_s - journeys.desired_arrival_s).tolist()
        [0, 600]
    """

    arrival_s: Values
    desired_arrival_s: Values
    walk_s: Values = 0.0
    wait_s: Values = 0.0
    ride_s: Values = 0.0
    transfers: Values = 0.0
    mode_changes: Values = 0.0
    fare: Values = 0.0
    crowded_s: Values = 0.0


class Rates(NamedTuple):
    """What each journey's passenger pays for those things: the `costs` settings of their class.

    Each field is a number, or an array with one for each journey.

    Args:
        travel_per_hour: the cost of an hour of travel, door to door.
        early_per_hour: the cost of arriving an hour early.
        late_per_hour: the cost of arriving an hour late.
        wait_weight: a minute's wait counts as this many minutes of travel.
        walk_weight: a minute's walk counts as this many.
        transfer_penalty: the cost of each change of vehicle.
        mode_change_penalty: the further cost of each change of mode.
        tolerance_s: arriving this much early or late costs nothing.
        crowding_weight: a minute in a full vehicle counts as this many minutes of travel.

    Example:
        >>> tndp.Rates.of(tndp.Settings().costs).late_per_hour
        15.0
    """

    travel_per_hour: Values
    early_per_hour: Values
    late_per_hour: Values
    wait_weight: Values
    walk_weight: Values
    transfer_penalty: Values
    mode_change_penalty: Values
    tolerance_s: Values
    crowding_weight: Values = 1.0

    @classmethod
    def of(cls, costs: Costs) -> "Rates":
        """The rates in a scenario's `costs` settings."""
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
def rates_of_class(class_rates: Floats, passenger_class: int) -> Rates:
    """One row of `Population.class_rates`, for kernels."""
    return Rates(
        travel_per_hour=class_rates[passenger_class, 0],
        early_per_hour=class_rates[passenger_class, 1],
        late_per_hour=class_rates[passenger_class, 2],
        wait_weight=class_rates[passenger_class, 3],
        walk_weight=class_rates[passenger_class, 4],
        transfer_penalty=class_rates[passenger_class, 5],
        mode_change_penalty=class_rates[passenger_class, 6],
        tolerance_s=class_rates[passenger_class, 7],
        crowding_weight=class_rates[passenger_class, 8],
    )


@helper
def cost_parts(journeys: Journeys, rates: Rates) -> CostParts:
    felt_s = journeys.ride_s + rates.wait_weight * journeys.wait_s + rates.walk_weight * journeys.walk_s
    felt_s = felt_s + (rates.crowding_weight - 1) * journeys.crowded_s
    delay_s = journeys.arrival_s - journeys.desired_arrival_s
    return CostParts(
        travel_cost=rates.travel_per_hour * _HOURS_PER_SECOND * felt_s,
        early_cost=rates.early_per_hour * _HOURS_PER_SECOND * _positive_part(-delay_s - rates.tolerance_s),
        late_cost=rates.late_per_hour * _HOURS_PER_SECOND * _positive_part(delay_s - rates.tolerance_s),
        transfer_cost=rates.transfer_penalty * journeys.transfers + rates.mode_change_penalty * journeys.mode_changes,
        fare=journeys.fare,
    )


@helper
def generalised_cost(journeys: Journeys, rates: Rates) -> Values:
    """The model's cost function: travel time, early or late arrival, changes and fares.

    Args:
        journeys: what was gone through.
        rates: what each passenger pays for it.

    Returns:
        The cost of each journey.

    Example:
        Half an hour's ride at 7 an hour, and 12 minutes late beyond the tolerance at 15 an hour:

        >>> journey = tndp.Journeys(arrival_s=9 * 3600 + 17 * 60, desired_arrival_s=9 * 3600, ride_s=1800)
        >>> round(tndp.generalised_cost(journey, tndp.Rates.of(tndp.Settings().costs)), 2)
        6.5
    """
    parts = cost_parts(journeys, rates)
    return parts.travel_cost + parts.early_cost + parts.late_cost + parts.transfer_cost + parts.fare


@helper
def _positive_part(x: Values) -> Values:
    return (x + abs(x)) * 0.5  # max(x, 0), for numbers and arrays alike


def apply_cost(cost: CostFunction, journeys: Journeys, rates: Rates) -> Floats:
    """Call a cost function, and refuse an answer that would spoil the learning."""
    values = floats(cost(journeys, rates))
    if values.shape != np.shape(journeys.arrival_s) or not np.isfinite(values).all():
        raise InputError("The cost function must return one finite number for each journey.")
    return values
