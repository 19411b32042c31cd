"""A search's finished runs, saved as each ends.

A search is repeatable. So to resume one, start it again and answer from the checkpoint until that runs out.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tndp_abm.core.files import PathLike
from tndp_abm.design.trial import Outcome, TrialKey
from tndp_abm.execution.journal import Entry
from tndp_abm.execution.locks import reserved
from tndp_abm.execution.store import Store


class Checkpoint:
    """A store's entries as trials and outcomes. By default it keeps nothing on disk."""

    def __init__(self, store: Store | None = None, save: Callable[[Entry], None] = lambda entry: None) -> None:
        entries = store.entries if store else []
        #: what was saved before this search began
        self.earlier = {TrialKey(**e["trial"]): Outcome(**e["outcome"]) for e in entries if "outcome" in e}
        #: what else a search has read from some runs
        self.readings = {TrialKey(**e["trial"]): e["reading"] for e in entries if "reading" in e}
        self.confirmed = False  #: whether one of those has been run again, with the same outcome
        self._store = store
        self._save = save

    def add(self, key: TrialKey, outcome: Outcome) -> None:
        self._save({"trial": key._asdict(), "outcome": outcome._asdict()})

    def add_reading(self, key: TrialKey, reading: Any) -> None:
        self.readings[key] = reading
        self._save({"trial": key._asdict(), "reading": reading})

    def confirm(self, key: TrialKey, outcome: Outcome) -> None:
        """Compare a new run with its saved outcome, if it has one."""
        if self._store and key in self.earlier:
            self._store.confirm(self.earlier[key]._asdict(), outcome._asdict())
            if not self.confirmed:
                self.confirmed = True
                self._store.announce_reuse(len(self.earlier), confirmed=1)


@contextmanager
def open_checkpoint(file: PathLike, inputs: Mapping[str, Any]) -> Iterator[Checkpoint]:
    """Start this file, or carry on from it. It is refused if it belongs to another search."""
    with reserved(Path(file), f"Another search is writing to {file}. Wait for it, or name another file."):
        store = Store(Path(file), inputs)
        with store.saving() as save:
            yield Checkpoint(store, save)
