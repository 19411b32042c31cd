"""A day, priced: what passengers paid, what other choices would have cost, and the two gaps."""

from functools import cached_property

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.journeys import journeys_of
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Floats, Ints, frozen, sum_by
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, apply_cost
from tndp_abm.service.boarding import Departures, departures_of
from tndp_abm.simulation import DayRecord


class Day:
    """A day's record with its costs. Each figure is worked out when first asked for.

    Tables such as `flows` and `probe_costs` have a row for each option and a column for each interval.

    Args:
        record: what happened.
        choices: the passengers and their alternatives.
        cost: the cost function, such as `generalised_cost`.
        number: which day of its run this is.

    Example:
        >>> day = tndp.Study("one-line", engine="compiled").start().step()
        >>> day.flows.shape == day.probe_costs.shape == day.choices.shape
        True
        >>> day.total_cost == day.user_cost + day.record.timetable.operating_cost
        True
    """

    def __init__(self, record: DayRecord, choices: ChoiceSet, cost: CostFunction, number: int = 1) -> None:
        self.record = record
        self.choices = choices
        self.cost = cost
        self.number = number

    @cached_property
    def journeys(self) -> Journeys:
        return journeys_of(self.record, self.choices.groups.desired_arrival_s[self.choices.passenger_group])

    @cached_property
    def rates(self) -> Rates:
        return self.choices.population.rates(self.choices.groups.passenger_class[self.choices.passenger_group])

    @cached_property
    def passenger_costs(self) -> Floats:
        return apply_cost(self.cost, self.journeys, self.rates)

    @cached_property
    def cells(self) -> Ints:
        """Each passenger's choice, as a position in a flattened table."""
        return self.choices.cells(self.record.plans)

    @cached_property
    def flows(self) -> Floats:
        """How many chose each option and interval."""
        return self._table(np.ones(len(self.cells)))

    @cached_property
    def paid(self) -> Floats:
        """What those who chose each option and interval paid in all."""
        return self._table(self.passenger_costs)

    @cached_property
    def service(self) -> Departures:
        """The day's vehicles as a probe meets them."""
        calls = self.record.calls
        return departures_of(self.record.timetable, calls.arrive_ms, calls.leave_ms, calls.cutoff)

    @cached_property
    def probe_costs(self) -> Floats:
        """What one more passenger would have paid, for each option and interval."""
        return frozen(probe_costs(self.record, self.service, self.choices, self.cost))

    def known_costs(self, min_sample: int = 1) -> Floats:
        """The mean that was paid where at least `min_sample` chose alike; elsewhere the probe cost."""
        return mean_or_else(self.paid, self.flows, min_sample, self.probe_costs)

    @property
    def user_cost(self) -> float:
        """All passengers' cost, scaled back if a sample was simulated."""
        return float(self.passenger_costs.sum()) * self.choices.population.weight

    @property
    def total_cost(self) -> float:
        """Z of the paper's eq. 1: passengers' cost and the operator's."""
        return self.user_cost + self.record.timetable.operating_cost

    @property
    def denied_boardings(self) -> int:
        return round(int(self.record.legs.denied.sum()) * self.choices.population.weight)

    @cached_property
    def path_gap(self) -> float:
        """Eq. 9: the excess over the cheapest path in the same interval. It is blind to departure time."""
        cheapest = self.choices.min_by_group(self.known_costs())
        least = cheapest[self.choices.passenger_group, self.cells % self.choices.intervals]
        return _excess(self.passenger_costs.sum(), least.sum())

    @cached_property
    def equilibrium_gap(self) -> float:
        """The excess of everyone's probe cost over that of their group's cheapest interval and path."""
        cheapest = self.choices.min_by_group(self.probe_costs).min(axis=1)
        return _excess(self.probe_costs.ravel()[self.cells].sum(), (cheapest * self.choices.groups.size).sum())

    def _table(self, values: Floats) -> Floats:
        rows, columns = self.choices.shape
        return frozen(sum_by(self.cells, values, rows * columns).reshape(rows, columns))


def mean_or_else(total: Floats, count: Floats, min_sample: int, otherwise: Floats) -> Floats:
    """`total / count` where the count is large enough to trust."""
    mean: Floats = np.divide(total, count, out=otherwise.copy(), where=count >= min_sample)
    return mean


def _excess(paid: float, least: float) -> float:
    return max(0.0, float((paid - least) / abs(least))) if least else 0.0
