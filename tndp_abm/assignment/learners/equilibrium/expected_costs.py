"""The equilibrium of expected costs, where run times are random.

The method is stochastic approximation. Each day's step answers to that day's draws, so steps shrink (Robbins-Monro),
and the flows are averaged, with the later days weighted more (Polyak-Ruppert). After day n,

    step size = 10 / n,    mean = mean + 4 / (n + 3) x (flows - mean)

One day's gap is mostly noise. So now and then the mean flows are put on trial: run, repeated, and judged by their mean
prices. The best trial stands for the run.
"""

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learner import Problem, Verdict
from tndp_abm.assignment.learners.equilibrium.balance import balance
from tndp_abm.assignment.learners.equilibrium.forecast import Forecast
from tndp_abm.core.arrays import Floats, Ints, floats

_FIRST_STEP_SIZE = 10.0
_DAYS_BETWEEN_TRIALS = 50


class ExpectedCosts:
    """The mean flows so far, and the verdict on them."""

    def __init__(self, problem: Problem, choices: ChoiceSet) -> None:
        self._problem = problem
        self._choices = choices
        self._mean = np.zeros(choices.shape)
        self.has_ended = False
        self._days = 0
        self._cost_per_hour = 0.0
        self._best: Day | None = None

    def flows_to_run(self, flows: Floats, choices: ChoiceSet) -> Floats:
        """The learner's own, but on the day of a trial their mean."""
        if choices.paths is not self._choices.paths:
            self._mean = choices.carry_over(self._mean, self._choices)
            self._choices = choices
        self._days += 1
        self._mean += 4 / (self._days + 3) * (flows - self._mean)
        return self._mean if self._is_trial else flows

    def step(self, forecast: Forecast, flows: Floats, start: Ints, size: Ints) -> Floats:
        """As `balance`. All cells and days weigh alike, or the days with cheap waits would count for more."""
        self._cost_per_hour = self._cost_per_hour or float(forecast.cost_per_hour.mean())
        forecast = forecast._replace(cost_per_hour=floats(np.full(len(flows), self._cost_per_hour)))
        step_size = np.full(len(flows), _FIRST_STEP_SIZE / self._days)
        return balance(forecast, flows, start, size, step_size)

    def judge(self, day: Day) -> Verdict:
        """Learning ends once a trial passes. The best is then judged on draws that had no part in choosing it."""
        if self._is_trial:
            trial = self._problem.expected(day, series=1)
            self._best = min(self._best or trial, trial, key=lambda mean_day: mean_day.equilibrium_gap)
            self.has_ended = self._passes(self._best) or self._days >= self._problem.settings.equilibrium.days
        if self._best is None or not self.has_ended:
            return Verdict(day, False)
        final = self._problem.expected(self._best.samples[0])
        return Verdict(final, self._passes(final))

    def _passes(self, mean_day: Day) -> bool:
        """Whether the gap is within one standard error of the tolerance."""
        return mean_day.excess.share <= self._problem.settings.equilibrium.tolerance + mean_day.excess.error

    @property
    def _is_trial(self) -> bool:
        return self._days % _DAYS_BETWEEN_TRIALS == 0 or self._days == self._problem.settings.equilibrium.days
