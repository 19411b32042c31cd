"""Where `tndp optimize` keeps its checkpoint.

While the search runs it lies beside the result folder, which appears only at the end. If the search is stopped it
moves into that folder, and if the search finishes it is removed.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note
from tndp_abm.core.files import explaining
from tndp_abm.execution.journal import CHECKPOINT_FILE, read_lines

if TYPE_CHECKING:
    from tndp_abm.results.result import Result


def beside(out: Path) -> Path:
    folder = out.resolve() if out.name in ("", "..") else out
    return folder.with_name(f"{folder.name}.{CHECKPOINT_FILE}")


def saved_checkpoint(out: Path) -> Path | None:
    """What an unfinished search for this folder left behind."""
    return next(filter(Path.is_file, (beside(out), out / CHECKPOINT_FILE)), None)


def how_to_go_on(out: Path) -> str | None:
    """None if no run is saved."""
    file = saved_checkpoint(out)
    if file is None or not _holds_runs(file):
        return None
    return (
        f"The search's runs are saved in {file}. "
        f"To carry on, give the same command with --resume --out {shlex.quote(str(out))}"
    )


def search_with_checkpoint(search: Callable[..., Result], out: Path, *, resume: bool) -> Result:
    """Saved runs of the very same search are never thrown away, even without `resume`: they change no answer."""
    from tndp_abm.design.checkpoint import OtherSearch

    file = beside(out)
    saved = saved_checkpoint(out)
    if saved and saved != file:
        with explaining(file):
            saved.replace(file)
    if resume and not _holds_runs(file):
        note("Nothing to resume: starting afresh.")
    try:
        return search(checkpoint=file)
    except OtherSearch:
        if resume and _holds_runs(file):
            raise
        note(f"{file} holds another search's runs. This search replaces them.")
        file.unlink()
        return search(checkpoint=file)
    finally:
        if _is_only_a_heading(file):
            file.unlink()


def put_away(out: Path, *, finished: bool) -> None:
    """Call this once the result is saved."""
    with explaining(out):
        if finished:
            beside(out).unlink(missing_ok=True)
        elif beside(out).is_file():
            beside(out).replace(out / CHECKPOINT_FILE)


def _holds_runs(file: Path) -> bool:
    return any(isinstance(line, dict) and "trial" in line for line in read_lines(file))


def _is_only_a_heading(file: Path) -> bool:
    if not file.is_file() or file.read_bytes().count(b"\n") != 1:
        return False
    return [isinstance(line, dict) and "inputs" in line for line in read_lines(file)] == [True]
