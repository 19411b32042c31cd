"""Choosing where work runs."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.execution.cluster import ClusterWorkers, connection
from tndp_abm.execution.workers import InProcess, Task, Value, Workers


def check_one_place(workers_given: bool, scheduler: Any) -> None:
    if workers_given and scheduler is not None:
        raise InputError("Give either workers or a scheduler: a cluster brings its own workers.")


@contextmanager
def workers_for(
    work: Callable[[Task], Value], *, count: int = 1, scheduler: Any = None, here: Callable[[Task], Value] | None = None
) -> Iterator[Workers[Task, Value]]:
    """Workers that apply `work` to tasks: a cluster's, `count` local processes, or this process if that is 1.

    `work` is sent to each worker once, and may keep state there. In this process `here` takes its place, if given:
    it need not be fit to send, so it can report progress.
    """
    with ExitStack() as stack:
        workers: Workers[Task, Value]
        if scheduler is not None:
            workers = ClusterWorkers(work, stack.enter_context(connection(scheduler)))
        elif count > 1 and not multiprocessing.current_process().daemon:  # another pool's worker may start none
            from tndp_abm.execution.local import LocalWorkers

            workers = LocalWorkers(work, count)
        else:
            workers = InProcess(here or work)
        stack.callback(workers.close)
        yield workers
