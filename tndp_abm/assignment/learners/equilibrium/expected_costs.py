"""The equilibrium of expected costs, where run times are random.

Each day's step answers to that day's luck, so the flows circle round the equilibrium. Their running mean comes closer
(Polyak-Ruppert averaging, with the later days weighted more). After day n,

    mean = mean + 4 / (n + 3) x (flows - mean)

One day's gap is mostly luck. So now and then the mean flows are run, and repeated, and judged by their mean prices.
"""

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learner import Problem, Verdict
from tndp_abm.core.arrays import Floats

_DAYS_BETWEEN_TRIALS = 50


class ExpectedCosts:
    """The mean flows so far, and the verdict on them."""

    def __init__(self, problem: Problem, choices: ChoiceSet) -> None:
        self._problem = problem
        self._choices = choices
        self._mean = np.zeros(choices.shape)
        self._days = 0

    def flows_to_run(self, flows: Floats, choices: ChoiceSet) -> Floats:
        """The learner's own, but on the day of a trial their mean."""
        if choices.paths is not self._choices.paths:
            self._mean = choices.carry_over(self._mean, self._choices)
            self._choices = choices
        self._days += 1
        self._mean += 4 / (self._days + 3) * (flows - self._mean)
        return self._mean if self._is_trial else flows

    def judge(self, day: Day) -> Verdict:
        """It has converged if the gap is within one standard error of the tolerance."""
        if not self._is_trial:
            return Verdict(day, False)
        mean_day = self._problem.expected(day)
        gap = mean_day.excess
        return Verdict(mean_day, gap.share <= self._problem.settings.equilibrium.tolerance + gap.error)

    @property
    def _is_trial(self) -> bool:
        return self._days % _DAYS_BETWEEN_TRIALS == 0 or self._days == self._problem.settings.equilibrium.days
