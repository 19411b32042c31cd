"""Every good journey between two stops, by a scan of all the day's calls in order of time."""

import bisect
import math
from collections import defaultdict
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import networkx as nx

TIMED, BANNED, STAY_SEATED, GET_OFF = "1345"  # GTFS's transfer types
ARRIVES, LEAVES = range(2)
LONGEST_SEATED_LAYOVER_S = 900
#: Settings with which passengers walk no further than the router's, and the cheapest journey is the earliest.
AS_THE_ROUTER = {
    "walking": {"reach_m": 0, "whole_way_m": 0},
    "costs": {"wait_weight": 1, "walk_weight": 1, "transfer_penalty": 0},
    "demand.elasticity": 0,
}


class Walking(NamedTuple):
    """What a feed does not say."""

    speed_m_s: float = 1.4
    access_m: float = 0  #: from the door to the first stop, and from the last
    boarding_m: float = 30
    alighting_m: float = 30
    mode_change_m: float = 100
    merge_m: float = 50  #: stops with one name that are this close are one place
    walk_m: float = 250  #: people walk between places this close


class Journey(NamedTuple):
    arrival_s: float
    rides: tuple  #: for each boarding: the trip's id, the stop and the time

    @property
    def changes(self):
        return max(0, len(self.rides) - 1)


class Router:
    def __init__(self, feed, walking=Walking()):  # noqa: B008
        self.feed = feed
        self.walking = walking
        self.place = feed.places(walking.merge_m)
        self._rules = defaultdict(list)
        for row in feed.transfers:
            if row["transfer_type"] not in (STAY_SEATED, GET_OFF):
                self._rules[self.place[row["from_stop_id"]], self.place[row["to_stop_id"]]].append(row)
        self._walks = self._walk_graph()
        self._walks_to = {}
        self._goes_on_as = self._seated_links()
        self._events = []
        for trip in feed.trips:
            for i, (call, next_call) in enumerate(pairwise(trip.calls)):
                self._events += [(call.leave_s, LEAVES, trip, i), (next_call.arrive_s, ARRIVES, trip, i + 1)]
        self._events.sort(key=lambda event: event[:2])

    def journeys(self, origin, destination, departure_s, slack_s=0):
        """The earliest journey, and then any with fewer changes that end within `slack_s` of it."""
        origin = self.place[origin]
        destination = self.place[destination]
        access_s = self.walking.access_m / self.walking.speed_m_s
        alighting_s = self.walking.alighting_m / self.walking.speed_m_s
        found = [Journey(departure_s + 2 * access_s + self._walk_s(origin, destination), ())]
        on_board = {}  # (trip, position): the fewest rides with which one can be on it as it leaves there
        seated = {}  # trip: the same, for staying on from the trip before
        got_off = defaultdict(dict)  # place: {(trip, position): the same, for getting off there}

        def leave(trip, i):
            is_news = _improve(on_board, (trip, i), on_board.get((trip, i - 1)) if i else seated.get(trip))
            call = trip.calls[i]
            if call.pickup:
                for last_trip, off, rides in self._ways_to(call, origin, departure_s + access_s, got_off):
                    rides = (*rides, (trip.trip_id, call.stop, call.leave_s))
                    if _is_better(on_board, (trip, i), rides) and (
                        not off or self.may_change(last_trip, off, trip, call)
                    ):
                        is_news = _improve(on_board, (trip, i), rides)
            return is_news

        def arrive(trip, i):
            rides = on_board.get((trip, i - 1))
            call = trip.calls[i]
            goes_on = i == len(trip.calls) - 1 and trip in self._goes_on_as
            if goes_on:
                _improve(seated, self._goes_on_as[trip], rides)
            sets_down = call.drop_off or goes_on  # the model's rule for a trip that goes on
            if sets_down and _improve(got_off[self.place[call.stop]], (trip, i), rides):
                on_foot_s = alighting_s + self._walk_s(self.place[call.stop], destination) + access_s
                if on_foot_s < math.inf:
                    found.append(Journey(call.arrive_s + on_foot_s, rides))

        first = bisect.bisect_left(self._events, departure_s, key=lambda event: event[0])
        for time_s, events in groupby(self._events[first:], key=lambda event: event[0]):
            if time_s > min(journey.arrival_s for journey in found) + slack_s:
                break
            events = list(events)
            look_again = True
            while look_again:
                look_again = False
                for _, kind, trip, i in events:
                    if kind == ARRIVES:
                        arrive(trip, i)
                    elif leave(trip, i) and trip.calls[i + 1].arrive_s == time_s:
                        look_again = True  # the link takes no time

        best = []
        for journey in sorted(found, key=lambda journey: (journey.arrival_s, journey.changes)):
            if journey.arrival_s < math.inf and (not best or journey.changes < best[-1].changes):
                best.append(journey)
        return best

    def _ways_to(self, call, origin, start_s, got_off):
        """Each way to a call that might be in time: the last trip, the call where one got off, and the rides."""
        place = self.place[call.stop]
        if start_s + self._walk_s(origin, place) + self.walking.boarding_m / self.walking.speed_m_s <= call.leave_s:
            yield None, None, ()
            return
        for near in got_off.keys() & self._walks_into(place).keys():
            for (last_trip, i), rides in got_off[near].items():
                yield last_trip, last_trip.calls[i], rides

    def may_change(self, from_trip, off, to_trip, on):
        """Whether someone who gets off at one call can board at the other."""
        spare_s = on.leave_s - off.arrive_s
        rule = self._rule(from_trip, off.stop, to_trip, on.stop)
        if rule["transfer_type"] == BANNED or spare_s < 0:
            return False
        if rule["transfer_type"] == TIMED:
            return True
        if spare_s < int(rule["min_transfer_time"] or 0):
            return False
        metres = self.walking.alighting_m + self.walking.boarding_m
        if self.place[off.stop] == self.place[on.stop] and from_trip.route_type != to_trip.route_type:
            metres += self.walking.mode_change_m
        return spare_s >= metres / self.walking.speed_m_s + self._walk_s(self.place[off.stop], self.place[on.stop])

    def _rule(self, from_trip, from_stop, to_trip, to_stop):
        """The most specific row of transfers.txt: by trips, then routes, then platforms rather than stations."""
        best = defaultdict(str)
        best_rank = (-1,)
        for row in self._rules.get((self.place[from_stop], self.place[to_stop]), ()):
            sides = [("from", from_trip, from_stop), ("to", to_trip, to_stop)]
            if all(self._fits(row, *side) for side in sides):
                trips = sum(bool(row[f"{side}_trip_id"]) for side, _, _ in sides)
                routes = sum(bool(row[f"{side}_route_id"]) and not row[f"{side}_trip_id"] for side, _, _ in sides)
                platforms = sum(row[f"{side}_stop_id"] == stop for side, _, stop in sides)
                if (trips, routes, platforms) > best_rank:
                    best = row
                    best_rank = (trips, routes, platforms)
        return best

    def _fits(self, row, side, trip, stop):
        return (
            row[f"{side}_stop_id"] in (stop, self.feed.stops[stop]["parent_station"])
            and row[f"{side}_route_id"] in ("", trip.route_id)
            and row[f"{side}_trip_id"] in ("", trip.trip_id)
        )

    def _walk_graph(self):
        """Seconds on foot between served places: 1.3 times the straight line, or less if transfers.txt says so."""
        graph = nx.DiGraph()
        served = {self.place[call.stop] for trip in self.feed.trips for call in trip.calls}
        graph.add_nodes_from(self.place.values())

        def by_distance_s(one, other):
            return 1.3 * self.feed.metres(one, other) / self.walking.speed_m_s

        doors_s = (self.walking.alighting_m + self.walking.boarding_m) / self.walking.speed_m_s
        latitude = {place: float(self.feed.stops[place]["stop_lat"]) for place in served}
        for one, other in combinations(sorted(served), 2):
            if abs(latitude[one] - latitude[other]) < 0.02 and self.feed.metres(one, other) <= self.walking.walk_m:
                graph.add_edge(one, other, s=by_distance_s(one, other))
                graph.add_edge(other, one, s=by_distance_s(one, other))
        for (one, other), rows in self._rules.items():
            allowed = [row for row in rows if row["transfer_type"] != BANNED]
            if one != other and allowed and {one, other} <= served:
                stated_s = [
                    int(row["min_transfer_time"]) for row in allowed if row["min_transfer_time"] and _is_for_all(row)
                ]
                graph.add_edge(one, other, s=min([by_distance_s(one, other), *(max(0, s - doors_s) for s in stated_s)]))
            elif graph.has_edge(one, other) and any(map(_is_for_all, rows)):
                graph.remove_edge(one, other)
        return graph

    def _walks_into(self, place):
        """The quickest walk from each place that has one, by way of any others."""
        if place not in self._walks_to:
            backwards = self._walks.reverse(copy=False)
            self._walks_to[place] = nx.single_source_dijkstra_path_length(backwards, place, weight="s")
        return self._walks_to[place]

    def _walk_s(self, one, other):
        return self._walks_into(other).get(one, math.inf)

    def _seated_links(self):
        """The trip that each one's riders may stay on for."""
        links = {}
        blocks = defaultdict(list)
        for trip in sorted(self.feed.trips, key=lambda trip: trip.calls[0].leave_s):
            if trip.block_id:
                blocks[trip.day, trip.block_id].append(trip)
        for block in blocks.values():
            for trip, next_trip in pairwise(block):
                same_place = self.place[trip.calls[-1].stop] == self.place[next_trip.calls[0].stop]
                if same_place and 0 <= _layover_s(trip, next_trip) <= LONGEST_SEATED_LAYOVER_S:
                    links[trip] = next_trip
        loops = defaultdict(list)  # without a block, a loop goes on as the next round that no other has claimed
        for trip in sorted(self.feed.trips, key=lambda trip: trip.calls[0].leave_s):
            places = tuple(self.place[call.stop] for call in trip.calls)
            if not trip.block_id and places[0] == places[-1]:
                loops[places].append(trip)
        for rounds in loops.values():
            unclaimed = list(rounds)
            for trip in sorted(rounds, key=lambda trip: trip.calls[-1].arrive_s):
                soon = [other for other in unclaimed if 0 <= _layover_s(trip, other) <= LONGEST_SEATED_LAYOVER_S]
                if soon:
                    links[trip] = soon[0]
                    unclaimed.remove(soon[0])
        by_id = {(trip.day, trip.trip_id): trip for trip in self.feed.trips}
        for row in self.feed.transfers:
            for day in (-1, 0):
                trip = by_id.get((day, row["from_trip_id"]))
                next_trip = by_id.get((day, row["to_trip_id"]))
                if trip is None or next_trip is None:
                    continue
                if row["transfer_type"] == STAY_SEATED and _layover_s(trip, next_trip) >= 0:
                    links[trip] = next_trip
                if row["transfer_type"] == GET_OFF and links.get(trip) is next_trip:
                    del links[trip]
        return links


def _is_for_all(row):
    return not any(row[f"{side}_{kind}_id"] for side in ("from", "to") for kind in ("route", "trip"))


def _layover_s(trip, next_trip):
    return next_trip.calls[0].leave_s - trip.calls[-1].arrive_s


def _is_better(known, key, rides):
    return rides is not None and (key not in known or len(rides) < len(known[key]))


def _improve(known, key, rides):
    """Keep the way with the fewest rides. Say whether it is this one."""
    is_better = _is_better(known, key, rides)
    if is_better:
        known[key] = rides
    return is_better
