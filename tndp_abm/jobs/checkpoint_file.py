"""The checkpoint on disk: a heading that says which search it belongs to, then a line for each run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tndp_abm.assignment import Study
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, whole_file
from tndp_abm.design import Search
from tndp_abm.design.checkpoint import Checkpoint, OtherSearch
from tndp_abm.execution.journal import CHECK, appending, read_entries, read_lines, seal_of, sealed, unsealed
from tndp_abm.execution.locks import reserved
from tndp_abm.jobs.identity import differences, inputs_of

CHECKPOINT_FORMAT = 2
# The engine changes no result. The learner and the method count as they were used, by flag or by setting.
_NO_PART_OF_A_SEARCH = ("engine", "learning.engine", "learning.learner", "search.method")


@contextmanager
def open_checkpoint(file: PathLike | None, study: Study, method: str | Search, seed: int) -> Iterator[Checkpoint]:
    """Start this file, or carry on from it. It is refused if it belongs to another search."""
    if file is None:
        yield Checkpoint()
        return
    path = Path(file)
    options = {"method": method, "seed": seed, **study.parts.arguments}
    inputs = inputs_of(study.scenario, options)
    for name in _NO_PART_OF_A_SEARCH:
        del inputs[name]
    with reserved(path, f"Another search is writing to {path}. Wait for it, or name another file."):
        seal = _seal_for(path, inputs)
        entries = list(read_entries(path, seal))
        with appending(path, seal) as save:
            yield Checkpoint(entries, save, name=str(path))


def _seal_for(path: Path, inputs: dict[str, Any]) -> str:
    """See that the file has this search's heading, and return the seal of its runs."""
    first_line = next(read_lines(path), None)
    heading = unsealed(first_line)
    if heading is None:
        _write_heading(path, first_line, inputs)
        return seal_of(inputs)
    if heading.get("format") != CHECKPOINT_FORMAT or "inputs" not in heading:
        raise _other_version(path)
    changes = differences(heading["inputs"], inputs)
    if changes:
        raise OtherSearch(
            f"The saved search ({path}) had other inputs, and results are never mixed. What differs: {changes}. "
            "Undo that, or delete the file to start afresh."
        )
    return seal_of(heading["inputs"])


def _write_heading(path: Path, first_line: Any, inputs: dict[str, Any]) -> None:
    """Into a new or blank file, or one whose runs show by their seal that it is this search's."""
    seal = seal_of(inputs)
    entries = list(read_entries(path, seal))
    if not entries and not _is_blank(path):
        if isinstance(first_line, dict) and first_line.get("format") == 1 and CHECK not in first_line:
            raise _other_version(path)
        raise InputError(
            f"{path} is not a search's checkpoint, or is damaged. Delete it to start afresh, or name another place."
        )
    lines = [sealed({"format": CHECKPOINT_FORMAT, "inputs": inputs}), *(sealed(entry, seal) for entry in entries)]
    with whole_file(path) as draft:
        draft.write_bytes("".join(json.dumps(line) + "\n" for line in lines).encode())


def _is_blank(path: Path) -> bool:
    return not path.exists() or not path.read_bytes().strip(b" \r\n\0")  # a power cut can leave zeros


def _other_version(path: Path) -> OtherSearch:
    return OtherSearch(
        f"The saved search ({path}) comes from another version of tndp_abm, and results are never mixed. "
        "Finish it with that version, or delete the file to start afresh."
    )
