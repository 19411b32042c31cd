"""What a search is given, and what it must do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.scenario import Scenario

#: Z at these frequencies, given in line order.
TotalCost = Callable[[ArrayLike], float]


class StopSearch(Exception):
    """Raise this from a progress callback to end a search, and get the best design so far."""


def _tell_nobody(step: float, upcoming: Sequence[Floats], remaining: int) -> None:
    pass


@dataclass(frozen=True)
class SearchSpace:
    """Where a search starts and may go. Arrays are in the order of `line_ids`."""

    line_ids: Sequence[str]
    start: Floats
    lower: Floats
    upper: Floats
    step: float
    min_step: float
    #: A search may call this before a trial, with its step size, the designs that it expects to try next
    #: (idle workers start on them) and a guess at how many trials remain (for the progress bar).
    announce: Callable[[float, Sequence[Floats], int], None] = _tell_nobody

    @classmethod
    def of(cls, scenario: Scenario) -> "SearchSpace":
        lower, upper = frequency_bounds(scenario)
        start = floats(np.clip(scenario.lines["frequency"], lower, upper))
        rules = scenario.settings.search
        return cls(list(scenario.frequencies), start, lower, upper, rules.step, rules.min_step)

    def moved(self, frequencies: Floats, line: int, change: float) -> Floats:
        """The design with one line's frequency changed, as far as its bounds allow."""
        trial = np.array(frequencies)
        trial[line] = np.clip(round(trial[line] + change, 9), self.lower[line], self.upper[line])
        return trial

    def allows(self, frequencies: Floats) -> bool:
        return bool(((self.lower <= frequencies) & (frequencies <= self.upper)).all())


#: Returns the frequencies that it chooses, or None for the best that it tried.
Search = Callable[[TotalCost, SearchSpace], ArrayLike | None]
