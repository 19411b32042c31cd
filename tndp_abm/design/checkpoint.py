"""A search's finished runs, saved as each ends.

A search is repeatable. So to resume one, start it again and answer from the checkpoint until that runs out.
"""

from collections.abc import Callable, Iterable
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.design.trial import Outcome, TrialKey
from tndp_abm.execution.journal import Entry
from tndp_abm.execution.reuse import announce_reuse, first_difference, staleness


class OtherSearch(InputError):
    """The checkpoint belongs to a search with other inputs."""


class Checkpoint:
    """Holds the outcomes in `entries`, and passes new ones to `save`. By default it keeps nothing on disk."""

    def __init__(
        self, entries: Iterable[Entry] = (), save: Callable[[Entry], None] | None = None, name: str = ""
    ) -> None:
        entries = list(entries)
        #: what was saved before this search began
        self.earlier = {TrialKey(**e["trial"]): Outcome(**e["outcome"]) for e in entries if "outcome" in e}
        #: what else a search has read from some runs
        self.readings = {TrialKey(**e["trial"]): e["reading"] for e in entries if "reading" in e}
        self.confirmed = False  #: whether one of those has been run again, with the same outcome
        self._save = save
        self._name = name

    def add(self, key: TrialKey, outcome: Outcome) -> None:
        if self._save:
            self._save({"trial": key._asdict(), "outcome": outcome._asdict()})

    def add_reading(self, key: TrialKey, reading: Any) -> None:
        self.readings[key] = reading
        if self._save:
            self._save({"trial": key._asdict(), "reading": reading})

    def confirm(self, key: TrialKey, outcome: Outcome) -> None:
        """Compare a new run with its saved outcome, if it has one."""
        if key not in self.earlier:
            return
        difference = first_difference(self.earlier[key]._asdict(), outcome._asdict())
        if difference:
            raise OtherSearch(f"{staleness(self._name, difference)} Undo that, or delete the file to start afresh.")
        if not self.confirmed:
            self.confirmed = True
            announce_reuse(self._name, len(self.earlier), checked=1)
