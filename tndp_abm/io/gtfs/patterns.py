"""From trips to patterns, and from patterns to lines with a direction or two."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.units import HOUR_S
from tndp_abm.io.gtfs.trips import Trip
from tndp_abm.io.imported import Notes
from tndp_abm.scenario.tables import id_order

_SAME_WAY = 0.75  # share of two patterns' common links that must run in one order
_SIMILAR_SERVICE = 0.8  # least ratio of two directions' trips, for one frequency to stand for both
_ENDS_MEET = 0.1  # most that the gaps between a line's trips may be, as a share of their length


@dataclass(eq=False)
class Pattern:
    """The trips of one route that call at the same places. Times are the medians of those trips'."""

    places: tuple[str, ...]
    points: Floats
    trips: list[Trip]
    next_s: float  #: its first departure after the window
    folded: list["Pattern"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.arrive_s, self.leave_s = (np.rint(self._median(name)) for name in ("arrive_s", "leave_s"))
        self.pickup, self.drop_off = (self._median(name) > 0 for name in ("pickup", "drop_off"))
        self.stops: tuple[str, ...] = self._commonest("stops")
        self.direction_id: str = self._commonest("direction_id")
        self.duration_s = float(self.arrive_s[-1])
        self.length_m = float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    @property
    def departures_s(self) -> Floats:
        own = [trip.departures_s for trip in self.trips]
        return floats(np.sort(np.concatenate([*own, *(variant.departures_s for variant in self.folded)])))

    @property
    def count(self) -> int:
        return len(self.departures_s)

    @property
    def is_loop(self) -> bool:
        return _gap_m(self, self) <= _ENDS_MEET * self.length_m or self.places[0] == self.places[-1]

    def runs_along(self, other: "Pattern") -> bool:
        """Whether the places that the two share come in the same order."""
        last = {place: i for i, place in enumerate(other.places)}
        first = {place: i for i, place in reversed(list(enumerate(other.places)))}
        links = list(itertools.pairwise(place for place in self.places if place in last))
        forward = [first[start] < last[end] for start, end in links if start != end]
        return bool(forward) and sum(forward) >= _SAME_WAY * len(forward)

    def frequency(self, start_s: int, end_s: int) -> float:
        """An even headway that fills the window gives the frequency. Otherwise it is the trips an hour."""
        times_s = self.departures_s
        if len(times_s) == 1 and self.next_s - times_s[0] <= end_s - start_s:
            times_s = np.append(times_s, self.next_s)
        if len(times_s) > 1 and (span_s := float(times_s[-1] - times_s[0])):
            headway_s = span_s / (len(times_s) - 1)
            fills = times_s[0] - headway_s < start_s + 1 and times_s[-1] + headway_s > end_s - 1
            if fills and np.ptp(np.diff(times_s)) <= 1:
                exact = HOUR_S / headway_s
                # Times are whole seconds, so take the simplest figure that gives the same ones.
                return next(f for digits in range(12) if abs((f := round(exact, digits)) / exact - 1) * span_s < 1)
        return self.count * HOUR_S / (end_s - start_s)

    def describe(self) -> dict[str, Any]:
        trips = sum(len(trip.departures_s) for trip in self.trips)
        return {"from": self.places[0], "to": self.places[-1], "stops": len(self.places), "trips": trips}

    def _median(self, name: str) -> Any:
        repeats = [len(trip.departures_s) for trip in self.trips]
        return np.median(np.repeat(floats([getattr(trip, name) for trip in self.trips]), repeats, axis=0), axis=0)

    def _commonest(self, name: str) -> Any:
        counts: Counter[Any] = Counter()
        for trip in self.trips:
            counts[getattr(trip, name)] += len(trip.departures_s)
        return max(sorted(counts), key=counts.__getitem__)


@dataclass(frozen=True)
class Line:
    line_id: str
    route_id: str
    directions: dict[int, Pattern]

    def returns_empty(self, lines: Sequence["Line"]) -> bool:
        """Whether it runs one way, and no other one-way line of its route brings its vehicles back."""
        pattern, *others = self.directions.values()
        one_way = (line for line in lines if line.route_id == self.route_id and len(line.directions) == 1)
        return not (others or pattern.is_loop or any(_opposed(pattern, *line.directions.values()) for line in one_way))


def make_lines(
    trips: Sequence[Trip], place_of: Mapping[str, str], points: Mapping[str, Floats], rare_share: float, notes: Notes
) -> list[Line]:
    """A route's busiest line takes its id, and the others that id with -2, -3 and so on."""
    routes = _patterns(trips, place_of, points, notes)
    taken = {name for key in routes for name in key}
    lines: list[Line] = []
    for (route_id, line_id), patterns in sorted(routes.items(), key=lambda item: [*map(id_order, item[0])]):
        kept = patterns if line_id else _fold(route_id, patterns, rare_share, notes)
        spare_ids = (name for n in itertools.count(2) if (name := f"{line_id or route_id}-{n}") not in taken)
        for rank, group in enumerate([kept] if line_id else _pair(kept)):
            name = next(spare_ids) if rank or any(line.line_id == (line_id or route_id) for line in lines) else ""
            taken.add(name)
            lines.append(Line(name or line_id or route_id, route_id, _numbered(group)))
    return lines


def _patterns(
    trips: Sequence[Trip], place_of: Mapping[str, str], points: Mapping[str, Floats], notes: Notes
) -> dict[tuple[str, str], list[Pattern]]:
    """The patterns of each route, or of each line that the feed names, the busiest first."""
    groups = defaultdict(list)
    for trip in trips:
        groups[trip.route_id, trip.line_id, tuple(place_of.get(stop, "") for stop in trip.stops)].append(trip)
    routes = defaultdict(list)
    for (route_id, line_id, places), members in groups.items():
        inside = [trip for trip in members if len(trip.departures_s)]
        if len(set(places)) == 1:
            notes.add("dropped", "trips that never leave one place", (trip.trip_id for trip in inside))
        elif inside:
            next_s = min(trip.next_s for trip in members)
            routes[route_id, line_id].append(Pattern(places, floats([points[p] for p in places]), inside, next_s))
    return {key: sorted(found, key=lambda p: (-p.count, -len(p.places), p.places)) for key, found in routes.items()}


def _fold(route_id: str, patterns: list[Pattern], rare_share: float, notes: Notes) -> list[Pattern]:
    """Add each rare variant's trips to the pattern most like it, or drop it if it is a mere fragment."""
    kept: list[Pattern] = []
    own_trips = {pattern: pattern.count for pattern in patterns}
    for variant in patterns:
        hosts = [pattern for pattern in kept if variant.runs_along(pattern)]
        is_rare = hosts and rare_share and variant.count <= max(1, rare_share * own_trips[hosts[0]])
        if not is_rare or not set(variant.places) <= {place for host in hosts for place in host.places}:
            kept.append(variant)
            continue
        host = min(hosts, key=lambda host: len({*host.places} ^ {*variant.places}))
        if variant.duration_s >= host.duration_s / 2:
            host.folded.append(variant)
        else:
            item = "route {}: {from} to {to}, {trips} of its trips".format(route_id, **variant.describe())
            notes.add("dropped", "rare variants that run under half of their line", [item])
    return kept


def _pair(patterns: list[Pattern]) -> list[list[Pattern]]:
    """Join patterns that are each other's way back and run about as often. The rest are one-way lines."""

    def gaps(pair: tuple[Pattern, Pattern]) -> float:
        return _gap_m(*pair) + _gap_m(*reversed(pair))

    def is_line(one: Pattern, other: Pattern) -> bool:
        fewer, more = sorted([one.count, other.count])
        similar = more - fewer <= 1 or fewer >= _SIMILAR_SERVICE * more
        apart_m = gaps((one, other))
        meet = apart_m == 0 or apart_m <= _ENDS_MEET * (one.length_m + other.length_m)
        return similar and meet and _opposed(one, other)

    groups, free = [], list(patterns)
    for one, other in sorted((pair for pair in itertools.combinations(patterns, 2) if is_line(*pair)), key=gaps):
        if one in free and other in free:
            groups.append([one, other])
            free = [pattern for pattern in free if pattern not in (one, other)]
    groups += [[pattern] for pattern in free]
    return sorted(groups, key=lambda group: (-sum(p.count * p.duration_s for p in group), group[0].places))


def _opposed(one: Pattern, other: Pattern) -> bool:
    if one.runs_along(other):
        return False
    if one.is_loop or other.is_loop:
        return {one.direction_id, other.direction_id} == {"0", "1"} or one.places == other.places[::-1]
    heading = np.dot(one.points[-1] - one.points[0], other.points[-1] - other.points[0])
    return bool(heading < 0) or one.places[0] == other.places[-1]


def _gap_m(one: Pattern, other: Pattern) -> float:
    """From the end of one to the start of the other. NaN if a position is unknown."""
    return 0 if one.places[-1] == other.places[0] else math.dist(one.points[-1], other.points[0])


def _numbered(group: list[Pattern]) -> dict[int, Pattern]:
    """By the agency's direction_id where that tells them apart."""
    given = [pattern.direction_id for pattern in group]
    if len({*given} & {"0", "1"}) == len(group):
        return dict(sorted(zip(map(int, given), group, strict=True), key=lambda item: item[0]))
    return dict(enumerate(sorted(group, key=lambda pattern: [*map(id_order, pattern.places)])))
