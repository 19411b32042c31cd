"""What all workers have in common: tasks go in, and each comes back once, with a value or an error.

A worker can die through no fault of its task, as when a neighbour takes all the memory. So a lost task waits
until nothing else runs, and is tried again alone. Only if it is lost then too does it end with `LostWorker`.
"""

import itertools
import pickle
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar, cast

import cloudpickle

from tndp_abm.core.errors import InputError

Task = TypeVar("Task")
Value = TypeVar("Value")

TICK_S = 0.5  # the longest silence while waiting
_STARTS_AT_ONCE = 100  # so that tasks which end meanwhile are soon handed back


class LostWorker(InputError):
    """A task's worker died twice."""

    def __init__(self) -> None:
        super().__init__(
            "A run's worker process died, and died again when the run was tried alone, perhaps for lack of memory. "
            "Try fewer workers, or lower demand.sample."
        )


@dataclass(frozen=True)
class Ended(Generic[Task, Value]):
    task: Task
    value: Value | None = None
    error: BaseException | None = None

    def result(self) -> Value:
        """The task's value. If it raised an error, that is raised here."""
        if self.error is not None:
            raise self.error
        return cast(Value, self.value)


class Reply(NamedTuple):
    """What became of the task that was sent with this number."""

    number: int
    value: Any = None
    error: BaseException | None = None
    lost: bool = False


class Workers(ABC, Generic[Task, Value]):
    """Applies one function to many tasks. A subclass says only how to send a task and receive a reply."""

    size = 1  #: how many tasks can run at once
    backlog = 1  #: how many tasks to have under way, so that no worker waits for its next

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._sent: dict[int, Task] = {}
        self._held: deque[Task] = deque()  # not sent yet, as a lost task is running alone
        self._lost: deque[Task] = deque()
        self._alone: int | None = None  # the number of the task that is running alone

    @abstractmethod
    def _send(self, number: int, task: Task) -> None: ...

    @abstractmethod
    def _receive(self, timeout_s: float) -> Reply | None: ...

    @abstractmethod
    def close(self) -> None:
        """Give up the tasks that are under way, and leave no process behind."""

    @property
    def busy(self) -> int:
        """How many tasks are under way, not counting lost ones that await their second try."""
        return len(self._sent) + len(self._held)

    def start(self, task: Task) -> None:
        self._held.append(task)
        self._dispatch()

    def poll(self, timeout_s: float) -> Ended[Task, Value] | None:
        """A task that has ended, if one does in this time."""
        self._dispatch()
        reply = self._receive(timeout_s) if self._sent else None
        if reply is None:
            return None
        task = self._sent.pop(reply.number)
        was_alone = reply.number == self._alone
        if was_alone:
            self._alone = None
        if reply.lost and not was_alone:
            self._lost.append(task)
            return None
        return Ended(task, reply.value, LostWorker() if reply.lost else reply.error)

    def each(self, tasks: Iterable[Task], tick: Callable[[], None]) -> Iterator[Ended[Task, Value]]:
        """Run all these tasks, and yield each as it ends. `tick` is called while nothing does."""
        waiting = deque(tasks)
        while waiting or self.busy or self._lost:
            for _ in range(min(len(waiting), self.backlog - self.busy, _STARTS_AT_ONCE)):
                self.start(waiting.popleft())
            ended = self.poll(TICK_S)
            if ended is None:
                tick()
            else:
                yield ended

    def _dispatch(self) -> None:
        if self._alone is not None:
            return
        while self._held:
            self._number_and_send(self._held.popleft())
        if self._lost and not self._sent:
            self._alone = self._number_and_send(self._lost.popleft())

    def _number_and_send(self, task: Task) -> int:
        number = next(self._numbers)
        self._sent[number] = task
        self._send(number, task)
        return number


class InProcess(Workers[Task, Value]):
    """Runs each task in the caller's own thread, when it is polled for."""

    def __init__(self, work: Callable[[Task], Value]) -> None:
        super().__init__()
        self._work = work

    def _send(self, number: int, task: Task) -> None:
        """It waits in `_sent`."""

    def _receive(self, timeout_s: float) -> Reply:
        number = next(iter(self._sent))
        try:
            return Reply(number, self._work(self._sent[number]))
        except Exception as error:
            return Reply(number, error=error)

    def close(self) -> None:
        self._sent.clear()


def packed(value: Any) -> bytes:
    """cloudpickle, unlike pickle, can send classes that were defined in a notebook."""
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"Your own code cannot be sent to other processes ({error}). Move it to a module, or use workers=1."
        ) from error


def answer(work: Callable[[Any], Any], task: bytes) -> bytes:
    """In a worker: do a task, and pack its value or its error."""
    try:
        return packed((work(pickle.loads(task)), None))
    except Exception as error:
        return packed((None, _sendable(error)))


def reply_from(number: int, answer: bytes) -> Reply:
    value, error = pickle.loads(answer)
    return Reply(number, value, error)


def _sendable(error: Exception) -> Exception:
    """The error with its traceback as a note, or a stand-in if it would not survive the trip."""
    try:
        copy: Exception = pickle.loads(packed(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError):
        copy.add_note("In a worker process:\n" + "".join(traceback.format_exception(error)))
    return copy
