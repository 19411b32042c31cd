"""Runs on this machine. Like `cluster`, these yield each outcome as it comes, and call `tick` while they wait."""

import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

import loky

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import Progress
from tndp_abm.execution.processes import serve_parent
from tndp_abm.sweeps.plan import Job, Run
from tndp_abm.sweeps.runner import Abandoned, Outcome, Runner, lost_worker

Outcomes = Generator[Outcome, None, None]
TICK_S = 0.5

_runner: Runner  # in a worker process


def local_cores() -> int:
    """The cores that this process may use, which in a container or a batch job are fewer than the machine's."""
    return int(loky.cpu_count())


def in_this_process(job: Job, runs: Sequence[Run], tick: Callable[[], None]) -> Outcomes:
    def on_progress(_: Progress) -> None:
        try:
            tick()
        except Exception as error:  # the caller's own, and no fault of the run
            raise Abandoned(error) from None

    runner = Runner(job)
    try:
        for run in runs:
            yield runner(run, on_progress)
    except Abandoned as reason:
        raise reason.args[0] from None


def in_processes(job: Job, runs: Sequence[Run], tick: Callable[[], None], workers: int) -> Outcomes:
    """If a worker dies, the runs that were under way are tried alone, so that only the culprit fails."""
    waiting = deque(runs)
    while waiting:
        suspects = deque((yield from _until_a_death(job, waiting, tick, workers, at_once=2 * workers)))
        while suspects:
            yield from map(lost_worker, (yield from _until_a_death(job, suspects, tick, 1, at_once=1)))


def _until_a_death(
    job: Job, waiting: deque[Run], tick: Callable[[], None], workers: int, *, at_once: int
) -> Generator[Outcome, None, list[Run]]:
    """Take runs from `waiting` until there are none, or a worker dies. Return those that were lost."""
    pool = loky.ProcessPoolExecutor(min(workers, len(waiting)), initializer=_start, initargs=(job, os.getpid()))
    started: dict[Future[Outcome], Run] = {}
    try:
        _check_it_starts(pool.submit(os.getpid), tick)
        while waiting or started:
            while waiting and len(started) < at_once:
                future = pool.submit(_run, waiting[0])
                started[future] = waiting.popleft()
            for future in wait(started, TICK_S, FIRST_COMPLETED).done:
                yield future.result()
                del started[future]
            tick()
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=True)
    return list(started.values())


def _check_it_starts(first_task: Future[int], tick: Callable[[], None]) -> None:
    while not wait([first_task], TICK_S).done:
        tick()
    if error := first_task.exception():
        raise InputError(f"The worker processes could not start. Try one worker, which needs none. ({error})")


def _start(job: Job, parent: int) -> None:
    global _runner
    _runner = Runner(job)
    serve_parent(parent)


def _run(run: Run) -> Outcome:
    return _runner(run)
