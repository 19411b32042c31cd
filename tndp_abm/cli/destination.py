"""Where a run's result goes. The folder is reserved before the run starts, and saved before anything is printed."""

from __future__ import annotations

import itertools
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import FolderKind, check_folder, check_folder_can_be_written
from tndp_abm.execution import resuming
from tndp_abm.execution.interrupts import plain_interrupts, uninterrupted
from tndp_abm.execution.journal import CHECKPOINT_FILE
from tndp_abm.execution.locks import Taken, reserved

if TYPE_CHECKING:
    from tndp_abm.results.comparison import Comparison
    from tndp_abm.results.result import Result
    from tndp_abm.scenario import Scenario

RESULTS = Path("results")


class Destination:
    """A reserved result folder, and what has become of the result."""

    def __init__(self, folder: Path, job: str) -> None:
        self.folder = folder
        self.saved = False
        self.failure: str | None = None  #: why it could not be saved there, and where it is instead
        self._job = job

    def save(self, result: Result | Comparison) -> None:
        """Ctrl-C waits for this."""
        with uninterrupted():
            try:
                result.save(self.folder)
            except InputError as error:
                self.failure = f"{error} {self._rescue(result)}"
                return
            self.saved = True
            if self._job == "optimize" and hasattr(result, "finished"):
                resuming.put_away(self.folder, finished=result.finished)

    def how_to_go_on(self) -> str | None:
        return resuming.how_to_go_on(self.folder) if self._job == "optimize" else None

    def what_was_kept(self) -> str:
        going_on = self.how_to_go_on()
        if self.failure:
            return self.failure
        if self.saved and self._job == "compare":
            return f"The comparison is saved in {self.folder}. For its report, give the same command again."
        if self.saved:
            to_report = f"For its report, run: tndp report {shlex.quote(str(self.folder))}"
            return f"The result is saved in {self.folder}. {going_on or to_report}"
        return going_on or "Nothing was ready to be saved. Give the same command to start again."

    def _rescue(self, result: Result | Comparison) -> str:
        """Try the system's temporary folder, which is often on another disk."""
        with suppress(OSError):
            shelter = Path(tempfile.mkdtemp(prefix="tndp-result-"))
            try:
                result.save(shelter)
            except InputError:
                shutil.rmtree(shelter)
            else:
                return f"The result is saved in {shelter} instead: move it to where you want it."
        return self.how_to_go_on() or "No other place would take the result either. The same command repeats it."


@contextmanager
def destination(
    out: Path | None, scenario: Scenario | Path, job: str, *, resume: bool = False
) -> Iterator[Destination]:
    """The folder asked for, or else a new one in results/. With `resume`, the last unfinished one there comes first.

    Ctrl-C in the block gets a note that says what was kept.
    """
    with ExitStack() as stack:
        if out is None:
            out = _reserve_in_results(stack, _name_for(scenario, job), resume=resume)
        else:
            check_folder_can_be_written(out)
            stack.enter_context(_reservation(out))
        _check_nothing_would_be_lost(out, job)
        place = Destination(out, job)
        try:
            with plain_interrupts():
                yield place
        except KeyboardInterrupt as interruption:
            interruption.add_note(place.what_was_kept())
            raise


def _check_nothing_would_be_lost(out: Path, job: str) -> None:
    from tndp_abm.results.comparison import COMPARISON
    from tndp_abm.results.folder import RESULT

    kind = COMPARISON if job == "compare" else RESULT
    if resuming.saved_checkpoint(out) == out / CHECKPOINT_FILE:
        if job != "optimize":
            raise InputError(f"{out} holds an unfinished search, whose runs would be lost. Name another folder.")
        kind = FolderKind(RESULT.name, lambda folder: {*RESULT.own_files(folder), CHECKPOINT_FILE})  # it moves out
    check_folder(out, kind)


def _name_for(scenario: Scenario | Path, job: str) -> str:
    words = re.findall(r"\w+", scenario.name.lower())
    return "-".join([*words[:4], job])[-80:]


def _reservation(folder: Path) -> AbstractContextManager[None]:
    return reserved(folder, f"Another run is going to save in {folder}. Wait for it, or name another folder.")


def _reserve_in_results(stack: ExitStack, name: str, *, resume: bool) -> Path:
    unfinished = _unfinished(name) if resume else []
    for folder in unfinished:
        try:
            stack.enter_context(_reservation(folder))
        except Taken:
            if folder == unfinished[-1]:  # each of them is still running
                raise
        else:
            return folder
    for folder in _numbered(name, itertools.count(1)):
        if _is_free(folder):
            with suppress(Taken), ExitStack() as attempt:
                attempt.enter_context(_reservation(folder))
                if _is_free(folder):  # still
                    stack.enter_context(attempt.pop_all())
                    break
    return folder


def _unfinished(name: str) -> list[Path]:
    """The folders of this name that have a checkpoint, the last first."""
    pattern = re.compile(rf"{re.escape(name)}(?:-([1-9]\d*))?(?:\.{re.escape(CHECKPOINT_FILE)})?")
    matches = (pattern.fullmatch(path.name) for path in RESULTS.glob("*"))
    numbers = {int(match[1] or 1) for match in matches if match}
    return [folder for folder in _numbered(name, sorted(numbers, reverse=True)) if resuming.saved_checkpoint(folder)]


def _numbered(name: str, numbers: Iterable[int]) -> Iterator[Path]:
    for number in numbers:
        yield RESULTS / (name if number == 1 else f"{name}-{number}")


def _is_free(folder: Path) -> bool:
    return not folder.exists() and not resuming.saved_checkpoint(folder)
