"""From any frequencies to a design that keeps to the limits and the standards, and whose trains find room.

The lines under a broken limit lose about equal shares of their service. Where trips are listed, the cuts are chosen by
each limit's quick form, and the plan that they make is then checked exactly, until it passes.
"""

import math
from collections.abc import Sequence

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.choices import LAST_DIGIT, ROUNDING, Choices
from tndp_abm.design.constraints import Limit
from tndp_abm.design.room import Room
from tndp_abm.service.design import Design

_NOTCHES = 50  # service is taken away in parts of min_step, or about this many if that is finer


class Repair:
    """Its designs have the offsets of `like`. Line number `keep` loses only what the others cannot give."""

    def __init__(self, choices: Choices, room: Room | None, like: Design, keep: int | None = None) -> None:
        self.choices = choices
        self.room = room
        self.like = like
        self.keep = keep
        self._no_room: set[tuple[int, float]] = set()  # lines and frequencies that had to step back

    def within_limits(self, wanted: Floats, limits: Sequence[Limit]) -> Design | None:
        """None if these cuts cannot meet a limit."""
        frequencies = wanted
        while True:
            design = self.runnable(frequencies)
            if all(limit.allows(design) for limit in limits):
                return design
            quick_limits = [limit.near(design) for limit in limits]
            frequencies = self._cut(design.frequencies.copy(), wanted, quick_limits)
            if np.array_equal(frequencies, design.frequencies):
                return None

    def runnable(self, wanted: Floats) -> Design:
        """Each line that has no room, or breaks a standard, goes back towards today's service, a choice at a time."""
        design = self.like.with_frequencies(wanted)
        room = self.room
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
        if frequency == self.choices.today[line]:
            return frequency
        self._no_room.add((line, frequency))
        return self.choices.stepped(frequency, line, math.copysign(LAST_DIGIT, self.choices.today[line] - frequency))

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
        choices = self.choices
        if line in choices.listed:
            below = choices.by_line[line][choices.by_line[line] < frequency][::-1].tolist()
            return next((each for each in below if (line, each) not in self._no_room), frequency)
        notch = choices.min_step * max(1, math.floor(frequency / choices.min_step / _NOTCHES))
        return choices.stepped(frequency, line, -notch if choices.allowed is None else -ROUNDING)
