"""A sweep's folder. `sweep.json` and the journal are its store of runs, and the tables are made from those."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from tndp_abm._version import __version__
from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.digests import file_digest
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, check_folder_can_be_written, clear_drafts, whole_file, whole_folder
from tndp_abm.execution.inputs import digest_of, inputs_of, scenario_inputs
from tndp_abm.execution.interrupts import uninterrupted
from tndp_abm.execution.journal import Entry, entries_of, read_lines, seal_of, unsealed
from tndp_abm.execution.locks import reserved
from tndp_abm.execution.store import STORE_FORMAT, Store
from tndp_abm.sweeps.migration import up_to_date
from tndp_abm.sweeps.plan import Plan
from tndp_abm.sweeps.result import SweepResult, manifest_of
from tndp_abm.sweeps.runner import Outcome, Outcomes

MANIFEST = "sweep.json"
JOURNAL = "journal.jsonl"
_TABLES = ("runs", "summary")


class SweepFolder:
    """What a folder holds of this sweep. InputError if it holds another, or if something there would be lost."""

    def __init__(self, path: Path, plan: Plan) -> None:
        if not (path / MANIFEST).exists() and not (path / JOURNAL).exists():
            _check_is_empty(path)
        self.store = Store(path / JOURNAL, _inputs(plan), path / MANIFEST)
        self.ended = _ended(self.store.entries)
        self._path = path
        self._plan = plan
        heading = self.store.heading or {}
        self._digests: dict[str, str] = heading.get("tables", {})  # as we last wrote them
        replications = heading.get("replications", 1 + max((r for _, r in self.ended), default=0))
        if replications > plan.replications:
            raise InputError(
                f"{path} holds this sweep with {replications} replications. "
                "Ask for as many or more, or name another folder."
            )
        for name in _TABLES:
            self._check_table(name)

    @contextmanager
    def saving(self, result: SweepResult) -> Iterator[Callable[[Entry], None]]:
        """Gives a function that saves one more run. However the block ends, the `result`'s tables are written."""
        with uninterrupted():
            self._write_manifest()
        self._copy_scenarios()
        try:
            with self.store.saving() as save:
                yield save
        finally:
            with uninterrupted():
                for name in _TABLES:
                    self._write_table(name, result)
                self._write_manifest()

    def _write_manifest(self) -> None:
        """It counts the journal's runs, so that the loss of one is noticed."""
        record = {"journal": _counts(self.ended), "tables": self._digests}
        self.store.write_heading({"version": __version__, **manifest_of(self._plan), **record})

    def _write_table(self, name: str, result: SweepResult) -> None:
        self._check_table(name)
        file = self._path / f"{name}.csv"
        clear_drafts(file)
        with whole_file(file) as draft:
            write_csv(getattr(result, name), draft)
        self._digests[name] = file_digest(file)

    def _check_table(self, name: str) -> None:
        """A table may be replaced if it is as we last wrote it, or as the saved runs would give it."""
        file = self._path / f"{name}.csv"
        if not file.is_file() or file_digest(file) == self._digests.get(name):
            return
        with tempfile.TemporaryDirectory() as scratch:
            write_csv(getattr(SweepResult(manifest_of(self._plan), self.ended), name), Path(scratch, name))
            self._digests[name] = file_digest(Path(scratch, name))
        if file_digest(file) != self._digests[name]:
            raise InputError(f"{file} is not as the sweep wrote it, and would be lost. Move it, and go on.")

    def _copy_scenarios(self) -> None:
        """A copy that is there already is left alone: the user may have edited it."""
        cases = self._plan.job.cases
        for point, case in cases.items():
            copy = self._path / ("scenario" if len(cases) == 1 else f"scenarios/point-{point}")
            if not copy.exists():
                clear_drafts(copy)
                with whole_folder(copy) as draft:
                    case.scenario.write_files(draft)


def take_folder(path: Path) -> AbstractContextManager[None]:
    """Keep other sweeps out of it."""
    if not (path / MANIFEST).is_file():
        check_folder_can_be_written(path)
    return reserved(path / JOURNAL, f"Another sweep is running in {path}. Wait for it, or name another folder.")


def load_sweep(folder: PathLike) -> SweepResult:
    """Read a sweep's folder: finished, stopped or still running.

    Args:
        folder: the `out` of a sweep.

    Returns:
        The runs that have ended.

    Example:
        >>> saved = tndp.sweep("one-line", replications=2, days=2, engine="compiled", workers=1, out="two-seeds")
        >>> tndp.load_sweep("two-seeds").runs.equals(saved.runs)
        True
    """
    file = Path(folder, MANIFEST)
    journal = Path(folder, JOURNAL)
    if not file.is_file() and not journal.is_file():
        raise InputError(f"{folder} is not a sweep's folder: it has no {MANIFEST}.")
    remedy = "Run the same sweep into this folder again, which keeps the runs that are whole."
    try:
        saved, lines = up_to_date(dict(json.loads(file.read_bytes())), read_lines(journal))
    except (OSError, ValueError, TypeError, RecursionError):
        raise InputError(f"{file} is missing or damaged. {remedy}") from None
    if isinstance(saved.get("format"), int) and saved["format"] > STORE_FORMAT:
        raise InputError(f"{file} has format {saved['format']}, from a later tndp_abm. Upgrade to read it.")
    manifest = unsealed(saved)
    if manifest is None:
        raise InputError(f"{file} has changed since it was written. {remedy}")
    seal = seal_of(manifest["inputs"])
    ended = _ended(entries_of(lines, seal))
    lost = max(manifest["journal"][name] - count for name, count in _counts(ended).items())
    if lost > 0:
        raise InputError(f"{journal} is damaged: it has lost {lost:,} of its runs. {remedy}")
    return SweepResult(manifest, ended)


def _inputs(plan: Plan) -> dict[str, Any]:
    """A function that makes scenarios counts by what it made."""
    cases = plan.job.cases
    options = {"job": plan.job.name, "seed": plan.seed, "days": plan.days, **cases[0].parts.arguments, **plan.fixed}
    options |= {f"the measure {name}": measure for name, measure in plan.job.measures.items()}
    options["the points"] = digest_of(plan.points)
    if len(cases) == 1:
        return inputs_of(options | scenario_inputs(cases[0].scenario))
    digests = {f"the scenario of point {n}": digest_of(scenario_inputs(case.scenario)) for n, case in cases.items()}
    return inputs_of(options | digests)


def _ended(entries: Iterable[Entry]) -> Outcomes:
    """A run that failed and then succeeded counts as a success."""
    ended: Outcomes = {}
    for entry in entries:
        key = (entry["point"], entry["replication"])
        if key not in ended or ended[key].summary is None:
            ended[key] = Outcome(**entry)
    return ended


def _counts(ended: Outcomes) -> dict[str, int]:
    return {"runs": len(ended), "succeeded": sum(outcome.summary is not None for outcome in ended.values())}


def _check_is_empty(path: Path) -> None:
    check_folder_can_be_written(path)
    if path.exists() and any(not file.name.startswith(".") for file in path.iterdir()):
        raise InputError(f"{path} holds files that are not a sweep's. Name a new or empty folder.")
