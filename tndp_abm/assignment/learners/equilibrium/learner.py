"""A learner that goes on until nobody could do noticeably better.

Everyone starts on the choice that would be cheapest with room for all. If that day is no equilibrium, large groups
move as a fluid (`by_flows.py`), and passengers who mostly travel alone move one at a time (`best_response.py`).
"""

import numpy as np

from tndp_abm.assignment.cheapest_choice import with_timetable_paths
from tndp_abm.assignment.choices import rows_among
from tndp_abm.assignment.day import Day, known_gap, quotes
from tndp_abm.assignment.learner import Problem, Verdict
from tndp_abm.assignment.learners.equilibrium.best_response import BestResponse, suits_best_response
from tndp_abm.assignment.learners.equilibrium.by_flows import ByFlows
from tndp_abm.assignment.learners.equilibrium.expected_costs import ExpectedCosts
from tndp_abm.assignment.learners.equilibrium.rounding import StableRounding
from tndp_abm.assignment.path_growth import with_cheapest_paths, with_paths
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.assignment.turnout import Turnout, least_prices_on
from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.day import Plans
from tndp_abm.service.boarding import free_flow

_SMALL_GROUP = 20
_PATIENCE_DAYS = 15
_LEAST_PROGRESS = 0.25  # of the gap, in two days


class Equilibrium:
    """Moves passengers to where their costs will be level, day after day.

    It stops once `equilibrium_gap` is at most `equilibrium.tolerance`. Its best day stands for the run.
    """

    days_setting = "equilibrium.days"
    tolerance_setting = "equilibrium.tolerance"

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        choices = problem.choices
        if problem.timetable.network.is_classic:  # on any other, every run starts with these paths
            choices = with_timetable_paths(choices, problem.timetable, problem.cost)
        self.choices = choices
        self.tolerance = problem.settings.equilibrium.tolerance
        self._rounding = StableRounding(choices, rng)
        self._turnout = Turnout(choices, problem.timetable, problem.cost)
        self._best_response: BestResponse | None = None
        with prices_on(free_flow(problem.timetable), choices, problem.cost) as prices:
            option = choices.cheapest_option(prices.least)
            self._first_cells = ints(
                (option * choices.intervals + prices.best_interval[option])[choices.passenger_group]
            )
            if suits_best_response(problem):
                self._best_response = BestResponse(problem, choices, prices.least.copy(), rng)
        self._plans = self._rounding.plans_for(choices, self._first_cells)
        if self._best_response:
            self._best_response.start_from(self._plans)
        if (travellers := self._turnout.travellers) is not None:
            self._plans = self._rounding.plans_for(choices.among(travellers), self._first_cells[travellers])
        self._first_choices = choices
        self._expected = ExpectedCosts(problem, choices) if problem.timetable.network.has_random_days else None
        self._flows = ByFlows(choices, self._first_cells, self._expected) if self._expected else None
        self._today: Day | None = None
        self._best: Day | None = None
        self._gaps: dict[int, float] = {}  # of the days on which gains were counted in turn

    def plan(self) -> Plans:
        if self._flows is None:
            return self._plans
        travellers = self.choices.among(self._turnout.travellers)
        return self._rounding.plans(travellers, self._flows.to_run(travellers))

    def judge(self, day: Day) -> Verdict:
        """The day with the least gap so far. None counts as converged before a search for cheaper paths."""
        if self._expected:
            self._take_in(with_cheapest_paths(day) if _is_search_day(day) else day)
            return self._expected.judge(day)
        best = self._best or day
        if self._should_search(day, best):
            day = with_cheapest_paths(day)
            self._count_gains(day)
        if day.choices.paths is not self.choices.paths and best.number not in self._gaps:
            best = with_paths(best, day.choices.paths)
        self._take_in(day)
        self._best = day if best.number == day.number or self._gap(day) < self._gap(best) else best
        return Verdict(self._best, self._gap(self._best) <= self.tolerance)

    def update(self, day: Day) -> bool:
        if self._has_stalled(day) or (self._expected and self._expected.has_ended):
            return True
        if self._today is not None and self._today.number == day.number:
            day = self._today  # it has the new paths
        plans = self._best_response.plans_after(day) if self._best_response else None
        if plans is not None:
            self._plans = plans
            return False
        self._best_response = None
        self._flows = self._flows or ByFlows(self.choices, self._cells_of_everyone(day))
        self._flows.step(day)
        self._turnout.update(day)
        return False

    def expected_costs(self, day: Day) -> Floats:
        """Each group's, after its last day. Under best response, a free place is not there for all to take."""
        expected = least_prices_on(day).copy()
        if self._best_response:
            was_denied = np.bincount(day.record.legs.passenger, day.record.legs.denied, len(day.cells)) > 0
            with prices_on(free_flow(day.record.timetable), day.choices, day.cost) as prices:
                own = np.where(was_denied, quotes(day).own, prices.table.ravel()[day.cells])
            expected[day.choices.passenger_group] = 0
            np.maximum.at(expected, day.choices.passenger_group, own)
        return expected

    def _cells_of_everyone(self, day: Day) -> Ints:
        """Those who stayed away have their first choice."""
        if day.choices.person is None:
            return day.cells
        option, interval = np.divmod(self._first_cells, self.choices.intervals)
        cells = rows_among(self.choices, self._first_choices)[option] * self.choices.intervals + interval
        cells[day.choices.person] = day.cells
        return ints(cells)

    def _count_gains(self, day: Day) -> None:
        """Under best response, where passengers have a choice, a gain that only one can take counts once."""
        if self._best_response and day.reserves is not None and known_gap(day) > self.tolerance:
            excess = self._best_response.gains_in_turn(day)
            if excess:
                day.excess = excess
                self._gaps[day.number] = excess.share

    def _gap(self, day: Day) -> float:
        return self._gaps[day.number] if day.number in self._gaps else known_gap(day)

    def _has_stalled(self, day: Day) -> bool:
        """Passengers cannot be split, so small groups' gap has a floor that more days do not lower."""
        are_small = len(day.record.plans) < _SMALL_GROUP * len(self.choices.groups.size)
        if self._gaps:  # then each day is dear, and the first few do nearly all
            gaps = list(self._gaps.values())
            return min(gaps[-2:]) > (1 - _LEAST_PROGRESS) * min(gaps[:-2], default=np.inf)
        return are_small and self._best is not None and day.number >= self._best.number + _PATIENCE_DAYS

    def _take_in(self, day: Day) -> None:
        """Today, with any new paths."""
        if day.choices.paths is not self.choices.paths:
            self.choices = day.choices.everyone
            self._plans = day.record.plans
        self._today = day

    def _should_search(self, day: Day, best: Day) -> bool:
        """A search for paths costs about as much as a day, and the first days' queues soon pass."""
        seems_converged = known_gap(day) <= self.tolerance
        is_late_record = day.number > 8 and known_gap(day) < self._gap(best)
        cutoffs_moved = self._best_response is not None and day.number > 1  # they soon make other paths the best
        return seems_converged or is_late_record or cutoffs_moved or _is_search_day(day)


def _is_search_day(day: Day) -> bool:
    """Days 4, 8, 16 and so on."""
    return day.number >= 4 and day.number.bit_count() == 1
