"""Today's service as a plan of routes, and the trips of any plan."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, ints, place_in_row, row_of, take_rows
from tndp_abm.core.geography import distance_m
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.routes.city.lines import Line, Plan, Way
from tndp_abm.routes.city.links import AddedLink, Links
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES
from tndp_abm.scenario.rates import stop_points_m

#: A vehicle's calls are together and in order. `onward` is the trip's next stop, or -1 at its last. After a call that
#: `ends`, nobody is on board.
CALL = record_type(
    **dict.fromkeys(("stop", "onward", "arrive_s", "leave_s"), np.int32),
    **dict.fromkeys(("pickup", "drop_off", "ends", "in_period"), np.bool_),
)
#: `listed` is its number among today's trips. One that `goes_on` takes its riders into the next trip of the array.
TRIP = record_type(**dict.fromkeys(("line", "departure_s", "end_s", "first", "last", "listed", "goes_on"), np.int64))

_JOIN_STANDS_S = 60  # at least
ONE_TERMINUS_M = 300  # in a straight line
_TURNS_WITHIN_M = 1000  # a line's way back starts this near to where its way out ends


class Service(NamedTuple):
    calls: Records
    trips: Records


class Leg(NamedTuple):
    """The trips over one leg of a way, as [trip, stop]. Those that would start outside the period do not run."""

    links: Ints
    arrive_s: Ints
    leave_s: Ints
    runs: Bools


class City:
    """A line may change if it is not `kept`, has trips in the period, none of them fixed, and has a way back."""

    def __init__(self, network: Network, kept: Collection[int], added: Sequence[AddedLink]) -> None:
        self.network = network
        self.edges_s = [round(edge_s) for edge_s in band_edges_s(network.settings.time)]
        self._points_m = stop_points_m(network.scenario.stops)
        listed = network.listed
        self._line_of_trip = network.directions.line[listed.direction]
        self._in_period = self.is_in_period(listed.departure_ms // SECOND_MS)
        lines = network.scenario.lines
        routes = lines["gtfs_route_id"] if "gtfs_route_id" in lines else lines["line_id"]
        self.route_of: list[str] = routes.where(routes != "", lines["line_id"]).tolist()

        free = [line for line in range(len(lines)) if line not in kept and self._may_change(line)]
        is_driven = ~np.isin(network.directions.line, list(kept))
        self.links = Links(network, np.intersect1d(np.flatnonzero(is_driven), listed.direction).tolist(), added)
        self.today = {line: Line(tuple(map(self._way, self.directions_of(line))), (line,), True) for line in free}
        self._todays = {
            line: self._listed(np.flatnonzero((self._line_of_trip == line) & self._in_period)) for line in free
        }
        is_free = np.isin(self._line_of_trip, free) & self._in_period
        self.fixed = self._listed(np.flatnonzero(~is_free))  #: the trips that no plan changes

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    def directions_of(self, line: int) -> list[int]:
        return [int(direction) for direction in np.flatnonzero(self.network.directions.line == line)]

    def is_in_period(self, times_s: Ints) -> Bools:
        return (self.edges_s[0] <= times_s) & (times_s < self.edges_s[-1])

    def is_one_terminus(self, stop: int, other: int, within_m: float = ONE_TERMINUS_M) -> bool:
        return stop == other or bool(self.apart_m(stop, [other])[0] <= within_m)

    def apart_m(self, stop: int, others: Sequence[int]) -> Any:
        """NaN where a position is unknown."""
        return distance_m(self._points_m[list(others)], self._points_m[stop])

    @cached_property
    def headways_s(self) -> list[list[int]]:
        """By line: those that it and its successors may run at."""
        scenario = self.network.scenario
        every_s = sorted(
            round(60 * each) for each in scenario.settings.constraints.headways_minutes or CLOCK_FACE_MINUTES
        )
        bounds = zip(*frequency_bounds(scenario), strict=True)
        return [[each for each in every_s if low - 1e-6 <= HOUR_S / each <= high + 1e-6] for low, high in bounds]

    def changed_lines(self, plan: Plan) -> list[int]:
        same = {line.parents[0] for line in plan if line.as_today}
        return [line for line in self.today if line not in same]

    def routes_changed(self, plan: Plan) -> int:
        return len({self.route_of[line] for line in self.changed_lines(plan)})

    def service(self, plan: Plan) -> Service:
        """All the trips, with those that no plan changes."""
        calls, trips = zip(self.fixed, *(part for line in plan for part in self._parts(line)), strict=True)
        return Service(_joined(calls), _joined(trips))

    def legs(self, way: Way) -> Iterator[Leg]:
        """After a join, the vehicle leaves as soon as all its trips can, which keeps the gaps even."""
        earliest_s = self.edges_s[0] - (self.links.whole_minutes_s(way.legs[0]) + HOUR_S) * (len(way.legs) - 1)
        bands = zip(pairwise([earliest_s, *self.edges_s[1:]]), way.headways_s, strict=True)
        times_s = [range(start + (way.offset_s - start) % each, end, each) for (start, end), each in bands if each]
        departures_s = ints([time_s for band in times_s for time_s in band])
        for links in map(ints, way.legs):
            arrive_s, leave_s = self.links.times_s(links, departures_s)
            yield Leg(links, arrive_s, leave_s, self.is_in_period(departures_s))
            longest_s = (arrive_s[:, -1] - departures_s).max(initial=0) + _JOIN_STANDS_S
            departures_s = departures_s + longest_s + -longest_s % 60

    def _parts(self, line: Line) -> list[Service]:
        if line.as_today:
            return [self._todays[line.parents[0]]]
        return list(map(self._kept, line.ways, (line.parents, line.parents[::-1])))

    @cached_property
    def _kept(self) -> Callable[[Way, tuple[int, ...]], Service]:
        return lru_cache(maxsize=5000)(self._regular)

    def _regular(self, way: Way, parents: tuple[int, ...]) -> Service:
        legs = list(self.legs(way))
        calls = np.zeros((len(legs[0].runs), len(way.links) + 1), CALL)
        trips = np.zeros((len(calls), len(legs)), TRIP)
        first = 0
        for number, (links, arrive_s, leave_s, runs) in enumerate(legs):
            goes_on = runs & legs[-1].runs & (number < len(legs) - 1)
            starts, ends = self.links.start[links], self.links.end[links]
            own = calls[:, first : first + len(links) + 1]
            first += len(links) + 1
            own["stop"][:, 0], own["stop"][:, 1:] = starts[0], ends
            own["onward"][:, :-1], own["onward"][:, -1] = ends, -1
            own["arrive_s"], own["leave_s"] = arrive_s, leave_s
            own["pickup"][:, :-1], own["drop_off"][:, 1:] = self.links.pickup[links], self.links.drop_off[links]
            own["ends"][:, -1] = ~goes_on
            own["in_period"] = runs[:, None]
            columns = parents[number], leave_s[:, 0], arrive_s[:, -1], starts[0], ends[-1], NO_TRIP, goes_on
            for name, column in zip(TRIP.names or (), columns, strict=True):
                trips[name][:, number] = column
        runs = np.column_stack([leg.runs for leg in legs])
        return Service(calls.compress(calls["in_period"].ravel()), trips.compress(runs.ravel()))

    def _listed(self, numbers: Ints) -> Service:
        network, listed = self.network, self.network.listed
        start, call = take_rows(listed.call_start, numbers)
        trip = numbers[row_of(start)]
        calls = np.zeros(len(call), CALL)
        calls["stop"] = network.nodes.stop[network.directions.node_start[listed.direction[trip]] + place_in_row(start)]
        calls["ends"][start[1:] - 1] = True
        calls["onward"] = np.where(calls["ends"], -1, np.roll(calls["stop"], -1))
        calls["arrive_s"], calls["leave_s"] = listed.arrive_ms[call] // SECOND_MS, listed.leave_ms[call] // SECOND_MS
        calls["pickup"] = (listed.pickup[call] > 0) & ~calls["ends"]
        calls["drop_off"] = (listed.drop_off[call] > 0) & (place_in_row(start) > 0)
        calls["in_period"] = self._in_period[trip]
        first, last = calls[start[:-1]], calls[start[1:] - 1]
        trips = np.zeros(len(numbers), TRIP)
        trips["line"], trips["listed"] = self._line_of_trip[numbers], numbers
        trips["departure_s"], trips["end_s"] = first["leave_s"], last["arrive_s"]
        trips["first"], trips["last"] = first["stop"], last["stop"]
        return Service(calls, trips)

    def _may_change(self, line: int) -> bool:
        network = self.network
        own = (self._line_of_trip == line) & self._in_period
        directions = ints(self.directions_of(line))
        if len(directions) > 2 or network.listed.is_fixed[own].any() or not self.headways_s[line]:
            return False
        firsts = network.nodes.stop[network.directions.node_start[directions]]
        lasts = network.nodes.stop[network.directions.node_start[directions + 1] - 1]
        comes_back = all(self.is_one_terminus(*ends, _TURNS_WITHIN_M) for ends in zip(lasts, firsts[::-1], strict=True))
        return comes_back and bool(np.isin(directions, network.listed.direction[own]).all())

    def _way(self, direction: int) -> Way:
        """The regular service that is most like today's."""
        listed, directions = self.network.listed, self.network.directions
        departures_s = np.sort(listed.departure_ms[(listed.direction == direction) & self._in_period] // SECOND_MS)
        allowed_s = ints(self.headways_s[directions.line[direction]])
        bands = zip(np.histogram(departures_s, self.edges_s)[0], np.diff(self.edges_s), strict=True)
        headways_s = [
            int(allowed_s[np.abs(band_s / allowed_s - trips).argmin()]) * bool(trips) for trips, band_s in bands
        ]
        links = range(directions.node_start[direction], directions.node_start[direction + 1] - 1)
        return Way(tuple(links), tuple(headways_s), int(departures_s[0]) // 60 * 60)


def _joined(arrays: Sequence[Records]) -> Records:
    """As bytes, since numpy is slow to join arrays of records."""
    return np.frombuffer(bytearray().join([each.tobytes() for each in arrays]), arrays[0].dtype)
