"""A sweep's folder: whether it belongs to this sweep, and saving into it."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import check_folder_can_be_written, clear_drafts, explaining
from tndp_abm.execution.interrupts import uninterrupted
from tndp_abm.execution.journal import appending, seal_of
from tndp_abm.execution.locks import locked
from tndp_abm.jobs.identity import differences
from tndp_abm.scenario import Scenario
from tndp_abm.sweeps.record import JOURNAL, MANIFEST, SWEEP_FORMAT, Ended, read_journal, read_manifest, write_manifest
from tndp_abm.sweeps.result import SweepResult, write_tables
from tndp_abm.sweeps.runner import Outcome

LOCK = ".sweep.lock"


class Saved(NamedTuple):
    """What a folder already holds of a sweep."""

    manifest: dict[str, Any]  #: to go on with
    ended: Ended


def read_saved(folder: Path, manifest: dict[str, Any]) -> Saved:
    """InputError if the folder holds anything but this sweep."""
    try:
        earlier = read_manifest(folder)
    except InputError:
        ended = read_journal(folder, manifest)  # runs that bear this sweep's seal show whose folder it is
        if not ended and (folder / MANIFEST).exists():
            raise
        if not ended:
            _check_is_empty(folder)
        replications = 1 + max((replication for _, replication in ended), default=0)
    else:
        _check_same_inputs(folder, earlier, manifest)
        manifest = manifest | {"inputs": earlier["inputs"]}  # equal, but the seal would tell 6 from 6.0
        ended = read_journal(folder, manifest)
        replications = earlier["replications"]
    if replications > manifest["replications"]:
        raise InputError(
            f"{folder} holds this sweep with {replications} replications. "
            "Ask for as many or more, or name another folder."
        )
    return Saved(manifest, ended)


def take_folder(folder: Path) -> AbstractContextManager[None]:
    """Keep other sweeps out of it."""
    if not (folder / MANIFEST).is_file():
        check_folder_can_be_written(folder)
    return locked(folder / LOCK, folder, f"Another sweep is running in {folder}. Wait for it, or name another folder.")


@contextmanager
def saving(folder: Path, scenario: Scenario, saved: Saved, result: SweepResult) -> Iterator[Callable[[Outcome], None]]:
    """Gives a function that saves one more run. However the block ends, the `result`'s tables are written."""
    with uninterrupted():
        for name in (MANIFEST, "runs.csv", "summary.csv"):
            clear_drafts(folder / name)
        write_manifest(folder, saved.manifest, saved.ended)
        _copy_scenario(scenario, folder / "scenario")
    try:
        with appending(folder / JOURNAL, seal_of(saved.manifest["inputs"])) as append:
            yield lambda outcome: append(outcome._asdict())
    finally:
        with uninterrupted():
            write_manifest(folder, saved.manifest, saved.ended)
            write_tables(result, folder)


def _check_is_empty(folder: Path) -> None:
    check_folder_can_be_written(folder)
    if folder.exists() and any(not file.name.startswith(".") for file in folder.iterdir()):
        raise InputError(f"{folder} holds files that are not a sweep of these inputs. Name a new or empty folder.")


def _check_same_inputs(folder: Path, earlier: dict[str, Any], manifest: dict[str, Any]) -> None:
    if earlier["format"] != SWEEP_FORMAT:
        raise InputError(
            f"{folder} holds a sweep from an earlier version of tndp_abm, and results are never mixed. "
            "Read it with load_sweep, finish it with that version, or name another folder."
        )
    changes = differences(earlier["inputs"], manifest["inputs"])
    if changes:
        raise InputError(
            f"{folder} holds a sweep of other inputs, and results are never mixed. What differs: "
            f"{changes}. Undo that, or name another folder."
        )


def _copy_scenario(scenario: Scenario, target: Path) -> None:
    """Write each of its files that is missing or has changed, and leave any others."""
    with explaining(target), tempfile.TemporaryDirectory() as draft:
        scenario.write_files(Path(draft))
        target.mkdir(exist_ok=True)
        for file in Path(draft).iterdir():
            copy = target / file.name
            if not copy.is_file() or copy.read_bytes() != file.read_bytes():
                copy.write_bytes(file.read_bytes())
