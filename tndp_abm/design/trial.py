"""One learning run of one plan: what decides it, and what a search keeps of it.

A search needs only a run's cost, and under the equilibrium learner that settles long before the gap closes. So such a
trial pauses once the gap is small and the mean cost of its latest days is close to that of as many days before them.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from tndp_abm.assignment import Day, LearningRun, Study
from tndp_abm.assignment.day import known_gap
from tndp_abm.assignment.learners import tolerance_setting
from tndp_abm.assignment.learners.cross_entropy import CrossEntropy
from tndp_abm.assignment.revenue import revenue_of
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design.seeds import EvenDraws
from tndp_abm.design.tally import Tally, not_carried, tally_of
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.service import ServicePlan

# In units of `equilibrium.tolerance`:
_SETTLED_COST = 0.5
_SMALL_GAP = 4
_DAYS_FOR_ANY_GAP = 20  # whole passengers, or random run times, can keep a gap open for good


class TrialKey(NamedTuple):
    """Stands for a trial where its plan would take too much room."""

    plan_digest: str
    seed: int


class Trial(NamedTuple):
    plan: ServicePlan
    seed: int
    judged: bool = False  #: whether the seed is a fresh one, which judges a choice. The outcome then has a tally
    quiet: bool = False  #: whether cross entropy draws evenly, which halves the variance of a run's cost

    @property
    def key(self) -> TrialKey:
        return TrialKey(self.plan.digest, self.seed)

    def run(self, study: Study, on_progress: OnProgress = ignore_progress, *, gaps: bool = False) -> LearningRun:
        """Learn from cold, for the days that the settings give a search. If it pauses, `finish` runs the rest."""
        with plain_interrupts():
            run = study.start(self.plan, seed=self.seed, days=study.days("optimize"), gaps=gaps, comparing=True)
            if self.quiet and type(run.learner) is CrossEntropy:
                run.learner.rng = EvenDraws(run.learner.rng.bit_generator)
            seeks_a_gap = tolerance_setting(study.parts.learner) is not None
            while not run.finished and not (seeks_a_gap and _cost_has_settled(run)):
                run.step()
                done = len(run.history)
                on_progress(Progress("days", done, done if run.finished else run.days, run.history[-1]))
        return run


def standing_day(run: LearningRun) -> Day:
    """The day that stands for a run, also for one that has paused."""
    return run.day if run.finished else run.problem.expected(run.day)


def _cost_has_settled(run: LearningRun) -> bool:
    settings = run.problem.settings
    costs = [row["user_cost"] for row in run.history]
    days = max(2, len(costs) // 3)
    if len(costs) < 2 * days:
        return False
    tolerance = settings.equilibrium.tolerance
    latest = fmean(costs[-days:])
    earlier = fmean(costs[-2 * days : -days])
    if abs(latest - earlier) >= _SETTLED_COST * tolerance * abs(latest):
        return False
    return len(costs) >= _DAYS_FOR_ANY_GAP or known_gap(run.day) <= _SMALL_GAP * tolerance


class Outcome(NamedTuple):
    """A trial's costs, on the day that stands for its run."""

    user_cost: float
    operating_cost: float
    denied_boardings: int
    days: int  #: that were simulated
    not_carried: float = 0  #: passengers with no path, or stranded
    tally: Tally | None = None
    credit: float = 0  #: the revenue, where demand is elastic: otherwise a search would think a lost rider's fare saved

    @classmethod
    def of(cls, run: LearningRun, judged: bool = False) -> "Outcome":
        day = standing_day(run)
        return cls(
            user_cost=day.user_cost,
            operating_cost=run.problem.timetable.operating_cost,
            denied_boardings=day.denied_boardings,
            days=len(run.history),
            not_carried=not_carried(day),
            tally=tally_of(day) if judged else None,
            credit=revenue_of(day) if run.problem.settings.demand.elasticity else 0,
        )

    @property
    def net_user_cost(self) -> float:
        return self.user_cost - self.credit

    @property
    def total_cost(self) -> float:
        return self.user_cost + self.operating_cost


def outcomes_of(study: Study, trials: Sequence[Trial]) -> list[Outcome]:
    """What a worker does with each task."""
    return [Outcome.of(trial.run(study), trial.judged) for trial in trials]
