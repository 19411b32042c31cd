"""A design: what a planner decides about each line. The searches move it, and `plan_at` turns it into trips."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.network import Network
from tndp_abm.service.bands import line_bands


class Headway(NamedTuple):
    """How a line runs in one band of the day."""

    frequency: float  #: vehicles an hour. Unlike minutes, that is exact for 7 an hour, and 0 for no service
    offset_s: float = 0.0  #: how much later than in the scenario


class Join(NamedTuple):
    """At the end of one of a line's directions, its vehicles go on as another line's, with their riders seated."""

    direction: int
    line_id: str
    its_direction: int


@dataclass(frozen=True)
class DesignLine:
    """Only the route search changes `stops`, or sets `back` and `joins`."""

    id: str
    stops: tuple[tuple[str, ...], ...] = field(hash=False, repr=False)  #: of each direction, in order
    bands: tuple[Headway, ...]  #: one, unless the line is listed and the period has several bands
    back: tuple[Headway, ...] = field(default=(), repr=False)  #: the second direction's, if they differ from `bands`
    joins: tuple[Join, ...] = field(default=(), repr=False)

    def at(self, *bands: Headway) -> "DesignLine":
        return self if self.bands == bands else replace(self, bands=bands, back=())


@dataclass(frozen=True)
class Design:
    """It is a value: equal designs hash alike, and the `with_` methods return a changed copy."""

    lines: tuple[DesignLine, ...]  #: in id order

    @classmethod
    def of(cls, network: Network) -> "Design":
        """Today's."""
        stop_ids = [network.stop_ids[stop] for stop in network.nodes.stop.tolist()]
        stops: list[list[tuple[str, ...]]] = [[] for _ in network.line_ids]
        for line, (first, end) in zip(network.directions.line, pairwise(network.directions.node_start), strict=True):
            stops[line].append(tuple(stop_ids[first:end]))
        bands = line_bands(network)
        lines = [
            DesignLine(line_id, tuple(stops[line]), (Headway(0),) * len(bands.of_line(line)))
            for line, line_id in enumerate(network.line_ids)
        ]
        return cls(tuple(lines)).with_frequencies(bands.frequencies(network.scenario.lines))

    @property
    def routes(self) -> dict[str, tuple[tuple[str, ...], ...]]:
        """Each line's stops, by id."""
        return {line.id: line.stops for line in self.lines}

    @cached_property
    def frequencies(self) -> Floats:
        """Line by line, and band by band within a line. See `bands.py`."""
        return floats([band.frequency for line in self.lines for band in line.bands])

    @cached_property
    def offsets_s(self) -> Floats:
        return floats([band.offset_s for line in self.lines for band in line.bands])

    def headway(self, number: int) -> Headway:
        return Headway(self.frequencies.item(number), self.offsets_s.item(number))

    def with_frequencies(self, frequencies: ArrayLike) -> "Design":
        values = floats(frequencies)
        if values.shape != self.frequencies.shape:
            raise InputError(f"Frequencies {values.tolist()}: give one for each of the {len(self.frequencies)} lines.")
        return self._with(values, self.offsets_s)

    def with_offsets(self, offsets_s: ArrayLike) -> "Design":
        """They are rounded to whole seconds."""
        later_s = np.rint(floats(offsets_s))
        if later_s.shape != self.frequencies.shape or not (np.abs(later_s) <= MAX_DURATION_S).all():
            raise InputError(
                f"Offsets {later_s.tolist()}: give seconds for each of the {len(self.frequencies)} lines, within a day."
            )
        return self._with(self.frequencies, later_s)

    def with_line(self, number: int, headway: Headway) -> "Design":
        """`number` is a place in `frequencies`."""
        frequencies, offsets_s = self.frequencies.copy(), self.offsets_s.copy()
        frequencies[number], offsets_s[number] = headway
        return self._with(frequencies, offsets_s)

    def _with(self, frequencies: Floats, offsets_s: Floats) -> "Design":
        headways = map(Headway, frequencies.tolist(), offsets_s.tolist())
        return Design(tuple(line.at(*islice(headways, len(line.bands))) for line in self.lines))


#: A design, or just its frequencies in line order.
DesignLike: TypeAlias = Design | ArrayLike


def frequencies_of(design: DesignLike) -> Floats:
    return design.frequencies if isinstance(design, Design) else floats(design)
