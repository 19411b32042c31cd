"""Files and folders that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tndp_abm.core.errors import InputError

PathLike = str | os.PathLike[str]


def _sibling(path: Path, label: str) -> Path:
    return path.with_name(f".{path.name[:80]}.{label}-{secrets.token_hex(4)}")


@contextmanager
def _explaining(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def check_folder_can_be_written(folder: PathLike) -> None:
    """Fail now, not after a long run, if `whole_folder` could not make this folder."""
    with _explaining(folder):
        target = Path(folder).resolve()
        if target.exists() and not target.is_dir():
            raise InputError(f"{folder} is a file. Name a folder instead.")
        if Path.cwd().resolve().is_relative_to(target):
            raise InputError(f"{folder} holds the current directory. Name a folder inside it instead.")
        trial = _sibling(next(p for p in [target, *target.parents] if p.parent.exists()), "trial")
        trial.mkdir()
        trial.rmdir()


def check_folder_is_new(folder: PathLike) -> None:
    check_folder_can_be_written(folder)
    if Path(folder).exists() and any(Path(folder).iterdir()):
        raise InputError(f"{folder} already holds files. Name a new or empty folder.")


@contextmanager
def whole_folder(folder: PathLike) -> Iterator[Path]:
    """Give a draft folder to fill. It takes the place of `folder` only if no error occurs."""
    target = Path(folder).resolve()
    draft, old = _sibling(target, "draft"), _sibling(target, "old")
    with _explaining(folder):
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
    with _explaining(file):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
