"""From a service plan and a seed to its costs. The cache, the checkpoint and the workers are behind it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import groupby, islice
from statistics import fmean
from typing import Any, TypeVar, cast

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design.checkpoint import Checkpoint
from tndp_abm.design.trial import Outcome, Trial, TrialKey, outcomes_of
from tndp_abm.execution.launch import workers_for
from tndp_abm.execution.workers import TICK_S, Ended, InProcess, Workers

_Reading = TypeVar("_Reading")
_START_UP_S = 3.0  # of a worker, roughly
_LEAST_SHARED_RUN_S = 0.02  # a quicker run is not worth sending to one


class Evaluator:
    """Gives each trial's outcome, and simulates none twice.

    Idle workers run trials ahead, in case they are asked for. An outcome or an error counts only once it is asked
    for, so a search takes exactly the course that it takes alone.
    """

    def __init__(
        self, study: Study, *, checkpoint: Checkpoint | None = None, on_progress: OnProgress = ignore_progress
    ) -> None:
        self.study = study
        self.later: Sequence[Trial] = ()  #: trials that will be asked for, whatever a search finds
        self._checkpoint = checkpoint or Checkpoint()
        self.on_progress = on_progress
        self._workers: Workers[Sequence[Trial], list[Outcome]] = InProcess(self._simulate)
        self._outcomes = dict(self._checkpoint.earlier)
        self._under_way: set[TrialKey] = set()
        self._errors: dict[TrialKey, BaseException] = {}
        self._latest_run: dict[TrialKey, LearningRun] = {}  # at most one, as a large day takes much memory
        self._run_times_s: list[float] = []  # of the runs in this process
        self._start_workers: Callable[[], None] | None = None  # while that is put off

    @contextmanager
    def workers(self, count: int, scheduler: Any = None, *, once_they_pay: bool = False) -> Iterator[None]:
        """Within this block, trials run on that many local processes or on that cluster.

        With `once_they_pay`, they start only when the runs so far and those in view take longer than starting them.
        """
        work = partial(outcomes_of, self.study)

        def start() -> None:
            self._start_workers = None
            self._workers = stack.enter_context(
                workers_for(work, count=count, scheduler=scheduler, here=self._simulate)
            )

        try:
            with ExitStack() as stack:
                self._start_workers = start
                if not once_they_pay:
                    start()
                yield
        finally:
            self._start_workers = None
            self._workers = InProcess(self._simulate)
            self._under_way.clear()

    @property
    def looks_ahead(self) -> bool:
        """Whether it has any use for `upcoming` trials."""
        return self._workers.size > 1

    def evaluate(self, trial: Trial, upcoming: Iterable[Trial] = ()) -> Outcome:
        """This trial's outcome. Meanwhile, idle workers start on the `upcoming` ones."""
        key = trial.key
        if key in self._checkpoint.earlier:
            if not self._checkpoint.confirmed:
                self.run(trial)
            return self._outcomes[key]
        self._start_workers_if_they_pay()
        self._start(trial)
        if self.looks_ahead:
            self._look_ahead(upcoming)
        while key in self._under_way:
            self._wait()
        if key in self._errors:
            raise self._errors.pop(key)
        return self._outcomes[key]

    def evaluate_all(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        """The outcomes of these trials, in order."""
        for number, trial in enumerate(trials, start=1):
            yield self.evaluate(trial, islice(trials, number, None))

    def start_all(self, trials: Sequence[Trial]) -> None:
        """Have the workers, if there are any, get on with trials that will surely be asked for.

        One worker takes all of a seed's, as they share its passengers and what today's service costs them.
        """
        self._start_workers_if_they_pay(len(trials))
        if self.looks_ahead:
            by_seed = [list(own) for _, own in groupby(trials, key=lambda trial: trial.seed)]
            for task in by_seed if len(by_seed) >= self._workers.size else zip(trials, strict=True):
                self._start(*task)

    def run(self, trial: Trial, *, gaps: bool = False) -> LearningRun:
        """The whole run, with its days. It is made afresh in this process, and must agree with the checkpoint."""
        self._latest_run = {}
        started_s = time.monotonic()
        run = trial.run(self.study, self.on_progress, gaps=gaps)
        self._run_times_s.append(time.monotonic() - started_s)
        outcome = Outcome.of(run, trial.judged)
        self._checkpoint.confirm(trial.key, outcome)
        self._keep(trial.key, outcome)
        self._latest_run = {trial.key: run}
        return run

    def run_at_hand(self, trial: Trial) -> LearningRun | None:
        """The whole run, if it was the last that this process made."""
        return self._latest_run.get(trial.key)

    def read(self, trial: Trial, read: Callable[[LearningRun], _Reading]) -> _Reading:
        """What `read` finds in the whole run, as plain data. A search may read runs in only one way.

        The run is made in this process, while the other cores start on the `later` trials.
        """
        if trial.key not in self._checkpoint.readings:
            self._start_workers_if_they_pay(len(self.later))
            if self.looks_ahead:
                self._look_ahead(self.later, spare=1)
            self._checkpoint.add_reading(trial.key, read(self.run_at_hand(trial) or self.run(trial)))
        return cast(_Reading, self._checkpoint.readings[trial.key])

    def _start_workers_if_they_pay(self, runs_in_view: int = 0) -> None:
        times_s = self._run_times_s[1:]  # the first run also loads or compiles the kernels
        run_s = fmean(times_s or [0])
        if self._start_workers and run_s > _LEAST_SHARED_RUN_S and run_s * (len(times_s) + runs_in_view) > _START_UP_S:
            self._start_workers()

    def _simulate(self, trials: Sequence[Trial]) -> list[Outcome]:
        for trial in trials:
            self.run(trial)
        return [self._outcomes[trial.key] for trial in trials]

    def _start(self, *trials: Trial) -> None:
        """Those that are new, as one task."""
        known = self._outcomes, self._errors, self._under_way
        new = [trial for trial in dict.fromkeys(trials) if not any(trial.key in keys for keys in known)]
        if new:
            self._under_way.update(trial.key for trial in new)
            self._workers.start(new)

    def _look_ahead(self, upcoming: Iterable[Trial], spare: int = 0) -> None:
        for ended in iter(partial(self._workers.poll, 0), None):
            self._collect(ended)
        for trial in upcoming:
            if self._workers.busy + spare >= self._workers.size:
                return
            self._start(trial)

    def _wait(self) -> None:
        ended = self._workers.poll(TICK_S)
        if ended is None:  # give the caller a chance to stop
            self.on_progress(Progress("busy workers", self._workers.busy, self._workers.busy))
        else:
            self._collect(ended)

    def _collect(self, ended: Ended[Sequence[Trial], list[Outcome]]) -> None:
        for number, trial in enumerate(ended.task):
            self._under_way.discard(trial.key)
            if ended.error is None:
                self._keep(trial.key, ended.result()[number])
            else:
                self._errors[trial.key] = ended.error

    def _keep(self, key: TrialKey, outcome: Outcome) -> None:
        if key not in self._outcomes:
            self._checkpoint.add(key, outcome)
            self._outcomes[key] = outcome
