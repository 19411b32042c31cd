"""Evaluating designs ahead of the search, in other processes."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from itertools import chain

from tndp_abm.assignment import Study
from tndp_abm.design.trial import Outcome, Trial
from tndp_abm.execution.processes import serve_parent

_study: Study  # in a worker process


class Workers:
    """Runs trials early in case they are asked for. Only those that are asked for count, so the search
    takes exactly the course that it takes alone.
    """

    def __init__(self, study: Study, count: int) -> None:
        import loky  # unlike multiprocessing, it can send classes that were defined in a notebook

        self._count = min(count, max(2, loky.cpu_count()))  # more would only take memory
        self._pool = loky.ProcessPoolExecutor(self._count, initializer=_start, initargs=(study, os.getpid()))
        self._started: dict[Trial, Future[Outcome]] = {}

    def evaluate(self, trial: Trial, upcoming: Iterable[Trial]) -> Outcome:
        """This trial's outcome. Meanwhile, spare workers start on upcoming trials."""
        busy = sum(not future.done() for future in self._started.values())
        for wanted in chain([trial], upcoming):
            if wanted not in self._started:
                self._started[wanted] = self._pool.submit(_run, wanted)
                busy += 1
            if busy >= self._count:
                break
        return self._started.pop(trial).result()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


@contextmanager
def workers_for(study: Study, count: int) -> Iterator[Workers | None]:
    """That many workers, or None if this process is to do all the work."""
    workers = Workers(study, count) if count > 1 else None
    try:
        yield workers
    finally:
        if workers:
            workers.close()


def _start(study: Study, parent: int) -> None:
    global _study
    _study = study
    serve_parent(parent)


def _run(trial: Trial) -> Outcome:
    return Outcome.of(trial.run(_study))
