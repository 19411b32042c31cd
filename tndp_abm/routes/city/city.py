"""Today's design, which of its lines may change, and what a changed line may be.

A design line runs today's own trips in each direction and band in which its stops and its `Headway` are today's.
Elsewhere it runs at even gaps, so much later than today's first trip there. A further part of line "110" is "110#2".
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints
from tndp_abm.core.geography import distance_m
from tndp_abm.core.units import HOUR_S, MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.routes.city.links import AddedLink, Links
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES
from tndp_abm.service.design import Design, DesignLine, Headway
from tndp_abm.service.gaps import PEAKS_S, is_rarer_in_the_peak
from tndp_abm.service.groundwork import groundwork_of

PART = "#"
ONE_TERMINUS_M = 300  # in a straight line
_TURNS_WITHIN_M = 1000  # a line's way back starts this near to where its way out ends
_OWN_STOPS = 1 / 3  # of a redrawn line's, at least, so that its name still means something


class Times(NamedTuple):
    """In one band, a direction leaves at `leaves_s` from midnight, and at every headway before and after."""

    headway_s: int  #: 0 for no service
    leaves_s: int


class Way(NamedTuple):
    """One direction of a design line, in the network's numbers."""

    stops: tuple[int, ...]
    bands: tuple[Times, ...]

    def at(self, band: int, times: Times) -> "Way":
        return Way(self.stops, (*self.bands[:band], times, *self.bands[band + 1 :]))

    def later(self, seconds: int, band: int | None = None) -> "Way":
        """In one band, or in all."""
        moved = (
            Times(each.headway_s, each.leaves_s + seconds) if band in (None, number) else each
            for number, each in enumerate(self.bands)
        )
        return Way(self.stops, tuple(moved))


class City:
    """A line may change if it is not kept, has trips in the period, none of them fixed, and has a way back."""

    def __init__(self, network: Network, is_kept: Bools, added: Sequence[AddedLink]) -> None:
        self.network = network
        self.today = groundwork_of(network).today
        self.depots = groundwork_of(network).depots
        self._points_m = self.depots.points_m.tolist()
        self.added = added
        self.links = Links(network, is_kept, added)
        self.edges_s = [round(edge_s) for edge_s in band_edges_s(network.settings.time)]
        self.standards = network.settings.standards.in_force()
        lines = network.scenario.lines
        routes = lines.get("gtfs_route_id", lines["line_id"])
        self.route_of: list[str] = routes.where(routes != "", lines["line_id"]).tolist()
        self._line_number = {line_id: number for number, line_id in enumerate(network.line_ids)}
        self._stop_number = {stop_id: number for number, stop_id in enumerate(network.stop_ids)}

        minutes = network.settings.constraints.headways_minutes or CLOCK_FACE_MINUTES
        self.all_headways_s = sorted(round(MINUTE_S * each) for each in minutes)
        #: by line, those within its bounds
        self.headways_s = [
            [each for each in self.all_headways_s if low - 1e-6 <= HOUR_S / each <= high + 1e-6]
            for low, high in zip(*frequency_bounds(network.scenario), strict=True)
        ]
        #: for each line that may change, the regular service that is most like today's
        self.todays_ways = {
            line: tuple(map(self._todays_way, self.directions_of(line)))
            for line in np.flatnonzero(~is_kept).tolist()
            if self._may_change(line)
        }
        pairs = [pair for ways in self.todays_ways.values() for pair in zip(ways, ways[::-1], strict=True)]
        #: where a direction ends today, and where the way back then starts
        self.turns = sorted({(out.stops[-1], back.stops[0]) for out, back in pairs})
        self._termini = {stop for turn in self.turns for stop in turn}

    def parent(self, line_id: str) -> int:
        """Today's line that it is, or is a part of."""
        return self._line_number[line_id if line_id in self._line_number else line_id.rpartition(PART)[0]]

    def ways(self, line: DesignLine) -> tuple[Way, ...]:
        """At the allowed headways that are nearest to its frequencies."""
        parent = self.parent(line.id)
        ways = []
        for stop_ids, bands, today in zip(
            line.stops, (line.bands, line.back or line.bands)[: len(line.stops)], self.todays_ways[parent], strict=True
        ):
            times = (
                own if new == old else Times(self._headway_s(parent, new.frequency), own.leaves_s + round(new.offset_s))
                for new, old, own in zip(bands, self.today.lines[parent].bands, today.bands, strict=True)
            )
            ways.append(Way(tuple(map(self._stop_number.__getitem__, stop_ids)), tuple(times)))
        return tuple(ways)

    def with_ways(self, line: DesignLine, ways: Sequence[Way]) -> DesignLine:
        """The reverse of `ways`."""
        parent = self.parent(line.id)
        headways = [
            tuple(map(_headway, way.bands, today.bands, self.today.lines[parent].bands))
            for way, today in zip(ways, self.todays_ways[parent], strict=True)
        ]
        stops = tuple(tuple(map(self.network.stop_ids.__getitem__, way.stops)) for way in ways)
        return replace(line, stops=stops, bands=headways[0], back=headways[-1] if len({*headways}) > 1 else ())

    def changes(self, design: Design) -> list[DesignLine]:
        """Its lines that are not today's."""
        return [line for line, old in zip_longest(design.lines, self.today.lines) if line is not old and line != old]

    def changed_lines(self, design: Design) -> list[int]:
        """Today's lines, in order. One that another joins has changed too."""
        changed = self.changes(design)
        ids = [line.id for line in changed] + [join.line_id for line in changed for join in line.joins]
        return sorted(set(map(self.parent, ids)))

    def routes_changed(self, design: Design) -> int:
        return len({self.route_of[line] for line in self.changed_lines(design)})

    def is_sound(self, design: Design) -> bool:
        """For one that no stock move has made: whether it is of this city, and changes only what may change."""
        ids = [line.id for line in design.lines]
        if ids[: len(self.today.lines)] != self.network.line_ids or len({*ids}) < len(ids):
            return False
        try:
            for line in self.changes(design):
                ends = [end for join in line.joins for end in ((line.id, join.direction), join[1:])]
                if not all(
                    name in ids
                    and self.share_vehicles(line.id, name)
                    and 0 <= n < len(self.todays_ways[self.parent(name)])
                    for name, n in ends
                ):
                    return False
            return all(map(self.allows, self.changes(design)))
        except (LookupError, ValueError):  # an unknown id, a line that is kept, or too many directions or bands
            return False

    def allows(self, line: DesignLine) -> bool:
        """Whether a changed line keeps the rules that do not depend on the other lines."""
        parent = self.parent(line.id)
        ways, today = self.ways(line), self.todays_ways[parent]
        can_be_driven = all(self.links.along(way.stops, parent) for way in ways)
        if not can_be_driven or not self._comes_back([way.stops for way in ways]):
            return False
        stops, todays_stops = ({stop for way in each for stop in way.stops} for each in (ways, today))
        return (
            self._termini.issuperset(way.stops[end] for way in ways for end in (0, -1))
            and len(stops & todays_stops) >= _OWN_STOPS * len(stops)
            and _calls_again(ways) <= _calls_again(today)
            and not ("regular_times" in self.standards and _has_two_headways(ways, today))
            and not ("peaks" in self.standards and any(map(self._thins_a_peak, ways, today)))
        )

    def share_vehicles(self, line_id: str, other_id: str) -> bool:
        return bool(self.depots.pool[self.parent(line_id)] == self.depots.pool[self.parent(other_id)])

    def directions_of(self, line: int) -> list[int]:
        return [int(direction) for direction in np.flatnonzero(self.network.directions.line == line)]

    def is_in_period(self, times_s: Ints) -> Bools:
        return (self.edges_s[0] <= times_s) & (times_s < self.edges_s[-1])

    def is_one_terminus(self, stop: int, other: int, within_m: float = ONE_TERMINUS_M) -> bool:
        return stop == other or math.dist(self._points_m[stop], self._points_m[other]) <= within_m

    def apart_m(self, stop: int, others: Sequence[int]) -> Floats:
        """NaN where a position is unknown."""
        return floats(distance_m(self.depots.points_m[list(others)], self.depots.points_m[stop]))

    def _headway_s(self, line: int, frequency: float) -> int:
        return min(self.headways_s[line], key=lambda each: abs(HOUR_S / each - frequency)) if frequency else 0

    def _comes_back(self, stops: Sequence[Sequence[int]]) -> bool:
        ends = zip(stops, stops[::-1], strict=True)
        return all(self.is_one_terminus(out[-1], back[0], _TURNS_WITHIN_M) for out, back in ends)

    def _thins_a_peak(self, way: Way, today: Way) -> bool:
        peaks = np.searchsorted(self.edges_s, PEAKS_S, side="right") - 1
        pairs = [pair for each in pairwise(range(len(way.bands))) for pair in (each, each[::-1])]
        headways_s = [
            [(each.bands[peak].headway_s, each.bands[beside].headway_s) for each in (way, today)]
            for peak, beside in pairs
            if peak in peaks and beside not in peaks
        ]
        return any(all(now + old) and is_rarer_in_the_peak(now, old) for now, old in headways_s)

    def _may_change(self, line: int) -> bool:
        listed = self.network.listed
        directions = self.directions_of(line)
        own = np.isin(listed.direction, directions) & self.is_in_period(listed.departure_ms // SECOND_MS)
        if len(directions) > 2 or listed.is_fixed[own].any() or not self.headways_s[line]:
            return False
        runs_both_ways = bool(np.isin(directions, listed.direction[own]).all())
        return runs_both_ways and self._comes_back(list(map(self._stops_of, directions)))

    def _stops_of(self, direction: int) -> tuple[int, ...]:
        first, end = self.network.directions.node_start[direction : direction + 2]
        return tuple(self.network.nodes.stop[first:end].tolist())

    def _todays_way(self, direction: int) -> Way:
        listed = self.network.listed
        departures_s = np.sort(listed.departure_ms[listed.direction == direction] // SECOND_MS)
        bands = []
        for start_s, end_s in pairwise(self.edges_s):
            own_s = ints(departures_s[(start_s <= departures_s) & (departures_s < end_s)]).tolist()
            headway_s = self._headway_s(
                self.network.directions.line[direction], len(own_s) * HOUR_S / (end_s - start_s)
            )
            bands.append(Times(headway_s, min(own_s, default=start_s) // MINUTE_S * MINUTE_S))
        return Way(self._stops_of(direction), tuple(bands))


def _headway(times: Times, today: Times, as_listed: Headway) -> Headway:
    if not times.headway_s:
        return Headway(0) if today.headway_s else as_listed
    half_s = times.headway_s // 2
    later_s = (times.leaves_s - today.leaves_s + half_s) % times.headway_s - half_s
    is_todays = times.headway_s == today.headway_s and not later_s
    return as_listed if is_todays else Headway(HOUR_S / times.headway_s, later_s)


def _calls_again(ways: Sequence[Way]) -> int:
    return sum(len(way.stops) - len({*way.stops}) for way in ways)


def _has_two_headways(ways: Sequence[Way], today: Sequence[Way]) -> bool:
    """In some band in which today's has one for both directions."""
    bands = zip(ways[0].bands, ways[-1].bands, today[0].bands, today[-1].bands, strict=True)
    return any(
        out.headway_s != back.headway_s and old.headway_s == old_back.headway_s for out, back, old, old_back in bands
    )
