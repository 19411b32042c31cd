"""A sweep's record on disk: `sweep.json`, which says what the sweep is, and the journal of its runs.

In format 2 both are sealed (see `execution.journal`). Format 1 has no seals, so only its shape can be checked.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from tndp_abm._version import __version__
from tndp_abm.core.csv_files import read_text
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import whole_file
from tndp_abm.execution.journal import CHECK, read_entries, read_lines, seal_of, sealed, unsealed
from tndp_abm.jobs.identity import digest_of, inputs_of
from tndp_abm.sweeps.plan import Plan
from tndp_abm.sweeps.points import MAX_RUNS
from tndp_abm.sweeps.runner import Outcome
from tndp_abm.sweeps.variables import labelled

SWEEP_FORMAT = 2
MANIFEST = "sweep.json"
JOURNAL = "journal.jsonl"

#: The outcome of each (point, replication).
Ended = dict[tuple[int, int], Outcome]


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _ManifestShape(_Shape):
    scenario: str
    job: str
    seed: int = Field(ge=0)
    replications: int = Field(ge=1, le=MAX_RUNS)
    sampled: list[str]
    inputs: dict[str, Any]
    points: list[dict[str, Any]] = Field(min_length=1)


class _SummaryShape(_Shape):
    """What the tables and plots count on."""

    total_cost: float
    user_cost: float = 0
    equilibrium_gap: float = 0
    denied_boardings: int = 0
    warnings: list[str] = []


def manifest_of(plan: Plan) -> dict[str, Any]:
    options = {"job": plan.job.name, "seed": plan.seed, "days": plan.days, **plan.job.parts.arguments, **plan.fixed}
    options |= {f"the measure {name}": measure for name, measure in plan.job.measures.items()}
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


def write_manifest(folder: Path, manifest: dict[str, Any], ended: Ended) -> None:
    """It counts the journal's runs, so that the loss of one is noticed."""
    text = json.dumps(sealed(manifest | {"journal": _counts(ended)}), indent=1)
    with whole_file(folder / MANIFEST) as draft:
        draft.write_bytes(text.encode() + b"\n")


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    remedy = "Run the same sweep into this folder again, which keeps its saved runs; if that is refused, use a new one."
    if not file.is_file():
        if (folder / JOURNAL).is_file():
            raise InputError(f"{file} is missing. {remedy}")
        raise InputError(f"{folder} is not a sweep's folder: it has no {MANIFEST}.")
    try:
        manifest = json.loads(read_text(file))
        _ManifestShape.model_validate(manifest)
    except (ValueError, RecursionError):
        raise InputError(f"{file} is damaged, or from a later tndp_abm. {remedy}") from None
    version = manifest.get("format")
    if isinstance(version, int) and version > SWEEP_FORMAT:
        raise InputError(f"{file} has format {version}, from a later tndp_abm. Upgrade to read it.")
    if version != 1 or CHECK in manifest:
        manifest = unsealed(manifest)
    if manifest is None:
        raise InputError(f"{file} has changed since it was written. {remedy}")
    return dict(manifest)


def read_journal(folder: Path, manifest: Mapping[str, Any]) -> Ended:
    """The runs of this sweep that are whole. One that failed and then succeeded counts as a success."""
    if manifest["format"] == 1:
        outcomes = _format_1_outcomes(folder, manifest)
    else:
        outcomes = (Outcome(**entry) for entry in read_entries(folder / JOURNAL, seal_of(manifest["inputs"])))
    ended: Ended = {}
    for outcome in outcomes:
        key = (outcome.point, outcome.replication)
        if key not in ended or ended[key].summary is None:
            ended[key] = outcome
    return ended


def check_nothing_is_lost(folder: Path, manifest: Mapping[str, Any], ended: Ended) -> None:
    if manifest["format"] == 1:
        return
    lost = max(manifest["journal"][name] - count for name, count in _counts(ended).items())
    if lost > 0:
        raise InputError(
            f"{folder / JOURNAL} is damaged: it has lost {lost:,} of its runs. "
            "Run the same sweep into this folder again, which redoes only those."
        )


def _counts(ended: Ended) -> dict[str, int]:
    return {"runs": len(ended), "succeeded": sum(outcome.summary is not None for outcome in ended.values())}


def _format_1_outcomes(folder: Path, manifest: Mapping[str, Any]) -> Iterable[Outcome]:
    """A line of the wrong shape is passed over, so its run counts as missing."""
    as_outcome = TypeAdapter(Outcome)
    for line in read_lines(folder / JOURNAL):
        with suppress(ValidationError):
            outcome = as_outcome.validate_python(line)
            if outcome.summary is not None:
                _SummaryShape.model_validate(outcome.summary)
            if 0 <= outcome.point < len(manifest["points"]) and 0 <= outcome.replication < manifest["replications"]:
                yield outcome
