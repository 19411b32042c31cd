"""The checkpoint on disk: a line that says which search it belongs to, then a line for each run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tndp_abm.assignment import Study
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, whole_file
from tndp_abm.design import Search
from tndp_abm.design.checkpoint import Checkpoint
from tndp_abm.execution.journal import appending, read_entries
from tndp_abm.jobs.identity import differences, inputs_of

CHECKPOINT_FORMAT = 1


class OtherSearch(InputError):
    """The checkpoint belongs to a search with other inputs."""


@contextmanager
def open_checkpoint(file: PathLike | None, study: Study, method: str | Search, seed: int) -> Iterator[Checkpoint]:
    """Start this file, or carry on from it. It is refused if it belongs to another search."""
    if file is None:
        yield Checkpoint()
        return
    path = Path(file)
    options = {"method": method, "seed": int(seed), **study.parts.arguments}
    del options["engine"]  # like the workers, it changes no result
    heading: dict[str, Any] = {"format": CHECKPOINT_FORMAT, "inputs": inputs_of(study.scenario, options)}
    if not path.exists():
        with whole_file(path) as draft, appending(draft) as save:
            save(heading)
    saved, *entries = [*read_entries(path)] or [None]
    if not isinstance(saved, dict) or saved.get("format") != CHECKPOINT_FORMAT or "inputs" not in saved:
        raise InputError(f"{path} is not a search's checkpoint that this version can read. Name another file.")
    if changes := differences(saved["inputs"], heading["inputs"]):
        raise OtherSearch(
            f"The saved search ({path}) had other inputs, and results are never mixed. What differs: {changes}. "
            "Undo that, or start afresh."
        )
    with appending(path) as save:
        yield Checkpoint(entries, save)
