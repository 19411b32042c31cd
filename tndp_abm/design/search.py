"""What a search is given, and what it must do."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.design.constraints import DIGITS, ROUNDING, Limit, check_feasible, line_choices, shared_limits
from tndp_abm.scenario import Scenario

#: Frequencies in line order.
Design = tuple[float, ...]

_LAST_DIGIT = 2 * 10.0**-DIGITS
_NOTCHES = 50  # a repair takes service away in parts of min_step, or about this many if that is finer


class TotalCost(Protocol):
    def __call__(self, frequencies: ArrayLike, /, *, replication: int = 0) -> float:
        """Z at these frequencies, given in line order. Each replication has one seed, the same for every design."""


class StopSearch(Exception):
    """Raise this from a progress callback to end a search, and get the best design so far.

    Example:
        >>> def stop_after_two(progress):
        ...     if progress.stage == "designs" and progress.done == 2:
        ...         raise tndp.StopSearch
        >>> tndp.optimize("one-line", engine="compiled", on_progress=stop_after_two).finished
        False
    """


def _tell_nobody(step: float, upcoming: Iterable[Floats], remaining: int) -> None:
    pass


@dataclass(frozen=True)
class SearchSpace:
    """Where a search starts and may go. `optimize` hands one to its search; `of` makes a scenario's.

    Args:
        line_ids: the order of every array of frequencies.
        start: today's service, repaired if it breaks a bound or a constraint.
        lower, upper: each line's bounds, in vehicles an hour. They are equal for a line that cannot change.
        step, min_step: the first and the finest change of frequency.
        announce: a search may call this before a trial, with its step, the designs that it expects to try next
            (idle workers start on them) and a guess at how many trials remain (for the progress bar).
        allowed_frequencies: those of the allowed headways, rising, or None for any. Fixed lines are exempt.
        limits: the fleets, budget and tracks that lines share.
        today: the scenario's own frequencies. A move or a repair that comes back to one gives it exactly.
        listed: which lines run listed trips. Only today's frequency keeps those, so a move that comes within half
            of `min_step` of it goes there, unless there is a list of headways.

    Example:
        >>> scenario = tndp.load_scenario("one-line", {"constraints.headways_minutes": [10, 15]})
        >>> space = tndp.SearchSpace.of(scenario)
        >>> space.allows([5.5])
        False
        >>> space.repaired([5.5]).tolist()
        [6.0]
    """

    line_ids: Sequence[str]
    start: Floats
    lower: Floats
    upper: Floats
    step: float
    min_step: float
    announce: Callable[[float, Iterable[Floats], int], None] = _tell_nobody
    allowed_frequencies: Floats | None = field(default=None, kw_only=True)
    limits: Sequence[Limit] = field(default=(), kw_only=True)
    today: Floats | None = field(default=None, kw_only=True)
    listed: Bools | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, scenario: Scenario) -> "SearchSpace":
        """A scenario's space. InputError if no design can meet its constraints."""
        choices = line_choices(scenario)
        limits = shared_limits(scenario)
        check_feasible(scenario, limits, choices.lower)
        today = floats(scenario.lines["frequency"])
        space = cls(
            line_ids=list(scenario.frequencies),
            start=today,
            lower=_unrounded(choices.lower, today),
            upper=_unrounded(choices.upper, today),
            step=scenario.settings.search.step,
            min_step=scenario.settings.search.min_step,
            allowed_frequencies=choices.allowed,
            limits=limits,
            today=today,
            listed=scenario.lines["listed_frequency"].notna().to_numpy(),
        )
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
        allowed = self.allowed_frequencies
        if allowed is not None and change:
            beyond = allowed[(allowed - frequency) * np.sign(change) > ROUNDING]
            wanted = beyond[np.abs(beyond - wanted).argmin()] if len(beyond) else math.copysign(math.inf, change)
        if self.today is not None and abs(wanted - self.today[line]) < self._reach_of_today(line, change):
            wanted = self.today[line]
        return float(min(max(wanted, self.lower[line]), self.upper[line]))

    def repaired(self, frequencies: ArrayLike, *, keep: int | None = None) -> Floats:
        """An allowed design near this one. The lines under a broken limit lose about equal shares of their service.

        Line number `keep` loses only what the others cannot give.
        """
        wanted = self._on_allowed_headways(np.clip(floats(frequencies), self.lower, self.upper))
        if self.today is not None:
            wanted = np.clip(_unrounded(wanted, self.today), self.lower, self.upper)
        design = wanted.copy()
        for limit in self.limits:
            while not limit.allows(design):
                line = self._next_to_give(limit, design, wanted, keep)
                design[line] = self._notch_down(design[line], line)
        # With whole vehicles, or several limits, some of those cuts freed nothing. Give them back, `keep` first.
        lowered = np.flatnonzero(design < wanted).tolist()
        for line in sorted(lowered, key=lambda line: line != keep):
            design[line] = self._most_that_fits(design, line, wanted[line])
        return design

    def allows(self, frequencies: ArrayLike) -> bool:
        """Whether a design keeps to every bound and constraint."""
        return not self.broken(frequencies)

    def broken(self, frequencies: ArrayLike) -> list[str]:
        """In words, each bound and constraint that a design breaks."""
        design = floats(frequencies)
        outside = ~((self.lower - ROUNDING <= design) & (design <= self.upper + ROUNDING))
        unlisted = ~outside & (np.abs(self._on_allowed_headways(design) - design) > ROUNDING)
        complaints = [self._outside(line, design[line]) for line in np.flatnonzero(outside).tolist()]
        for line in np.flatnonzero(unlisted).tolist():
            minutes = 60 / design[line]
            complaints.append(f"constraints.headways_minutes lacks the {minutes:.4g} of line '{self.line_ids[line]}'")
        return complaints + [limit.complaint(design) for limit in self.limits if not limit.allows(design)]

    def _reach_of_today(self, line: int, change: float) -> float:
        """Once a move has been cut short at a bound, whole steps would pass today's frequency by for ever."""
        if self.listed is None or not self.listed[line] or self.allowed_frequencies is not None:
            return _LAST_DIGIT
        return min(self.min_step, abs(change)) / 2 + _LAST_DIGIT

    def _outside(self, line: int, frequency: float) -> str:
        lower = self.lower[line]
        upper = self.upper[line]
        rule = f"is fixed at {lower:g}" if lower == upper else f"has bounds of {lower:g} to {upper:g}"
        return f"line '{self.line_ids[line]}' {rule} an hour, not {frequency:g}"

    def _on_allowed_headways(self, design: Floats) -> Floats:
        allowed = self.allowed_frequencies
        if allowed is None:
            return design
        nearest = allowed[np.abs(design[:, None] - allowed).argmin(axis=1)]
        return floats(np.clip(nearest, self.lower, self.upper))

    def _next_to_give(self, limit: Limit, design: Floats, wanted: Floats, keep: int | None) -> int:
        """The line under this limit that would still have the greatest share of its wanted service."""
        givers: list[int] = np.flatnonzero((limit.weight > 0) & (design > self.lower)).tolist()
        others = [line for line in givers if line != keep]
        share_left = {line: self._notch_down(design[line], line) / wanted[line] for line in others or givers}
        return max(share_left, key=lambda line: float(share_left[line]))

    def _most_that_fits(self, design: Floats, line: int, wanted: float) -> float:
        trial = design.copy()
        trial[line] = wanted
        while trial[line] > design[line] and not all(limit.allows(trial) for limit in self.limits):
            trial[line] = self._notch_down(trial[line], line)
        return float(max(design[line], trial[line]))

    def _notch_down(self, frequency: float, line: int) -> float:
        notch = self.min_step * max(1, math.floor(frequency / self.min_step / _NOTCHES))
        return self.stepped(frequency, line, -notch if self.allowed_frequencies is None else -ROUNDING)


def _unrounded(frequencies: Floats, today: Floats) -> Floats:
    """Today's frequency, such as 7/3, in place of its rounded form. Only the exact one leaves a line as it is."""
    return floats(np.where(np.abs(frequencies - today) < _LAST_DIGIT, today, frequencies))


#: Returns the frequencies that it chooses, or None for the best that it tried.
Search = Callable[[TotalCost, SearchSpace], ArrayLike | None]
