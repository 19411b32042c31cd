"""With random run times, one day says little. So a run's plans are repeated under new luck, and figures are means.

The gap is then one of expected costs. The least of many noisy means is a lucky one, so it is cross-validated: the days
are split into folds, and the choice that is cheapest on the other folds is priced on each fold in turn.

    gap = sum over folds of (price of own choice - price of that choice) / sum of the latter
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tndp_abm.assignment.choices import afresh, priced_exactly
from tndp_abm.assignment.day import Day, Excess, excess_of
from tndp_abm.assignment.experience import Experience
from tndp_abm.assignment.path_growth import with_cheapest_paths
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.simulation import Engine
from tndp_abm.simulation.records import plans_on

_FOLDS = 4


def luck_of(seed: int, day: int, repeat: int = 0) -> int:
    """The seed of a day's run times."""
    return int(np.random.SeedSequence([seed, day, repeat]).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Repeater:
    """Runs a day's plans again. The luck depends on the seed alone, so the plans of a comparison share it."""

    engine: Engine
    seed: int

    def __call__(self, day: Day) -> Day:
        timetable = day.record.timetable
        if isinstance(day, MeanDay) or not timetable.network.has_random_days:
            return day
        samples = []
        for repeat in range(1, timetable.network.settings.learning.random_days + 1):
            plans = plans_on(day.record.plans, day.number, luck_of(self.seed, 0, repeat))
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
        total = sum(probe_costs(day.service, self.choices, self.cost) for day in self.samples)
        return floats(np.asarray(total) / len(self.samples))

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
        choices = priced_exactly(afresh(wiser.choices))
        folds = [self.samples[first::_FOLDS] for first in range(min(_FOLDS, len(self.samples)))]
        tables = [sum(probe_costs(day.service, choices, self.cost) for day in fold) for fold in folds]
        total = np.sum(tables, axis=0)
        group = choices.passenger_group
        interval = wiser.cells % choices.intervals
        by_path = 0.0
        by_choice = 0.0
        for table in map(np.asarray, tables):
            others = total - table
            by_path += table[choices.cheapest_option(others)[group, interval], interval].sum()
            option = choices.cheapest_option(others.min(axis=1))
            by_choice += table[option, others[option].argmin(axis=1)] @ choices.groups.size
        own = total.ravel()[wiser.cells].sum()
        days = len(self.samples)
        return excess_of(self, own / days, by_path / days), excess_of(self, own / days, by_choice / days)
