"""Evaluating designs ahead of the search, in other processes."""

import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from tndp_abm.learning import Study

#: Frequencies, seed and days: all that decides a run.
Trial = tuple[tuple[float, ...], int, int]

_study: Study  # in a worker process


class Workers:
    """Runs trials early in case they are asked for. Only those that are asked for count, so the search
    takes exactly the course that it takes alone.
    """

    def __init__(self, study: Study, count: int) -> None:
        import loky  # unlike multiprocessing, it can send classes that were defined in a notebook

        self._count = count
        self._pool = loky.ProcessPoolExecutor(count, initializer=_start, initargs=(study, os.getpid()))
        self._started: dict[Trial, Future[dict[str, Any]]] = {}

    def evaluate(self, trial: Trial, upcoming: Sequence[Trial]) -> dict[str, Any]:
        """The last row of this trial's history. Meanwhile, spare workers start on upcoming trials."""
        for wanted in (trial, *upcoming):
            busy = sum(not future.done() for future in self._started.values())
            if wanted not in self._started and (wanted == trial or busy < self._count):
                self._started[wanted] = self._pool.submit(_run, wanted)
        return self._started.pop(trial).result()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _start(study: Study, parent: int) -> None:
    global _study
    _study = study
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent or os.name == "nt":
        time.sleep(1)
    os._exit(1)


def _run(trial: Trial) -> dict[str, Any]:
    frequencies, seed, days = trial
    run = _study.start(frequencies, seed=seed, days=days, gaps=False)
    return run.history[run.finish().number - 1]
