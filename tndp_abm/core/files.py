"""One rule for every writer: output appears whole or not at all, and replaces only earlier output of its own kind.

Write through `whole_file` or `whole_folder`. Before long work, call `check_file` or `check_folder` too.
"""

import errno
import os
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.errors import InputError

PathLike = str | os.PathLike[str]

_TRIAL_BYTES = 32_768  # enough to find a disk that is full
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # what file browsers leave behind


class FileKind(NamedTuple):
    name: str  #: such as "report"
    is_ours: Callable[[Path], bool]  #: by what the file holds, never by its name. It may raise OSError or ValueError.


class FolderKind(NamedTuple):
    name: str
    own_files: Callable[[Path], Collection[str]]  #: those that we wrote there, such as "scenario/lines.csv"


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


def _try_writing_beside(target: Path) -> None:
    first_to_make = next(path for path in [target, *target.parents] if path.parent.exists())
    with tempfile.TemporaryFile(dir=first_to_make.parent) as trial:
        trial.write(os.urandom(_TRIAL_BYTES))
        trial.flush()


def is_ours(file: Path, kind: FileKind) -> bool:
    try:
        return file.is_file() and kind.is_ours(file)
    except (OSError, ValueError):
        return False


def check_file(file: PathLike, kind: FileKind) -> None:
    """InputError unless it can be written, and is new, empty, or earlier output of this kind."""
    with explaining(file):
        target = Path(file).resolve()
        if target.is_dir():
            raise InputError(f"{file} is a folder. Name a file instead.")
        is_empty = target.is_file() and target.stat().st_size == 0
        if target.exists() and not is_empty and not is_ours(target, kind):
            raise InputError(f"{file} is not an earlier {kind.name} of ours, and would be lost. Choose another name.")
        _try_writing_beside(target)


def check_folder_can_be_written(folder: PathLike) -> None:
    with explaining(folder):
        target = Path(folder).resolve()
        if target.exists() and not target.is_dir():
            raise InputError(f"{folder} is a file. Name a folder instead.")
        if Path.cwd().resolve().is_relative_to(target):
            raise InputError(f"{folder} holds the current directory. Name a folder inside it instead.")
        _try_writing_beside(target)


def check_folder(folder: PathLike, kind: FolderKind | None = None) -> None:
    """InputError unless it can be written, and holds nothing but earlier output of this kind, if one is given."""
    check_folder_can_be_written(folder)
    with explaining(folder):
        own = kind.own_files(Path(folder)) if kind else ()
        for file in Path(folder).rglob("*"):
            name = file.relative_to(folder).as_posix()
            if name in own or file.name in _LITTER:
                continue
            if kind is None:
                raise InputError(f"{folder} already holds files. Name a new or empty folder.")
            raise InputError(
                f"{folder} holds {name}, which is not part of a {kind.name} as we wrote it, and would be lost. "
                "Move it, or name another folder."
            )


@contextmanager
def whole_folder(folder: PathLike, kind: FolderKind | None = None) -> Iterator[Path]:
    """Give a draft folder to fill. It takes the place of `folder` only if no error occurs, and nothing is lost."""
    check_folder(folder, kind)
    target = Path(folder).resolve()
    draft = _sibling(target, "draft")
    old = _sibling(target, "old")
    with explaining(folder):
        try:
            draft.mkdir(parents=True)
            yield draft
            check_folder(folder, kind)  # again, as filling takes time
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(draft, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)


@contextmanager
def whole_file(file: PathLike, kind: FileKind | None = None) -> Iterator[Path]:
    """Give a draft path to write. It takes the place of `file` only if no error occurs, and nothing is lost.

    Leave out `kind` only for a file that is known to be ours, as in a folder that has been checked.
    """
    if kind:
        check_file(file, kind)
    target = Path(file).resolve()
    draft = _sibling(target, "draft")
    with explaining(file):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
