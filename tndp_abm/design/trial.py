"""One learning run of one plan: what decides it, and what a search keeps of it."""

from typing import NamedTuple

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.service import ServicePlan


class TrialKey(NamedTuple):
    """Stands for a trial where its plan would take too much room."""

    plan_digest: str
    seed: int


class Trial(NamedTuple):
    plan: ServicePlan
    seed: int

    @property
    def key(self) -> TrialKey:
        return TrialKey(self.plan.digest, self.seed)

    def run(self, study: Study, on_progress: OnProgress = ignore_progress, *, gaps: bool = False) -> LearningRun:
        """Learn from cold, for the days that the settings give a search."""
        with plain_interrupts():
            run = study.start(self.plan, seed=self.seed, days=study.days("optimize"), gaps=gaps)
            run.finish(on_progress)
        return run


class Outcome(NamedTuple):
    """A trial's costs, on the day that stands for its run."""

    user_cost: float
    operating_cost: float
    denied_boardings: int
    days: int  #: that were simulated

    @classmethod
    def of(cls, run: LearningRun) -> "Outcome":
        day = run.day
        return cls(day.user_cost, run.problem.timetable.operating_cost, day.denied_boardings, len(run.history))

    @property
    def total_cost(self) -> float:
        return self.user_cost + self.operating_cost


def outcome_of(study: Study, trial: Trial) -> Outcome:
    """What a worker does with each trial."""
    return Outcome.of(trial.run(study))
