"""New paths from a time-dependent Dijkstra search over the waits that probes met on a day."""

from dataclasses import replace

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.assignment.probes import Service, first_vehicle, rank_among
from tndp_abm.core.arrays import Ints, group_by, ints
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import kernel, variable
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.rides import Rides
from tndp_abm.paths import Path, PathFinder, PathSet
from tndp_abm.paths.a_star import NONE, shares_a_direction
from tndp_abm.paths.search_graph import UNREACHABLE, SearchGraph, as_travel_ms
from tndp_abm.simulation.records import place_in_queue

# Columns of a station's label: the cheapest known way to be there. RANKING is that way's uncongested cost.
COST, TIME, PARENT, RIDE, WALK_MS, LAST_RIDE, RANKING, SETTLED = range(8)


class PathGrower:
    """Adds the paths that were cheapest on a day, if they are new and obey the path rules."""

    def __init__(self, network: Network) -> None:
        self.network, self.finder = network, PathFinder(network)
        graph, costs = self.finder.graph, network.settings.costs
        self._node_fare = ints(as_travel_ms(network, network.lines.fare)[network.nodes.line])
        self._boarding_cost = round((graph.boarding_ms + graph.alighting_ms) * costs.walk_weight)
        self._seen: set[tuple[int, tuple[int, ...]]] = set()

    def grow(self, day: Day) -> Day:
        """The same day, with the new paths among its choices.

        One search starts from the middle of each interval in which someone left each origin.
        """
        choices, paths, plans = day.choices, day.choices.paths, day.record.plans
        travelled = np.unique(paths.pair[plans.path] * choices.intervals + day.cells % choices.intervals)
        pair, interval = np.divmod(travelled, choices.intervals)
        searches, search_of = np.unique(paths.origin[pair] * choices.intervals + interval, return_inverse=True)
        start, order = group_by(search_of, len(searches))
        middle_ms = (choices.edges_ms[:-1] + choices.edges_ms[1:]) // 2
        rank = int(rank_among(len(plans), np.array(0.5)))

        origin, when = np.divmod(searches, choices.intervals)
        pair = pair[order]
        found = _search_all(
            self.finder.graph, self.network.rides, day.service, self._node_fare, self._boarding_cost,
            self.network.settings.costs.wait_weight, ints(origin), ints(middle_ms[when]), rank,
            start, ints(pair), paths.destination,
        )  # fmt: skip

        additions: dict[int, list[Path]] = {}
        items = iter(found)
        for number, cost_ms, length in zip(items, items, items, strict=True):
            path = self.finder.join_steps(cost_ms, [(next(items), next(items)) for _ in range(length)])
            if (number, path.rides) not in self._seen:
                self._seen.add((number, path.rides))
                if self.finder.may_join(path, [*paths.by_pair[number], *additions.get(number, ())]):
                    additions.setdefault(number, []).append(path)
        return with_paths(day, paths.extended(additions)) if additions else day


def with_paths(day: Day, grown: PathSet) -> Day:
    """The same day, had passengers known of the paths in `grown`, which extends theirs."""
    paths, plans = day.choices.paths, day.record.plans
    shift = (grown.arrays.pair_start - paths.arrays.pair_start)[paths.pair[plans.path]]
    record = replace(day.record, plans=replace(plans, paths=grown, path=plans.path + shift))
    return Day(record, ChoiceSet(day.choices.population, grown), day.cost, day.number)


@kernel
def _search_all(
    graph: SearchGraph,
    rides: Rides,
    service: Service,
    node_fare: Ints,
    boarding_cost: int,
    wait_weight: float,
    origins: Ints,
    starts_ms: Ints,
    rank: int,
    search_start: Ints,
    pairs: Ints,
    destination: Ints,
) -> list[int]:
    """Run each search for its row of zone pairs, and list the paths, but none twice running for one pair.

    Each is listed as its pair, its uncongested cost, its number of steps, and then (ride, walk_ms) for each step.
    """
    found = [variable(0) for _ in range(0)]
    latest = np.full(len(destination), NONE)  # where each pair's latest path starts in the list
    for i in range(len(origins)):
        own = pairs[search_start[i] : search_start[i + 1]]
        labels, ends = _dijkstra(
            graph, rides, service, node_fare, boarding_cost, wait_weight, origins[i], starts_ms[i], rank,
            destination[own],
        )  # fmt: skip
        for k in range(len(own)):
            pair, arc, first = own[k], ends[k], len(found)
            if arc == NONE:
                continue
            station = graph.egress.head[arc]
            for item in (pair, labels[station, RANKING] + graph.egress.cost[arc], 1, NONE, graph.egress.ms[arc]):
                found.append(item)
            while station != NONE:
                found.append(labels[station, RIDE])
                found.append(labels[station, WALK_MS])
                found[first + 2] += 1
                station = labels[station, PARENT]
            is_repeat = latest[pair] != NONE
            for j in range(len(found) - first):
                is_repeat = is_repeat and found[latest[pair] + j] == found[first + j]
            if is_repeat:
                for _ in range(len(found) - first):
                    found.pop()
            else:
                latest[pair] = first
    return found


@kernel
def _dijkstra(
    graph: SearchGraph,
    rides: Rides,
    service: Service,
    node_fare: Ints,
    boarding_cost: int,
    wait_weight: float,
    origin: int,
    start_ms: int,
    rank: int,
    destinations: Ints,
) -> tuple[Ints, Ints]:
    """Each station's label, and the egress arc by which each destination is reached most cheaply."""
    walks, access, egress = graph.walks, graph.access, graph.egress
    labels = np.zeros((len(graph.station_stop), SETTLED + 1), dtype=np.int64)
    labels[:, COST] = UNREACHABLE
    heap = np.empty((len(access.head) + len(walks.head) + len(rides.ms) + 1, 2), dtype=np.int64)
    size = variable(0)

    def reach(
        station: int, cost: int, time_ms: int, parent: int, ride: int, walk_ms: int, ranking: int, size: int
    ) -> int:
        if cost >= labels[station, COST] or time_ms > service.horizon_ms:
            return size
        labels[station, COST], labels[station, TIME], labels[station, RANKING] = cost, time_ms, ranking
        labels[station, PARENT], labels[station, RIDE], labels[station, WALK_MS] = parent, ride, walk_ms
        labels[station, LAST_RIDE] = labels[parent, LAST_RIDE] if ride == NONE and parent != NONE else ride
        return push(heap, size, cost, station)

    for arc in range(access.start[origin], access.start[origin + 1]):
        cost, walk_ms = access.cost[arc], access.ms[arc]
        size = reach(access.head[arc], cost, start_ms + walk_ms, NONE, NONE, walk_ms, cost, size)
    while size:
        cost, station, size = pop(heap, size)
        if labels[station, SETTLED]:
            continue
        labels[station, SETTLED] = True
        time_ms, ranking, previous = (labels[station, TIME], labels[station, RANKING], labels[station, LAST_RIDE])
        for arc in range(walks.start[station], walks.start[station + 1]):
            step, walk_ms = walks.cost[arc], walks.ms[arc]
            size = reach(walks.head[arc], cost + step, time_ms + walk_ms, station, NONE, walk_ms, ranking + step, size)

        if previous == NONE:
            ranking -= graph.transfer_cost
        else:
            changes_mode = graph.station_mode[rides.to_station[previous]] != graph.station_mode[station]
            cost += graph.transfer_cost + changes_mode * graph.mode_change_cost
            ranking += changes_mode * graph.mode_change_cost
        time_ms += graph.boarding_ms
        queue, taken, call, leave_ms = NONE, 0, 0, NEVER_MS
        for ride in range(rides.station_start[station], rides.station_start[station + 1]):
            if labels[rides.to_station[ride], SETTLED]:
                continue
            members = rides.member_start[ride]
            if rides.queue[ride] != queue:  # rides with one queue get the same vehicle
                queue, leave_ms = rides.queue[ride], NEVER_MS
                if previous != NONE and shares_a_direction(graph, rides, previous, ride):
                    continue
                for member in range(members, rides.member_start[ride + 1]):
                    node = rides.member_board[member]
                    first = first_vehicle(service, node, place_in_queue(time_ms, rank))
                    if first < service.call_start[node + 1] and service.leave_ms[first] < leave_ms:
                        taken, call, leave_ms = member - members, first, service.leave_ms[first]
            if leave_ms != NEVER_MS:
                member = members + taken
                alight_ms = service.call_arrive_ms[
                    service.call_offset[rides.member_alight[member]] + service.trip[call]
                ]
                step = boarding_cost + node_fare[rides.member_board[member]] + alight_ms - leave_ms
                step += int((leave_ms - time_ms) * wait_weight)
                size = reach(
                    rides.to_station[ride], cost + step, alight_ms + graph.alighting_ms, station, ride, 0,
                    ranking + graph.ride_cost[ride], size,
                )  # fmt: skip

    ends = np.full(len(destinations), NONE)
    for i in range(len(destinations)):
        least = UNREACHABLE
        for arc in range(egress.start[destinations[i]], egress.start[destinations[i] + 1]):
            if labels[egress.head[arc], COST] + egress.cost[arc] < least:
                ends[i], least = arc, labels[egress.head[arc], COST] + egress.cost[arc]
    return labels, ends
