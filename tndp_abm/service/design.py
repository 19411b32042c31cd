"""A design: what a planner decides about each line. The searches move it, and `plan_at` turns it into trips."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.network import Network


class Headway(NamedTuple):
    """How a line runs in one band of the day."""

    frequency: float  #: vehicles an hour. Unlike minutes, that is exact for 7 an hour, and 0 for no service
    offset_s: float = 0.0  #: how much later than in the scenario


@dataclass(frozen=True)
class DesignLine:
    id: str
    stops: tuple[tuple[str, ...], ...] = field(hash=False, repr=False)  #: of each direction, in order
    bands: tuple[Headway, ...]  #: the study period is a day of one band

    def at(self, headway: Headway) -> "DesignLine":
        return self if self.bands == (headway,) else DesignLine(self.id, self.stops, (headway,))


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
        today = zip(network.scenario.frequencies.items(), stops, strict=True)
        return cls(tuple(DesignLine(line, tuple(own), (Headway(frequency),)) for (line, frequency), own in today))

    @property
    def routes(self) -> dict[str, tuple[tuple[str, ...], ...]]:
        """Each line's stops, by id."""
        return {line.id: line.stops for line in self.lines}

    @cached_property
    def frequencies(self) -> Floats:
        """In line order."""
        return floats([line.bands[0].frequency for line in self.lines])

    @cached_property
    def offsets_s(self) -> Floats:
        return floats([line.bands[0].offset_s for line in self.lines])

    def with_frequencies(self, frequencies: ArrayLike) -> "Design":
        values = floats(frequencies)
        if values.shape != (len(self.lines),):
            raise InputError(f"Frequencies {values.tolist()}: give one for each of the {len(self.lines)} lines.")
        return self._with(values, self.offsets_s)

    def with_offsets(self, offsets_s: ArrayLike) -> "Design":
        """They are rounded to whole seconds."""
        later_s = np.rint(floats(offsets_s))
        if later_s.shape != (len(self.lines),) or not (np.abs(later_s) <= MAX_DURATION_S).all():
            raise InputError(
                f"Offsets {later_s.tolist()}: give seconds for each of the {len(self.lines)} lines, within a day."
            )
        return self._with(self.frequencies, later_s)

    def with_line(self, number: int, headway: Headway) -> "Design":
        return Design((*self.lines[:number], self.lines[number].at(headway), *self.lines[number + 1 :]))

    def _with(self, frequencies: Floats, offsets_s: Floats) -> "Design":
        headways = map(Headway, frequencies.tolist(), offsets_s.tolist())
        return Design(tuple(map(DesignLine.at, self.lines, headways)))


#: A design, or just its frequencies in line order.
DesignLike: TypeAlias = Design | ArrayLike


def frequencies_of(design: DesignLike) -> Floats:
    return design.frequencies if isinstance(design, Design) else floats(design)
