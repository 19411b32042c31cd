"""A plan of routes. Lines and links are numbered as in today's `Network` and in `Links`."""

from typing import NamedTuple, TypeAlias

#: Between two links of a way: the vehicle ends one line's trip, and goes on as another's with its riders seated.
JOIN = -1


class Way(NamedTuple):
    """One direction of a line. It leaves at `offset_s` after midnight, and at every headway before and after."""

    links: tuple[int, ...]
    headways_s: tuple[int, ...]  #: in each band of the period; 0 for no service
    offset_s: int

    @property
    def legs(self) -> list[tuple[int, ...]]:
        """Its links before and after a join."""
        if JOIN not in self.links:
            return [self.links]
        at = self.links.index(JOIN)
        return [self.links[:at], self.links[at + 1 :]]


class Line(NamedTuple):
    ways: tuple[Way, ...]  #: out and back, or one that is a loop
    parents: tuple[int, ...]  #: for each leg of the way out, today's line that it comes from
    as_today: bool = False  #: then it runs today's own trips, and `ways` is only the nearest regular service


#: The lines that may change. The others are in `City.fixed`.
Plan: TypeAlias = tuple[Line, ...]
