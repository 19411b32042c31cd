"""What a learner is given, and what it must do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.day import Plans
from tndp_abm.demand.cost import CostFunction
from tndp_abm.scenario import Settings
from tndp_abm.service import Timetable


def _itself(day: Day, series: int = 0) -> Day:
    return day


@dataclass(frozen=True, eq=False)
class Problem:
    """One assignment: these passengers, with these choices, on this timetable. A learner is made from it.

    Args:
        timetable: the service.
        choices: the passengers, in groups, with each group's paths and departure intervals.
        cost: prices a journey.
        expected: with random run times, repeats a day's plans and gives their mean; otherwise, the day itself.

    Example:
        >>> problem = tndp.Study("one-line").start(4).problem
        >>> problem.timetable.frequencies.tolist()
        [4.0]
    """

    timetable: Timetable
    choices: ChoiceSet
    cost: CostFunction
    expected: Callable[..., Day] = _itself

    @property
    def settings(self) -> Settings:
        return self.timetable.network.settings


class Verdict(NamedTuple):
    """Where a run stands, in its learner's view.

    Args:
        day: the one to report: today, or any day before it.
        converged: if so, the run stops.

    Example:
        >>> class StopsOnDayTwo(tndp.CrossEntropy):
        ...     def judge(self, day):
        ...         return tndp.Verdict(day, converged=day.number == 2)
        >>> len(tndp.assign("one-line", learner=StopsOnDayTwo, engine="compiled").days)
        2
    """

    day: Day
    converged: bool


class Learner(Protocol):
    """Decides each day's plans from the days before.

    A run reports its latest day, unless the learner also has a method `judge(day) -> Verdict`. That is called
    after every day, the last included, and before `update`.

    Example:
        >>> class NeverLearns:
        ...     def __init__(self, problem, rng):
        ...         self.first_plans = tndp.CrossEntropy(problem, rng).plan()
        ...     def plan(self):
        ...         return self.first_plans
        ...     def update(self, day):
        ...         pass
        >>> tndp.assign("one-line", learner=NeverLearns, days=3, engine="compiled").days["user_cost"].nunique()
        1
    """

    def plan(self) -> Plans:
        """Who leaves when, on which path, on the next day."""

    def update(self, day: Day) -> bool | None:
        """Learn from the day just run. Return True if learning has settled, to stop early."""


#: Usually the learner's class. Draw only from the generator, so that a seed repeats the run.
LearnerFactory = Callable[[Problem, np.random.Generator], Learner]
