"""Fares and tolls. They cost passengers, but use nothing up: the money only changes hands."""

import inspect
from functools import partial
from numbers import Real

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.demand.cost import CostFunction, apply_cost


def revenue_of(day: Day) -> float:
    """Scaled back if a sample was simulated, and the mean over any random days."""
    return float(np.mean([_paid(sample) for sample in day.samples])) * day.choices.population.weight


def _paid(day: Day) -> float:
    paid = np.sum(day.journeys.fare)
    if _takes_a_toll(day.cost):
        tolled = apply_cost(day.cost, day.journeys, day.rates)
        paid += np.sum(tolled - apply_cost(without_toll(day.cost), day.journeys, day.rates))
    return float(paid)


def without_toll(cost: CostFunction) -> CostFunction:
    return partial(cost, toll=0) if _takes_a_toll(cost) else cost  # type: ignore[call-arg]


def _takes_a_toll(cost: CostFunction) -> bool:
    """A toll is whatever a keyword argument such as `toll=2` adds to a user's own cost function."""
    toll = inspect.signature(cost, follow_wrapped=False).parameters.get("toll")
    return toll is not None and isinstance(toll.default, Real) and toll.default != 0
