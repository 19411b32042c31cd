"""The frequency search, running beside the page."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from tndp_abm.core.progress import Progress
from tndp_abm.design import StopSearch
from tndp_abm.jobs.optimize import optimize
from tndp_abm.results.result import Result
from tndp_abm.views.app.setup import Setup

_SECONDS_BETWEEN_UPDATES = 0.25


class TrialCost(NamedTuple):
    total_cost: float
    best_so_far: float


class LiveSearch:
    """`optimize`, with each trial noted as it ends. Call `run` in a thread."""

    def __init__(self, setup: Setup, on_change: Callable[[], None]) -> None:
        self.setup = setup
        self._on_change = on_change
        self.trials: list[TrialCost] = []
        self.best: dict[str, float] | None = None
        self.stage = ""  #: what it is doing besides trying designs
        self.result: Result | None = None
        self.running = True
        self._stop = threading.Event()
        self._updated = 0.0

    def run(self) -> None:
        setup = self.setup
        try:
            self.result = optimize(
                setup.scenario, method=setup.method, seed=setup.seed, on_progress=self._note, **setup.parts.arguments
            )
            self.best = self.result.frequencies
        except StopSearch:
            pass  # stopped before the first design was done
        finally:
            self.running = False

    def stop(self) -> None:
        self._stop.set()

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def _note(self, progress: Progress) -> None:
        figures = progress.figures
        if "best_frequencies" in figures:
            self.trials.append(TrialCost(figures["total_cost"], figures["best_total_cost"]))
            self.best = dict(figures["best_frequencies"])
            self.stage = ""
        elif progress.stage not in ("days", "paths"):
            self.stage = f"{progress.stage.capitalize()}: {progress.done} of {progress.total}"
        if self.stopping:
            raise StopSearch
        if progress.stage != "days" and time.monotonic() - self._updated > _SECONDS_BETWEEN_UPDATES:
            self._on_change()
            self._updated = time.monotonic()
