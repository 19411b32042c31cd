"""Cross entropy learning: the paper's section 4.2.

Each group has one distribution over intervals and one over paths. After day w, each becomes

    new p = p * exp(-cost / gamma) / the sum of those                            (eq. 12)

where gamma is the least, down to a floor, for which

    the sum of |new p - p| <= kappa / w                                          (eq. 13)
"""

import math

import numpy as np

from tndp_abm.assignment.day import Day, mean_or_else
from tndp_abm.assignment.learner import Problem
from tndp_abm.core.arrays import Floats, Ints, floats, ints, sum_by
from tndp_abm.core.jit import helper, kernel
from tndp_abm.day import Plans

_MOST_ATTEMPTS = 400  # at finding gamma


class Distributions:
    """One probability distribution for each group, stored as a ragged array. All start uniform."""

    def __init__(self, start: Ints) -> None:
        sizes = np.diff(start)
        self.start = start
        self.p = np.repeat(1.0 / sizes, sizes)
        self.log_p = np.log(self.p)  # logs let a very unlikely alternative come back

    def tilt(self, costs: Floats, most_change: float, min_gamma: Floats) -> float:
        """Eq. 12 and 13: shift towards the cheap alternatives. Return the largest change of a probability."""
        return _tilt(self.p, self.log_p, costs.ravel(), self.start, most_change, min_gamma)


class CrossEntropy:
    """Each passenger draws an interval and a path. After each day, the cheap ones become likelier.

    This is the learner `"ce"`. A run makes its own instance, so pass the class, or a subclass, as `learner`.

    Args:
        problem: the passengers, their choices and the timetable. Its `learning` settings apply.
        rng: the source of every random draw.

    Example:
        >>> run = tndp.Study("sioux-falls", learner=tndp.CrossEntropy, engine="compiled").start(days=5)
        >>> first_day = run.step()
        >>> run.finish().user_cost < first_day.user_cost
        True
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices = problem.choices
        self.rules = problem.settings.learning
        self.rng = rng
        groups = self.choices.groups
        self.intervals = Distributions(ints(np.arange(len(groups.size) + 1) * self.choices.intervals))
        self.paths = Distributions(self.choices.option_start)
        travel_per_hour = self.choices.population.rates(groups.passenger_class).travel_per_hour
        self.min_gamma = floats(np.broadcast_to(travel_per_hour * self.rules.min_gamma_s / 3600, groups.size.shape))

    def plan(self) -> Plans:
        """Draw each passenger's path and interval, independently."""
        option = self._draw(self.paths)
        interval = self._draw(self.intervals) % self.choices.intervals
        return self.choices.plans(option, interval, self.rng)

    def update(self, day: Day) -> bool:
        """Tilt both distributions. Return whether no probability moved by as much as `learning.tolerance`."""
        choices = self.choices
        option, interval = np.divmod(day.cells, choices.intervals)
        group_interval = day.choices.passenger_group * choices.intervals + interval
        by_interval, by_path = _expected_costs(day.probe_costs, self.intervals.p, self.paths.p, choices.option_group)
        interval_change = self._learn(self.intervals, day, group_interval, by_interval)
        path_change = self._learn(self.paths, day, option, by_path)
        return max(interval_change, path_change) < self.rules.tolerance

    def _draw(self, distributions: Distributions) -> Ints:
        quantile = self.rng.random(len(self.choices.passenger_group))
        return self.choices.draw(distributions.p, distributions.start, quantile)

    def _learn(self, distributions: Distributions, day: Day, chosen: Ints, probe_costs: Floats) -> float:
        """Tilt by what was paid for each alternative, or by its probe cost where too few chose it."""
        alternatives = len(distributions.p)
        paid = sum_by(chosen, day.passenger_costs, alternatives)
        takers = np.bincount(chosen, minlength=alternatives).astype(np.float64)
        costs = mean_or_else(paid, takers, self.rules.min_sample, probe_costs)
        return distributions.tilt(costs, self.rules.kappa / day.number, self.min_gamma)


@kernel
def _expected_costs(costs: Floats, interval_p: Floats, path_p: Floats, option_group: Ints) -> tuple[Floats, Floats]:
    """Each interval's cost averaged over the group's paths, and each path's over its intervals."""
    by_interval = np.zeros(len(interval_p))
    by_path = np.zeros(len(path_p))
    intervals = costs.shape[1]
    for option in range(len(costs)):
        first = option_group[option] * intervals
        for interval in range(intervals):
            by_interval[first + interval] += path_p[option] * costs[option, interval]
            by_path[option] += interval_p[first + interval] * costs[option, interval]
    return by_interval, by_path


@kernel
def _tilt(p: Floats, log_p: Floats, costs: Floats, start: Ints, most_change: float, min_gamma: Floats) -> float:
    new_p = np.empty(len(p))
    largest_change = 0.0
    for group in range(len(start) - 1):
        own = slice(start[group], start[group + 1])
        most_beta = 1 / max(min_gamma[group], 1e-100)
        beta, log_divisor = _find_beta(p[own], log_p[own], costs[own], most_change, most_beta, new_p[own])
        for i in range(start[group], start[group + 1]):
            largest_change = max(largest_change, abs(new_p[i] - p[i]))
            p[i] = new_p[i]
            log_p[i] -= beta * costs[i] + log_divisor
    return largest_change


@helper
def _find_beta(
    p: Floats, log_p: Floats, costs: Floats, most_change: float, most_beta: float, new_p: Floats
) -> tuple[float, float]:
    """Eq. 13, for beta = 1 / gamma. Fill in `new_p`, and return beta and the log of eq. 12's divisor.

    The change grows with beta. If `most_beta` allows too much, Newton's method finds the beta that just fits,
    falling back on bisection.
    """
    low = 0.0
    high = most_beta
    beta = most_beta
    change, slope, log_divisor = _try_beta(p, log_p, costs, beta, new_p)
    if change <= most_change:
        return beta, log_divisor
    for _ in range(_MOST_ATTEMPTS - 1):
        if change <= most_change:
            low = beta
        else:
            high = beta
        beta -= (change - most_change * (1 - 1e-6)) / slope
        if not low < beta < high:
            beta = (low + high) / 2
        change, slope, log_divisor = _try_beta(p, log_p, costs, beta, new_p)
        if most_change * (1 - 2e-6) < change <= most_change:
            break
    return beta, log_divisor


@helper
def _try_beta(p: Floats, log_p: Floats, costs: Floats, beta: float, new_p: Floats) -> tuple[float, float, float]:
    """Eq. 12 with gamma = 1 / beta. Return the total change, its slope in beta, and the log of the divisor."""
    top = -math.inf  # taken from every exponent, so that none overflows
    for i in range(len(p)):
        top = max(top, log_p[i] - beta * costs[i])
    total = 0.0
    total_cost = 0.0
    for i in range(len(p)):
        exponent = log_p[i] - beta * costs[i] - top
        new_p[i] = math.exp(exponent) if exponent > -40 else 0.0
        total += new_p[i]
        total_cost += new_p[i] * costs[i]
    change = 0.0
    slope = 0.0
    for i in range(len(p)):
        new_p[i] /= total
        if new_p[i] > p[i]:  # the falls add up to as much as the rises
            change += 2 * (new_p[i] - p[i])
            slope += 2 * new_p[i] * (total_cost / total - costs[i])
    return change, slope, top + math.log(total)
