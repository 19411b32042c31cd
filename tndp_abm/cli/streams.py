"""The command's output streams. No trouble with them may end a run."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO, cast


class _Forgiving:
    """A stream that goes quiet once its reader has left, as `head` does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._quiet_if_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._quiet_if_closed():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _quiet_if_closed(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def command_streams() -> Iterator[None]:
    """Outlive a closed pipe, or a console that lacks a stop name's letters, and show what the library logs."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    output = cast(TextIO, _Forgiving(sys.stdout))
    errors = cast(TextIO, _Forgiving(sys.stderr))
    log = logging.getLogger("tndp_abm")
    notes = _Notes()
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with redirect_stdout(output), redirect_stderr(errors):
            yield
    finally:
        output.flush()
        log.removeHandler(notes)
        log.setLevel(level)
