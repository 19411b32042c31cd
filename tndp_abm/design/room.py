"""What the network says of a design: whether its trains find room, and how far its offsets can move."""

import math
from functools import cached_property

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.units import HOUR_S, MINUTE_S
from tndp_abm.design.constraints import Limit, budget_limit
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.design import Design
from tndp_abm.service.frequencies import layout_at
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.listed import Layout

_MOST_OFFSETS = 12
_MOST_REMEMBERED = 1000


class Room:
    """`choices` holds each listed line's frequencies, by line number."""

    def __init__(self, network: Network, choices: dict[int, Floats]) -> None:
        self.network = network
        self.choices = choices
        self.today = groundwork_of(network).today
        self._on_rail = np.isin(np.arange(len(network.line_ids)), list(choices))
        self._on_rail &= line_values(network.scenario, "min_separation_s") > 0
        self._crowded_out: dict[Design, list[int]] = {}

    @cached_property
    def budget(self) -> Limit:
        return budget_limit(self.network)

    def crowded_out(self, design: Design) -> list[int]:
        """The lines that this design changes, but whose trains have no room on their track."""
        changed = np.flatnonzero(self._on_rail & (design.frequencies != self.today.frequencies)).tolist()
        if not changed:
            return []
        if design not in self._crowded_out:
            if len(self._crowded_out) > _MOST_REMEMBERED:
                self._crowded_out.clear()
            layout = layout_at(self.network, design.frequencies, design.offsets_s, changed)
            self._crowded_out[design] = layout.crowded_out
        return self._crowded_out[design]

    def offsets_in(self, layout: Layout, line: int, frequency: float, most: int = _MOST_OFFSETS) -> Floats:
        """About so many offsets for one line of a layout at any frequency: whole minutes, as seconds, 0 first."""
        if line in self.choices:
            least_s, most_s = layout.offset_range_s(line, frequency)
        else:
            most_s = int(min(HOUR_S, HOUR_S / 2 / frequency)) if frequency else 0
            least_s = 1 - most_s
        unit_s = MINUTE_S * max(1, math.ceil((most_s - least_s) / MINUTE_S / most))
        multiples = {0, *range(math.ceil(least_s / unit_s), math.floor(most_s / unit_s) + 1)}
        return floats(sorted(sorted(multiples), key=abs)) * unit_s
