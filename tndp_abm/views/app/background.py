"""Slow work in threads."""

import threading
import time
from collections.abc import Callable

from tndp_abm.core.progress import OnProgress, Progress

_SECONDS_BETWEEN_UPDATES = 0.3


class _Superseded(Exception):
    """Other work has taken the place of this."""


class Errand:
    """One piece of work of which only the latest is wanted. `status` says how far it is, and is "" when it is done."""

    def __init__(self, on_change: Callable[[], None], on_error: Callable[[Exception], None]) -> None:
        self.status = ""
        self._on_change = on_change
        self._on_error = on_error
        self._job: object = None
        self._threads: list[threading.Thread] = []

    def start(self, status: str, work: Callable[[OnProgress], None], counting: str = "days") -> None:
        """`work` is given a callback, which shows the stage `counting` and ends the work once it is not wanted."""
        job = self._job = object()
        self.status = status
        updated = time.monotonic()

        def on_progress(progress: Progress) -> None:
            nonlocal updated
            if job is not self._job:
                raise _Superseded
            if progress.stage == counting and time.monotonic() - updated > _SECONDS_BETWEEN_UPDATES:
                self.status = f"{status.partition('.')[0]}: {progress.done:,} of {progress.total:,}"
                self._on_change()
                updated = time.monotonic()

        def run() -> None:
            try:
                work(on_progress)
            except Exception as error:
                if job is self._job:
                    self._on_error(error)
            if job is self._job:
                self.status = ""
                self._on_change()

        self._threads = [*(t for t in self._threads if t.is_alive()), threading.Thread(target=run, daemon=True)]
        self._threads[-1].start()

    def cancel(self) -> None:
        self._job = None
        self.status = ""

    def wait(self) -> bool:
        """Until its threads have ended. False if there were none."""
        had_any = bool(self._threads)
        while self._threads:
            self._threads.pop().join()
        return had_any
