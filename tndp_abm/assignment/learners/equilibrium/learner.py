"""A learner that goes on until nobody could do noticeably better.

Each day it takes one implicit step (`balance.py`) on a forecast of the queues (`forecast.py`), and rounds the flows
to whole passengers (`rounding.py`). Each cell has its own step size, which adapts by sign, as in Rprop: it grows when
the flow moves the same way twice running, and shrinks when it turns back.
"""

import numpy as np

from tndp_abm.assignment.cheapest_choice import with_timetable_paths
from tndp_abm.assignment.choices import priced_exactly
from tndp_abm.assignment.day import Day, known_gap
from tndp_abm.assignment.learner import Problem, Verdict
from tndp_abm.assignment.learners.equilibrium.balance import balance, worth_trying
from tndp_abm.assignment.learners.equilibrium.expected_costs import ExpectedCosts
from tndp_abm.assignment.learners.equilibrium.forecast import forecast_from
from tndp_abm.assignment.learners.equilibrium.rounding import StableRounding
from tndp_abm.assignment.path_growth import with_cheapest_paths, with_paths
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.service.boarding import free_flow
from tndp_abm.simulation import Plans

_FIRST_STEP_SIZE = 10.0
_LEAST_STEP_SIZE = 0.1
_MOST_STEP_SIZE = 100.0
_GROW = 1.2
_SHRINK = 0.7
_SMALL_GROUP = 10
_PATIENCE_DAYS = 10
_LEAST_MARGIN = 0.02  # cells that cost this share more than their group pays are still tried


class Equilibrium:
    """Moves each group to where a forecast of the queues says that its costs will be level, day after day.

    It stops once `equilibrium_gap` is at most `equilibrium.tolerance`. Its best day stands for the run.
    """

    days_setting = "equilibrium.days"
    tolerance_setting = "equilibrium.tolerance"
    bytes_per_choice = 120  # peak memory for each group, interval and path

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        choices = priced_exactly(problem.choices)
        if choices is not problem.choices:  # a run starts with these paths only off the paper's kind of network
            choices = with_timetable_paths(choices, problem.timetable, problem.cost)
        self.choices = choices
        self.tolerance = problem.settings.equilibrium.tolerance
        self._expected = ExpectedCosts(problem, choices) if problem.timetable.network.has_random_days else None
        self._rounding = StableRounding(choices, rng)
        self._flows = np.zeros(choices.shape)
        with prices_on(free_flow(problem.timetable), choices, problem.cost) as prices:
            option = choices.cheapest_option(prices.least)
            self._flows[option, prices.best_interval[option]] = choices.groups.size
        self._step_size = np.zeros(choices.shape)  # 0 until a cell is first tried
        self._last_move = np.zeros(choices.shape)
        self._today: Day | None = None
        self._best: Day | None = None

    def plan(self) -> Plans:
        flows = self._expected.flows_to_run(self._flows, self.choices) if self._expected else self._flows
        return self._rounding.plans(self.choices, flows)

    def judge(self, day: Day) -> Verdict:
        """The day with the least gap so far. None counts as converged before a search for cheaper paths."""
        if self._expected:
            self._take_in(with_cheapest_paths(day) if _is_search_day(day) else day)
            return self._expected.judge(day)
        best = self._best or day
        if self._should_search(day, best):
            day = with_cheapest_paths(day)
        if day.choices.paths is not self.choices.paths:
            best = with_paths(best, day.choices.paths)
        self._take_in(day)
        self._best = day if known_gap(day) < known_gap(best) else best
        return Verdict(self._best, known_gap(self._best) <= self.tolerance)

    def update(self, day: Day) -> bool:
        if self._expected and self._expected.has_ended:
            return True
        if self._has_stalled(day):
            return True
        if self._today is not None and self._today.number == day.number:
            day = self._today  # it has the new paths
        flows = self._flows.ravel()
        size = self.choices.groups.size
        cell_start = ints(self.choices.option_start * self.choices.intervals)
        margin = max(_LEAST_MARGIN, known_gap(day))
        start, cells = worth_trying(day.probe_costs.ravel(), flows, day.flows.ravel(), cell_start, size, margin)

        if self._expected:
            flows[cells] = self._expected.step(forecast_from(day, cells), flows[cells], ints(start))
            return False
        step_size = self._step_size.ravel()[cells]
        step_size[step_size == 0] = _FIRST_STEP_SIZE
        new_flows = balance(forecast_from(day, cells), flows[cells], ints(start), size, step_size)
        if day.number > 1:  # the first move only leaves the even spread behind
            self._adapt(cells, step_size, new_flows - flows[cells])
        flows[cells] = new_flows
        return False

    def _has_stalled(self, day: Day) -> bool:
        """Lone passengers cannot be split, so their gap has a floor that more days do not lower."""
        are_few = self.choices.groups.size.sum() < _SMALL_GROUP * len(self.choices.groups.size)
        return are_few and self._best is not None and day.number >= self._best.number + _PATIENCE_DAYS

    def _take_in(self, day: Day) -> None:
        """Today, with any new paths."""
        if day.choices.paths is not self.choices.paths:
            self._flows = day.choices.carry_over(self._flows, self.choices)
            self._step_size = day.choices.carry_over(self._step_size, self.choices)
            self._last_move = day.choices.carry_over(self._last_move, self.choices)
            self.choices = day.choices
        self._today = day

    def _should_search(self, day: Day, best: Day) -> bool:
        """A search for paths costs about as much as a day, and the first days' queues soon pass."""
        seems_converged = known_gap(day) <= self.tolerance
        is_late_record = day.number > 8 and known_gap(day) < known_gap(best)
        return seems_converged or is_late_record or _is_search_day(day)

    def _adapt(self, cells: Ints, step_size: Floats, move: Floats) -> None:
        """Set these cells' next step sizes, from how their flows moved."""
        last_move = self._last_move.ravel()
        trend = move * last_move[cells]
        factor = np.select([trend > 0, trend < 0], [_GROW, _SHRINK], 1.0)
        self._step_size.ravel()[cells] = np.clip(step_size * factor, _LEAST_STEP_SIZE, _MOST_STEP_SIZE)
        last_move[cells] = np.where(move != 0, move, last_move[cells])


def _is_search_day(day: Day) -> bool:
    """Days 4, 8, 16 and so on."""
    return day.number >= 4 and day.number.bit_count() == 1
