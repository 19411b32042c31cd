"""A learner that goes on until nobody could do noticeably better."""

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.jit import kernel
from tndp_abm.learning.day import Day
from tndp_abm.learning.habits import Habits
from tndp_abm.learning.learner import Problem, Verdict
from tndp_abm.learning.path_growth import PathGrower
from tndp_abm.simulation import Plans


class Equilibrium:
    """Projected steps on probe costs, looking ahead along their trend."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices, self.tolerance = problem.choices, problem.settings.equilibrium.tolerance
        self.habits, self.grower = Habits(self.choices, rng), PathGrower(problem.timetable.network)
        choices = self.choices
        self.flows = np.zeros(choices.shape)
        self.flows[choices.option_start[:-1]] = choices.groups.size[:, None] / choices.intervals
        self.best: Day | None = None
        self.today: Day | None = None
        self.previous: Floats | None = None

    def plan(self) -> Plans:
        return self.habits.plans(self.choices, self.flows)

    def judge(self, day: Day) -> Verdict:
        if day.number % 10 == 0 or day.equilibrium_gap <= self.tolerance:
            day = self.grower.grow(day)
            if day.choices.paths is not self.choices.paths:
                self.flows = day.choices.carry_over(self.flows, self.choices)
                self.choices, self.previous = day.choices, None
        self.today = day
        if self.best is None or day.equilibrium_gap < self.best.equilibrium_gap:
            self.best = day
        return Verdict(self.best, self.best.equilibrium_gap <= self.tolerance)

    def update(self, day: Day) -> None:
        choices, costs = self.choices, (self.today or day).probe_costs
        ahead = costs if self.previous is None else 2 * costs - self.previous
        self.previous = costs
        least = np.maximum(np.abs(choices.min_by_group(costs).min(axis=1)), 1e-9)
        step = choices.groups.size / least * 0.5 / (1 + day.number / 10)
        self.flows -= step[choices.option_group, None] * ahead
        _project(self.flows.ravel(), ints(choices.option_start * choices.intervals), choices.groups.size)


@kernel
def _project(x: Floats, start: Ints, size: Ints) -> None:
    for group in range(len(size)):
        own = x[start[group] : start[group + 1]]
        level, count = own.max() - size[group], 0
        while True:
            total, above = 0.0, 0
            for value in own:
                if value > level:
                    total, above = total + value, above + 1
            if above == count:
                break
            level, count = max(level, (total - size[group]) / above), above
        for i in range(len(own)):
            own[i] = max(own[i] - level, 0.0)
