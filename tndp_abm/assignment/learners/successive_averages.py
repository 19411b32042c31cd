"""The method of successive averages: the paper's section 4.3.

A group starts on its cheapest path without waits (eq. 14), spread over the cheapest intervals (eq. 15). After day w,
its shares of the intervals, and of the paths within each interval, become

    share = (1 - 1 / (w + 1)) * share + 1 / (w + 1) for the cheapest             (eq. 16 and 17)

Listed trips and common lines are not the paper's. With them the quickest path may run once a day, so the start
counts the waits of the timetable too.
"""

import numpy as np

from tndp_abm.assignment.day import Day, mean_or_else
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.path_growth import PathGrower
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Floats, Ints, row_of
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.day import Plans
from tndp_abm.demand.cost import Journeys, apply_cost
from tndp_abm.paths.path_set import PathSet
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import free_flow


class SuccessiveAverages:
    """After day w, 1 / (w + 1) of each group moves to its cheapest interval, and to each one's cheapest path.

    This is the learner `"msa"`. A run makes its own instance, so pass the class, or a subclass, as `learner`.

    Args:
        problem: the passengers, their choices and the timetable. Its `learning` settings apply.
        rng: the source of every random draw.

    Example:
        >>> run = tndp.Study("one-line", learner=tndp.SuccessiveAverages, engine="compiled").start()
        >>> first_day = run.step()
        >>> bool(run.learner.interval_shares[0].max() >= 1 / 2)
        True
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices = problem.choices
        self.rules = problem.settings.learning
        self.rng = rng
        self.grower = PathGrower(problem.timetable.network) if self.rules.grow_paths else None
        self.last_gap = np.inf
        is_classic = problem.timetable.network.is_classic
        option, costs = _start_without_waits(problem) if is_classic else _start_by_the_timetable(problem)
        self.interval_shares = _first_interval_shares(problem, option, costs)  #: a row for each group
        self.path_shares = np.zeros(self.choices.shape)  #: within each group and interval
        self.path_shares[option, np.arange(self.choices.intervals)] = 1

    def plan(self) -> Plans:
        """Round the shares to whole passengers."""
        flows = self.path_shares * self.interval_shares[self.choices.option_group]
        return self.choices.plans_from_flows(flows, self.rng)

    def update(self, day: Day) -> bool:
        """Move the shares. Return True instead if the path gap changed by less than `learning.tolerance`."""
        if self.rules.tolerance > 0:
            if abs(day.path_gap - self.last_gap) < self.rules.tolerance:
                return True
            self.last_gap = day.path_gap
        if self.grower:
            day = self.grower.grow(day)
            self.path_shares = day.choices.carry_over(self.path_shares, self.choices)
            self.choices = day.choices.everyone

        choices = self.choices
        min_sample = self.rules.min_sample
        moving = 1 / (day.number + 1)
        paid = choices.sum_by_group(day.paid)
        flows = choices.sum_by_group(day.flows)
        interval_costs = mean_or_else(paid, flows, min_sample, choices.min_by_group(day.probe_costs))
        self.interval_shares *= 1 - moving
        self.interval_shares[np.arange(len(paid)), interval_costs.argmin(axis=1)] += moving
        self.path_shares *= 1 - moving
        cheapest = choices.cheapest_option(day.known_costs(min_sample))
        self.path_shares[cheapest, np.arange(choices.intervals)] += moving
        return False


def _start_without_waits(problem: Problem) -> tuple[Ints, Floats]:
    """Eq. 14: for each group and interval, the cheapest option and its cost, were there no waiting."""
    choices = problem.choices
    groups = choices.groups
    settings = problem.settings
    nominal_wait_ms = to_ms(settings.network.nominal_wait_s) * settings.costs.wait_weight
    without_waits = choices.paths.cost_ms - nominal_wait_ms * np.diff(choices.paths.arrays.leg_start)
    option = choices.cheapest_option(without_waits[choices.option_path])
    path = choices.option_path[option]

    # Within a group only the arrival time differs, so the other parts of the cost can be left out.
    time_s = np.repeat(choices.paths.free_flow_ms()[path] / SECOND_MS, choices.intervals)
    from_ms, _ = choices.windows.span_ms(*np.divmod(np.arange(len(time_s)), choices.intervals))
    arrival_s = from_ms / SECOND_MS + time_s
    zeros = np.zeros_like(time_s)
    desired_s = groups.desired_arrival_s.repeat(choices.intervals)
    desired_s = np.where(np.isnan(desired_s), arrival_s, desired_s)
    journeys = Journeys(
        arrival_s, desired_s, walk_s=zeros, wait_s=zeros, ride_s=time_s, transfers=zeros, mode_changes=zeros, fare=zeros
    )
    rates = choices.population.rates(groups.passenger_class.repeat(choices.intervals))
    costs = apply_cost(problem.cost, journeys, rates).reshape(-1, choices.intervals)
    return option[:, None].repeat(choices.intervals, axis=1), costs


def _start_by_the_timetable(problem: Problem) -> tuple[Ints, Floats]:
    """For each group and interval, the cheapest option and its cost, were there room for everyone."""
    costs = probe_costs(free_flow(problem.timetable), problem.choices, problem.cost)
    return problem.choices.cheapest_option(costs), problem.choices.min_by_group(costs)


def _first_interval_shares(problem: Problem, option: Ints, costs: Floats) -> Floats:
    """Eq. 15: even shares of each group's cheapest intervals, as many as it would fill on its cheapest option."""
    choices = problem.choices
    path = choices.option_path[option[np.arange(len(option)), costs.argmin(axis=1)]]
    interval_ms = to_ms(problem.settings.time.interval_s)
    places_an_interval = _places_an_hour(problem.timetable, choices.paths)[path] * interval_ms / HOUR_MS
    with np.errstate(divide="ignore", over="ignore"):
        filled = np.clip(np.floor(choices.groups.size / places_an_interval), 1, choices.intervals)[:, None]
    cheapness_rank = costs.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.where(cheapness_rank < filled, 1 / filled, 0.0)


def _places_an_hour(timetable: Timetable, paths: PathSet) -> Floats:
    """The capacity of each path's tightest leg."""
    network = timetable.network
    lines = paths.arrays.lines
    trips_per_hour = timetable.plan.trips_per_hour
    # A listed line may start no trip in the period, and still carry people on one from before or after it.
    of_line = network.lines.capacity * np.where(trips_per_hour > 0, trips_per_hour, 1)
    of_leg = np.bincount(row_of(lines.start), of_line[network.nodes.line[lines.board]])
    tightest = np.full(len(paths), np.inf)
    np.minimum.at(tightest, row_of(paths.arrays.leg_start), of_leg)
    return tightest
