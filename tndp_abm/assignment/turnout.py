"""Who travels, day by day, where passengers have a choice: those who expect to pay less than their reserve cost.

A group expects its cheapest choice. On the first day that is by the timetable, with today's crowding.
After day n,

    expected = expected + 2 / (n + 1) x (that day's least price - expected)
"""

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day, quotes
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.demand.cost import CostFunction
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import free_flow


class Turnout:
    def __init__(self, choices: ChoiceSet, timetable: Timetable, cost: CostFunction) -> None:
        self._reserves = choices.population.reserves
        self._group = choices.passenger_group
        self._days = 0
        self._expected = floats([]) if self._reserves is None else free_flow_prices(choices, timetable, cost)

    @property
    def travellers(self) -> Ints | None:
        """Their numbers among all who might travel. None if nobody has a choice."""
        if self._reserves is None:
            return None
        expected = self._expected[self._group] + (0 if self._days else self._reserves.crowding)
        return ints(np.flatnonzero(expected < self._reserves.cost))

    def update(self, day: Day) -> None:
        if self._reserves is not None:
            self._days += 1
            self._expected = self._expected + 2 / (self._days + 1) * (least_prices_on(day) - self._expected)


def free_flow_prices(choices: ChoiceSet, timetable: Timetable, cost: CostFunction) -> Floats:
    """Each group's least, were there room for everyone."""
    with prices_on(free_flow(timetable), choices, cost) as prices:
        return choices.min_by_group(prices.least)


def least_prices_on(day: Day) -> Floats:
    """Each group's least among the paths that it knows, as a mean over any random days."""
    return floats(np.mean([quotes(sample).least for sample in day.samples], axis=0))
