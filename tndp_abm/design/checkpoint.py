"""A search's finished runs, saved as each ends.

A search is repeatable. So to resume one, start it again and answer from the checkpoint until that runs out.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from tndp_abm.design.trial import Outcome, TrialKey


class Checkpoint:
    """Holds the outcomes among `entries`, and passes new ones to `save`. By default it keeps nothing on disk."""

    def __init__(self, entries: Iterable[Any] = (), save: Callable[[Any], None] | None = None) -> None:
        self._save = save
        self.earlier: dict[TrialKey, Outcome] = {}  #: what was saved before this search began
        for entry in entries:
            with suppress(KeyError, TypeError):
                self.earlier[TrialKey(**entry["trial"])] = Outcome(**entry["outcome"])

    def add(self, key: TrialKey, outcome: Outcome) -> None:
        if self._save:
            self._save({"trial": key._asdict(), "outcome": outcome._asdict()})
