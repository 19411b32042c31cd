"""The trips of any design, quickly enough for a search. On each link a new trip copies the real one nearest in time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Floats, Ints, ints, place_in_row, row_of, take_rows
from tndp_abm.core.jit import Records, kernel, record_type
from tndp_abm.core.units import SECOND_MS
from tndp_abm.routes.city.city import ONE_TERMINUS_M, City, Way
from tndp_abm.routes.city.links import Drives
from tndp_abm.service.design import Design, DesignLine

#: A trip's calls are together and in order. `link` leads on from it, unless the trip `ends` there.
CALL = record_type(
    **dict.fromkeys(("stop", "link", "arrive_s", "leave_s"), np.int32),
    **dict.fromkeys(("pickup", "drop_off", "ends", "in_period"), np.bool_),
)
#: `line` is today's. `way` is twice its place in the design, plus its direction. `listed` is its number among today's
#: trips, and `next` that of the trip here for which its riders may stay seated: as today, unless it `joins`.
TRIP = record_type(
    **dict.fromkeys(("line", "way", "departure_s", "end_s", "first", "last", "listed", "next"), np.int64),
    joins=np.bool_,
    in_period=np.bool_,
)

_JOIN_STANDS_S = (60, 900)  # at least, and at most
_MOST_REMEMBERED = 2000


class Service(NamedTuple):
    calls: Records
    trips: Records


class Services:
    """It remembers each line's trips."""

    def __init__(self, city: City) -> None:
        self._city = city
        listed = city.network.listed
        self._departure_s = listed.departure_ms // SECOND_MS
        is_free = np.isin(city.network.directions.line[listed.direction], list(city.todays_ways))
        self._fixed = self._listed(np.flatnonzero(~(is_free & city.is_in_period(self._departure_s))))
        self._of_line = lru_cache(_MOST_REMEMBERED)(self._line)
        self._of_way = lru_cache(_MOST_REMEMBERED)(self._way)
        self._as_today = lru_cache(None)(self._band_as_today)

    def __reduce__(self) -> tuple[type, tuple[City]]:
        return Services, (self._city,)

    def of(self, design: Design) -> Service:
        """With the trips that no design changes."""
        city = self._city
        free = [*city.todays_ways, *range(len(city.today.lines), len(design.lines))]
        service = _joined([self._fixed, *(self._of_line(design.lines[n], n) for n in free)])
        goes_on_as = np.full(2 * len(design.lines) + 1, NO_TRIP)  # the last entry answers for lines that are kept
        place = {line.id: number for number, line in enumerate(design.lines)}
        for number, line in enumerate(design.lines):
            for direction, other_id, its_direction in line.joins:
                goes_on_as[2 * number + direction] = 2 * place[other_id] + its_direction
        _seat(service.trips, city.network.listed.next_trip, goes_on_as, city.depots.points_m)
        return service

    def _line(self, line: DesignLine, place: int) -> Service:
        parent = self._city.parent(line.id)
        return _joined([self._of_way(way, parent, 2 * place + n) for n, way in enumerate(self._city.ways(line))])

    def _way(self, way: Way, parent: int, number: int) -> Service:
        city = self._city
        today = city.todays_ways[parent][number % 2]
        keeps_stops = number // 2 == parent and way.stops == today.stops
        parts = []
        departures_s: list[int] = []
        for (start_s, end_s), times, todays in zip(pairwise(city.edges_s), way.bands, today.bands, strict=True):
            if keeps_stops and times == todays:
                parts.append(self._as_today(city.directions_of(parent)[number % 2], start_s, end_s))
            elif times.headway_s:
                departures_s += range(start_s + (times.leaves_s - start_s) % times.headway_s, end_s, times.headway_s)
        return _joined([*parts, self._regular(way, parent, number, ints(departures_s))])

    def _band_as_today(self, direction: int, start_s: int, end_s: int) -> Service:
        in_band = (start_s <= self._departure_s) & (self._departure_s < end_s)
        return self._listed(np.flatnonzero(in_band & (self._city.network.listed.direction == direction)))

    def _regular(self, way: Way, parent: int, number: int, departures_s: Ints) -> Service:
        links = self._city.links
        own = ints(links.along(way.stops, parent) or [])
        calls = np.zeros((len(departures_s), len(way.stops)), CALL)
        calls["stop"], calls["in_period"], calls["ends"][:, -1] = way.stops, True, True
        calls["link"][:, :-1] = own
        calls["pickup"][:, :-1], calls["drop_off"][:, 1:] = links.pickup[own], links.drop_off[own]
        _drive(calls, departures_s, links.drives)
        trips = np.zeros(len(calls), TRIP)
        trips["line"], trips["way"], trips["listed"], trips["in_period"] = parent, number, NO_TRIP, True
        trips["first"], trips["last"] = way.stops[0], way.stops[-1]
        trips["departure_s"], trips["end_s"] = departures_s, calls["arrive_s"][:, -1]
        return Service(calls.ravel(), trips)

    def _listed(self, numbers: Ints) -> Service:
        network, listed = self._city.network, self._city.network.listed
        start, call = take_rows(listed.call_start, numbers)
        trip = numbers[row_of(start)]
        calls = np.zeros(len(call), CALL)
        calls["link"] = network.directions.node_start[listed.direction[trip]] + place_in_row(start)
        calls["stop"] = network.nodes.stop[calls["link"]]
        calls["ends"][start[1:] - 1] = True
        calls["arrive_s"], calls["leave_s"] = listed.arrive_ms[call] // SECOND_MS, listed.leave_ms[call] // SECOND_MS
        calls["pickup"] = (listed.pickup[call] > 0) & ~calls["ends"]
        calls["drop_off"] = (listed.drop_off[call] > 0) & (place_in_row(start) > 0)
        calls["in_period"] = self._city.is_in_period(self._departure_s[trip])
        first, last = calls[start[:-1]], calls[start[1:] - 1]
        trips = np.zeros(len(numbers), TRIP)
        line = network.directions.line[listed.direction[numbers]]
        way = 2 * line + listed.direction[numbers] - np.searchsorted(network.directions.line, line)
        trips["line"], trips["way"] = line, np.where(np.isin(line, list(self._city.todays_ways)), way, NO_TRIP)
        trips["listed"], trips["in_period"] = numbers, first["in_period"]
        trips["departure_s"], trips["end_s"] = first["leave_s"], last["arrive_s"]
        trips["first"], trips["last"] = first["stop"], last["stop"]
        return Service(calls, trips)


@kernel
def _drive(calls: Records, departures_s: Ints, drives: Drives) -> None:
    """Fill in the times of `calls` [trip, stop]."""
    for trip in range(len(calls)):
        time_s = departures_s[trip]
        for place in range(calls.shape[1]):
            call = calls[trip, place]
            call.arrive_s = call.leave_s = time_s
            if not call.ends:
                nearest, last = drives.start[call.link], drives.start[call.link + 1] - 1
                while nearest < last and drives.leave_s[nearest] + drives.leave_s[nearest + 1] < 2 * time_s:
                    nearest += 1
                call.leave_s += drives.dwell_s[nearest] if place else 0
                time_s = call.leave_s + drives.run_s[nearest]


@kernel
def _seat(trips: Records, listed_next: Ints, goes_on_as: Ints, points_m: Floats) -> None:
    """Fill in `next`: today's links where both trips still run, and the joins.

    One trip of a join, at least, starts in the period. After the second, the vehicle rests.
    """
    place = np.full(len(listed_next) + 1, NO_TRIP)  # the last entry answers for NO_TRIP
    for i in range(len(trips)):
        place[trips[i].listed] = i
    place[NO_TRIP] = NO_TRIP
    is_linked = np.zeros(len(trips) + 1, np.bool_)
    for i in range(len(trips)):
        trips[i].next = NO_TRIP if trips[i].listed == NO_TRIP else place[listed_next[trips[i].listed]]
        if trips[i].next != NO_TRIP:
            is_linked[i] = is_linked[trips[i].next] = True
    for i in range(len(trips)):
        onward = goes_on_as[trips[i].way]
        if onward == NO_TRIP or is_linked[i]:
            continue
        for j in range(len(trips)):
            one, other = trips[i], trips[j]
            if other.way != onward or is_linked[j] or not (one.in_period or other.in_period):
                continue
            apart_m = math.sqrt(((points_m[one.last] - points_m[other.first]) ** 2).sum())
            is_near = one.last == other.first or apart_m <= ONE_TERMINUS_M
            if is_near and _JOIN_STANDS_S[0] <= other.departure_s - one.end_s <= _JOIN_STANDS_S[1]:
                trips[i].next, trips[i].joins = j, True
                is_linked[i] = is_linked[j] = True
                break


def _joined(parts: Sequence[Service]) -> Service:
    """As bytes, since numpy is slow to join arrays of records."""
    calls, trips = (bytearray().join([each.tobytes() for each in arrays]) for arrays in zip(*parts, strict=True))
    return Service(np.frombuffer(calls, CALL), np.frombuffer(trips, TRIP))
