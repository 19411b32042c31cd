"""What a search is given, and what it must do."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.design.choices import Choices, line_choices
from tndp_abm.design.constraints import Limit, remedies, shared_limits, tightest
from tndp_abm.design.loads import needed_frequencies
from tndp_abm.design.repair import Repair
from tndp_abm.design.room import Room
from tndp_abm.design.standards import Standard, standards_that_may_bind, without
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design, DesignLike, DesignLine, Headway, frequencies_of
from tndp_abm.service.frequencies import frequency_array
from tndp_abm.service.standards import TRACK

_BINDS = 0.005  # of the least service, which lifting a standard must save to be named


class TotalCost(Protocol):
    def __call__(self, design: DesignLike, /, *, replication: int = 0) -> float:
        """Z of a design, or of frequencies in line order. Each replication has one seed, the same for every design."""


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
        line_ids: the order of every array of frequencies. With bands, a listed line has one for each: "red@07:00".
        start: today's service, repaired if it breaks a bound or a constraint.
        lower, upper: each line's bounds, in vehicles an hour. They are equal for a line that cannot change.
        step, min_step: the first and the finest change of frequency.
        announce: a search may call this before a trial, with its step, the designs that it expects to try next
            (idle workers start on them) and a guess at how many trials remain (for the progress bar).
        allowed_frequencies: those of the allowed headways, rising, or None for any. Fixed lines are exempt,
            and listed ones have their own `choices`.
        limits: the fleets, budget, service hours and tracks that lines share.
        today: the scenario's own frequencies. A move or a repair that comes back to one gives it exactly.
        room: what the listed lines can run, which `of` works out.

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
    room: Room | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, scenario: Scenario) -> "SearchSpace":
        """A scenario's space. InputError if no design can meet its constraints."""
        network = Network(scenario)
        space = cls._on(network, needed_frequencies(network))
        start = space.repaired(space.start)
        if not space.allows(start):
            raise InputError("\n".join(space._why_no_design()))
        return replace(space, start=floats(start))

    @classmethod
    def _on(cls, network: Network, needed: dict[int, float]) -> "SearchSpace":
        choices = line_choices(network, needed)
        room = Room(network, choices.listed, needed)
        today = room.today.frequencies
        return cls(
            line_ids=room.bands.ids,
            start=today,
            lower=choices.lower,
            upper=choices.upper,
            step=network.settings.search.step,
            min_step=network.settings.search.min_step,
            allowed_frequencies=choices.allowed,
            limits=shared_limits(network),
            today=today,
            room=room,
        )

    def without(self, standard: Standard) -> "SearchSpace":
        """The same, with one standard lifted."""
        assert self.room is not None
        needed = {} if "max_load" in standard.settings else self.room.needed
        return replace(self._on(without(self.room.network, standard), needed), start=self.start)

    def _why_no_design(self) -> Iterator[str]:
        """Each limit that even the least service breaks, and whatever has a part in that."""
        assert self.room is not None
        least = self.design(self.least)
        if all(limit.allows(least) for limit in self.limits):
            yield f"No design keeps to the lines' bounds and the standards: {'; '.join(self.broken(least))}."
            return
        lifted = {each: self.without(each) for each in standards_that_may_bind(self.room.network)}
        for limit in tightest(self.limits, least):
            if limit.allows(least):
                continue
            most, needed = limit.in_words(least)
            yield (
                f"Setting {limit.setting}: no design can keep to {most} {limit.unit}, as the least service "
                f"{'found within the standards' if lifted else 'allowed'} needs {needed}. "
                f"Raise it, or {', or '.join(remedies(self.room.network, limit, self.least))}."
            )
            for standard, space in lifted.items():
                own = [each for each in space.limits if each.setting == limit.setting]
                used = max((each.used(space.design(space.least)) for each in own), default=None)
                if used is None or used < (1 - _BINDS) * limit.used(least):
                    without_it = "" if used is None else f" Without it, {used:,.4g} would do."
                    yield f'  The standard "{standard.name}" binds ({standard.how_to_lift}).{without_it}'
        held = (self.lower == self.upper)[self.start > 0]
        if lifted and held.any():
            yield (
                f"  {held.sum():,} of the {len(held):,} lines that run can take no other frequency: they may be fixed, "
                "lack a way back, or make a single trip."
            )

    @property
    def free_lines(self) -> list[int]:
        """The numbers of the lines whose frequency may change."""
        return [line for line in range(len(self.line_ids)) if self.lower[line] < self.upper[line]]

    @property
    def choices(self) -> list[Floats]:
        """Each line's frequencies, rising. A line that may take any has those a `min_step` apart."""
        return self._choices.by_line

    @cached_property
    def least(self) -> Floats:
        """The least service that was found: `lower`, but for lines that would break a standard or have no room."""
        return self.runnable(self.lower).frequencies

    def is_listed(self, line: int) -> bool:
        return line in self._choices.listed

    def operating_costs(self, line: int, frequencies: ArrayLike) -> Floats:
        """What one line costs at each of these frequencies. On a listed line, only today's is exact."""
        assert self.room is not None
        return self.room.budget.amounts(line, frequencies)

    def design(self, frequencies: DesignLike) -> Design:
        """Today's lines at these frequencies, timed to keep to the standards. A design is returned as it is."""
        if isinstance(frequencies, Design):
            return frequencies
        if self.room is None or not self.room.choices:
            return self._lines.with_frequencies(frequencies)
        if np.shape(frequencies) != self.start.shape:
            frequencies = frequency_array(self.room.network, frequencies)
        return self.room.timed(self._lines.with_frequencies(frequencies))

    def with_offsets(self, frequencies: DesignLike, offsets_s: ArrayLike) -> Design:
        """A design whose lines run so many seconds later. It serves wherever frequencies do.

        A line that runs as listed does not move, nor does one that cannot change.
        """
        return self._without_idle_offsets(
            self._lines.with_frequencies(frequencies_of(frequencies)).with_offsets(offsets_s)
        )

    def moved(self, frequencies: Floats, line: int, change: float) -> Floats:
        """The allowed design with one line's frequency changed, as far as its bounds let it.

        It moves at least to the next allowed headway or round trip. If it lacks room under a limit, others give way.
        """
        trial = np.array(frequencies, dtype=float)
        trial[line] = self.stepped(trial[line], line, change)
        return self.repaired(trial, keep=line) if self.limits or self.is_listed(line) else trial

    def stepped(self, frequency: float, line: int, change: float) -> float:
        """One line's frequency after a change, within its bounds and at an allowed headway."""
        return self._choices.stepped(frequency, line, change)

    def repaired(self, frequencies: DesignLike, *, keep: int | None = None) -> Floats:
        """Allowed frequencies near these. The lines under a broken limit lose about equal shares of their service.

        Line number `keep` loses only what the others cannot give.
        """
        return self.repaired_design(frequencies_of(frequencies), keep=keep).frequencies

    def repaired_design(self, frequencies: DesignLike, *, keep: int | None = None) -> Design:
        """As `repaired`, but a whole design, which keeps its offsets."""
        wanted = self._choices.nearest(frequencies_of(frequencies))
        like = frequencies if isinstance(frequencies, Design) else self._lines
        design = Repair(self._choices, self.room, like, keep).within_limits(wanted, self.limits)
        if design is None:  # blocks are lumpy, so a cut need not save anything
            return self.design(self.start if self.allows(self.start) else self.least)
        return self._without_idle_offsets(design)

    def runnable(self, frequencies: DesignLike) -> Design:
        """This design with each listed line at its nearest choice that has room and keeps to the standards.

        Limits and bounds may be broken.
        """
        design = frequencies if isinstance(frequencies, Design) else self._lines.with_frequencies(frequencies)
        asked = design.frequencies
        inside = (self.lower <= asked) & (asked <= self.upper)
        snaps = inside & [self.is_listed(line) for line in range(len(asked))]
        wanted = np.where(snaps, self._choices.nearest(asked), asked)
        return self._without_idle_offsets(Repair(self._choices, self.room, design).runnable(wanted))

    def allows(self, frequencies: DesignLike) -> bool:
        """Whether a design keeps to every bound and constraint."""
        return not self.broken(frequencies)

    def broken(self, frequencies: DesignLike) -> list[str]:
        """In words, each bound and constraint that a design breaks."""
        design = self.design(frequencies)
        asked = design.frequencies
        complaints = list(self._choices.complaints(asked, self.line_ids))
        if self.room is not None and not complaints:
            for line, broken in self.room.breaches(design).items():
                fault = "has no room on its track" if broken == TRACK else f"breaks standards.{broken}"
                complaints.append(f"line '{self.line_ids[line]}' {fault} at {asked[line]:g} an hour")
        over = [limit for limit in self.limits if not limit.allows(design)]
        return complaints + [limit.complaint(design) for limit in tightest(over, design)]

    @cached_property
    def _choices(self) -> Choices:
        today = self.start if self.today is None else self.today
        listed = self.room.choices if self.room else {}
        return Choices(self.lower, self.upper, today, self.min_step, self.allowed_frequencies, listed)

    @cached_property
    def _lines(self) -> Design:
        """A design of these lines, with no offsets. A space that was made by hand does not know their stops."""
        if self.room is not None:
            return self.room.today
        return Design(tuple(DesignLine(line, (), (Headway(0),)) for line in self.line_ids))

    def _without_idle_offsets(self, design: Design) -> Design:
        if not design.offsets_s.any():
            return design
        stays = self.lower == self.upper
        if self.room is not None:
            stays |= design.frequencies == self.room.bands.listed_frequency
        return design.with_offsets(np.where(stays, 0, design.offsets_s))


#: Returns the design or the frequencies that it chooses, or None for the best that it tried.
Search = Callable[[TotalCost, SearchSpace], DesignLike | None]
