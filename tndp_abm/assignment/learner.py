"""What a learner is given, and what it must do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.demand.cost import CostFunction
from tndp_abm.scenario import Settings
from tndp_abm.service import Timetable
from tndp_abm.simulation import Plans


@dataclass(frozen=True, eq=False)
class Problem:
    """One assignment: these passengers, with these choices, on this timetable."""

    timetable: Timetable
    choices: ChoiceSet
    cost: CostFunction

    @property
    def settings(self) -> Settings:
        return self.timetable.network.settings


class Verdict(NamedTuple):
    """Where a run stands, in its learner's view."""

    day: Day  #: the one to report: today, or any day before it
    converged: bool  #: if so, the run stops


class Learner(Protocol):
    """Decides each day's plans from the days before.

    A run reports its latest day, unless the learner also has a method `judge(day) -> Verdict`. That is called
    after every day, the last included, and before `update`.
    """

    def plan(self) -> Plans:
        """Who leaves when, on which path, on the next day."""

    def update(self, day: Day) -> bool | None:
        """Learn from the day just run. Return True if learning has settled, to stop early."""


#: Usually the learner's class. Draw only from the generator, so that a seed repeats the run.
LearnerFactory = Callable[[Problem, np.random.Generator], Learner]
