"""The method of successive averages: the paper's section 4.3."""

import numpy as np

from tndp_abm.assignment.day import Day, mean_or_else
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.path_growth import PathGrower
from tndp_abm.core.arrays import Floats, Ints, row_of
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.demand.cost import Journeys, apply_cost
from tndp_abm.paths.path_set import PathSet
from tndp_abm.service import Timetable
from tndp_abm.simulation import Plans


class SuccessiveAverages:
    """After day w, 1 / (w + 1) of each group moves to its cheapest interval, and to each one's cheapest path."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices, self.rules, self.rng = problem.choices, problem.settings.learning, rng
        self.grower = PathGrower(problem.timetable.network) if self.rules.grow_paths else None
        self.last_gap = np.inf
        option, self.interval_shares = _start(problem)  #: a row for each group
        self.path_shares = np.zeros(self.choices.shape)  #: within each group and interval
        self.path_shares[option] = 1

    def plan(self) -> Plans:
        flows = self.path_shares * self.interval_shares[self.choices.option_group]
        return self.choices.plans_from_flows(flows, self.rng)

    def update(self, day: Day) -> bool:
        if self.rules.tolerance > 0:
            if abs(day.path_gap - self.last_gap) < self.rules.tolerance:
                return True
            self.last_gap = day.path_gap
        if self.grower:
            day = self.grower.grow(day)
            self.path_shares = day.choices.carry_over(self.path_shares, self.choices)
            self.choices = day.choices

        choices, min_sample, moving = self.choices, self.rules.min_sample, 1 / (day.number + 1)
        paid, flows = choices.sum_by_group(day.paid), choices.sum_by_group(day.flows)
        interval_costs = mean_or_else(paid, flows, min_sample, choices.min_by_group(day.probe_costs))
        self.interval_shares *= 1 - moving  # eq. 16 and 17
        self.interval_shares[np.arange(len(paid)), interval_costs.argmin(axis=1)] += moving
        self.path_shares *= 1 - moving
        cheapest = choices.cheapest_option(day.known_costs(min_sample))
        self.path_shares[cheapest, np.arange(choices.intervals)] += moving
        return False


def _start(problem: Problem) -> tuple[Ints, Floats]:
    """Step 1: each group's free-flow cheapest option, and even shares of as many intervals as it fills."""
    choices, settings = problem.choices, problem.settings
    paths, groups = choices.paths, choices.groups
    nominal_wait_ms = to_ms(settings.network.nominal_wait_s) * settings.costs.wait_weight
    without_waits = np.array([path.cost_ms - nominal_wait_ms * len(path.rides) for path in paths])
    option = choices.cheapest_option(without_waits[choices.option_path])  # eq. 14
    path = choices.option_path[option]

    # Eq. 15. Within a group only the arrival time differs, so the other parts of the cost can be left out.
    time_s = np.repeat(paths.free_flow_ms()[path] / SECOND_MS, choices.intervals)
    arrival_s = np.tile(choices.edges_ms[:-1] / SECOND_MS, len(path)) + time_s
    nothing = np.zeros_like(time_s)
    desired_s = groups.desired_arrival_s.repeat(choices.intervals)
    journeys = Journeys(arrival_s, desired_s, nothing, nothing, time_s, nothing, nothing, nothing)
    rates = choices.population.rates(groups.passenger_class.repeat(choices.intervals))
    costs = apply_cost(problem.cost, journeys, rates).reshape(-1, choices.intervals)

    per_interval = _places_an_hour(problem.timetable, paths)[path] * to_ms(settings.time.interval_s) / HOUR_MS
    with np.errstate(divide="ignore", over="ignore"):
        filled = np.clip(np.floor(groups.size / per_interval), 1, choices.intervals)[:, None]
    cheapness_rank = costs.argsort(axis=1, kind="stable").argsort(axis=1)
    return option, (cheapness_rank < filled) / filled


def _places_an_hour(timetable: Timetable, paths: PathSet) -> Floats:
    """The capacity of each path's tightest leg."""
    network, rides = timetable.network, timetable.network.rides
    of_member = (network.lines.capacity * timetable.frequencies)[network.nodes.line[rides.member_board]]
    of_ride = np.bincount(row_of(rides.member_start), of_member)
    tightest = np.full(len(paths), np.inf)
    np.minimum.at(tightest, row_of(paths.arrays.leg_start), of_ride[paths.arrays.leg_ride])
    return tightest
