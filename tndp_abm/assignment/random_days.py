"""With random run times, one day says little. So a run's plans are repeated with new draws, and figures are means.

The gap is then one of expected costs. The least of many noisy means is a lucky one, so it is cross-validated: the days
are split into folds, and the choice that is cheapest on the other folds is priced on each fold in turn.

    gap = sum over folds of (price of own choice - price of that choice) / sum of the latter

Its standard error comes from how the folds differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, afresh
from tndp_abm.assignment.day import Day, Excess, excess_of
from tndp_abm.assignment.engines import Engine
from tndp_abm.assignment.experience import Experience
from tndp_abm.assignment.path_growth import with_cheapest_paths
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.day.records import plans_on

_FOLDS = 10


def run_time_seed(seed: int, day: int, repeat: int = 0, series: int = 0) -> int:
    """The seed of a day's run times."""
    return int(np.random.SeedSequence([seed, day, repeat, series]).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Repeater:
    """Runs a day's plans again. The draws depend on the seed alone, so the plans of a comparison share them.

    Results have series 0 of those draws. A learner that chooses among plans must do so on another.
    """

    engine: Engine
    seed: int

    def __call__(self, day: Day, series: int = 0) -> Day:
        timetable = day.record.timetable
        if isinstance(day, MeanDay) or not timetable.network.has_random_days:
            return day
        samples = []
        for repeat in range(1, timetable.network.settings.learning.random_days + 1):
            plans = plans_on(day.record.plans, day.number, run_time_seed(self.seed, 0, repeat, series))
            samples.append(Day(self.engine(timetable, plans), day.choices, day.cost, day.number))
        return MeanDay(samples)


class MeanDay(Day):
    """Its figures and prices are means over `samples`. Its record, and so each passenger's journey, is the first's."""

    def __init__(self, samples: Sequence[Day]) -> None:
        first = samples[0]
        super().__init__(first.record, first.choices, first.cost, first.number)
        self._samples = tuple(samples)

    @property
    def samples(self) -> tuple[Day, ...]:
        return self._samples

    @cached_property
    def user_cost(self) -> float:
        return float(np.mean([day.user_cost for day in self.samples]))

    @cached_property
    def denied_boardings(self) -> int:
        return round(np.mean([day.denied_boardings for day in self.samples]))

    @cached_property
    def experience(self) -> Experience:
        return Experience(*np.mean([day.experience for day in self.samples], axis=0).tolist())

    @cached_property
    def paid(self) -> Floats:
        return self._table(floats(np.mean([day.passenger_costs for day in self.samples], axis=0)))

    @cached_property
    def probe_costs(self) -> Floats:
        return floats(_total_prices(self.samples, self.choices) / len(self.samples))

    @cached_property
    def path_gap(self) -> float:
        return self._excesses[0].share

    @cached_property
    def excess(self) -> Excess:
        return self._excesses[1]

    @cached_property
    def _excesses(self) -> tuple[Excess, Excess]:
        """Over the cheapest path in the same interval, and over the cheapest choice."""
        wiser = with_cheapest_paths(self.samples[0])
        choices = afresh(wiser.choices)
        folds = [self.samples[first::_FOLDS] for first in range(min(_FOLDS, len(self.samples)))]
        tables = [_total_prices(fold, choices) for fold in folds]
        total = np.asarray(sum(tables))
        interval = wiser.cells % choices.intervals
        own = np.array([table.ravel()[wiser.cells].sum() for table in tables])
        by_path = np.empty(len(tables))
        by_choice = np.empty(len(tables))
        for fold, table in enumerate(tables):
            others = total - table
            by_path[fold] = table[choices.cheapest_option(others)[choices.passenger_group, interval], interval].sum()
            option = choices.cheapest_option(others.min(axis=1))
            by_choice[fold] = table[option, others[option].argmin(axis=1)] @ choices.groups.size
        return self._excess_over(own, by_path), self._excess_over(own, by_choice)

    def _excess_over(self, own: Floats, least: Floats) -> Excess:
        """From each fold's sums of prices."""
        days = len(self.samples)
        error = (own - least).std(ddof=1) * np.sqrt(len(own))
        error_share = excess_of(self, (least.sum() + error) / days, least.sum() / days).share
        return excess_of(self, own.sum() / days, least.sum() / days)._replace(error=error_share)


def _total_prices(days: Sequence[Day], choices: ChoiceSet) -> Floats:
    return floats(sum(probe_costs(day.service, choices, day.cost) for day in days))
