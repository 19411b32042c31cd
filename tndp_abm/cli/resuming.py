"""Where `tndp optimize` keeps its checkpoint.

While the search runs it lies beside the result folder, which appears only at the end. If the search is stopped it
moves into that folder, and if the search finishes it is removed.
"""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note
from tndp_abm.core.files import whole_file
from tndp_abm.execution.journal import CHECKPOINT_FILE, read_entries

if TYPE_CHECKING:
    from tndp_abm.results.result import Result


def beside(out: Path) -> Path:
    folder = out.resolve() if out.name in ("", "..") else out
    return folder.with_name(f"{folder.name}.{CHECKPOINT_FILE}")


def saved_checkpoint(out: Path) -> Path | None:
    """What an unfinished search for this folder left behind."""
    return next(filter(Path.is_file, (beside(out), out / CHECKPOINT_FILE)), None)


def search_with_checkpoint(search: Callable[..., Result], out: Path, *, resume: bool) -> Result:
    """Saved runs of the very same search are never thrown away, even without `resume`: they change no answer."""
    from tndp_abm.jobs.checkpoint_file import OtherSearch

    file, saved = beside(out), saved_checkpoint(out)
    if saved and saved != file:
        with whole_file(file) as draft:
            shutil.copyfile(saved, draft)
    if resume:
        note(f"Resuming from {_runs_in(file):,} saved runs." if saved else "Nothing to resume: starting afresh.")
    try:
        try:
            return search(checkpoint=file)
        except OtherSearch:
            if not resume or saved != file:
                file.unlink()
            if resume:
                raise
            return search(checkpoint=file)
    finally:
        if file.is_file() and _runs_in(file) == 0:
            file.unlink()


def put_away(out: Path, *, finished: bool) -> None:
    """Call this once the result is saved."""
    if finished:
        beside(out).unlink(missing_ok=True)
    elif beside(out).is_file():
        shutil.move(beside(out), out / CHECKPOINT_FILE)
        note("To carry on, give the same command with --resume.")


def _runs_in(file: Path) -> int:
    return sum(1 for _ in read_entries(file)) - 1
