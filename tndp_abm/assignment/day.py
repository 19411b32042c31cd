"""A day, priced: what passengers paid, what other choices would have cost, and the two gaps."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.absent import Absent, absent_from
from tndp_abm.assignment.cheapest_choice import Cheapest, cheapest_choices
from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.experience import Experience, experience_of
from tndp_abm.assignment.journeys import journeys_of, standing_charge, time_lost_s
from tndp_abm.assignment.probes import at_least_unserved
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.core.arrays import Floats, Ints, floats, frozen, row_of, sum_by, take_rows
from tndp_abm.core.units import HOUR_S, NEVER_MS
from tndp_abm.day import DayRecord
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, apply_cost
from tndp_abm.demand.reserves import Reserves
from tndp_abm.service.boarding import Departures, departures_of

_TOLERATED_PARTING = 0.05  # of what passengers pay from their prices


class Quotes(NamedTuple):
    own: Floats  #: the price of each passenger's choice
    least: Floats  #: each group's least price among the paths that it knows


class Excess(NamedTuple):
    """How much more passengers' choices cost than the cheapest."""

    share: float
    per_passenger: float  #: in money
    error: float = 0  #: the standard error of `share`, with random days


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
        self.choices = choices.among(record.plans.person)  #: of those who travelled
        self.cost = cost
        self.number = number
        self.cheapest: Cheapest | None = None  #: once the whole network has been searched; see `cheapest_choice`

    @cached_property
    def journeys(self) -> Journeys:
        return journeys_of(self.record, self.choices.groups.desired_arrival_s[self.choices.passenger_group])

    @cached_property
    def rates(self) -> Rates:
        return self.choices.population.rates(self.choices.groups.passenger_class[self.choices.passenger_group])

    @cached_property
    def passenger_costs(self) -> Floats:
        costs = apply_cost(self.cost, self.journeys, self.rates)
        never_arrives = self.record.arrival_ms == NEVER_MS
        if self.reserves is None or not never_arrives.any():
            return at_least_unserved(costs, never_arrives, self.choices.paths.network.unserved_cost)
        lost = self.rates.travel_per_hour * time_lost_s(self.record) / HOUR_S
        return floats(np.where(never_arrives, self.reserves.cost + lost, costs))

    @cached_property
    def reserves(self) -> Reserves | None:
        """Those of the day's passengers, if they have a choice."""
        reserves = self.choices.population.reserves
        return reserves if reserves is None or self.choices.person is None else reserves.where(self.choices.person)

    @cached_property
    def counted_costs(self) -> Floats:
        """What each passenger counts in Z. A new rider counts only what she pays beyond her reserve cost."""
        if self.reserves is None:
            return self.passenger_costs
        return floats(self.passenger_costs - np.where(self.reserves.is_new, self.reserves.cost, 0))

    @cached_property
    def absent(self) -> Absent:
        """Today's riders who did not travel."""
        return absent_from(self.choices)

    @cached_property
    def experience(self) -> Experience:
        """Mean waiting, excess waiting, regularity, standing, and the 95th percentile of journey time."""
        return experience_of(self.record, self.journeys.wait_s)

    @property
    def samples(self) -> tuple["Day", ...]:
        """The days that the figures are means of. That is this one alone, unless a run with random days reports it."""
        return (self,)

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
        record = self.record
        calls = record.calls
        return departures_of(
            record.timetable, record.set_down_ms, calls.leave_ms, calls.cutoff, len(record.plans), record.crowding
        )

    @cached_property
    def probe_costs(self) -> Floats:
        """What one more passenger would have paid, for each option and interval."""
        with prices_on(self.service, self.choices, self.cost) as prices:
            return floats(prices.table)

    def known_costs(self, min_sample: int = 1) -> Floats:
        """The mean that was paid where at least `min_sample` chose alike; elsewhere the probe cost."""
        return mean_or_else(self.paid, self.flows, min_sample, self.probe_costs)

    @cached_property
    def user_cost(self) -> float:
        """All passengers' cost, with that of the `absent`, and scaled back if a sample was simulated."""
        return float(self.counted_costs.sum() + self.absent.cost.sum()) * self.choices.population.weight

    @property
    def total_cost(self) -> float:
        """Z of the paper's eq. 1: passengers' cost and the operator's."""
        return self.user_cost + self.record.timetable.operating_cost

    @cached_property
    def denied_boardings(self) -> int:
        return round(int(self.record.legs.denied.sum()) * self.choices.population.weight)

    @cached_property
    def path_gap(self) -> float:
        """Eq. 9: the excess over the cheapest path in the same interval. It is blind to departure time."""
        choices = self.choices
        used, choice, flow = np.unique(self.cells, return_inverse=True, return_counts=True)
        option, interval = np.divmod(used, choices.intervals)
        rival_start, rival = take_rows(choices.option_start, choices.option_group[option])
        rival = rival * choices.intervals + interval[row_of(rival_start)]
        with prices_on(self.service, choices, self.cost) as prices:
            price = prices.table.ravel()[rival]
        among_used = np.minimum(np.searchsorted(used, rival), len(used) - 1)
        mean_paid = sum_by(choice, self.passenger_costs, 0) / flow
        known = np.where(used[among_used] == rival, mean_paid[among_used], price)
        least = np.minimum.reduceat(known, rival_start[:-1])[choice].sum()
        return excess_of(self, self.passenger_costs.sum(), least).share

    @property
    def equilibrium_gap(self) -> float:
        """The excess of everyone's price over that of their group's cheapest choice in the whole network.

        It needs a search for paths, which takes longer than the other figures.
        """
        return self.excess.share

    @cached_property
    def excess(self) -> Excess:
        """The equilibrium gap, and the same in money for each passenger."""
        return _gap(self, cheapest_choice(self).price)

    @cached_property
    def _standing_charge(self) -> float:
        return standing_charge(self.cost, self.journeys, self.rates)

    @cached_property
    def _quotes(self) -> Quotes:
        choices = self.choices
        with prices_on(self.service, choices, self.cost) as prices:
            option = choices.cheapest_option(prices.least)
            return Quotes(
                own=floats(prices.table.ravel()[self.cells]),
                least=floats(prices.least[option]),
            )

    def _table(self, values: Floats) -> Floats:
        rows, columns = self.choices.shape
        return frozen(sum_by(self.cells, values, rows * columns).reshape(rows, columns))


def quotes(day: Day) -> Quotes:
    """The prices that a gap is made of. They are quicker to get than the whole table."""
    return day._quotes


def known_gap(day: Day) -> float:
    """The equilibrium gap among the paths that passengers know. It is quick."""
    return _gap(day, quotes(day).least).share


def paid_over_price(day: Day) -> float | None:
    """What passengers paid over their choices' prices, if the two part by more than chance can explain.

    Then the gap, which is made of prices, does not describe them. A user's own agents can cause that.
    """
    prices = np.mean([quotes(sample).own for sample in day.samples], axis=0)
    surplus = np.mean([sample.passenger_costs for sample in day.samples], axis=0) - prices
    tolerated = _TOLERATED_PARTING * abs(prices.sum() - day._standing_charge)
    by_chance = 3 * surplus.std() * np.sqrt(len(surplus)) if len(surplus) else 0
    if abs(surplus.sum()) <= max(tolerated, by_chance) or not prices.sum():
        return None
    return float(1 + surplus.sum() / prices.sum())


def cheapest_choice(day: Day) -> Cheapest:
    """Each group's least price in the whole network, and the paths that passengers would have to learn of."""
    if day.cheapest is None:
        day.cheapest = cheapest_choices(day.record.timetable, day.service, day.choices, day.cost)
    return day.cheapest._replace(price=np.minimum(day.cheapest.price, quotes(day).least))


def same_day(day: Day, record: DayRecord, choices: ChoiceSet) -> Day:
    """The day again, with other choices. `record` differs from its own at most in how paths are numbered."""
    again = Day(record, choices, day.cost, day.number)
    for name in ("service", "journeys", "passenger_costs", "absent", "_standing_charge"):
        if name in vars(day):
            setattr(again, name, getattr(day, name))
    return again


def _gap(day: Day, least_price: Floats) -> Excess:
    """Staying away is one more choice, whose price is the reserve cost."""
    everyone = day.choices.everyone
    reserves = everyone.population.reserves
    if reserves is None:
        return excess_of(day, quotes(day).own.sum(), (least_price * everyone.groups.size).sum())
    own = reserves.cost.copy()
    own[slice(None) if day.choices.person is None else day.choices.person] = quotes(day).own
    least = np.minimum(least_price[everyone.passenger_group], reserves.cost)
    counts = (own != least) | ~reserves.is_new
    return excess_of(day, own[counts].sum(), least[counts].sum())


def mean_or_else(total: Floats, count: Floats, min_sample: int, otherwise: Floats) -> Floats:
    """`total / count` where the count is large enough to trust."""
    mean: Floats = np.divide(total, count, out=otherwise.copy(), where=count >= min_sample)
    return mean


def excess_of(day: Day, paid: float, least: float) -> Excess:
    """From two sums over its passengers. A constant in the cost function does not shrink the share."""
    excess = max(0.0, float(paid - least))
    base = abs(float(least - day._standing_charge))
    return Excess(excess / base if base else 0.0, excess / max(1, len(day.record.plans)))
