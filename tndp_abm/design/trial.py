"""One learning run of one plan: what decides it, and what a search keeps of it."""

from typing import NamedTuple

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.design.tally import Tally, not_carried, tally_of
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.service import ServicePlan


class TrialKey(NamedTuple):
    """Stands for a trial where its plan would take too much room."""

    plan_digest: str
    seed: int


class Trial(NamedTuple):
    plan: ServicePlan
    seed: int
    judged: bool = False  #: whether the seed is a fresh one, which judges a choice. The outcome then has a tally

    @property
    def key(self) -> TrialKey:
        return TrialKey(self.plan.digest, self.seed)

    def run(self, study: Study, on_progress: OnProgress = ignore_progress, *, gaps: bool = False) -> LearningRun:
        """Learn from cold, for the days that the settings give a search."""
        with plain_interrupts():
            run = study.start(self.plan, seed=self.seed, days=study.days("optimize"), gaps=gaps, comparing=True)
            run.finish(on_progress)
        return run


class Outcome(NamedTuple):
    """A trial's costs, on the day that stands for its run."""

    user_cost: float
    operating_cost: float
    denied_boardings: int
    days: int  #: that were simulated
    not_carried: float = 0  #: passengers with no path, or stranded
    tally: Tally | None = None

    @classmethod
    def of(cls, run: LearningRun, judged: bool = False) -> "Outcome":
        day = run.day
        return cls(
            user_cost=day.user_cost,
            operating_cost=run.problem.timetable.operating_cost,
            denied_boardings=day.denied_boardings,
            days=len(run.history),
            not_carried=not_carried(day),
            tally=tally_of(day) if judged else None,
        )

    @property
    def total_cost(self) -> float:
        return self.user_cost + self.operating_cost


def outcome_of(study: Study, trial: Trial) -> Outcome:
    """What a worker does with each trial."""
    return Outcome.of(trial.run(study), trial.judged)
