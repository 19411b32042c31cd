"""The cheapest journeys by one day's vehicles: a profile search, backwards from the destination, as in rRAPTOR.

One search serves all groups with one destination and class, whatever their origins and desired arrivals. It takes the
possible arrivals at the destination in order of time. From each it works backwards in rounds, one for each ride, and
gives stations *labels*: a way on, the time by which one must be there for it, and its

    value = cost still to come + wait rate x time - early rate x arrival

Costs are milliseconds of travel, and leave out being early or late. So a value does not change while one waits, and a
label beats another for everyone if it arrives no later, leaves no earlier and has no higher value. A station's
*profile* is its labels that are not beaten. Budgets (`lower_bounds.py`) drop those that nobody could gain by.

A journey is cheapest at one instant, and a path is priced over an interval. So these are only candidates.
"""

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, variable
from tndp_abm.core.sorting import sort_keys
from tndp_abm.network.search_graph import NONE, UNREACHABLE, SearchGraph
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.lower_bounds import set_budgets
from tndp_abm.paths.scan_journeys import write_journeys
from tndp_abm.paths.scan_labels import Arrival, change_before, first_after, ride_to, walk_before
from tndp_abm.paths.scan_records import STAYS_SEATED, Scratch

OUT_OF_ROOM = -1
_CALL_BITS = 32
_LATEST_MS = (1 << 31) - 1


@kernel
def search_all(
    connections: Connections, graph: SearchGraph, edges_ms: Ints, searches: Records, groups: Records, scratch: Scratch
) -> int:
    """Write the journeys that may beat the groups' bounds in `scratch.steps`. Return the steps, or OUT_OF_ROOM."""
    steps = variable(0)
    for number in range(len(searches)):
        search = searches[number]
        own = groups[search.first_group : search.beyond_group]
        set_budgets(graph, connections.links, search, own, scratch)
        count = variable(0)
        for i in range(_list_last_rides(connections, graph, search, own, scratch)):
            time_ms = scratch.last_rides[i] >> _CALL_BITS
            offset = search.early * time_ms + _least_delay_cost(search, own, time_ms)
            arrival = Arrival(number + 1, edges_ms[0], time_ms, count, offset)
            count = _work_back(connections, graph, search, arrival, scratch, scratch.last_rides[i] % (1 << _CALL_BITS))
            if count == len(scratch.labels):
                return OUT_OF_ROOM
        if search.lists_journeys:
            steps = write_journeys(connections.calls, graph.access, edges_ms, search, own, scratch, number + 1, steps)
        if steps == len(scratch.steps):
            return OUT_OF_ROOM
    return steps


@inlined
def _list_last_rides(
    connections: Connections, graph: SearchGraph, search: Records, groups: Records, scratch: Scratch
) -> int:
    """Sort the calls from which one could walk to the door in good time into `scratch.last_rides`. Return how many."""
    earliest_ms = np.inf
    latest_ms = -np.inf
    for group in groups:
        earliest_ms = min(earliest_ms, group.earliest_ms)
        latest_ms = max(latest_ms, group.latest_ms)
    count = variable(0)
    for station in range(len(scratch.stations)):
        walk_ms = scratch.on_foot_ms[station] + graph.alighting_ms
        spare = scratch.stations[station].budget - search.walk * walk_ms
        if walk_ms >= UNREACHABLE or spare <= 0:
            continue
        from_ms = int(max(earliest_ms - spare / max(search.early, 1e-9), 0.0)) - walk_ms
        until_ms = int(min(latest_ms + spare / max(search.late, 1e-9), _LATEST_MS)) - walk_ms
        for i in range(connections.node_start[station], connections.node_start[station + 1]):
            first = connections.arrival_start[connections.nodes[i]]
            beyond = connections.arrival_start[connections.nodes[i] + 1]
            for j in range(first_after(connections.arrivals, first, beyond, from_ms), beyond):
                reached = connections.arrivals[j]
                if reached.time_ms > until_ms:
                    break
                scratch.last_rides[count] = ((reached.time_ms + walk_ms) << _CALL_BITS) + reached.call
                count += 1
    sort_keys(scratch.last_rides, count, scratch.spare, scratch.tally)
    return count


@helper
def _least_delay_cost(search: Records, groups: Records, arrival_ms: int) -> float:
    """The least that any of the groups would pay for being early or late."""
    least = np.inf
    for group in groups:
        early = search.early * (group.earliest_ms - arrival_ms)
        late = search.late * (arrival_ms - group.latest_ms)
        least = min(least, max(early, late, 0.0))
        if least == 0:
            break
    return least


@inlined
def _work_back(
    connections: Connections, graph: SearchGraph, search: Records, arrival: Arrival, scratch: Scratch, last_call: int
) -> int:
    """Find the labels of the journeys that end with this call. Return the new number of labels."""
    labels = scratch.labels
    door = labels[arrival.label]
    door.board_call = NONE
    door.walk_ms = scratch.on_foot_ms[connections.calls[last_call].station]
    walk_ms = door.walk_ms + graph.alighting_ms
    value = (1 - search.early) * arrival.time_ms + (search.walk - 1) * walk_ms
    first = arrival.label + 1
    count = ride_to(connections, graph, search, arrival, scratch, last_call, value, arrival.label, first)
    if count == first:
        return arrival.label

    while first < count:  # a round
        beyond = first
        while beyond < count:
            count = walk_before(connections, graph, search, arrival, scratch, beyond, count)
            beyond += 1
        for number in range(first, beyond):
            if labels[number].walk_ms != STAYS_SEATED:
                count = change_before(connections, graph, search, arrival, scratch, number, count)
                continue
            trip = connections.calls[labels[number].board_call].trip
            for i in range(connections.feeder_start[trip], connections.feeder_start[trip + 1]):
                call = connections.feeder_call[i]
                count = ride_to(connections, graph, search, arrival, scratch, call, labels[number].value, number, count)
        first = beyond
    return count
