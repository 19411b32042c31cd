"""Files and folders that appear whole or not at all."""

import errno
import os
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tndp_abm.core.errors import InputError

PathLike = str | os.PathLike[str]

_TRIAL_BYTES = 32_768  # enough to find a disk that is full


def hidden_beside(path: Path, label: str) -> Path:
    """A hidden name in the same folder that is this path's alone, and short even if the path's is long."""
    return path.with_name(f".{path.name[:40]}-{zlib.crc32(os.fsencode(path.name)):08x}.{label}")


def _sibling(path: Path, label: str) -> Path:
    return hidden_beside(path, f"{label}-{secrets.token_hex(4)}")


@contextmanager
def explaining(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an InputError."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room, or choose another place." if is_full else "Choose another place."
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {remedy}") from error


def clear_drafts(path: Path) -> None:
    """Tidy up after a writer that was killed. Call this only while no other can be at work on this path."""
    draft_prefix = hidden_beside(path, "draft-").name
    old_prefix = hidden_beside(path, "old-").name
    with suppress(OSError):
        for sibling in list(path.parent.iterdir()):
            if sibling.name.startswith(old_prefix) and not path.exists():
                sibling.rename(path)  # it had been put aside, and its successor never came
            elif sibling.name.startswith((draft_prefix, old_prefix)):
                _remove(sibling)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def check_folder_can_be_written(folder: PathLike) -> None:
    """Fail now, not after a long run, if `whole_folder` could not make this folder."""
    with explaining(folder):
        target = Path(folder).resolve()
        if target.exists() and not target.is_dir():
            raise InputError(f"{folder} is a file. Name a folder instead.")
        if Path.cwd().resolve().is_relative_to(target):
            raise InputError(f"{folder} holds the current directory. Name a folder inside it instead.")
        first_to_make = next(path for path in [target, *target.parents] if path.parent.exists())
        with tempfile.TemporaryFile(dir=first_to_make.parent) as trial:
            trial.write(os.urandom(_TRIAL_BYTES))
            trial.flush()


def check_folder_is_new(folder: PathLike) -> None:
    """InputError unless it can be written, and holds nothing."""
    check_folder_can_be_written(folder)
    if Path(folder).exists() and any(Path(folder).iterdir()):
        raise InputError(f"{folder} already holds files. Name a new or empty folder.")


@contextmanager
def whole_folder(folder: PathLike) -> Iterator[Path]:
    """Give a draft folder to fill. It takes the place of `folder` only if no error occurs."""
    target = Path(folder).resolve()
    draft = _sibling(target, "draft")
    old = _sibling(target, "old")
    with explaining(folder):
        try:
            draft.mkdir(parents=True)
            yield draft
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(draft, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)


@contextmanager
def whole_file(file: PathLike) -> Iterator[Path]:
    """Give a draft path to write. It takes the place of `file` only if no error occurs."""
    target = Path(file).resolve()
    draft = _sibling(target, "draft")
    with explaining(file):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
