"""Days of learning, one after another."""

from copy import copy
from typing import Any, cast

from tndp_abm.assignment.choices import ChoiceSet, afresh
from tndp_abm.assignment.day import Day, known_gap, paid_over_price
from tndp_abm.assignment.engines import Engine
from tndp_abm.assignment.learner import Learner, Problem, Verdict
from tndp_abm.assignment.random_days import run_time_seed
from tndp_abm.assignment.turnout import Turnout
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.day import Plans
from tndp_abm.day.records import plans_on
from tndp_abm.paths import PathSet


class LearningRun:
    """Drives a learner and an engine: plan, run the day, learn. Get one from `Study.start`.

    No run stops before a disruption that is due. A learner with a `judge` seeks the equilibrium of usual days, so it
    learns nothing from a disrupted one: its best plans so far meet that, and the last such day ends the run.

    Args:
        problem: the passengers, their choices and the timetable.
        learner: decides each day's plans.
        engine: runs a day.
        days: the most that `finish` runs.
        gaps: whether the rows of `history` have the two gaps. A search goes without.
        seed: of each day's random run times.

    Example:
        >>> run = tndp.Study("one-line", engine="compiled").start(days=3)
        >>> run.step().number
        1
        >>> run.finish().number
        3
    """

    def __init__(
        self, problem: Problem, learner: Learner, engine: Engine, days: int, *, gaps: bool = True, seed: int = 1
    ):
        self.problem = problem
        self.learner = learner
        self.engine = engine
        self.days = days
        self.gaps = gaps
        self.history: list[dict[str, Any]] = []  #: a row for each day
        self.settled = False  #: whether the learner asked to stop
        self.latest: Day | None = None
        self.previous_plans: Plans | None = None  #: of the day before the latest
        self._verdict: Verdict | None = None
        self._reported: Day | None = None
        self._choices = problem.choices
        self._turnout = Turnout(problem.choices, problem.timetable, problem.cost)
        self._seed = seed
        self._has_learned = False  # all that it will, though a disruption may still be due
        self._judge = getattr(learner, "judge", None)
        self._disrupted_days = {day for event in problem.settings.disruptions for day in event.days}

    @property
    def finished(self) -> bool:
        return self.settled or len(self.history) >= self.days

    @property
    def converged(self) -> bool | None:
        """The learner's verdict, or None if it has no `judge` method. False too if paid costs and prices part."""
        if self._verdict is None:
            return False if self._judge and self.history else None
        return bool(self._verdict.converged) and paid_over_price(self._verdict.day) is None

    @property
    def day(self) -> Day:
        """The day that stands for the run: the one in the learner's verdict, or else the latest.

        Once a run with random days has finished, it is the mean of that day's plans with new draws.
        """
        if self.latest is None:
            raise RuntimeError("No day has been run yet. Call step() or finish() first.")
        if self._reported is not None:
            return self._reported
        return self.latest if self._verdict is None or self.is_disrupted(self.latest) else self._verdict.day

    def is_disrupted(self, day: Day) -> bool:
        return day.number in self._disrupted_days

    def step(self) -> Day:
        """Run one more day. Once the run has `finished` nobody learns; raise `days` beforehand for more."""
        number = len(self.history) + 1
        to_come = [day for day in self._disrupted_days if number <= day <= self.days]
        if self._judge and to_come and (self._has_learned or number in to_come):
            self._repeat_best()
            wants_to_stop = True
        else:
            wants_to_stop = self._has_learned = self._learn_from(self._run(self.learner.plan()))
        self.settled = (wants_to_stop or self.settled) and max(to_come, default=number) == number

        if self.finished:
            self._reported = self.problem.expected(self.day)
            self.history[self.day.number - 1] = day_row(self.day, gaps=self.gaps, whole_network=True)
        return cast(Day, self.latest)

    def finish(self, on_progress: OnProgress = ignore_progress) -> Day:
        """Run the days that remain, and return the one that stands for the run."""
        while not self.finished:
            self.step()
            done = len(self.history)
            on_progress(Progress("days", done, done if self.finished else self.days, self.history[-1]))
        return self.day

    def _learn_from(self, day: Day) -> bool:
        """Return whether the learner would stop."""
        if self._judge and self._accept(self._judge(day)).converged:
            return True
        if self.finished:
            return False
        if day.record.plans.person is not self._own_travellers:
            self._turnout.update(day)
        return bool(self.learner.update(day))

    def _repeat_best(self) -> None:
        """Run the best plans so far. Where nothing can make the day differ, it is only counted."""
        if self._verdict is None:
            self._run(self.learner.plan())
            return
        best = self._verdict.day
        number = len(self.history) + 1
        if number in self._disrupted_days or best.record.memories or self.problem.timetable.network.has_random_days:
            self._run(best.record.plans)
            return
        self.previous_plans = best.record.plans
        self.latest = copy(best)
        self.latest.number = number
        self.history.append(self.history[best.number - 1] | {"day": number})

    def _run(self, plans: Plans) -> Day:
        if not isinstance(plans, Plans):
            raise InputError(f"A learner's plan() must return Plans, not {type(plans).__name__}.")
        number = len(self.history) + 1
        self._choices = self._choices_with(plans.paths)
        self._own_travellers = plans.person  # a learner may decide who travels
        plans = plans.among(self._turnout.travellers) if plans.person is None else plans
        yesterday = self.latest.record if self.latest else None
        plans = plans_on(plans, number, run_time_seed(self._seed, number), yesterday, self._choices.people)
        record = self.engine(self.problem.timetable, plans)
        self.previous_plans = yesterday.plans if yesterday else None
        self.latest = Day(record, self._choices, self.problem.cost, number)
        self._reported = None
        self.history.append(day_row(self.latest, gaps=self.gaps))
        return self.latest

    def _choices_with(self, paths: PathSet) -> ChoiceSet:
        """The learner's own if they fit, as they remember their prices."""
        population = self._choices.population
        own = getattr(self.learner, "choices", None)
        if isinstance(own, ChoiceSet) and own.paths is paths and own.population is population:
            return own.everyone
        return self._choices if paths is self._choices.paths else afresh(self._choices).with_paths(paths)

    def _accept(self, verdict: object) -> Verdict:
        if not isinstance(verdict, Verdict) or not isinstance(verdict.day, Day):
            raise InputError("A learner's judge() must return Verdict(day, converged), with a Day of this run.")
        if not 1 <= verdict.day.number <= len(self.history):
            raise InputError(f"A learner's judge() chose day {verdict.day.number}, which has not been run.")
        if self._verdict is None or verdict.day is not self._verdict.day:  # new paths may have changed its gaps
            self.history[verdict.day.number - 1] = day_row(verdict.day, gaps=self.gaps)
        self._verdict = verdict
        return verdict


def day_row(day: Day, *, gaps: bool = True, whole_network: bool = False) -> dict[str, Any]:
    """A row of `LearningRun.history`. Until a day is searched, its equilibrium gap is among the known paths."""
    equilibrium_gap = None
    if gaps:
        is_searched = whole_network or day.cheapest is not None or len(day.samples) > 1
        equilibrium_gap = day.equilibrium_gap if is_searched else known_gap(day)
    return {
        "day": day.number,
        "user_cost": day.user_cost,
        "path_gap": day.path_gap if gaps else None,
        "equilibrium_gap": equilibrium_gap,
        "denied_boardings": day.denied_boardings,
    }
