"""A sweep's folder. `sweep.json` and the journal are the record; the tables and plots follow from them."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tndp_abm._version import __version__
from tndp_abm.core.csv_files import read_text
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import check_folder_can_be_written, whole_file, whole_folder
from tndp_abm.execution.journal import appending, read_entries
from tndp_abm.jobs.identity import differences, digest_of, inputs_of
from tndp_abm.sweeps.plan import Plan
from tndp_abm.sweeps.runner import Outcome
from tndp_abm.sweeps.variables import labelled

SWEEP_FORMAT = 1
MANIFEST, JOURNAL, LOCK = "sweep.json", "journal.jsonl", ".sweep.lock"

#: The latest outcome of each (point, replication).
Ended = dict[tuple[int, int], Outcome]


def manifest_of(plan: Plan) -> dict[str, Any]:
    options = {"job": plan.job.name, "seed": plan.seed, "days": plan.days, **plan.job.parts.arguments, **plan.fixed}
    return {
        "format": SWEEP_FORMAT,
        "version": __version__,
        "scenario": plan.job.scenario.name,
        "job": plan.job.name,
        "seed": plan.seed,
        "replications": plan.replications,
        "sampled": plan.sampled,
        "inputs": inputs_of(plan.job.scenario, options | {"the points": digest_of(plan.points)}),
        "points": [labelled(point) for point in plan.points],
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    if not file.is_file():
        raise InputError(f"{folder} is not a sweep's folder: it has no {MANIFEST}.")
    try:
        manifest = dict(json.loads(read_text(file)))
        if manifest["format"] > SWEEP_FORMAT:
            raise InputError(f"{file} has format {manifest['format']}, from a later tndp_abm. Upgrade to read it.")
        for key in ("scenario", "job", "seed", "replications", "sampled", "inputs", "points"):
            manifest[key]
    except InputError:
        raise
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{file} is damaged. Restore it, or run the sweep into a new folder.") from None
    return manifest


def read_journal(folder: Path) -> Ended:
    ended: Ended = {}
    for entry in read_entries(folder / JOURNAL):
        with suppress(TypeError):
            outcome = Outcome(**entry)
            ended[outcome.point, outcome.replication] = outcome
    return ended


def saved_runs(folder: Path, manifest: dict[str, Any]) -> Ended:
    """What the folder already holds of this sweep. It must hold nothing else."""
    if not (folder / MANIFEST).is_file():
        check_folder_can_be_written(folder)
        if folder.exists() and any(not file.name.startswith(".") for file in folder.iterdir()):
            raise InputError(f"{folder} holds files that are not a sweep. Name a new or empty folder.")
        return {}
    saved = read_manifest(folder)
    if changes := differences(saved["inputs"], manifest["inputs"]):
        raise InputError(
            f"{folder} holds a sweep of other inputs, and results are never mixed. What differs: "
            f"{changes}. Undo that, or name another folder."
        )
    if saved["replications"] > manifest["replications"]:
        raise InputError(
            f"{folder} holds this sweep with {saved['replications']} replications. "
            "Ask for as many or more, or name another folder."
        )
    return read_journal(folder)


@contextmanager
def open_folder(
    folder: Path, plan: Plan, manifest: dict[str, Any]
) -> Iterator[tuple[Ended, Callable[[Outcome], None]]]:
    """Take the folder for this process. Gives the runs that it holds, and a function that saves one more."""
    if not (folder / MANIFEST).is_file():
        saved_runs(folder, manifest)  # leave no lock file in somebody else's folder
    with _lock(folder):
        ended = saved_runs(folder, manifest)
        with whole_file(folder / MANIFEST) as draft:
            draft.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
        if not (folder / "scenario").exists():
            with whole_folder(folder / "scenario") as draft:
                plan.job.scenario.write_files(draft)
        with appending(folder / JOURNAL) as append:
            yield ended, lambda outcome: append(outcome._asdict())


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another sweep is running in {folder}. Wait for it, or name another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Choose another place.") from None
    try:
        yield
    finally:
        lock.release()
