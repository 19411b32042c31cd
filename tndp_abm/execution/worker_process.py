"""One local worker process, from both sides.

The parent writes to the worker's standard input: first the function, then one task at a time. The worker answers
each message on its standard output. So each side sees at once when the other dies, however that happens.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

from tndp_abm.execution.messages import answer

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_GREETING = b"tndp_abm worker\n"  # what comes before it is noise from Python's start-up
_LENGTH_BYTES = 8


class WorkerProcess:
    """The parent's side. Make it in a thread of its own: that thread stays deaf to Ctrl-C."""

    def __init__(self) -> None:
        # A terminal sends Ctrl-C to workers too. The child inherits this mask, so it is safe from its first instant.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        self._answers = self._process.stdout

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def load(self, work: bytes) -> str | None:
        """Hand over the function. Returns why it could not be loaded, "" if it was, or None if the process died."""
        if not any(line.endswith(_GREETING) for line in self._answers):
            return None
        complaint = self.ask(work)
        return None if complaint is None else complaint.decode()

    def ask(self, message: bytes) -> bytes | None:
        """The answer, or None if the process died."""
        try:
            _write(self._requests, message)
            return _read(self._answers)
        except OSError:
            return None

    def kill(self) -> None:
        """Any thread may call this. `ask` then returns None."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """The worker's side. It ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = _take_over_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        answers.write(_GREETING)
        answers.flush()
        try:
            work = pickle.loads(inbox.get())
        except Exception as error:
            _write(answers, f"{type(error).__name__}: {error}".encode(errors="replace"))
            return
        _write(answers, b"")
        while True:
            _write(answers, answer(work, inbox.get()))
    finally:
        os._exit(1)  # a normal exit would wait for the listening thread's pipe


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep them from the user's code: it reads nothing, and what it prints goes to standard error."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, answers


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    while True:
        message = _read(requests)
        if message is None:
            os._exit(1)
        inbox.put(message)


def _write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other side has gone."""
    header = pipe.read(_LENGTH_BYTES)
    if len(header) < _LENGTH_BYTES:
        return None
    length = int.from_bytes(header)
    message = pipe.read(length)
    return message if len(message) == length else None
