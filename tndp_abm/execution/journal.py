"""A file with a line of JSON for each piece of finished work. It survives a crash at any moment.

Each line is *sealed*: its "check" is a digest of the rest, and of the inputs of the job that it belongs to. A line
that was cut short, has changed, or comes from another job breaks its seal, and its work counts as not done.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from tndp_abm.core.errors import InputError

CHECKPOINT_FILE = "checkpoint.jsonl"  # the journal of a search
CHECK = "check"
_SECONDS_BETWEEN_SYNCS = 1

Entry = dict[str, Any]


def seal_of(inputs: Mapping[str, Any]) -> str:
    """What ties entries to the job with these inputs."""
    return short_digest(json.dumps(inputs, sort_keys=True))


def sealed(entry: Entry, seal: str = "") -> Entry:
    return entry | {CHECK: short_digest(seal + json.dumps(entry))}


def unsealed(value: Any, seal: str = "") -> Entry | None:
    """The entry that was sealed, or None if this is not it."""
    if not isinstance(value, dict):
        return None
    entry = {key: item for key, item in value.items() if key != CHECK}
    return entry if value.get(CHECK) == sealed(entry, seal)[CHECK] else None


def read_lines(path: Path) -> Iterator[Any]:
    """Each line that is JSON, sealed or not. A missing file has none."""
    try:
        with path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, RecursionError):
                    yield json.loads(line)
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Mend that, or name another place.") from None


def entries_of(lines: Iterable[Any], seal: str) -> Iterator[Entry]:
    """Those whose seal holds."""
    return filter(None, (unsealed(line, seal) for line in lines))


@contextmanager
def appending(path: Path, seal: str) -> Iterator[Callable[[Entry], None]]:
    """Gives a function that saves one more entry."""
    synced = time.monotonic()

    def save(entry: Entry) -> None:
        nonlocal synced
        with _explaining(path):
            _write_all(file, json.dumps(sealed(entry, seal)).encode() + b"\n")
            if time.monotonic() - synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(file.fileno())  # so that it outlives a power cut
                synced = time.monotonic()

    with _explaining(path):
        file = path.open("a+b", buffering=0)  # unbuffered, so that each line outlives this process
    with file:
        with _explaining(path):
            _end_last_line(file)
        yield save
        with _explaining(path):
            os.fsync(file.fileno())


def _end_last_line(file: IO[bytes]) -> None:
    """A crash may have cut it short, and it must not spoil the next."""
    if file.seek(0, os.SEEK_END):
        file.seek(-1, os.SEEK_END)
        if file.read(1) != b"\n":
            file.write(b"\n")


def _write_all(file: IO[bytes], data: bytes) -> None:
    """A disk that fills up takes part of a write in silence. Only the next write fails."""
    while data:
        written = file.write(data)
        data = data[written:]


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. The runs in it are kept. Make room, or allow writing, and go on."
        ) from None


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
