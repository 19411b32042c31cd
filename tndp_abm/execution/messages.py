"""What passes between processes. cloudpickle, unlike pickle, can send classes that were defined in a notebook."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle

from tndp_abm.core.errors import InputError
from tndp_abm.execution.workers import Reply


def packed(value: Any) -> bytes:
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
