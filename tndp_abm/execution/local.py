"""Workers on this machine. Each is a process with one task at a time, so a death loses only that task.

A thread tends each process, and does all that can block. The caller's thread only ever waits on a queue, where
Ctrl-C can always reach it.
"""

import queue
import threading
from collections.abc import Callable
from typing import NamedTuple

from tndp_abm.core.errors import InputError
from tndp_abm.execution.interrupts import uninterrupted
from tndp_abm.execution.messages import packed, reply_from
from tndp_abm.execution.worker_process import WorkerProcess
from tndp_abm.execution.workers import Reply, Task, Value, Workers

_TRIES_TO_START = 3


class _Message(NamedTuple):
    number: int
    content: bytes | None  #: None if the worker died before it answered


class LocalWorkers(Workers[Task, Value]):
    """Up to `count` processes. Each starts when a task first needs it, and again after it has died."""

    def __init__(self, work: Callable[[Task], Value], count: int) -> None:
        super().__init__()
        self.size = count
        self.backlog = 2 * count
        self._work = packed(work)
        self._tasks: queue.SimpleQueue[tuple[int, bytes] | None] = queue.SimpleQueue()  # None ends a thread
        self._answers: queue.SimpleQueue[_Message | Exception] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._processes: dict[int, WorkerProcess] = {}  # by the thread that tends it
        self._closed = False
        self._lock = threading.Lock()  # so that no process starts once `close` has killed the others

    def _send(self, number: int, task: Task) -> None:
        self._tasks.put((number, packed(task)))
        if len(self._threads) < min(self.size, self.busy):
            with uninterrupted():
                thread = threading.Thread(target=self._tend, args=(len(self._threads),), daemon=True)
                thread.start()
                self._threads.append(thread)

    def _receive(self, timeout_s: float) -> Reply | None:
        try:
            message = self._answers.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(message, Exception):
            raise InputError(f"The worker processes could not start ({message}). Try one worker, which needs none.")
        if message.content is None:
            return Reply(message.number, lost=True)
        return reply_from(message.number, message.content)

    def close(self) -> None:
        with uninterrupted():
            with self._lock:
                self._closed = True
                for process in self._processes.values():
                    process.kill()
            for _ in self._threads:
                self._tasks.put(None)
            for thread in self._threads:
                thread.join(timeout=5)  # a process that the user's code forked may hold a pipe open

    def _tend(self, slot: int) -> None:
        try:
            for number, task in iter(self._tasks.get, None):
                process = self._processes.get(slot)
                if process is None or not process.alive:
                    process = self._start_process(slot)
                answer = process.ask(task)
                if answer is None:
                    process.close()
                self._answers.put(_Message(number, answer))
        except Exception as error:
            self._answers.put(error)
        finally:
            if slot in self._processes:
                self._processes[slot].close()

    def _start_process(self, slot: int) -> WorkerProcess:
        """A process that is ready for tasks. A death before that is no task's fault."""
        for _ in range(_TRIES_TO_START):
            if slot in self._processes:
                self._processes[slot].close()
            with self._lock:
                if self._closed:
                    raise RuntimeError("they have been closed")
                process = WorkerProcess()
                self._processes[slot] = process
            complaint = process.load(self._work)
            if complaint:
                raise RuntimeError(complaint)
            if complaint is not None:
                return process
        raise RuntimeError(f"one died {_TRIES_TO_START} times while starting, perhaps for lack of memory")
