"""A search's finished runs, saved as each ends.

A search is repeatable. So to resume one, start it again and answer from the checkpoint until that runs out.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tndp_abm.design.trial import Outcome, Trial


class Checkpoint:
    """Knows the outcomes among `entries`, and passes new ones to `save`. By default it keeps nothing on disk."""

    def __init__(self, entries: list[Any] | None = None, save: Callable[[Any], None] | None = None) -> None:
        self._save = save
        self.outcomes: dict[Trial, Outcome] = {}
        for entry in entries or []:
            with suppress(KeyError, TypeError):
                trial = Trial(**entry["trial"])
                self.outcomes[trial._replace(design=tuple(trial.design))] = Outcome(**entry["outcome"])

    def add(self, trial: Trial, outcome: Outcome) -> Outcome:
        if self._save and trial not in self.outcomes:
            self._save({"trial": trial._asdict(), "outcome": outcome._asdict()})
        self.outcomes[trial] = outcome
        return outcome
