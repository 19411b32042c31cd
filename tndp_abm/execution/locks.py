"""One writer at a time. The system frees a lock when its process ends, however that happens."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import clear_drafts, explaining, hidden_beside


class Taken(InputError):
    """Another job is writing there."""


@contextmanager
def reserved(path: Path, taken: str) -> Iterator[None]:
    """Hold this file or folder, which need not exist yet. If another job does, raise `Taken` with that message.

    Afterwards the lock file is removed, and so is each folder that was made for it and is still empty.
    """
    import filelock

    target = path.resolve()
    lock_file = hidden_beside(target, "lock")
    lock = filelock.FileLock(lock_file, blocking=False)
    with explaining(path):
        new_folders = [folder for folder in lock_file.parents if not folder.exists()]
        try:
            lock.acquire()
        except filelock.Timeout:
            raise Taken(taken) from None
    try:
        clear_drafts(target)
        yield
    finally:
        with suppress(OSError):
            lock_file.unlink()  # while it is held, so that nobody else's is removed
        lock.release()
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()
