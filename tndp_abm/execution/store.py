"""The saved runs of one search or sweep: a heading that records its inputs, and a journal with a line for each run.

Saved runs are used again only if the inputs are the same, and one run that is repeated gives the same figures.
A record of the inputs cannot hold all that the user's code reads: other modules, files, caches. A run can tell.
Runs of other inputs are never mixed in, and never deleted.
"""

import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError, first_few
from tndp_abm.core.files import clear_drafts, explaining, whole_file
from tndp_abm.execution.journal import Entry, appending, entries_of, read_lines, seal_of, sealed, unsealed

STORE_FORMAT = 3
#: The library never prints. It says here, at level INFO, what it reuses; the command shows that.
LOG = logging.getLogger("tndp_abm")
_ROUNDING = 1e-9  # the share by which another machine's arithmetic may differ


class OtherInputs(InputError):
    """The saved runs belong to another search or sweep."""


class Store:
    """Reads what is saved, and raises InputError unless it belongs to these inputs. Only `saving` writes.

    The heading is the journal's first line, unless it is given a file of its own.
    """

    def __init__(self, journal: Path, inputs: Mapping[str, Any], heading_file: Path | None = None) -> None:
        self._journal = journal
        self._heading_file = heading_file or journal
        self.place = heading_file.parent if heading_file else journal  #: what the user named
        self.inputs = {"the format of its record": STORE_FORMAT, **inputs}
        self.heading = _read_heading(self._heading_file)  #: None if it is missing or damaged
        if self.heading:
            self._check_same_inputs(self.heading["inputs"])
            self.inputs = self.heading["inputs"]  # equal, but the seal would tell 6 from 6.0
        #: Those whose seal holds. Even without a heading, they show whose store this is.
        self.entries = list(entries_of(read_lines(journal), seal_of(self.inputs)))
        if not self.heading and not self.entries:
            self._check_is_blank()

    @contextmanager
    def saving(self) -> Iterator[Callable[[Entry], None]]:
        """Gives a function that saves one more run."""
        if not self.heading:
            self.write_heading({})
        with appending(self._journal, seal_of(self.inputs)) as save:
            yield save

    def write_heading(self, facts: Mapping[str, Any]) -> None:
        self.heading = {"format": STORE_FORMAT, **facts, "inputs": self.inputs}
        if self._heading_file == self._journal:
            seal = seal_of(self.inputs)
            lines = [json.dumps(sealed(self.heading)), *(json.dumps(sealed(entry, seal)) for entry in self.entries)]
        else:
            lines = [json.dumps(sealed(self.heading), indent=1)]
        clear_drafts(self._heading_file)
        with whole_file(self._heading_file) as draft:
            draft.write_bytes("\n".join(lines).encode() + b"\n")

    def confirm(self, saved: Mapping[str, Any], now: Mapping[str, Any]) -> None:
        """InputError unless a run that was repeated has the figures that it was saved with."""
        difference = _first_difference(saved, now)
        if difference:
            raise self._refusal(
                f"A run saved in {self.place} was run again, and differs: {difference}. Some code or data has changed "
                "since, or your own code draws random numbers that the seed does not decide."
            )

    def announce_reuse(self, saved: int, confirmed: int) -> None:
        runs = "1 saved run" if saved == 1 else f"{saved:,} saved runs"
        sample = "One was" if confirmed == 1 else f"{confirmed:,} were"
        LOG.info(
            f"Resuming from {runs} in {self.place}. {sample} run again, with the same figures. "
            "That check cannot see a change of code or data that affects only the others."
        )

    def _check_same_inputs(self, saved: Mapping[str, Any]) -> None:
        now = self.inputs

        def change(name: str) -> str:
            is_digest = name.startswith(("the points", "the scenario")) or name.endswith(".csv")
            return name if is_digest else f"{name} (was {saved.get(name)!r}, now {now.get(name)!r})"

        changes = [change(name) for name in {**saved, **now} if saved.get(name) != now.get(name)]
        if changes:
            raise self._refusal(f"{self.place} holds runs of other inputs: {first_few(changes, 6, '; ')}.")

    def _check_is_blank(self) -> None:
        if (_read(self._heading_file) + _read(self._journal)).strip(b" \r\n\0"):  # a power cut can leave zeros
            raise InputError(
                f"{self._heading_file} is damaged, from an earlier version, or no record of these runs at all. "
                f"Nothing was changed. Name another place, or move {self.place} away."
            )

    def _refusal(self, cause: str) -> OtherInputs:
        return OtherInputs(
            f"{cause} Results are never mixed, and the saved runs are kept. To go on with them, undo that. "
            f"Otherwise name another place, or delete {self.place}."
        )


def _read(file: Path) -> bytes:
    with explaining(file):
        return file.read_bytes() if file.exists() else b""


def _read_heading(file: Path) -> Entry | None:
    with suppress(ValueError, RecursionError):
        heading = unsealed(json.JSONDecoder().raw_decode(_read(file).decode("utf-8-sig", "replace"))[0])
        if heading and "inputs" in heading:
            return heading
    return None


def _first_difference(saved: Any, now: Any, name: str = "") -> str:
    """In words, the first figure that differs between two runs. Empty if none does. Text is not compared."""
    if isinstance(saved, Mapping) and isinstance(now, Mapping):
        within = f"{name}." if name else ""
        differences = (_first_difference(saved.get(key), now.get(key), within + key) for key in {**saved, **now})
        return next(filter(None, differences), "")
    if isinstance(saved, list | str) and isinstance(now, list | str):
        return ""
    if isinstance(saved, float) and isinstance(now, float):
        same = math.isclose(saved, now, rel_tol=_ROUNDING, abs_tol=1e-12) or (math.isnan(saved) and math.isnan(now))
        return "" if same else f"{name} was {saved:,.10g}, and is now {now:,.10g}"
    return "" if saved == now else f"{name} was {saved!r}, and is now {now!r}"
