"""A learner that goes on until nobody could do noticeably better."""

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learner import Problem, Verdict
from tndp_abm.assignment.learners.equilibrium.balance import balance, worth_trying
from tndp_abm.assignment.learners.equilibrium.forecast import forecast_from
from tndp_abm.assignment.learners.equilibrium.habits import Habits
from tndp_abm.assignment.learners.equilibrium.path_reserve import PathReserve
from tndp_abm.assignment.path_growth import PathGrower, with_paths
from tndp_abm.core.arrays import ints
from tndp_abm.simulation import Plans

# How boldly a cell's flow moves (see `balance`): at first, at least and at most.
_FIRST_BOLDNESS, _LEAST_BOLDNESS, _MOST_BOLDNESS = 10.0, 0.1, 100.0
_BOLDER, _WARIER = 1.2, 0.7  # after it moved the same way twice running, and after it turned back
_LEAST_MARGIN = 0.02


class Equilibrium:
    """Moves each group to where a forecast of the queues says that its costs will be level, day after day.

    It stops once `equilibrium_gap` is at most `equilibrium.tolerance`. Its best day stands for the run.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices = choices = problem.choices
        self.tolerance = problem.settings.equilibrium.tolerance
        self._habits = Habits(choices, rng)
        self._grower = PathGrower(problem.timetable.network)
        self._reserve = PathReserve(self._grower.finder)
        # An even spread makes the shortest queues, so the first day shows what choices cost without them.
        self._flows = np.zeros(choices.shape)
        self._flows[choices.option_start[:-1]] = choices.groups.size[:, None] / choices.intervals
        self._boldness = np.zeros(choices.shape)  # 0 until a cell is first tried
        self._last_move = np.zeros(choices.shape)
        self._today: Day | None = None
        self._best: Day | None = None

    def plan(self) -> Plans:
        return self._habits.plans(self.choices, self._flows)

    def judge(self, day: Day) -> Verdict:
        """The day with the least gap so far. None counts as converged before a search for cheaper paths."""
        best, number = self._best or day, day.number
        is_record = day.equilibrium_gap < best.equilibrium_gap
        # Searching costs about as much as a day, and the first days' queues soon pass.
        if (
            day.equilibrium_gap <= self.tolerance
            or (is_record and number > 8)
            or (number > 2 and number.bit_count() == 1)
        ):
            day = self._reserve.grow(self._grower.grow(day))
        if day.choices.paths is not self.choices.paths:
            self._flows, self._boldness, self._last_move = (
                day.choices.carry_over(table, self.choices) for table in (self._flows, self._boldness, self._last_move)
            )
            self.choices, best = day.choices, with_paths(best, day.choices.paths)
        self._today, self._best = day, min(best, day, key=lambda one: one.equilibrium_gap)
        return Verdict(self._best, self._best.equilibrium_gap <= self.tolerance)

    def update(self, day: Day) -> None:
        if self._today is not None and self._today.number == day.number:
            day = self._today  # it has the new paths
        if day.number == 1:  # a small group has no use for a sliver in every interval
            self._flows = day.flows.copy()
        choices = self.choices
        flows, boldness, last_move = self._flows.ravel(), self._boldness.ravel(), self._last_move.ravel()
        start, cells = worth_trying(
            day.probe_costs.ravel(), flows, day.flows.ravel(), ints(choices.option_start * choices.intervals),
            choices.groups.size, max(_LEAST_MARGIN, day.equilibrium_gap),
        )  # fmt: skip
        bold = np.where(boldness[cells] > 0, boldness[cells], _FIRST_BOLDNESS)
        new_flows = balance(forecast_from(day, cells), flows[cells], ints(start), choices.groups.size, bold)
        move, flows[cells] = new_flows - flows[cells], new_flows

        if day.number > 1:  # the first move only leaves the even spread behind
            trend = move * last_move[cells]
            bold *= np.select([trend > 0, trend < 0], [_BOLDER, _WARIER], 1.0)
            boldness[cells] = np.clip(bold, _LEAST_BOLDNESS, _MOST_BOLDNESS)
            last_move[cells] = np.where(move != 0, move, last_move[cells])
