"""Days of learning, one after another."""

from typing import Any

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day, cheapest_choice, known_gap
from tndp_abm.assignment.learner import Learner, Problem, Verdict
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.paths import PathSet
from tndp_abm.simulation import Engine, Plans


class LearningRun:
    """Drives a learner and an engine: plan, run the day, learn. Get one from `Study.start`.

    Args:
        problem: the passengers, their choices and the timetable.
        learner: decides each day's plans.
        engine: runs a day.
        days: the most that `finish` runs.
        gaps: whether the rows of `history` have the two gaps. A search goes without.

    Example:
        >>> run = tndp.Study("one-line", engine="compiled").start(days=3)
        >>> run.step().number
        1
        >>> run.finish().number
        3
    """

    def __init__(self, problem: Problem, learner: Learner, engine: Engine, days: int, *, gaps: bool = True):
        self.problem = problem
        self.learner = learner
        self.engine = engine
        self.days = days
        self.gaps = gaps
        self.history: list[dict[str, Any]] = []  #: a row for each day
        self.settled = False  #: whether the learner asked to stop
        self.latest: Day | None = None
        self._verdict: Verdict | None = None
        self._choices = problem.choices

    @property
    def finished(self) -> bool:
        return self.settled or len(self.history) >= self.days

    @property
    def converged(self) -> bool | None:
        """The learner's verdict, or None if it has no `judge` method to give one."""
        return None if self._verdict is None else bool(self._verdict.converged)

    @property
    def day(self) -> Day:
        """The day that stands for the run: the one in the learner's verdict, or else the latest."""
        if self.latest is None:
            raise RuntimeError("No day has been run yet. Call step() or finish() first.")
        return self.latest if self._verdict is None else self._verdict.day

    def step(self) -> Day:
        """Run one more day. Once the run has `finished` nobody learns; raise `days` beforehand for more."""
        plans = self.learner.plan()
        if not isinstance(plans, Plans):
            raise InputError(f"A learner's plan() must return Plans, not {type(plans).__name__}.")
        self._choices = self._choices_with(plans.paths)
        record = self.engine(self.problem.timetable, plans)
        day = Day(record, self._choices, self.problem.cost, len(self.history) + 1)
        self.latest = day
        self.history.append(day_row(day, gaps=self.gaps))
        judge = getattr(self.learner, "judge", None)
        if judge:
            self._accept(judge(day))
        if not self.finished:
            self.settled = bool(self.learner.update(day))
        if self.finished and self.gaps:
            cheapest_choice(self.day)
            self.history[self.day.number - 1] = day_row(self.day)
        return day

    def finish(self, on_progress: OnProgress = ignore_progress) -> Day:
        """Run the days that remain, and return the one that stands for the run."""
        while not self.finished:
            self.step()
            done = len(self.history)
            on_progress(Progress("days", done, done if self.finished else self.days, self.history[-1]))
        return self.day

    def _choices_with(self, paths: PathSet) -> ChoiceSet:
        """The learner's own if they fit, as they remember their prices."""
        population = self._choices.population
        own = getattr(self.learner, "choices", None)
        if isinstance(own, ChoiceSet) and own.paths is paths and own.population is population:
            return own
        return self._choices if paths is self._choices.paths else ChoiceSet(population, paths)

    def _accept(self, verdict: object) -> None:
        if not isinstance(verdict, Verdict) or not isinstance(verdict.day, Day):
            raise InputError("A learner's judge() must return Verdict(day, converged), with a Day of this run.")
        if not 1 <= verdict.day.number <= len(self.history):
            raise InputError(f"A learner's judge() chose day {verdict.day.number}, which has not been run.")
        if self._verdict is None or verdict.day is not self._verdict.day:  # new paths may have changed its gaps
            self.history[verdict.day.number - 1] = day_row(verdict.day, gaps=self.gaps)
        self._verdict = verdict
        self.settled = bool(verdict.converged)


def day_row(day: Day, *, gaps: bool = True) -> dict[str, Any]:
    """A row of `LearningRun.history`. Until a day is searched, its equilibrium gap is among the known paths."""
    equilibrium_gap = None
    if gaps:
        equilibrium_gap = known_gap(day) if day.cheapest is None else day.equilibrium_gap
    return {
        "day": day.number,
        "user_cost": day.user_cost,
        "path_gap": day.path_gap if gaps else None,
        "equilibrium_gap": equilibrium_gap,
        "denied_boardings": day.denied_boardings,
    }
