"""Cross entropy learning: the paper's section 4.2."""

import math

import numpy as np

from tndp_abm.assignment.day import Day, mean_or_else
from tndp_abm.assignment.learner import Problem
from tndp_abm.core.arrays import Floats, Ints, floats, ints, sum_by
from tndp_abm.core.jit import helper, kernel
from tndp_abm.simulation import Plans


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
    """Each passenger draws an interval and a path. After each day, the cheap ones become likelier."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices, self.rules, self.rng = problem.choices, problem.settings.learning, rng
        groups = self.choices.groups
        self.intervals = Distributions(ints(np.arange(len(groups.size) + 1) * self.choices.intervals))
        self.paths = Distributions(self.choices.option_start)
        travel_per_hour = self.choices.population.rates(groups.passenger_class).travel_per_hour
        self.min_gamma = floats(np.broadcast_to(travel_per_hour * self.rules.min_gamma_s / 3600, groups.size.shape))

    def plan(self) -> Plans:
        option, cell = (
            self.choices.draw(over.p, over.start, self.rng.random(len(self.choices.passenger_group)))
            for over in (self.paths, self.intervals)
        )
        return self.choices.plans(option, cell % self.choices.intervals, self.rng)

    def update(self, day: Day) -> bool:
        choices = self.choices
        option, interval = np.divmod(day.cells, choices.intervals)
        chosen = choices.passenger_group * choices.intervals + interval, option
        expected = _average_over_the_other(day.probe_costs, self.intervals.p, self.paths.p, choices.option_group)
        changes = []
        for over, alternative, probe_cost in zip((self.intervals, self.paths), chosen, expected, strict=True):
            paid = sum_by(alternative, day.passenger_costs, len(over.p))
            count = np.bincount(alternative, minlength=len(over.p)).astype(np.float64)
            costs = mean_or_else(paid, count, self.rules.min_sample, probe_cost)
            changes.append(over.tilt(costs, self.rules.kappa / day.number, self.min_gamma))
        return max(changes) < self.rules.tolerance


@kernel
def _average_over_the_other(
    costs: Floats, interval_p: Floats, path_p: Floats, option_group: Ints
) -> tuple[Floats, Floats]:
    """Each interval's cost averaged over the group's paths, and each path's over its intervals."""
    by_interval, by_path = np.zeros(len(interval_p)), np.zeros(len(path_p))
    intervals = costs.shape[1]
    for option in range(len(costs)):
        first = option_group[option] * intervals
        for interval in range(intervals):
            by_interval[first + interval] += path_p[option] * costs[option, interval]
            by_path[option] += interval_p[first + interval] * costs[option, interval]
    return by_interval, by_path


@helper
def _try_tilt(p: Floats, log_p: Floats, costs: Floats, beta: float, new_p: Floats) -> tuple[float, float, float]:
    """Eq. 12 with gamma = 1 / beta. Return the L1 change, its slope in beta, and the log of the divisor."""
    top = -math.inf
    for i in range(len(p)):
        top = max(top, log_p[i] - beta * costs[i])
    total = mean_cost = 0.0
    for i in range(len(p)):
        exponent = log_p[i] - beta * costs[i] - top
        new_p[i] = math.exp(exponent) if exponent > -40 else 0.0
        total += new_p[i]
        mean_cost += new_p[i] * costs[i]
    change = slope = 0.0
    for i in range(len(p)):
        new_p[i] /= total
        if new_p[i] > p[i]:
            change += 2 * (new_p[i] - p[i])
            slope += 2 * new_p[i] * (mean_cost / total - costs[i])
    return change, slope, top + math.log(total)


@kernel
def _tilt(p: Floats, log_p: Floats, costs: Floats, start: Ints, most_change: float, min_gamma: Floats) -> float:
    new_p = np.empty(len(p))
    largest = 0.0
    for group in range(len(start) - 1):
        own = slice(start[group], start[group + 1])
        # The change grows with beta. If the floor on gamma allows too much, find the beta that just fits,
        # by Newton's method, falling back on bisection.
        low, high = 0.0, 1 / max(min_gamma[group], 1e-100)
        beta = high
        for attempt in range(400):
            change, slope, log_divisor = _try_tilt(p[own], log_p[own], costs[own], beta, new_p[own])
            fits = change <= most_change
            if (fits and (attempt == 0 or change > most_change * (1 - 2e-6))) or attempt == 399:
                break
            low, high = (beta, high) if fits else (low, beta)
            beta -= (change - most_change * (1 - 1e-6)) / slope
            if not low < beta < high:
                beta = (low + high) / 2
        for i in range(start[group], start[group + 1]):
            largest = max(largest, abs(new_p[i] - p[i]))
            p[i] = new_p[i]
            log_p[i] -= beta * costs[i] + log_divisor
    return largest
