"""What a search is given, and what it must do."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.design.constraints import DIGITS, ROUNDING, Limit, line_choices, remedies, shared_limits, tightest
from tndp_abm.design.loads import needed_frequencies
from tndp_abm.design.room import Room
from tndp_abm.design.standards import Standard, standards_that_may_bind, without
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design, DesignLike, DesignLine, Headway, frequencies_of
from tndp_abm.service.frequencies import frequency_array
from tndp_abm.service.standards import TRACK

_LAST_DIGIT = 2 * 10.0**-DIGITS
_BINDS = 0.005  # of the least service, which lifting a standard must save to be named
_NOTCHES = 50  # a repair takes service away in parts of min_step, or about this many if that is finer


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
            lower=_unrounded(choices.lower, today),
            upper=_unrounded(choices.upper, today),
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

    @property
    def free_lines(self) -> list[int]:
        """The numbers of the lines whose frequency may change."""
        return [line for line in range(len(self.line_ids)) if self.lower[line] < self.upper[line]]

    @cached_property
    def choices(self) -> list[Floats]:
        """Each line's frequencies, rising. A line that may take any has those a `min_step` apart."""
        return [self._choices_of(line) for line in range(len(self.line_ids))]

    @cached_property
    def least(self) -> Floats:
        """The least service that was found: `lower`, but for lines that would break a standard or have no room."""
        return self.runnable(self.lower).frequencies

    def is_listed(self, line: int) -> bool:
        return self.room is not None and line in self.room.choices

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
        wanted = round(frequency + change, DIGITS)
        allowed = self.choices[line] if self.is_listed(line) else self.allowed_frequencies
        if allowed is not None and change:
            beyond = allowed[(allowed - frequency) * np.sign(change) > ROUNDING]
            wanted = beyond[np.abs(beyond - wanted).argmin()] if len(beyond) else math.copysign(math.inf, change)
        if self.today is not None and abs(wanted - self.today[line]) < _LAST_DIGIT:
            wanted = self.today[line]
        return float(min(max(wanted, self.lower[line]), self.upper[line]))

    def repaired(self, frequencies: DesignLike, *, keep: int | None = None) -> Floats:
        """Allowed frequencies near these. The lines under a broken limit lose about equal shares of their service.

        Line number `keep` loses only what the others cannot give.
        """
        return self.repaired_design(frequencies_of(frequencies), keep=keep).frequencies

    def repaired_design(self, frequencies: DesignLike, *, keep: int | None = None) -> Design:
        """As `repaired`, but a whole design, which keeps its offsets."""
        wanted = self._on_allowed_headways(np.clip(frequencies_of(frequencies), self.lower, self.upper))
        if self.today is not None:
            wanted = np.clip(_unrounded(wanted, self.today), self.lower, self.upper)
        like = frequencies if isinstance(frequencies, Design) else self._lines
        design = _Repair(self, like, keep).within_limits(wanted)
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
        wanted = np.where(snaps, self._on_allowed_headways(asked), asked)
        return self._without_idle_offsets(_Repair(self, design).on_track(wanted))

    def allows(self, frequencies: DesignLike) -> bool:
        """Whether a design keeps to every bound and constraint."""
        return not self.broken(frequencies)

    def broken(self, frequencies: DesignLike) -> list[str]:
        """In words, each bound and constraint that a design breaks."""
        design = self.design(frequencies)
        asked = design.frequencies
        outside = ~((self.lower - ROUNDING <= asked) & (asked <= self.upper + ROUNDING))
        unlisted = ~outside & (np.abs(self._on_allowed_headways(asked) - asked) > ROUNDING)
        complaints = [self._outside(line, asked[line]) for line in np.flatnonzero(outside).tolist()]
        for line in np.flatnonzero(unlisted).tolist():
            complaints.append(self._unlisted(line, asked[line]))
        if self.room is not None and not complaints:
            for line, broken in self.room.breaches(design).items():
                fault = "has no room on its track" if broken == TRACK else f"breaks standards.{broken}"
                complaints.append(f"line '{self.line_ids[line]}' {fault} at {asked[line]:g} an hour")
        over = [limit for limit in self.limits if not limit.allows(design)]
        return complaints + [limit.complaint(design) for limit in tightest(over, design)]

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

    def _choices_of(self, line: int) -> Floats:
        lower = self.lower[line]
        upper = self.upper[line]
        if self.room is not None and self.is_listed(line):
            options = self.room.choices[line]
        elif self.allowed_frequencies is not None:
            options = self.allowed_frequencies
        else:
            origin = (self.start if self.today is None else self.today)[line]
            steps = np.arange(math.ceil((lower - origin) / self.min_step), (upper - origin) / self.min_step)
            options = np.where(steps == 0, origin, np.round(origin + steps * self.min_step, DIGITS))
        inside = options[(lower + ROUNDING < options) & (options < upper - ROUNDING)]
        return floats(np.unique([lower, *inside, upper]))

    def _unlisted(self, line: int, frequency: float) -> str:
        if self.is_listed(line):
            return f"{frequency:g} an hour is not among the choices of line '{self.line_ids[line]}'"
        return f"constraints.headways_minutes lacks the {60 / frequency:.4g} of line '{self.line_ids[line]}'"

    def _outside(self, line: int, frequency: float) -> str:
        lower = self.lower[line]
        upper = self.upper[line]
        rule = f"is fixed at {lower:g}" if lower == upper else f"has bounds of {lower:g} to {upper:g}"
        return f"line '{self.line_ids[line]}' {rule} an hour, not {frequency:g}"

    def _on_allowed_headways(self, design: Floats) -> Floats:
        nearest = design.copy()
        allowed = self.allowed_frequencies
        if allowed is not None:
            nearest = np.clip(allowed[np.abs(design[:, None] - allowed).argmin(axis=1)], self.lower, self.upper)
        for line in self.room.choices if self.room else ():
            nearest[line] = self.choices[line][np.abs(self.choices[line] - design[line]).argmin()]
        return floats(nearest)


def _unrounded(frequencies: Floats, today: Floats) -> Floats:
    """Today's frequency, such as 7/3, in place of its rounded form. Only the exact one leaves a line as it is."""
    return floats(np.where(np.abs(frequencies - today) < _LAST_DIGIT, today, frequencies))


class _Repair:
    """From any frequencies to a design, with the offsets of `like`, that keeps to the limits and finds room.

    The lines under a broken limit lose about equal shares of their service, and line number `keep` only what the others
    cannot give. Where trips are listed, the cuts are chosen by each limit's quick form, and the plan that they make is
    then checked exactly, until it passes.
    """

    def __init__(self, space: SearchSpace, like: Design, keep: int | None = None) -> None:
        self.space = space
        self.like = like
        self.keep = keep
        self._no_room: set[tuple[int, float]] = set()  # lines and frequencies that had to step back

    def within_limits(self, wanted: Floats) -> Design | None:
        """None if these cuts cannot meet a limit."""
        frequencies = wanted
        while True:
            design = self.on_track(frequencies)
            if all(limit.allows(design) for limit in self.space.limits):
                return design
            quick_limits = [limit.near(design) for limit in self.space.limits]
            frequencies = self._cut(design.frequencies.copy(), wanted, quick_limits)
            if np.array_equal(frequencies, design.frequencies):
                return None

    def on_track(self, wanted: Floats) -> Design:
        """Each line that has no room, or breaks a standard, goes back towards today's service, a choice at a time."""
        design = self.like.with_frequencies(wanted)
        room = self.space.room
        while room and (breaches := room.breaches(room.timed(design))):
            frequencies = room.fitted(design, self._step_back).frequencies.copy()
            if np.array_equal(frequencies, design.frequencies):  # only the whole plan shows what is wrong
                for line in breaches:
                    frequencies[line] = self._step_back(line, frequencies[line])
            if np.array_equal(frequencies, design.frequencies):
                break
            design = self.like.with_frequencies(frequencies)
        return room.timed(design) if room else design

    def _step_back(self, line: int, frequency: float) -> float:
        assert self.space.today is not None
        if frequency == self.space.today[line]:
            return frequency
        self._no_room.add((line, frequency))
        return self.space.stepped(frequency, line, math.copysign(_LAST_DIGIT, self.space.today[line] - frequency))

    def _cut(self, frequencies: Floats, wanted: Floats, limits: Sequence[Limit]) -> Floats:
        before = frequencies.copy()
        for limit in limits:
            if limit.allows(frequencies):
                continue
            share_left = np.full(len(frequencies), -np.inf)
            for line in np.flatnonzero(limit.weight > 0).tolist():
                share_left[line] = self._share_left(frequencies, wanted, line)
            while not limit.allows(frequencies) and share_left.max() > -np.inf:
                line = int(share_left.argmax())
                frequencies[line] = self._notch_down(frequencies[line], line)
                share_left[line] = self._share_left(frequencies, wanted, line)
        # With whole vehicles, or several limits, some of those cuts freed nothing. Give them back, `keep` first.
        lowered = np.flatnonzero(frequencies < before).tolist()
        for line in sorted(lowered, key=lambda line: line != self.keep):
            frequencies[line] = self._most_that_fits(frequencies, line, before[line], limits)
        return frequencies

    def _share_left(self, frequencies: Floats, wanted: Floats, line: int) -> float:
        """Of its wanted service, if it gave a notch. The line with the greatest gives next."""
        lowered = self._notch_down(frequencies[line], line)
        if lowered >= frequencies[line]:
            return -np.inf
        return -1 if line == self.keep else float(lowered / wanted[line])

    def _most_that_fits(self, frequencies: Floats, line: int, most: float, limits: Sequence[Limit]) -> float:
        trial = frequencies.copy()
        trial[line] = most
        while trial[line] > frequencies[line] and not all(limit.allows(trial) for limit in limits):
            trial[line] = self._notch_down(trial[line], line)
        return float(max(frequencies[line], trial[line]))

    def _notch_down(self, frequency: float, line: int) -> float:
        """The same frequency if there is none below."""
        space = self.space
        if space.is_listed(line):
            below = space.choices[line][space.choices[line] < frequency][::-1].tolist()
            return next((each for each in below if (line, each) not in self._no_room), frequency)
        notch = space.min_step * max(1, math.floor(frequency / space.min_step / _NOTCHES))
        return space.stepped(frequency, line, -notch if space.allowed_frequencies is None else -ROUNDING)


#: Returns the design or the frequencies that it chooses, or None for the best that it tried.
Search = Callable[[TotalCost, SearchSpace], DesignLike | None]
