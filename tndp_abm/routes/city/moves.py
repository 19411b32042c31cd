"""Small random changes to a design. Each returns None where it does not apply."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from tndp_abm.core.units import MINUTE_S
from tndp_abm.routes.city.city import PART, City, Times, Way
from tndp_abm.service.design import Design, DesignLine, Join

_Item = TypeVar("_Item")
_LONGEST_DETOUR = 40  # links
_MOST_PARTS = 3
_TRIES = 12
_COPIES = 0.03  # of all moves
_MOST_REMEMBERED = 2000


class _Turned(NamedTuple):
    """A line with two directions, either of which may be taken as the way out."""

    line: DesignLine
    out: Way
    back: Way
    is_reversed: bool


class _Cut(NamedTuple):
    """A place on a line's way out, and the same on its way back."""

    out: int
    back: int


class Moves:
    """Each move is given a design and one of its lines that may change."""

    def __init__(self, city: City) -> None:
        self._city = city
        self._links = city.links
        self._ways = lru_cache(_MOST_REMEMBERED)(city.ways)
        self._allows = lru_cache(_MOST_REMEMBERED)(city.allows)
        shares: dict[Callable[[Design, DesignLine, Generator], Design | None], int] = {
            self._shift: 30,
            self._retime: 8,
            self._trade: 6,
            self._detour: 10,
            self._borrow: 8,
            self._take_tail: 8,
            self._swap_tails: 6,
            self._shorten_or_split: 7,
            self._join: 10,
            self._part: 2,
            self._drop: 1,
            self._restore: 4,
        }
        self._moves = [move for move, share in shares.items() for _ in range(share)]

    def __reduce__(self) -> tuple[type, tuple[City]]:
        return Moves, (self._city,)

    def __call__(self, design: Design, other: Design, most_changed: int | None, rng: Generator) -> Design | None:
        """It may copy from the `other` design. Where too many routes would have changed, one goes back to today's."""
        city = self._city
        move = partial(self._copy, other) if rng.random() < _COPIES else _any(self._moves, rng)
        for _ in range(_TRIES):
            moved = move(design, self._any_line(design, rng), rng)
            if moved and most_changed and city.routes_changed(moved) > most_changed:
                moved = self._restored(moved, _any(city.changed_lines(design) or city.changed_lines(moved), rng))
                moved = moved if city.routes_changed(moved) <= most_changed else None
            if moved and moved != design:
                return moved
        return None

    # Times

    def _shift(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """One direction or both leave some minutes earlier or later, and perhaps those that they are joined to."""
        ways = self._ways(line)
        longest = max(times.headway_s for way in ways for times in way.bands) // MINUTE_S
        seconds = MINUTE_S * round(rng.normal(0, 2.5) if rng.random() < 0.6 else rng.uniform(0, longest))
        band = _any([None, *range(len(line.bands))], rng)
        chosen = {(line.id, direction) for direction in _any([(0,), (1,), (0, 1)], rng)}
        if rng.random() < 0.6:
            joined = [{(each.id, join.direction), join[1:]} for each in design.lines for join in each.joins]
            chosen = chosen.union(*(pair for pair in joined if pair & chosen))
        ids = {line_id for line_id, _ in chosen}
        return self._with(
            design,
            *(
                self._city.with_ways(
                    each,
                    [way.later(seconds * ((each.id, n) in chosen), band) for n, way in enumerate(self._ways(each))],
                )
                for each in design.lines
                if each.id in ids
            ),
        )

    def _retime(self, design: Design, line: DesignLine, rng: Generator, sign: int = 0) -> Design | None:
        """The next headway up or down in one band, for both directions unless they differ already."""
        ways, allowed_s = self._ways(line), self._city.headways_s[self._city.parent(line.id)]
        band, first = int(rng.integers(len(line.bands))), _any(ways, rng)
        old_s = first.bands[band].headway_s
        place = int(np.searchsorted(allowed_s, old_s)) + (sign or _any([-1, 1], rng)) * _any([1, 1, 2], rng)
        if not old_s or not 0 <= place < len(allowed_s):
            return None
        both = all(way.bands[band].headway_s == old_s for way in ways) or rng.random() < 0.5

        def retimed(way: Way) -> Way:
            headway_s, leaves_s = way.bands[band]
            later_s = _any([0, headway_s, MINUTE_S * int(rng.integers(allowed_s[place] // MINUTE_S + 1))], rng)
            return way.at(band, Times(allowed_s[place], leaves_s + later_s))

        return self._with(design, self._city.with_ways(line, [retimed(w) if both or w is first else w for w in ways]))

    def _trade(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """One line runs more often, and another less."""
        moved, other = self._retime(design, line, rng, -1), self._any_line(design, rng)
        return self._retime(moved, other, rng, 1) if moved and other is not line else None

    # Stops

    def _detour(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """One direction follows other links from one of its stops, until they lead back to it."""
        links, parent, ways = self._links, self._city.parent(line.id), list(self._ways(line))
        number = int(rng.integers(len(ways)))
        stops = ways[number].stops
        forks = [
            (place, link)
            for place, (stop, onward) in enumerate(pairwise(stops))
            for link in links.leaving(stop, parent)
            if links.end[link] != onward
        ]
        if not forks:
            return None
        leaves, link = _any(forks, rng)
        detour = [stops[leaves]]
        while (stop := int(links.end[link])) not in stops[leaves + 1 :]:
            onward = links.leaving(stop, parent)
            if not onward or len(detour) > _LONGEST_DETOUR or stop in stops:
                return None
            link = link + 1 if link + 1 in onward and rng.random() < 0.9 else _any(onward, rng)
            detour.append(stop)
        ways[number] = self._spliced(line, ways[number], leaves, (*detour, stop), stops.index(stop, leaves + 1), rng)
        return self._with(design, self._city.with_ways(line, ways))

    def _borrow(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """Between two stops that they share, it goes both ways as one of today's lines does."""
        own, other = self._turned(line, rng), self._turned(self._any_line(self._city.today, rng), rng)
        if not own or not other or not (near := self._meeting(own, other, rng)):
            return None
        (ours, theirs), (our_far, their_far) = sorted([near, self._meeting(own, other, rng) or near])
        is_onward = [a.out < b.out and a.back > b.back for a, b in ((ours, our_far), (theirs, their_far))]
        if not all(is_onward):
            return None
        out = self._spliced(line, own.out, ours.out, other.out.stops[theirs.out : their_far.out + 1], our_far.out, rng)
        middle = other.back.stops[their_far.back : theirs.back + 1]
        return self._with(
            design, self._line(own, out, self._spliced(line, own.back, our_far.back, middle, ours.back, rng))
        )

    def _take_tail(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """From a shared stop, it goes on as one of today's lines does. That may extend it."""
        own, other = self._turned(line, rng), self._turned(self._any_line(self._city.today, rng), rng)
        if not own or not other or not (cuts := self._meeting(own, other, rng)):
            return None
        return self._with(design, self._crossed(own, cuts[0], other, cuts[1]))

    def _swap_tails(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        own, other = self._turned(line, rng), self._turned(self._any_line(design, rng), rng)
        if not own or not other or other.line is line or not (cuts := self._meeting(own, other, rng)):
            return None
        return self._with(
            design, self._crossed(own, cuts[0], other, cuts[1]), self._crossed(other, cuts[1], own, cuts[0])
        )

    def _shorten_or_split(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """At a place where some line turns today. The far part is dropped, runs by itself, or runs as it did too."""
        if not (own := self._turned(line, rng)):
            return None
        out, back = own.out, own.back
        turns = [turn for turn in self._city.turns if turn[0] in out.stops[1:-1] and turn[1] in back.stops[1:-1]]
        if not turns:
            return None
        end, start = _any(turns, rng)
        i, j = out.stops.index(end, 1), back.stops.index(start, 1)
        near = self._line(own, out._replace(stops=out.stops[: i + 1]), self._with_start(line, back, (), j))
        far = self._line(own, self._with_start(line, out, (), i), back._replace(stops=back.stops[: j + 1]))
        kind = rng.random()
        if kind < 0.4:
            return self._with(design, near)
        taken, parent_id = {each.id for each in design.lines}, self._city.network.line_ids[self._city.parent(line.id)]
        free = [part for n in range(2, _MOST_PARTS + 1) if (part := f"{parent_id}{PART}{n}") not in taken]
        if not free:
            return None
        if kind < 0.7:
            return self._with(design, near, replace(far, id=free[0], joins=()))
        later_s = MINUTE_S * (max(times.headway_s for times in out.bands) // MINUTE_S // 2)
        between = self._city.with_ways(near, [way.later(later_s) for way in self._ways(near)])
        return self._with(design, replace(between, id=free[0], joins=()))

    def _turned(self, line: DesignLine, rng: Generator) -> _Turned | None:
        """None for a loop."""
        ways, is_reversed = self._ways(line), rng.random() < 0.5
        return _Turned(line, ways[is_reversed], ways[not is_reversed], is_reversed) if len(ways) == 2 else None

    def _line(self, own: _Turned, out: Way, back: Way) -> DesignLine:
        return self._city.with_ways(own.line, (back, out) if own.is_reversed else (out, back))

    def _meeting(self, own: _Turned, other: _Turned, rng: Generator) -> tuple[_Cut, _Cut] | None:
        """A stop that their ways out share, and the nearest to it that their ways back share, on each line."""
        shared_out = sorted({*own.out.stops} & {*other.out.stops})
        shared_back = sorted({*own.back.stops} & {*other.back.stops})
        if not shared_out or not shared_back:
            return None
        out = _any(shared_out, rng)
        back = out if out in shared_back else shared_back[np.argmin(self._city.apart_m(out, shared_back))]
        ours, theirs = (_Cut(each.out.stops.index(out), each.back.stops.index(back)) for each in (own, other))
        return ours, theirs

    def _crossed(self, head: _Turned, head_cut: _Cut, tail: _Turned, tail_cut: _Cut) -> DesignLine:
        out = head.out._replace(stops=head.out.stops[: head_cut.out] + tail.out.stops[tail_cut.out :])
        back = self._with_start(head.line, head.back, tail.back.stops[: tail_cut.back], head_cut.back)
        return self._line(head, out, back)

    def _spliced(
        self, line: DesignLine, way: Way, first: int, middle: tuple[int, ...], last: int, rng: Generator
    ) -> Way:
        """With other stops from place `first` to place `last`. It starts when it did, or else ends when it did."""
        new = self._with_start(line, way, way.stops[:first] + middle[:-1], last)
        return new if rng.random() < 0.5 else way._replace(stops=new.stops)

    def _with_start(self, line: DesignLine, way: Way, start: tuple[int, ...], place: int) -> Way:
        """With other stops before this place, which it passes when it did."""
        parent = self._city.parent(line.id)
        old_s, new_s = (
            self._links.whole_minutes_s((*stops, way.stops[place]), parent) for stops in (way.stops[:place], start)
        )
        return Way(start + way.stops[place:], way.bands).later(old_s - new_s)

    # Whole lines

    def _join(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """At a shared terminus its vehicles go on as another line's, and perhaps that line's as its own."""
        other = self._any_line(design, rng)
        if other is line:
            return None
        end, start = (int(rng.integers(len(each.stops))) for each in (line, other))
        moved = self._joined(design, line, Join(end, other.id, start), rng)
        if not moved or rng.random() < 0.5 or len(line.stops) + len(other.stops) < 4:
            return moved
        return self._joined(moved, _find(moved, other.id), Join(1 - start, line.id, 1 - end), rng)

    def _joined(self, design: Design, line: DesignLine, join: Join, rng: Generator) -> Design | None:
        """One of the two directions may move, so that the vehicle stands only a few minutes."""
        city, other = self._city, _find(design, join.line_id)
        ours, theirs = list(self._ways(line)), list(self._ways(other))
        arriving, leaving = ours[join.direction], theirs[join.its_direction]
        if not city.share_vehicles(line.id, other.id) or not city.is_one_terminus(arriving.stops[-1], leaving.stops[0]):
            return None
        ready_s = self._links.whole_minutes_s(arriving.stops, city.parent(line.id)) + MINUTE_S * int(rng.integers(2, 6))
        who = rng.random()
        for band, (first, second) in enumerate(zip(arriving.bands, leaving.bands, strict=True)):
            every_s = min(first.headway_s, second.headway_s) or 1
            spare_s = (second.leaves_s - first.leaves_s - ready_s + every_s // 2) % every_s - every_s // 2
            ours[join.direction] = ours[join.direction].later(spare_s * (who < 0.35), band)
            theirs[join.its_direction] = theirs[join.its_direction].later(-spare_s * (who > 0.65), band)
        design = without_joins(
            design, lambda each, old: old[1:] == join[1:] or (each.id, old.direction) == (line.id, join.direction)
        )
        line, other = _find(design, line.id), _find(design, other.id)
        line = replace(line, joins=tuple(sorted([*line.joins, join])))
        return self._with(design, city.with_ways(line, ours), city.with_ways(other, theirs))

    def _part(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        chosen = _any(line.joins or [None], rng)
        return without_joins(design, lambda _, join: join == chosen)

    def _drop(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        today = self._city.today.lines[self._city.parent(line.id)]
        design = without_joins(design, lambda each, join: line.id in (each.id, join.line_id))
        if line.id != today.id:
            return Design(tuple(each for each in design.lines if each.id != line.id))
        idle = [Way(way.stops, (Times(0, 0),) * len(way.bands)) for way in self._ways(today)]
        return self._with(design, self._city.with_ways(today, idle))

    def _restore(self, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """Today's line, or only its stops, or only its times."""
        parent, kind = self._city.parent(line.id), rng.random()
        if kind < 0.4:
            return self._restored(design, parent)
        pairs = zip(self._ways(line), self._city.todays_ways[parent], strict=True)
        ways = [Way(old.stops, new.bands) if kind < 0.8 else Way(new.stops, old.bands) for new, old in pairs]
        return self._with(design, self._city.with_ways(line, ways))

    def _copy(self, source: Design, design: Design, line: DesignLine, rng: Generator) -> Design | None:
        """A line, its other parts, and perhaps the lines that it is joined to, as another design has them."""
        parent_of = self._city.parent
        parents = {parent_of(line.id)}
        if rng.random() < 0.5:
            joined = [{parent_of(each.id), parent_of(join.line_id)} for each in source.lines for join in each.joins]
            parents = parents.union(*(pair for pair in joined if pair & parents))
        count = len(self._city.today.lines)
        staying = [*design.lines[:count], *(each for each in design.lines[count:] if parent_of(each.id) not in parents)]
        lines = {each.id: each for each in staying}
        lines |= {each.id: each for each in source.lines if parent_of(each.id) in parents}
        return without_joins(Design(tuple(lines.values())), lambda _, join: join.line_id not in lines)

    def _restored(self, design: Design, parent: int) -> Design:
        today, parent_of = self._city.today.lines[parent], self._city.parent
        lines = without_joins(design, lambda _, join: parent_of(join.line_id) == parent).lines
        others = (line for line in lines[parent + 1 :] if parent_of(line.id) != parent)
        return Design((*lines[:parent], today, *others))

    def _any_line(self, design: Design, rng: Generator) -> DesignLine:
        places = [*self._city.todays_ways, *range(len(self._city.today.lines), len(design.lines))]
        return design.lines[_any(places, rng)]

    def _with(self, design: Design, *lines: DesignLine) -> Design | None:
        """None unless the city allows them."""
        if not all(map(self._allows, lines)):
            return None
        return Design(tuple({line.id: line for line in (*design.lines, *lines)}.values()))


def _find(design: Design, line_id: str) -> DesignLine:
    return next(line for line in design.lines if line.id == line_id)


def without_joins(design: Design, is_gone: Callable[[DesignLine, Join], bool]) -> Design:
    def without(line: DesignLine) -> DesignLine:
        joins = tuple(join for join in line.joins if not is_gone(line, join))
        return line if joins == line.joins else replace(line, joins=joins)

    return Design(tuple(without(line) if line.joins else line for line in design.lines))


def _any(items: Sequence[_Item], rng: Generator) -> _Item:
    return items[int(rng.random() * len(items))]
