"""What a search is given, and what it must do."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.constraints import DIGITS, ROUNDING, Limit, check_feasible, line_choices, shared_limits
from tndp_abm.scenario import Scenario

_NOTCHES = 50  # a repair takes service away in parts of min_step, or about this many if that is finer


class TotalCost(Protocol):
    def __call__(self, frequencies: ArrayLike, /, *, replication: int = 0) -> float:
        """Z at these frequencies, given in line order. Each replication has one seed, the same for every design."""


class StopSearch(Exception):
    """Raise this from a progress callback to end a search, and get the best design so far."""


def _tell_nobody(step: float, upcoming: Iterable[Floats], remaining: int) -> None:
    pass


@dataclass(frozen=True)
class SearchSpace:
    """Where a search starts and may go. Arrays are in the order of `line_ids`."""

    line_ids: Sequence[str]
    start: Floats  #: today's service, repaired if it breaks a bound or a constraint
    lower: Floats
    upper: Floats
    step: float
    min_step: float
    #: A search may call this before a trial, with its step size, the designs that it expects to try next
    #: (idle workers start on them) and a guess at how many trials remain (for the progress bar).
    announce: Callable[[float, Iterable[Floats], int], None] = _tell_nobody
    #: The frequencies of the allowed headways, rising, or None if any is allowed. Fixed lines are exempt.
    allowed_frequencies: Floats | None = field(default=None, kw_only=True)
    limits: Sequence[Limit] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, scenario: Scenario) -> "SearchSpace":
        """A scenario's space. InputError if no design can meet its constraints."""
        lower, upper, allowed = line_choices(scenario)
        limits = shared_limits(scenario)
        check_feasible(scenario, limits, lower)
        rules, today = scenario.settings.search, floats(scenario.lines["frequency"])
        steps = rules.step, rules.min_step
        space = cls(list(scenario.frequencies), today, lower, upper, *steps, allowed_frequencies=allowed, limits=limits)
        return replace(space, start=floats(space.repaired(today)))

    @property
    def free_lines(self) -> list[int]:
        """The numbers of the lines whose frequency may change."""
        return [line for line in range(len(self.line_ids)) if self.lower[line] < self.upper[line]]

    def moved(self, frequencies: Floats, line: int, change: float) -> Floats:
        """The allowed design with one line's frequency changed, as far as its bounds let it.

        With a list of headways it moves at least to the next one. If it lacks room under a limit, others give way.
        """
        trial = np.array(frequencies, dtype=float)
        trial[line] = self.stepped(trial[line], line, change)
        return self.repaired(trial, keep=line) if self.limits else trial

    def stepped(self, frequency: float, line: int, change: float) -> float:
        """One line's frequency after a change, within its bounds and at an allowed headway."""
        wanted = round(frequency + change, DIGITS)
        if (allowed := self.allowed_frequencies) is not None and change:
            beyond = allowed[(allowed - frequency) * np.sign(change) > ROUNDING]
            wanted = beyond[np.abs(beyond - wanted).argmin()] if len(beyond) else math.copysign(math.inf, change)
        return float(min(max(wanted, self.lower[line]), self.upper[line]))

    def repaired(self, frequencies: ArrayLike, *, keep: int | None = None) -> Floats:
        """An allowed design near this one. The lines under a broken limit lose about equal shares of their service.

        Line number `keep` loses only what the others cannot give.
        """
        wanted = self._on_allowed_headways(np.clip(floats(frequencies), self.lower, self.upper))
        design = wanted.copy()
        for limit in self.limits:
            while not limit.allows(design):
                givers = np.flatnonzero((limit.weight > 0) & (design > self.lower)).tolist()
                lowered = {line: self._notch_down(design[line], line) for line in givers}
                line = max(lowered, key=lambda line: (line != keep, lowered[line] / wanted[line]))
                design[line] = lowered[line]
        # With whole vehicles, or several limits, some of those cuts freed nothing.
        for line in sorted(np.flatnonzero(design < wanted).tolist(), key=lambda line: line != keep):
            trial = design.copy()
            trial[line] = wanted[line]
            while trial[line] > design[line] and not all(limit.allows(trial) for limit in self.limits):
                trial[line] = self._notch_down(trial[line], line)
            design[line] = max(design[line], trial[line])
        return design

    def allows(self, frequencies: ArrayLike) -> bool:
        """Whether a design keeps to every bound and constraint."""
        return not self.broken(frequencies)

    def broken(self, frequencies: ArrayLike) -> list[str]:
        """In words, each bound and constraint that a design breaks."""
        design = floats(frequencies)
        outside = ~((self.lower - ROUNDING <= design) & (design <= self.upper + ROUNDING))
        unlisted = ~outside & (np.abs(self._on_allowed_headways(design) - design) > ROUNDING)
        return [
            *(self._outside(line, design[line]) for line in np.flatnonzero(outside).tolist()),
            *(
                f"constraints.headways_minutes lacks the {60 / design[line]:.4g} of line '{self.line_ids[line]}'"
                for line in np.flatnonzero(unlisted).tolist()
            ),
            *(limit.complaint(design) for limit in self.limits if not limit.allows(design)),
        ]

    def _outside(self, line: int, frequency: float) -> str:
        lower, upper = self.lower[line], self.upper[line]
        rule = f"is fixed at {lower:g}" if lower == upper else f"has bounds of {lower:g} to {upper:g}"
        return f"line '{self.line_ids[line]}' {rule} an hour, not {frequency:g}"

    def _on_allowed_headways(self, design: Floats) -> Floats:
        if (allowed := self.allowed_frequencies) is None:
            return design
        return floats(np.clip(allowed[np.abs(design[:, None] - allowed).argmin(axis=1)], self.lower, self.upper))

    def _notch_down(self, frequency: float, line: int) -> float:
        notch = self.min_step * max(1, math.floor(frequency / self.min_step / _NOTCHES))
        return self.stepped(frequency, line, -notch if self.allowed_frequencies is None else -ROUNDING)


#: Returns the frequencies that it chooses, or None for the best that it tried.
Search = Callable[[TotalCost, SearchSpace], ArrayLike | None]
