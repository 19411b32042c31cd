"""The objective Z as a function of frequencies, and the record of every design tried."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import tee
from statistics import fmean

from numpy.typing import ArrayLike

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.assignment.study import whole_number
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design.checkpoint import Checkpoint
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.trial import Design, Outcome, Trial, replication_seed
from tndp_abm.design.workers import Workers
from tndp_abm.service.frequencies import frequency_array


@dataclass
class Evaluation:
    """A design that was tried. Its costs are means over its runs."""

    frequencies: Design
    step: float | None
    operating_cost: float
    allowed: bool
    runs: dict[int, Outcome] = field(default_factory=dict)  #: by replication
    kept: bool = False  #: whether it has been the best allowed design

    @property
    def user_cost(self) -> float:
        return fmean(run.user_cost for run in self.runs.values())

    @property
    def total_cost(self) -> float:
        return self.user_cost + self.operating_cost

    @property
    def denied_boardings(self) -> int:
        return round(fmean(run.denied_boardings for run in self.runs.values()))


class Objective:
    """Call it with frequencies to get Z, from a fresh run of `days` days. No run is made twice.

    All designs share `seed`, and the seed of each further replication.
    Without `operator_counts` it is the passengers' cost alone.
    """

    def __init__(
        self,
        study: Study,
        space: SearchSpace,
        *,
        seed: int,
        days: int,
        workers: Workers | None = None,
        checkpoint: Checkpoint | None = None,
        on_progress: OnProgress = ignore_progress,
        operator_counts: bool = True,
    ) -> None:
        self.study, self.space, self.seed, self.days = study, space, whole_number("seed", seed, 0), days
        self.workers, self.on_progress, self._operator_counts = workers, on_progress, operator_counts
        self.checkpoint = checkpoint or Checkpoint()
        self.evaluations: dict[Design, Evaluation] = {}  #: in the order tried; `keep` moves one to the end
        self.runs = self.simulated_days = 0
        self.best: Evaluation | None = None
        self.best_run: LearningRun | None = None  #: on `seed`, if it is at hand
        self._search_keeps = False
        self._step: float | None = None
        self._upcoming: Iterator[tuple[ArrayLike, int]] = iter(())
        self._remaining = 0

    def __call__(self, frequencies: ArrayLike, /, *, replication: int = 0) -> float:
        design, replication = self._design(frequencies), whole_number("replication", replication, 0)
        if not self._known(design, replication):
            self.note(design, replication, *self._evaluate(self.trial(design, replication), self._expected()))
        tried = self.evaluations[design]
        return tried.runs[replication].user_cost + tried.operating_cost

    @property
    def best_design(self) -> Design:
        """The best allowed design so far, or the start if none has been tried."""
        return self.best.frequencies if self.best else self._design(self.space.start)

    def operating_cost(self, frequencies: ArrayLike) -> float:
        """The operator's part of this objective."""
        return self.study.network.operating_cost(floats(frequencies)) if self._operator_counts else 0.0

    def trial(self, frequencies: ArrayLike, replication: int = 0) -> Trial:
        return Trial(self._design(frequencies), replication_seed(self.seed, replication), self.days)

    def outcomes(self, trials: Sequence[Trial], stage: str) -> dict[Trial, Outcome]:
        """Runs that are no part of the search, and stay out of its record."""
        trials, done = list(dict.fromkeys(trials)), {}
        for number, trial in enumerate(trials, start=1):
            done[trial], _ = self._evaluate(trial, trials[number:])
            self.on_progress(Progress(stage, number, len(trials)))
        return done

    def note(self, design: Design, replication: int, outcome: Outcome, run: LearningRun | None = None) -> None:
        """Record a run, unless it is known, and report progress."""
        if self._known(design, replication):
            return
        if design not in self.evaluations:
            allowed = self.space.allows(design)
            self.evaluations[design] = Evaluation(design, self._step, self.operating_cost(design), allowed)
        tried = self.evaluations[design]
        tried.runs[replication] = outcome
        self.runs, self.simulated_days = self.runs + 1, self.simulated_days + outcome.days
        leads = self.best is None or (not self._search_keeps and tried.total_cost < self.best.total_cost)
        if kept := tried.allowed and leads:
            self._promote(tried, None if replication else run)
        self._report(tried, kept)

    def keep(self, design: Design) -> None:
        """Name the best design so far. A search that does this is no longer overruled by one lucky run."""
        self._search_keeps = True
        self(design)
        if (tried := self.evaluations[design]) is not self.best:
            self._promote(tried, None)
            self._report(tried, True)

    def announce(self, step: float, upcoming: Iterable[Floats], remaining: int) -> None:
        """See `SearchSpace.announce`."""
        self.expect(step, ((frequencies, 0) for frequencies in upcoming), remaining)

    def expect(self, step: float | None, upcoming: Iterable[tuple[ArrayLike, int]], remaining: int) -> None:
        """As `announce`, with each design's replication."""
        self._step, self._upcoming, self._remaining = step, tee(upcoming, 1)[0], remaining

    def _evaluate(self, trial: Trial, upcoming: Iterable[Trial]) -> tuple[Outcome, LearningRun | None]:
        """From the checkpoint, a worker or this process. Only the last gives the whole run."""
        saved = self.checkpoint.outcomes
        if trial in saved:
            return saved[trial], None
        if self.workers:
            outcome = self.workers.evaluate(trial, (other for other in upcoming if other not in saved))
            return self.checkpoint.add(trial, outcome), None
        run = trial.run(self.study, self.on_progress)
        return self.checkpoint.add(trial, Outcome.of(run)), run

    def _expected(self) -> Iterator[Trial]:
        for frequencies, replication in copy(self._upcoming):  # a copy of a tee leaves it unread for the next call
            if not self._known(self._design(frequencies), replication):
                yield self.trial(frequencies, replication)

    def _design(self, frequencies: ArrayLike) -> Design:
        return tuple(frequency_array(self.study.network, frequencies).tolist())

    def _known(self, design: Design, replication: int) -> bool:
        return design in self.evaluations and replication in self.evaluations[design].runs

    def _promote(self, tried: Evaluation, run: LearningRun | None) -> None:
        self.best, self.best_run, tried.kept = tried, run, True
        if tried is not next(iter(self.evaluations.values())):  # today's service stays the first row
            self.evaluations[tried.frequencies] = self.evaluations.pop(tried.frequencies)

    def _report(self, tried: Evaluation, kept: bool) -> None:
        best = self.best or tried
        figures = {
            "frequencies": self._by_line(tried.frequencies),
            "total_cost": tried.total_cost,
            "kept": kept,
            "step": self._step,
            "best_frequencies": self._by_line(best.frequencies),
            "best_total_cost": best.total_cost,
        }
        self.on_progress(Progress("designs", self.runs, self.runs + max(1, self._remaining - 1), figures))

    def _by_line(self, design: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.space.line_ids, design, strict=True))
