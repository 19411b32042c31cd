"""The objective Z as a function of frequencies, and the record of every design tried."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.workers import Trial, Workers
from tndp_abm.learning import LearningRun, Study
from tndp_abm.network.timetable import frequency_array


@dataclass(frozen=True)
class Evaluation:
    frequencies: tuple[float, ...]
    step: float | None
    user_cost: float
    operating_cost: float
    denied_boardings: int
    kept: bool  #: whether it was the best allowed design so far

    @property
    def total_cost(self) -> float:
        return self.user_cost + self.operating_cost


class Objective:
    """Call it with frequencies to get Z, from a fresh run of `days` days, always with the same seed.

    No design is run twice.
    """

    def __init__(
        self,
        study: Study,
        space: SearchSpace,
        *,
        seed: int,
        days: int,
        workers: Workers | None = None,
        on_progress: OnProgress = ignore_progress,
    ) -> None:
        self.study, self.space, self.seed, self.days = study, space, seed, days
        self.evaluations: dict[tuple[float, ...], Evaluation] = {}  #: in the order tried
        self.best: Evaluation | None = None
        self.best_run: LearningRun | None = None  #: unless a worker ran it
        self._workers, self._on_progress = workers, on_progress
        self._step: float | None = None
        self._upcoming: Sequence[Floats] = ()
        self._remaining = 0

    def __call__(self, frequencies: ArrayLike) -> float:
        design = self._design(frequencies)
        if design not in self.evaluations:
            if self._workers:
                upcoming = [self._trial(d) for d in map(self._design, self._upcoming) if d not in self.evaluations]
                row = self._workers.evaluate(self._trial(design), upcoming)
                self._note(design, row["user_cost"], row["denied_boardings"], None)
            else:
                self.run(design, gaps=False)
        return self.evaluations[design].total_cost

    def run(self, frequencies: ArrayLike, *, gaps: bool) -> LearningRun:
        """Evaluate a design in this process, and return its whole run."""
        design = self._design(frequencies)
        run = self.study.start(design, seed=self.seed, days=self.days, gaps=gaps)
        day = run.finish(self._on_progress)
        if design not in self.evaluations:
            self._note(design, day.user_cost, day.denied_boardings, run)
        return run

    def announce(self, step: float, upcoming: Sequence[Floats], remaining: int) -> None:
        """See `SearchSpace.announce`."""
        self._step, self._upcoming, self._remaining = step, upcoming, remaining

    def _design(self, frequencies: ArrayLike) -> tuple[float, ...]:
        return tuple(frequency_array(self.study.network, frequencies).tolist())

    def _trial(self, design: tuple[float, ...]) -> Trial:
        return design, self.seed, self.days

    def _note(self, design: tuple[float, ...], user_cost: float, denied: int, run: LearningRun | None) -> None:
        operating_cost = self.study.network.operating_cost(floats(design))
        kept = self.space.allows(np.array(design)) and (
            self.best is None or user_cost + operating_cost < self.best.total_cost
        )
        tried = self.evaluations[design] = Evaluation(design, self._step, user_cost, operating_cost, denied, kept)
        if kept:
            self.best, self.best_run = tried, run
        best = self.best or tried
        figures = {
            "frequencies": dict(zip(self.space.line_ids, design, strict=True)),
            "total_cost": tried.total_cost,
            "kept": kept,
            "step": self._step,
            "best_frequencies": dict(zip(self.space.line_ids, best.frequencies, strict=True)),
            "best_total_cost": best.total_cost,
        }
        done = len(self.evaluations)
        self._on_progress(Progress("designs", done, done + max(1, self._remaining - 1), figures))
