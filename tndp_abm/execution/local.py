"""Workers on this machine. loky's processes, unlike the standard library's, need no `__main__` guard.

A death breaks a whole loky pool, so each worker is a pool of one, and loses only its own task. A thread tends each,
and does all that can block. The caller's thread only ever waits on a queue, where Ctrl-C can always reach it.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

import loky
import psutil

from tndp_abm.core.errors import InputError
from tndp_abm.execution.interrupts import uninterrupted
from tndp_abm.execution.workers import Reply, Task, Value, Workers, answer, packed, reply_from

_MAY_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # or loky takes a worker's network for a leak, and restarts it
_work: Callable[[Any], Any] | None = None  # in a worker, once it has been sent


class LocalWorkers(Workers[Task, Value]):
    """Up to `count` processes. Each starts when a task first needs it, and again after it has died."""

    def __init__(self, work: Callable[[Task], Value], count: int) -> None:
        super().__init__()
        self.size = count
        self.backlog = 2 * count
        self._work = packed(work)
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, Any] = {}  # by the thread that tends it
        self._ended: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        self._closed = False
        self._lock = threading.Lock()  # so that no process starts once `close` has killed the others

    def _send(self, number: int, task: Task) -> None:
        with uninterrupted():
            self._threads.submit(self._ask, number, packed(task)).add_done_callback(self._ended.put)

    def _receive(self, timeout_s: float) -> Reply | None:
        try:
            return self._ended.get(timeout=timeout_s).result()
        except queue.Empty:
            return None
        except Exception as error:  # a task's own errors come back in its answer
            raise InputError(f"The worker processes could not start ({error}). Try one worker.") from error

    def close(self) -> None:
        with uninterrupted():
            with self._lock:
                self._closed = True
            for pool in self._pools.values():
                pool.shutdown(kill_workers=True)
            self._threads.shutdown(cancel_futures=True)

    def _ask(self, number: int, task: bytes) -> Reply:
        """The function can be large, so it goes only to a process that says it lacks it."""
        try:
            return reply_from(number, self._submit(task).result() or self._submit(task, self._work).result())
        except BrokenExecutor:
            return Reply(number, lost=True)

    def _submit(self, task: bytes, work: bytes | None = None) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("they have been closed")
            try:
                return self._pools[thread].submit(_run, task, work)
            except (KeyError, BrokenExecutor):  # none yet, or it has died
                self._pools[thread] = loky.ProcessPoolExecutor(
                    1, initializer=_settle_in, initargs=(os.getpid(),), env=_MAY_GROW
                )
                _start_deaf_to_ctrl_c()
                return self._pools[thread].submit(_run, task, work)


def _start_deaf_to_ctrl_c() -> None:
    """A terminal sends Ctrl-C to workers too. Those that this thread starts inherit its mask of signals."""
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # now, because starting it clears the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _settle_in(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what the user's code prints is no part of a command's output
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """loky alone leaves its workers running when their parent is killed."""
    while (process := psutil.Process().parent()) and process.pid == parent:
        time.sleep(0.5)
    os._exit(1)


def _run(task: bytes, work: bytes | None) -> bytes | None:
    global _work
    if work is not None:
        _work = pickle.loads(work)
    return None if _work is None else answer(_work, task)
