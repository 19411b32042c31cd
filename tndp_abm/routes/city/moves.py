"""Small random changes to a plan of routes. Each returns None where it does not apply."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.lines import JOIN, Line, Plan, Way
from tndp_abm.routes.city.links import NO_LINE
from tndp_abm.service.gaps import PEAKS_S

_Item = TypeVar("_Item")
_LONGEST_DETOUR = 40  # links
_TRIES = 8


class Moves:
    """Each move is given a line and the plan's other lines, and returns a new plan."""

    def __init__(self, city: City, pool: Sequence[int], most_changed: int | None) -> None:
        self._city = city
        self._links = city.links
        self._pool = pool  # by line: equal for those that share vehicles
        self._most_changed = most_changed
        shares: dict[Callable[[Line, Plan, Generator], Plan | None], int] = {
            self._shift: 36,
            self._retime: 16,
            self._detour: 12,
            self._take_tail: 8,
            self._swap_tails: 7,
            self._shorten_or_split: 5,
            self._join_or_part: 10,
            self._drop: 1,
            self._restore: 5,
        }
        self._moves = [move for move, share in shares.items() for _ in range(share)]

    def __call__(self, plan: Plan, rng: Generator) -> Plan | None:
        """Where too many routes would have changed, another goes back to today's."""
        move = _any(self._moves, rng)
        for _ in range(_TRIES):
            line, others = _take_one(plan, rng)
            moved = move(line, others, rng)
            if moved and self._has_too_many(moved):
                moved = self._restored(moved, _any(self._city.changed_lines(plan) or line.parents, rng))
            if moved and not self._has_too_many(moved) and set(moved) != set(plan):
                return moved
        return None

    def _has_too_many(self, plan: Plan) -> bool:
        return self._most_changed is not None and self._city.routes_changed(plan) > self._most_changed

    # Times

    def _shift(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """One way or both leave some minutes earlier or later."""
        longest = max(max(way.headways_s) for way in line.ways) // 60
        minutes = round(rng.normal(0, 2.5) if rng.random() < 0.6 else rng.uniform(0, longest))
        chosen = _any([(0,), (1,), (0, 1)], rng)
        ways = (_later(way, 60 * minutes * (number in chosen)) for number, way in enumerate(line.ways))
        return (*others, Line(tuple(ways), line.parents)) if minutes else None

    def _retime(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """The next headway up or down in one band, for both ways unless they differ already."""
        band = int(rng.integers(len(line.ways[0].headways_s)))
        allowed_s = self._city.headways_s[line.parents[0]]
        first = _any(line.ways, rng)
        place = int(np.searchsorted(allowed_s, first.headways_s[band])) + _any([-2, -1, -1, 0, 1, 1, 2], rng)
        if not 0 <= place < len(allowed_s):
            return None
        headways_s = (*first.headways_s[:band], allowed_s[place], *first.headways_s[band + 1 :])
        if self._thins_a_peak(first.headways_s, headways_s):
            return None
        both = len({way.headways_s for way in line.ways}) == 1 or rng.random() < 0.5
        later_s = 60 * int(rng.integers(allowed_s[place] // 60 + 1))
        ways = (
            _later(way._replace(headways_s=headways_s), later_s) if both or way is first else way for way in line.ways
        )
        return (*others, Line(tuple(ways), line.parents))

    def _thins_a_peak(self, old_s: Sequence[int], new_s: Sequence[int]) -> bool:
        if "peaks" not in self._city.network.settings.standards.in_force():
            return False
        peaks = np.searchsorted(self._city.edges_s, PEAKS_S, side="right") - 1
        pairs = [(a, b) for each in pairwise(range(len(old_s))) for a, b in (each, each[::-1]) if a in peaks]
        return any(0 < new_s[b] < new_s[a] and new_s[a] * old_s[b] > old_s[a] * new_s[b] for a, b in pairs)

    # Stops

    def _detour(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """One way follows other links from one of its stops, until they lead back to it."""
        if len(line.parents) > 1:
            return None
        number = int(rng.integers(len(line.ways)))
        way = line.ways[number]
        stops = self._links.stops(way.links)
        forks = [
            (place, link)
            for place, (stop, onward) in enumerate(pairwise(stops))
            for link in self._leaving(stop, line)
            if self._links.end[link] != onward
        ]
        if not forks:
            return None
        leaves, link = _any(forks, rng)
        detour = [link]
        while (stop := int(self._links.end[link])) not in stops[leaves + 1 :]:
            onward = self._leaving(stop, line)
            if not onward or len(detour) > _LONGEST_DETOUR or stop in stops:
                return None
            link = link + 1 if link + 1 in onward and rng.random() < 0.9 else _any(onward, rng)
            detour.append(link)
        new = way._replace(links=(*way.links[:leaves], *detour, *way.links[stops.index(stop, leaves + 1) :]))
        if rng.random() < 0.5:  # it ends when it did
            new = _later(new, self._links.whole_minutes_s(way.links) - self._links.whole_minutes_s(new.links))
        return self._with(others, Line((*line.ways[:number], new, *line.ways[number + 1 :]), line.parents))

    def _leaving(self, stop: int, line: Line) -> list[int]:
        drivers, pool = self._links.line, self._pool[line.parents[0]]
        return [
            link for link in self._links.leaving[stop] if drivers[link] == NO_LINE or self._pool[drivers[link]] == pool
        ]

    def _take_tail(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """From a shared stop, the line goes on as one of today's does. That may extend it."""
        crossed = self._crossed(line, _any(list(self._city.today.values()), rng), rng)
        return crossed and self._with(others, crossed[0])

    def _swap_tails(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        if not others:
            return None
        other, rest = _take_one(others, rng)
        crossed = self._crossed(line, other, rng)
        if not crossed:
            return None
        renamed = crossed[0]._replace(parents=other.parents), crossed[1]._replace(parents=line.parents)
        return self._with(rest, *max(crossed, renamed, key=self._own_links))

    def _own_links(self, lines: Sequence[Line]) -> int:
        """How many they still have of their parents'."""
        return sum(
            int((self._links.line[list(way.links)] == line.parents[0]).sum()) for line in lines for way in line.ways
        )

    def _crossed(self, one: Line, other: Line, rng: Generator) -> tuple[Line, Line] | None:
        """Each with the other's tail. The ways back meet as near as they can to where the ways out part."""
        if not self._can_combine(one, other):
            return None
        one, other = _turned(one, rng), _turned(other, rng)
        stops = [[self._links.stops(way.links) for way in line.ways] for line in (one, other)]
        shared_out, shared_back = (sorted({*ours} & {*theirs}) for ours, theirs in zip(*stops, strict=True))
        if not shared_out or not shared_back:
            return None
        parts = _any(shared_out, rng)
        meets = parts if parts in shared_back else shared_back[np.argmin(self._city.apart_m(parts, shared_back))]
        cuts = [(out.index(parts), back.index(meets)) for out, back in stops]

        def crossed(head: Line, head_cut: tuple[int, int], tail: Line, tail_cut: tuple[int, int]) -> Line:
            out = head.ways[0]._replace(links=head.ways[0].links[: head_cut[0]] + tail.ways[0].links[tail_cut[0] :])
            back = self._with_start(head.ways[1], head_cut[1], tail.ways[1].links[: tail_cut[1]])
            return Line((out, back), head.parents)

        return crossed(one, cuts[0], other, cuts[1]), crossed(other, cuts[1], one, cuts[0])

    def _shorten_or_split(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """At a place where some line turns today."""
        if not _is_plain(line):
            return None
        out, back = _turned(line, rng).ways
        out_stops, back_stops = self._links.stops(out.links), self._links.stops(back.links)
        turns = [(end, start) for end, start in self._turns if end in out_stops[1:-1] and start in back_stops[1:-1]]
        if not turns:
            return None
        end, start = _any(turns, rng)
        i, j = out_stops.index(end, 1), back_stops.index(start, 1)
        near = Line((out._replace(links=out.links[:i]), self._with_start(back, j, ())), line.parents)
        far = Line((self._with_start(out, i, ()), back._replace(links=back.links[:j])), line.parents)
        return self._with(others, near) if rng.random() < 0.6 else self._with(others, near, far)

    @cached_property
    def _turns(self) -> list[tuple[int, int]]:
        """Where a way ends today, and where the way back then starts."""
        pairs = [pair for line in self._city.today.values() for pair in zip(line.ways, line.ways[::-1], strict=True)]
        return sorted({(int(self._links.end[a.links[-1]]), int(self._links.start[b.links[0]])) for a, b in pairs})

    # Whole lines

    def _join_or_part(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        """Two lines that share a terminus run through it, at the first one's headway. A joined line parts again."""
        if len(line.parents) > 1:
            return (*others, *parted(self._city, line)) if rng.random() < 0.3 else None
        if not others:
            return None
        other, rest = _take_one(others, rng)
        if not self._can_combine(line, other):
            return None
        (out, back), (onward, inward) = _turned(line, rng).ways, _turned(other, rng).ways
        ends = [(out.links[-1], onward.links[0]), (inward.links[-1], back.links[0])]
        if not all(self._city.is_one_terminus(self._links.end[a], self._links.start[b]) for a, b in ends):
            return None
        headways_s = _any([out, back], rng).headways_s
        through = Way((*out.links, JOIN, *onward.links), headways_s, out.offset_s)
        offset_s = _any([inward.offset_s, back.offset_s - self._links.whole_minutes_s(inward.links) - 120], rng)
        through_back = Way((*inward.links, JOIN, *back.links), headways_s, offset_s)
        if not {*headways_s} <= {0, *self._city.headways_s[other.parents[0]]}:
            return None
        return (*rest, Line((through, through_back), line.parents + other.parents))

    def _drop(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        return others

    def _restore(self, line: Line, others: Plan, rng: Generator) -> Plan | None:
        changed = self._city.changed_lines((line, *others))
        return self._restored((line, *others), _any(changed, rng)) if changed else None

    def _restored(self, plan: Plan, parent: int) -> Plan:
        """With one of today's lines as it is today."""
        lines = [part for line in plan for part in (parted(self._city, line) if parent in line.parents else [line])]
        return (*(line for line in lines if line.parents != (parent,)), self._city.today[parent])

    def _can_combine(self, one: Line, other: Line) -> bool:
        return _is_plain(one) and _is_plain(other) and self._pool[one.parents[0]] == self._pool[other.parents[0]]

    def _with_start(self, way: Way, place: int, links: tuple[int, ...]) -> Way:
        """With other links up to this place, which it passes when it did."""
        later_s = self._links.whole_minutes_s(way.links[:place]) - self._links.whole_minutes_s(links)
        return _later(way._replace(links=links + way.links[place:]), later_s)

    def _with(self, others: Plan, *lines: Line) -> Plan | None:
        """None unless each has stops of its own, a headway that its parent may have, and no more doubling back."""
        for line in lines:
            allowed_s = {0, *self._city.headways_s[line.parents[0]]}
            if not all(way.links and allowed_s.issuperset(way.headways_s) for way in line.ways):
                return None
            today = self._city.today[line.parents[0]]
            new, old = ([self._links.stops(way.links) for way in each.ways] for each in (line, today))
            repeats = [sum(len(stops) - len({*stops}) for stops in each) for each in (new, old)]
            if sorted(new) == sorted(old) or repeats[0] > repeats[1]:
                return None
        return (*others, *lines)


def parted(city: City, line: Line) -> list[Line]:
    """A joined line as two, with the same trips. Any other stays as it is."""
    if len(line.parents) == 1:
        return [line]
    halves = []
    for way in line.ways:
        first, second = city.legs(way)
        later_s = int((second.leave_s - first.leave_s[:, :1])[:, 0].max(initial=0))
        halves += [way._replace(links=way.legs[0]), _later(way._replace(links=way.legs[1]), later_s)]
    out, onward, inward, back = halves
    return [Line((out, back), line.parents[:1]), Line((onward, inward), line.parents[1:])]


def _is_plain(line: Line) -> bool:
    """Neither a loop nor joined."""
    return len(line.ways) == 2 and len(line.parents) == 1


def _turned(line: Line, rng: Generator) -> Line:
    """With either way as the way out."""
    return line._replace(ways=line.ways[::-1]) if rng.random() < 0.5 else line


def _later(way: Way, seconds: int) -> Way:
    return way._replace(offset_s=way.offset_s + seconds)


def _take_one(plan: Plan, rng: Generator) -> tuple[Line, Plan]:
    i = int(rng.random() * len(plan))
    return plan[i], plan[:i] + plan[i + 1 :]


def _any(items: Sequence[_Item], rng: Generator) -> _Item:
    return items[int(rng.random() * len(items))]
