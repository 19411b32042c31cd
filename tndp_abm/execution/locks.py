"""One writer at a time. The system frees a lock when its process ends, however that happens."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import clear_drafts, explaining, hidden_beside

_TRIES = 20


class Taken(InputError):
    """Another job is writing there."""


@contextmanager
def reserved(path: Path, taken: str) -> Iterator[None]:
    """Hold this file or folder, which need not exist yet. If another job does, raise `Taken` with that message."""
    target = path.resolve()
    with locked(hidden_beside(target, "lock"), path, taken):
        clear_drafts(target)
        yield


@contextmanager
def locked(lock_file: Path, guarded: Path, taken: str) -> Iterator[None]:
    """Afterwards the lock file is removed, and so is each folder that was made for it and is still empty."""
    with explaining(guarded):
        new_folders = [folder for folder in lock_file.parents if not folder.exists()]
        descriptor = _acquire(lock_file, taken)
    try:
        yield
    finally:
        with suppress(OSError):
            lock_file.unlink()  # while it is held, so that nobody else's is removed; Windows refuses that
        os.close(descriptor)
        with suppress(OSError):
            if sys.platform == "win32":
                lock_file.unlink()  # and refuses this too, if another job has opened it since
            for folder in new_folders:
                folder.rmdir()


def _acquire(lock_file: Path, taken: str) -> int:
    """A job that is ending may remove the file, or its folder, under our hands. Then try again."""
    for _ in range(_TRIES):
        with suppress(FileNotFoundError):
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(lock_file, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                if not _try_lock(descriptor):
                    raise Taken(taken)
                if os.path.samestat(os.fstat(descriptor), lock_file.stat()):
                    return descriptor
            except BaseException:
                os.close(descriptor)
                raise
            os.close(descriptor)
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):  # some shared disks have no locks
            raise
    return True
