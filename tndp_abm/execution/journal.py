"""A file with a line of JSON for each piece of finished work. It survives a crash at any moment."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError

CHECKPOINT_FILE = "checkpoint.jsonl"  # the journal of a search
_SECONDS_BETWEEN_SYNCS = 1


def read_entries(path: Path) -> Iterator[Any]:
    """A line that a crash cut short is passed over, so its work counts as not done."""
    if path.is_file():
        with path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError):
                    yield json.loads(line)


@contextmanager
def appending(path: Path) -> Iterator[Callable[[Any], None]]:
    """Gives a function that saves one more entry."""
    synced = time.monotonic()

    def save(entry: Any) -> None:
        nonlocal synced
        try:
            file.write(json.dumps(entry).encode() + b"\n")  # unbuffered, so it outlives this process
            if time.monotonic() - synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(file.fileno())  # and a power cut
                synced = time.monotonic()
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Make room, and run the command again.") from None

    with path.open("a+b", buffering=0) as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                file.write(b"\n")  # ends a line that was cut short
        yield save
        os.fsync(file.fileno())
