"""What the network says of a design: whether it keeps to the standards and its trains find room, and at which offsets.

Here, as in all the searches, a `line` is a place in a design's frequencies: a line band.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache, partial
from itertools import islice

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.units import HOUR_S, MINUTE_S
from tndp_abm.design.constraints import Limit, budget_limit
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.design import Design, Headway
from tndp_abm.service.frequencies import layout_at
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.listed import Layout
from tndp_abm.service.standards import TRACK, StandardsCheck

_MOST_OFFSETS = 16
_FIRST_OFFSETS = 4  # for the first of two lines that change together
_MOST_REMEMBERED = 1000


class Room:
    """`choices` holds each listed line's frequencies, and `needed` the least for its load."""

    def __init__(self, network: Network, choices: Mapping[int, Floats], needed: dict[int, float]) -> None:
        self.network = network
        self.choices = choices
        self.needed = needed
        self.today = groundwork_of(network).today
        self.bands = groundwork_of(network).bands
        self._is_listed = ~np.isnan(self.bands.listed_frequency)
        self._on_rail = line_values(network.scenario, "min_separation_s")[self.bands.line] > 0
        self.breaches = lru_cache(_MOST_REMEMBERED)(self._breaches)
        self.timed = lru_cache(_MOST_REMEMBERED)(self.fitted)
        self.layout = lru_cache(4)(self._layout)

    @cached_property
    def budget(self) -> Limit:
        return budget_limit(self.network)

    @cached_property
    def standards(self) -> StandardsCheck | None:
        applies = self.choices and self.network.settings.standards.apply
        return StandardsCheck(self.network, self.layout(self.today)) if applies else None

    def fitted(self, design: Design, step_back: Callable[[int, float], float] | None = None) -> Design:
        """From today's service, each change in turn takes the nearest offset that keeps to the standards, if any does.

        If none does, `step_back` may give it another frequency, nearer to today's.
        """
        if not self.standards or not self.breaches(design):
            return design
        layout = self.layout(self.today)
        for line in sorted(self._changed(design), key=partial(self._turn, design)):
            broken = self.standards.around(layout, line)
            wanted = design.headway(line)
            while True:
                offsets_s = [wanted.offset_s, *self._offsets_s(layout, line, wanted.frequency).tolist()]
                trials = zip(offsets_s, layout.trials(line, wanted.frequency, offsets_s), strict=True)
                offset_s = next((offset_s for offset_s, trial in trials if not broken(trial)), None)
                frequency = step_back(line, wanted.frequency) if step_back and offset_s is None else wanted.frequency
                if frequency == wanted.frequency:
                    break
                wanted = Headway(frequency)
            wanted = wanted if offset_s is None else Headway(frequency, offset_s)
            layout = layout.with_line(line, wanted)
            design = design.with_line(line, wanted)
        return design

    def offsets_in(self, layout: Layout, line: int, frequencies: list[float], most: int) -> list[list[float]]:
        """For one line of a layout at each frequency, up to so many offsets at which it keeps to the standards."""
        if not self.standards or line not in self.choices:
            return [self._offsets_s(layout, line, frequency, most).tolist() for frequency in frequencies]
        broken = self.standards.around(layout, line)
        found = []
        for frequency in frequencies:
            spread_s = self._offsets_s(layout, line, frequency, most).tolist()
            offsets_s = list(dict.fromkeys([*spread_s, *self._offsets_s(layout, line, frequency).tolist()]))
            trials = zip(offsets_s, layout.trials(line, frequency, offsets_s), strict=True)
            found.append(list(islice((offset_s for offset_s, trial in trials if not broken(trial)), most)))
        return found

    def together(self, design: Design, frequencies: Mapping[int, float]) -> Design | None:
        """With two lines at these frequencies, and at offsets at which both keep to the standards, if there are any."""
        assert self.standards is not None
        (line, frequency), (other, its_frequency) = frequencies.items()
        layout = self.layout(design)
        for offset_s in self._offsets_s(layout, line, frequency, _FIRST_OFFSETS).tolist():
            first = Headway(frequency, offset_s)
            with_first = layout.with_line(line, first)
            for its_offset_s in self.offsets_in(with_first, other, [its_frequency], most=2)[0]:
                second = Headway(its_frequency, its_offset_s)
                with_both = with_first.with_line(other, second)
                if not self.standards.around(with_both, line)(with_both):
                    return design.with_line(line, first).with_line(other, second)
        return None

    def _offsets_s(self, layout: Layout, line: int, frequency: float, most: int = _MOST_OFFSETS) -> Floats:
        """About so many whole minutes, as seconds, 0 first."""
        if line in self.choices:
            least_s, most_s = layout.offset_range_s(line, frequency)
        else:
            most_s = int(min(HOUR_S, HOUR_S / 2 / frequency)) if frequency else 0
            least_s = 1 - most_s
        unit_s = MINUTE_S * max(1, math.ceil((most_s - least_s) / MINUTE_S / most))
        multiples = {0, *range(math.ceil(least_s / unit_s), math.floor(most_s / unit_s) + 1)}
        return floats(sorted(sorted(multiples), key=abs)) * unit_s

    def _changed(self, design: Design) -> list[int]:
        differs = (design.frequencies != self.today.frequencies) | (design.offsets_s != 0)
        return np.flatnonzero(self._is_listed & differs).tolist()

    def _turn(self, design: Design, line: int) -> tuple[bool, bool]:
        """More service makes room for cuts, and a peak grows first and is cut last."""
        assert self.standards is not None
        is_cut = bool(design.frequencies[line] < self.today.frequencies[line])
        return is_cut, self.standards.is_peak(line) == is_cut

    def _layout(self, design: Design) -> Layout:
        on_rail = [line for line in self._changed(design) if self._on_rail[line]]
        return layout_at(self.network, design.frequencies, design.offsets_s, on_rail)

    def _breaches(self, design: Design) -> dict[int, str]:
        """The changed lines whose trains have no room, or that break a standard, and which."""
        changed = self._changed(design)
        if not (changed if self.standards else self._on_rail[changed].any()):
            return {}
        layout = self.layout(design)
        if layout.crowded_out or not self.standards:
            return dict.fromkeys(layout.crowded_out, TRACK)
        return {line: broken for line in changed if (broken := self.standards.around(layout, line)(layout))}
