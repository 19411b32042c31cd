"""Where `tndp optimize` keeps its checkpoint.

While the search runs it lies beside the result folder, which appears only at the end. If the search is stopped it
moves into that folder. Only the search that made it removes it, by finishing.
"""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import explaining
from tndp_abm.execution.journal import CHECKPOINT_FILE, read_lines, unsealed
from tndp_abm.execution.store import LOG

_Result = TypeVar("_Result")


def _beside(out: Path) -> Path:
    folder = out.resolve() if out.name in ("", "..") else out
    return folder.with_name(f"{folder.name}.{CHECKPOINT_FILE}")


def saved_checkpoint(out: Path) -> Path | None:
    """What an unfinished search for this folder left behind."""
    return next(filter(Path.is_file, (_beside(out), out / CHECKPOINT_FILE)), None)


def how_to_go_on(out: Path) -> str | None:
    """None if no run is saved."""
    file = saved_checkpoint(out)
    if file is None or not _holds_runs(file):
        return None
    return (
        f"The search's runs are saved in {file}. "
        f"To carry on, give the same command with --resume --out {shlex.quote(str(out))}"
    )


def search_with_checkpoint(search: Callable[..., _Result], out: Path, *, resume: bool) -> _Result:
    """Saved runs of the very same search are used even without `resume`, as they change no answer."""
    file = _beside(out)
    saved = saved_checkpoint(out) or file
    with explaining(file):
        if saved != file:
            saved.replace(file)
        _remove_if_only_a_heading(file)
    if resume and not _holds_runs(file):
        LOG.info("Nothing to resume: starting afresh.")
    try:
        return search(checkpoint=file)
    except InputError as error:
        if saved == file:
            raise
        file.replace(saved)
        raise InputError(str(error).replace(str(file), str(saved))) from None
    finally:
        _remove_if_only_a_heading(file)


def put_away(out: Path, *, finished: bool) -> None:
    """Call this once the result is saved."""
    with explaining(out):
        if finished:
            _beside(out).unlink(missing_ok=True)
        elif _beside(out).is_file():
            _beside(out).replace(out / CHECKPOINT_FILE)


def _holds_runs(file: Path) -> bool:
    return any(isinstance(line, dict) and "trial" in line for line in read_lines(file))


def _remove_if_only_a_heading(file: Path) -> None:
    if file.is_file() and file.read_bytes().count(b"\n") == 1 and any(map(unsealed, read_lines(file))):
        file.unlink()
