"""From any design to one that keeps to the shared limits and finds room on the track.

The lines under a broken limit lose about equal shares of their service. Where trips are listed, the cuts are chosen by
each limit's quick form, and the plan that they make is then checked exactly, until it passes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.limits import ROUNDING, Limit
from tndp_abm.service.offsets import with_offsets

if TYPE_CHECKING:
    from tndp_abm.design.search import Design, SearchSpace

_NOTCHES = 50  # service is taken away in parts of min_step, or about this many if that is finer


class Repair:
    """Line number `keep` loses only what the others cannot give."""

    def __init__(self, space: SearchSpace, offsets_s: Floats, keep: int | None = None) -> None:
        self.space = space
        self.offsets_s = offsets_s
        self.keep = keep
        self._no_room: set[tuple[int, float]] = set()  # lines and frequencies that were crowded out

    def within_limits(self, wanted: Floats) -> Design | None:
        """None if these cuts cannot meet a limit."""
        frequencies = wanted
        while True:
            design = self.on_track(frequencies)
            if all(limit.allows(design) for limit in self.space.limits):
                return design
            frequencies = self._cut(np.array(design), wanted, [limit.near(design) for limit in self.space.limits])
            if np.array_equal(frequencies, design):
                return None

    def on_track(self, wanted: Floats) -> Design:
        """Each line that has no room goes back towards today's service, a choice at a time."""
        frequencies = wanted.copy()
        room = self.space.room
        today = self.space.today
        while True:
            design = with_offsets(frequencies, self.offsets_s)
            if room is None or today is None:
                return design
            for line in room.crowded_out(design):
                self._no_room.add((line, frequencies[line]))
                frequencies[line] = self.space.stepped(
                    frequencies[line], line, math.copysign(ROUNDING, today[line] - frequencies[line])
                )
            if np.array_equal(frequencies, design):
                return design

    def _cut(self, design: Floats, wanted: Floats, limits: Sequence[Limit]) -> Floats:
        before = design.copy()
        for limit in limits:
            if limit.allows(design):
                continue
            share_left = np.full(len(design), -np.inf)
            for line in np.flatnonzero(limit.weight > 0).tolist():
                share_left[line] = self._share_left(design, wanted, line)
            while not limit.allows(design) and share_left.max() > -np.inf:
                line = int(share_left.argmax())
                design[line] = self._notch_down(design[line], line)
                share_left[line] = self._share_left(design, wanted, line)
        # With whole vehicles, or several limits, some of those cuts freed nothing. Give them back, `keep` first.
        lowered = np.flatnonzero(design < before).tolist()
        for line in sorted(lowered, key=lambda line: line != self.keep):
            design[line] = self._most_that_fits(design, line, before[line], limits)
        return design

    def _share_left(self, design: Floats, wanted: Floats, line: int) -> float:
        """Of its wanted service, if it gave a notch. The line with the greatest gives next."""
        lowered = self._notch_down(design[line], line)
        if lowered >= design[line]:
            return -np.inf
        return -1 if line == self.keep else float(lowered / wanted[line])

    def _most_that_fits(self, design: Floats, line: int, most: float, limits: Sequence[Limit]) -> float:
        trial = design.copy()
        trial[line] = most
        while trial[line] > design[line] and not all(limit.allows(trial) for limit in limits):
            trial[line] = self._notch_down(trial[line], line)
        return float(max(design[line], trial[line]))

    def _notch_down(self, frequency: float, line: int) -> float:
        """The same frequency if there is none below."""
        space = self.space
        if space.is_listed(line):
            below = space.choices[line][space.choices[line] < frequency][::-1].tolist()
            return next((each for each in below if (line, each) not in self._no_room), frequency)
        notch = space.min_step * max(1, math.floor(frequency / space.min_step / _NOTCHES))
        return space.stepped(frequency, line, -notch if space.allowed_frequencies is None else -ROUNDING)
