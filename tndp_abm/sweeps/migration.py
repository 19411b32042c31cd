"""Sweep folders of formats 1 and 2, brought up to date as they are read. No other file knows of those formats.

Format 1 has no seals, so only its shape can be checked. Format 2 lacks the digests of the tables.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from tndp_abm.execution.journal import CHECK, seal_of, sealed, unsealed
from tndp_abm.execution.store import STORE_FORMAT
from tndp_abm.sweeps.points import MAX_RUNS
from tndp_abm.sweeps.runner import Outcome


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Manifest(_Shape):
    scenario: str
    job: str
    seed: int = Field(ge=0)
    replications: int = Field(ge=1, le=MAX_RUNS)
    sampled: list[str]
    inputs: dict[str, Any]
    points: list[dict[str, Any]] = Field(min_length=1)


class _Summary(_Shape):
    """What the tables and plots count on."""

    total_cost: float
    user_cost: float = 0
    equilibrium_gap: float = 0
    denied_boardings: int = 0
    warnings: list[str] = []


def up_to_date(manifest: dict[str, Any], lines: Iterator[Any]) -> tuple[dict[str, Any], Iterator[Any]]:
    """sweep.json and the journal's lines, as they would be written today. ValueError if the first is damaged."""
    if manifest.get("format") == 1 and CHECK not in manifest:
        _Manifest.model_validate(manifest)
        lines = _sealed_runs(manifest, lines)
        manifest = sealed(manifest | {"format": 2, "journal": {"runs": 0, "succeeded": 0}})
    if manifest.get("format") == 2 and (intact := unsealed(manifest)):
        manifest = sealed(intact | {"format": STORE_FORMAT, "tables": {}})
    return manifest, lines


def _sealed_runs(manifest: dict[str, Any], lines: Iterator[Any]) -> Iterator[Any]:
    """A line of the wrong shape is passed over, so its run counts as missing."""
    as_outcome = TypeAdapter(Outcome)
    seal = seal_of(manifest["inputs"])
    for line in lines:
        with suppress(ValidationError):
            outcome = as_outcome.validate_python(line)
            if outcome.summary is not None:
                _Summary.model_validate(outcome.summary)
            if 0 <= outcome.point < len(manifest["points"]) and 0 <= outcome.replication < manifest["replications"]:
                yield sealed(outcome._asdict(), seal)
