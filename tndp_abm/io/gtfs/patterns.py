"""From runs to patterns, and from patterns to lines. Routes only lend the lines their names.

A *pattern* is the runs of one mode and agency that call at the same places. A *line* is a pattern and its way back,
a loop, or a pattern that has no way back. Two patterns may pair if each ends near the other's start and at least half
of each one's places lie near the other's. Pairs are taken greedily, by

    (the day's runs of the rarer one) x (that share of places)^3, halved unless the ends are a short walk apart.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.geography import distance_m
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.io.windows import Window
from tndp_abm.scenario.tables import id_order

_NEAR_M = 400  # such as the two sides of a block with one-way streets
_ENDS_MEET = 0.1  # a gap between ends that is this share of a pattern's length is near too
_LEAST_OVERLAP = 0.5

_Value = TypeVar("_Value", str, tuple[str, ...])


@dataclass(eq=False)
class Pattern:
    operator: Hashable  #: its mode and agency
    places: tuple[str, ...]
    points: Floats
    runs_a_day: int
    runs: list[Run]  #: those that the import keeps, by time
    period_runs: list[Run]  #: those of them that start in the period

    @property
    def typical_runs(self) -> list[Run]:
        return self.period_runs or self.runs

    @property
    def duration_s(self) -> float:
        return float(np.median([run.trip.duration_s for run in self.typical_runs]))

    @property
    def reach_m(self) -> float:
        """The widest gap at one of its ends that still counts as near."""
        return max(_NEAR_M, _ENDS_MEET * float(np.nansum(distance_m(self.points[1:], self.points[:-1]))))

    @property
    def is_loop(self) -> bool:
        length_m = np.nansum(distance_m(self.points[1:], self.points[:-1]))
        return self.places[0] == self.places[-1] or distance_m(self.points[0], self.points[-1]) < _ENDS_MEET * length_m

    def describe(self) -> dict[str, Any]:
        return {
            "from": self.places[0],
            "to": self.places[-1],
            "stops": len(self.places),
            "trips": len(self.period_runs),
        }


@dataclass(frozen=True)
class Line:
    line_id: str
    route_id: str  #: of most of its runs
    directions: dict[int, Pattern]


def group_patterns(
    runs: Sequence[Run],
    kept: Collection[Run],
    window: Window,
    routes: pd.DataFrame,
    place_of: Mapping[str, str],
    points: Mapping[str, Floats],
) -> list[list[Pattern]]:
    """Each line's patterns, paired by all `runs` of the day. Only directions with `kept` runs become part of one."""
    operator_of = {route.route_id: (route.mode, route.agency_id) for route in routes.itertuples()}
    places_of = {trip: tuple(place_of[stop] for stop in trip.stops) for trip in {run.trip for run in runs}}
    families: dict[tuple[Hashable, str], dict[tuple[str, ...], list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(runs, key=lambda run: (run.start_s, run.trip.trip_id)):
        families[operator_of[run.trip.route_id], run.trip.line_id][places_of[run.trip]].append(run)
    groups = []
    for (operator, line_id), family in families.items():
        patterns = [_pattern(operator, places, family[places], kept, window, points) for places in sorted(family)]
        groups += [patterns] if line_id else _paired(patterns)
    groups = [[pattern for pattern in group if pattern.runs] for group in groups]
    return [group for group in groups if group]


def commonest(values: Iterable[_Value]) -> _Value:
    """Of equally common ones, the least."""
    counts = Counter(values)
    return max(sorted(counts), key=counts.__getitem__)


def _pattern(
    operator: Hashable,
    places: tuple[str, ...],
    runs: list[Run],
    kept: Collection[Run],
    window: Window,
    points: Mapping[str, Floats],
) -> Pattern:
    own = [run for run in runs if run in kept]
    return Pattern(
        operator=operator,
        places=places,
        points=floats([points[place] for place in places]),
        runs_a_day=max(1, sum(run.day == 0 for run in runs)),
        runs=own,
        period_runs=[run for run in own if window[0] <= run.start_s < window[1]],
    )


def _paired(patterns: list[Pattern]) -> list[list[Pattern]]:
    gaps_m = _gaps_m(patterns)
    meet = gaps_m <= floats([pattern.reach_m for pattern in patterns])[:, None]
    candidates = []
    for i, j in np.argwhere(np.triu(meet & meet.T, k=1)).tolist():
        merit = _merit(patterns[i], patterns[j])
        if max(gaps_m[i, j], gaps_m[j, i]) > _NEAR_M:
            merit /= 2
        if merit > 0:
            is_exact = patterns[i].places == patterns[j].places[::-1]
            candidates.append((-merit, not is_exact, gaps_m[i, j] + gaps_m[j, i], i, j))
    free = dict(enumerate(patterns))
    pairs = []
    for *_, i, j in sorted(candidates):
        if i in free and j in free:
            pairs.append([free.pop(i), free.pop(j)])
    return pairs + [[pattern] for pattern in free.values()]


def _gaps_m(patterns: list[Pattern]) -> Floats:
    """From each pattern's end to each one's start. NaN where the places differ and a position is unknown."""
    starts = floats([pattern.points[0] for pattern in patterns])
    first_places = np.array([pattern.places[0] for pattern in patterns])
    return floats([np.where(first_places == p.places[-1], 0, distance_m(starts, p.points[-1])) for p in patterns])


def _merit(one: Pattern, other: Pattern) -> float:
    """How well two patterns whose ends meet serve as each other's way back: 0 if they do not."""
    runs = min(one.runs_a_day, other.runs_a_day)
    if one.places == other.places[::-1]:
        return runs
    is_same_way = np.dot(one.points[-1] - one.points[0], other.points[-1] - other.points[0]) > 0
    if one.is_loop or other.is_loop or is_same_way:
        return 0
    near = distance_m(one.points[:, None], other.points) <= _NEAR_M
    near |= np.array(one.places)[:, None] == np.array(other.places)
    overlap = float(min(near.any(axis=0).mean(), near.any(axis=1).mean()))
    return runs * overlap**3 if overlap >= _LEAST_OVERLAP else 0


def name_lines(groups: list[list[Pattern]], route_ids: Iterable[str], line_of_trip: Mapping[str, str]) -> list[Line]:
    """A route's busiest line takes its id, and the others that id with -2, -3 and so on. An export's keep theirs."""

    def given_id(group: list[Pattern]) -> str:
        trips = (run.trip for pattern in group for run in pattern.runs)
        return next(filter(None, (trip.line_id or line_of_trip.get(trip.trip_id) for trip in trips)), "")

    def busiest_first(group: list[Pattern]) -> tuple[Any, ...]:
        period_s = sum(run.trip.duration_s for pattern in group for run in pattern.period_runs)
        day_s = sum(pattern.runs_a_day * pattern.duration_s for pattern in group)
        return not given_id(group), -period_s, -day_s, group[0].places

    reserved = {*route_ids, *map(given_id, groups)}
    lines: dict[str, Line] = {}
    for group in sorted(groups, key=busiest_first):
        runs = [run for pattern in group for run in pattern.period_runs] or group[0].runs
        route_id = commonest(run.trip.route_id for run in runs)
        stem = given_id(group) or route_id
        spare_ids = (f"{stem}-{n}" for n in itertools.count(2) if f"{stem}-{n}" not in reserved)
        line_id = next(name for name in itertools.chain([stem], spare_ids) if name not in lines)
        lines[line_id] = Line(line_id, route_id, _numbered(group))
    return [lines[line_id] for line_id in sorted(lines, key=id_order)]


def _numbered(group: list[Pattern]) -> dict[int, Pattern]:
    """By the agency's direction_id where that tells them apart."""
    given = [commonest(run.trip.direction_id for run in pattern.runs) for pattern in group]
    if len({*given} & {"0", "1"}) == len(group):
        return {int(label): group[given.index(label)] for label in sorted(given)}
    return dict(enumerate(sorted(group, key=lambda pattern: [*map(id_order, pattern.places)])))
