"""The rules of a plan that can be run, checked from its trips alone. Only `trips_of` touches the product."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

MOST_OFF_S = 360  # the gap between two trains, from their headway


class Trip(NamedTuple):
    line: str
    direction: int
    name: str | None  # None for a new trip
    start: int
    stops: tuple
    times: tuple  # arrival and departure at each stop, in seconds since `start`

    @property
    def end(self):
        return self.start + self.times[-1][0]


def seconds(clock):
    hours, minutes, *rest = clock.lstrip("-").split(":")
    return (-1 if clock[0] == "-" else 1) * (3600 * int(hours) + 60 * int(minutes) + sum(map(int, rest)))


def trips_of(network, plan):
    """A plan's trips as plain records, and each one's seated successor by position."""
    directions, timings = network.directions, plan.timings
    stops, times, trips = {}, {}, []
    for direction, departure_ms, timing, _, listed, _ in zip(*(each.tolist() for each in plan.trips), strict=True):
        if direction not in stops:
            nodes = slice(*directions.node_start[direction : direction + 2])
            stops[direction] = tuple(network.stop_ids[stop] for stop in network.nodes.stop[nodes])
        if timing not in times:
            calls = slice(*timings.start[timing : timing + 2])
            arrive, leave = (timings.arrive_ms[calls] // 1000).tolist(), (timings.leave_ms[calls] // 1000).tolist()
            times[timing] = tuple(zip([0, *arrive[1:]], leave, strict=True))
        line, label = network.line_ids[directions.line[direction]], int(directions.label[direction])
        name = network.listed.trip_ids[listed] if listed >= 0 else None
        trips.append(Trip(line, label, name, departure_ms // 1000, stops[direction], times[timing]))
    return trips, {one: other for one, other in enumerate(plan.trips.next_trip.tolist()) if other >= 0}


class Today:
    """A scenario whose lines are all listed, read from its tables."""

    def __init__(self, scenario):
        self.start, self.end = scenario.settings.time.period_s
        self.headways = [60 * minutes for minutes in scenario.settings.constraints.headways_minutes]
        lines = scenario.lines.to_dict("records")
        self.mode = {row["line_id"]: scenario.settings.mode(row["mode"]) for row in lines}
        self.mode_name = {row["line_id"]: row["mode"] for row in lines}
        self.pool = {row["line_id"]: (row["mode"], row.get("gtfs_agency_id")) for row in lines}
        self.places = {row.stop_id: row for row in scenario.stops.itertuples()}
        table = scenario.trips
        self.fixed = set(table["trip_id"][table["fixed"]])
        calls = defaultdict(list)
        columns = ["line_id", "direction", "trip_id", "stop_id", "arrival", "departure"]
        clocks = {text: seconds(text) for text in {*table["arrival"], *table["departure"]} if text}
        for line, direction, name, stop, arrival, departure in zip(*(table[c].tolist() for c in columns), strict=True):
            calls[line, direction, name].append((stop, clocks[arrival or departure], clocks[departure or arrival]))
        self.trips = []
        for key, own in calls.items():
            start = own[0][2]
            times = tuple((max(0, arrival - start), departure - start) for _, arrival, departure in own)
            self.trips.append(Trip(*key, start, tuple(stop for stop, *_ in own), times))
        self.directions = by_direction(self.trips)
        self.least_gap = {
            point: min((b[0] - a[0] for a, b in pairwise(passings)), default=math.inf)
            for point, passings in self.passings(filter(self.in_period, self.trips)).items()
        }

    def in_period(self, trip):
        return self.start <= trip.start < self.end

    def overlaps(self, trip):
        return self.in_period(trip) or trip.start < self.start < trip.end

    def apart_m(self, one, other):
        a, b = self.places[one], self.places[other]
        if math.isnan(a.lat):
            return math.hypot(a.x - b.x, a.y - b.y)
        north, east = math.radians(a.lat - b.lat), math.radians(a.lon - b.lon)
        across = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat)) * math.sin(east / 2) ** 2
        return 2 * 6_371_000 * math.sqrt(math.sin(north / 2) ** 2 + across)

    def empty_s(self, one, other):
        if one.stops[-1] == other.stops[0]:
            return 0
        speed = self.mode[one.line].empty_speed_m_s
        return 1.3 * self.apart_m(one.stops[-1], other.stops[0]) / speed if speed else math.inf

    def can_follow(self, one, other):
        spare = other.start - one.end - self.mode[one.line].layover_s
        return spare >= 0 and self.pool[one.line] == self.pool[other.line] and spare >= self.empty_s(one, other)

    def passings(self, trips):
        """When trains enter and leave each directed link."""
        found = defaultdict(list)
        for trip in trips:
            if self.mode[trip.line].min_separation_s:
                for link, ((_, leave), (arrive, _)) in zip(pairwise(trip.stops), pairwise(trip.times), strict=True):
                    found[self.mode_name[trip.line], link, "in"].append((trip.start + leave, trip))
                    found[self.mode_name[trip.line], link, "out"].append((trip.start + arrive, trip))
        return {point: sorted(own, key=lambda passing: passing[0]) for point, own in found.items()}


def by_direction(trips):
    found = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start):
        found[trip.line, trip.direction].append(trip)
    return found


def breaches(today, trips, changed):
    """In words, each rule that a search's plan breaks. Only the lines in `changed` were to change."""
    planned = by_direction(trips)
    gained = defaultdict(set)
    for key, before in today.directions.items():
        after = planned[key]
        if key[0] not in changed:
            if sorted(after) != sorted(before):
                yield f"{key} was not left alone"
            continue
        free = [trip for trip in before if today.in_period(trip) and trip.name not in today.fixed]
        if not set(before) - set(free) <= set(after):
            yield f"{key} lost a trip that is fixed or outside the period"
        if free:
            gained[key[0]].add(len(after) - len(before))
            yield from (f"{key} {breach}" for breach in _direction_breaches(today, before, after))
    yield from (f"{line} gains {counts} trips by direction" for line, counts in gained.items() if len(counts) > 1)
    yield from too_close(today, trips)
    if out_of_place(today, trips) > out_of_place(today, today.trips):
        yield "more vehicles end up out of place"


def _direction_breaches(today, before, after):
    new = [trip for trip in after if trip.name is None]
    gone = [trip for trip in before if trip not in after]
    if not new:
        yield "keeps no trip"
        return
    if not all(today.in_period(trip) and before[0].start <= trip.start <= before[-1].start for trip in new):
        yield "runs outside the period, or outside today's hours"
    for trip in new:
        nearest = min(abs(old.start - trip.start) for old in gone)
        if trip.times not in [old.times for old in gone if abs(old.start - trip.start) == nearest]:
            yield "does not copy the nearest trip"

    slack = MOST_OFF_S if today.mode[new[0].line].min_separation_s else 0
    gaps = [b.start - a.start for a, b in pairwise(new)]
    headways = [h for h in today.headways or gaps if all(abs(gap - h) <= min(slack, h // 2) for gap in gaps)]
    if gaps and not headways and (today.headways or not slack):
        yield f"has the gaps {gaps}"
    if gaps:
        headways = headways or gaps
        first, last = before.index(gone[0]), before.index(gone[-1])
        old_gaps = [b.start - a.start for a, b in pairwise(before[max(0, first - 1) : last + 2])]
        joins = [b.start - a.start for a, b in pairwise(after) if (a.name is None) != (b.name is None)]
        for join in joins:
            if join < min(min(headways) // 2, *old_gaps):
                yield f"clashes: a join of {join} s"
            # Where the line paused for an hour or more, it may start or end up to half a headway further in.
            pauses = [gap + max(headways) // 2 for gap in old_gaps if gap > 3600]
            if join > max(1.25 * max(headways), *old_gaps, *pauses):
                yield f"has a hole: a join of {join} s"


def too_close(today, trips):
    for point, passings in today.passings(trips).items():
        for (time, one), (later, other) in pairwise(passings):
            least = min(today.mode[one.line].min_separation_s, today.least_gap.get(point, math.inf))
            if later - time < least and None in (one.name, other.name):
                yield f"{one.line} and {other.line} are {later - time} s apart at {point}, not {least}"


def out_of_place(today, trips):
    """Each line's arrivals at a terminus with no departure to match. A bus may cross a terminus of 400 m."""
    surplus = defaultdict(Counter)
    for trip in filter(today.in_period, trips):
        own = surplus[trip.line]
        reach = 400 if today.mode[trip.line].empty_speed_m_s else -1
        for stop, change in ((trip.stops[0], -1), (trip.stops[-1], 1)):
            own[stop if stop in own else next((s for s in own if today.apart_m(s, stop) <= reach), stop)] += change
    return sum((+own).total() for own in surplus.values())


def fleet_by_matching(today, trips, seated):
    covered = sorted((n for n, trip in enumerate(trips) if today.overlaps(trip)), key=lambda n: trips[n].start)
    takers = [n for n in covered if n not in set(seated.values())]
    starts = [trips[n].start for n in takers]
    graph = nx.Graph()
    for one in set(covered) - set(seated):
        later = takers[bisect_left(starts, trips[one].end) :]
        graph.add_edges_from((one, ~other) for other in later if today.can_follow(trips[one], trips[other]))
    matched = nx.bipartite.hopcroft_karp_matching(graph, [node for node in graph if node >= 0])
    return len(covered) - len(matched) // 2 - sum(seated.get(n) in covered for n in covered)


def fleet_by_brute_force(today, trips, seated):
    """Give each trip in turn to every vehicle that could take it, or to a new one."""
    covered = sorted((n for n, trip in enumerate(trips) if today.overlaps(trip)), key=lambda n: trips[n].start)

    def fewest(last_trips, left):
        if not left:
            return len(last_trips)
        trip, *rest = left
        if trip in seated.values():
            ways = [{last for last in last_trips if seated.get(last) == trip}]
        else:
            free = [last for last in last_trips if last not in seated]
            ways = [set(), *({last} for last in free if today.can_follow(trips[last], trips[trip]))]
        return min(fewest(last_trips - way | {trip}, rest) for way in ways)

    return fewest(set(), covered)


def block_breaches(today, trips, seated, block):
    """`block` gives each trip's vehicle, or -1."""
    by_block = defaultdict(list)
    for number, trip in enumerate(trips):
        if block[number] >= 0:
            by_block[block[number]].append(number)
        elif today.overlaps(trip):
            yield f"{trip.line} at {trip.start} has no vehicle"
    for one, other in seated.items():
        if min(block[one], block[other]) >= 0 and block[one] != block[other]:
            yield f"seated riders of {trips[one].line} at {trips[one].start} change vehicle"
    for own in by_block.values():
        for one, other in pairwise(sorted(own, key=lambda n: trips[n].start)):
            stays = seated.get(one) == other and trips[one].end <= trips[other].start
            if not stays and not today.can_follow(trips[one], trips[other]):
                yield f"a vehicle cannot get from {trips[one][:4]} to {trips[other][:4]}"
