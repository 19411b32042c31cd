"""The cheapest journeys by one day's vehicles: a connection scan, backwards in time from the destination.

One scan serves all groups with one destination, class and desired arrival. Going back through the day's events, it
keeps the least cost still to come

    on board at a call  = min(stay on, get off and walk to the door, get off and change)
    at a station        = min(wait for a later vehicle, board this one, walk to another station)

Each time that the cost at an origin's station falls, a journey has been found. Costs are milliseconds of travel.
They are stored with the clock added, as cost + rate x time, so that a value does not change while one rides or waits.

A journey is cheapest at one instant, and a path is priced over an interval. So these are only candidates.
"""

from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import Records, inlined, kernel, variable
from tndp_abm.paths.a_star import MIX, count_visit
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.lower_bounds import spread, spread_from_zone
from tndp_abm.paths.scan_changes import boarding_value, reach_stop
from tndp_abm.paths.scan_records import Scratch, Window
from tndp_abm.paths.search_graph import NONE, UNREACHABLE, SearchGraph

_MOST_LEGS = 20


@kernel
def scan_all(
    connections: Connections,
    graph: SearchGraph,
    window: Window,
    scans: Records,
    groups: Records,
    first: int,
    scratch: Scratch,
    steps: Records,
) -> tuple[int, int]:
    """Run the scans from `first` on, until `steps` is half full. Return the next scan, and the number of steps."""
    count = variable(0)
    for number in range(first, len(scans)):
        if count > len(steps) // 2:
            return number, count
        scan = scans[number]
        if number == first or scan.destination != scans[number - 1].destination:
            egress = graph.egress
            spread_from_zone(
                egress, scan.destination, connections.links_back, scratch.to_go_ms, scratch.zeros, scratch.heap
            )
            spread_from_zone(
                egress, scan.destination, graph.walks_back, scratch.on_foot_ms, scratch.zeros, scratch.heap
            )
        own = groups[scan.first_group : scan.beyond_group]
        found = _walks_alone(graph, scan, own, scratch)
        from_ms, until_ms = _set_budgets(connections, graph, window, scan, own, scratch)
        found = _scan(connections, graph, window, scan, number, own, scratch, from_ms, until_ms, found)
        for i in range(found):
            journey = scratch.found[i]
            if journey.cost < own[journey.group].bound and count + _MOST_LEGS < len(steps):
                count = _write_steps(connections, scratch, journey, own[journey.group].pair, first + 1, steps, count)
    return len(scans), count


@inlined
def _walks_alone(graph: SearchGraph, scan: Records, groups: Records, scratch: Scratch) -> int:
    found = 0
    for group in range(len(groups)):
        walk_ms = UNREACHABLE
        for arc in range(graph.access.start[groups[group].origin], graph.access.start[groups[group].origin + 1]):
            walk_ms = min(walk_ms, graph.access.ms[arc] + scratch.on_foot_ms[graph.access.head[arc]])
        if walk_ms < UNREACHABLE:
            found = _note(scratch, found, scan.walk * walk_ms, group, NONE, walk_ms)
    return found


@inlined
def _set_budgets(
    connections: Connections, graph: SearchGraph, window: Window, scan: Records, groups: Records, scratch: Scratch
) -> tuple[float, float]:
    """Rule out the stations that are too far out of everyone's way, and return the span of time that matters."""
    least_rate = max(min(1.0, scan.walk), 1e-3)
    access = graph.access
    for station in range(len(scratch.best)):
        scratch.best[station] = NONE
        scratch.is_origin[station] = False
        scratch.spent_ms[station] = UNREACHABLE
    most = 0.0
    for group in groups:
        most = max(most, group.bound)
        for arc in range(access.start[group.origin], access.start[group.origin + 1]):
            station = access.head[arc]
            scratch.is_origin[station] = True
            scratch.spent_ms[station] = min(scratch.spent_ms[station], access.ms[arc] - int(group.bound / least_rate))
    spread(connections.links, scratch.spent_ms, scratch.to_go_ms, variable(0), scratch.heap)

    spare = 0.0  # for waiting, and for being early or late
    for station in range(len(scratch.best)):
        own_spare = -least_rate * (scratch.spent_ms[station] + scratch.to_go_ms[station])
        scratch.budget[station] = -least_rate * scratch.spent_ms[station] if own_spare > 0 else 0.0
        spare = max(spare, own_spare)
    longest_ms = most / max(min(least_rate, scan.wait), 1e-3)
    from_ms = max(window.first_ms, scan.earliest_ms - most / max(scan.early, 1e-9))
    until_ms = min(window.last_ms + longest_ms, scan.latest_ms + spare / max(scan.late, 1e-9))
    return from_ms, until_ms


@inlined
def _scan(
    connections: Connections,
    graph: SearchGraph,
    window: Window,
    scan: Records,
    number: int,
    groups: Records,
    scratch: Scratch,
    from_ms: float,
    until_ms: float,
    found: int,
) -> int:
    """Go back through the events, and through the walks that they start. Return the new number of journeys found."""
    events = connections.events
    back = graph.walks_back
    labels = scratch.labels
    count = variable(0)  # of labels
    walking = variable(0)  # the size of the heap of walks, whose keys are minus their times
    position = _first_event_by(events, until_ms)
    while True:
        event_ms = events[position].time_ms if position < len(events) else -UNREACHABLE
        if walking and -scratch.heap[0].key >= event_ms:
            _, new, walking = pop(scratch.heap, walking)
        elif event_ms < from_ms:
            return found
        else:
            event = events[position]
            position += 1
            if scratch.budget[event.station] == 0:
                continue
            if not event.is_boarding:
                reach_stop(connections, graph, scan, number, event.call, scratch)
                continue
            value = boarding_value(connections, graph, scan, number, event.call, scratch)
            if count == len(labels) or not _improves(scan, scratch, event.station, event_ms, value):
                continue
            new = count
            count += 1
            _set_label(labels[new], value, event.station, event_ms, event.call, 0)

        label = labels[new]
        if label.time_ms < from_ms or not _improves(scan, scratch, label.station, label.time_ms, label.value):
            continue
        label.later = scratch.best[label.station]
        scratch.best[label.station] = new
        if scratch.is_origin[label.station]:
            found = _leave_home(graph, window, scan, groups, label, scratch, found)
        for arc in range(back.start[label.station], back.start[label.station + 1]):
            time_ms = label.time_ms - back.ms[arc]
            value = label.value + (scan.walk - scan.wait) * back.ms[arc]
            if count < len(labels) and _improves(scan, scratch, back.head[arc], time_ms, value):
                _set_label(labels[count], value, back.head[arc], time_ms, label.call, label.walk_ms + back.ms[arc])
                walking = push(scratch.heap, walking, -time_ms, count)
                count += 1


@inlined
def _first_event_by(events: Records, time_ms: float) -> int:
    first = 0
    beyond = len(events)
    while first < beyond:
        middle = (first + beyond) // 2
        if events[middle].time_ms <= time_ms:
            beyond = middle
        else:
            first = middle + 1
    return first


@inlined
def _improves(scan: Records, scratch: Scratch, station: int, time_ms: int, value: float) -> bool:
    best = scratch.best[station]
    is_better = best == NONE or value < scratch.labels[best].value - 1e-3
    return bool(is_better and value - scan.wait * time_ms < scratch.budget[station])


@inlined
def _set_label(label: Records, value: float, station: int, time_ms: int, call: int, walk_ms: int) -> None:
    label.value = value
    label.station = station
    label.time_ms = time_ms
    label.call = call
    label.walk_ms = walk_ms


@inlined
def _leave_home(
    graph: SearchGraph, window: Window, scan: Records, groups: Records, label: Records, scratch: Scratch, found: int
) -> int:
    """Note the journeys that a station's new label gives the groups that start there."""
    access = graph.access
    for number in range(len(groups)):
        group = groups[number]
        for arc in range(access.start[group.origin], access.start[group.origin + 1]):
            departure_ms = min(label.time_ms - access.ms[arc], window.last_ms)
            if access.head[arc] == label.station and departure_ms >= window.first_ms:
                cost = label.value + (scan.walk - scan.wait) * access.ms[arc] - scan.wait * departure_ms
                if cost < group.bound:
                    found = _note(scratch, found, cost, number, label.call, access.ms[arc] + label.walk_ms)
                    if departure_ms >= window.first_ms + window.interval_ms:
                        group.bound = min(group.bound, cost + scan.interval_cost)
    return found


@inlined
def _note(scratch: Scratch, found: int, cost: float, group: int, call: int, walk_ms: int) -> int:
    if found == len(scratch.found):
        return found
    journey = scratch.found[found]
    journey.cost = cost
    journey.group = group
    journey.call = call
    journey.walk_ms = walk_ms
    return found + 1


@inlined
def _write_steps(
    connections: Connections, scratch: Scratch, journey: Records, pair: int, stamp: int, steps: Records, count: int
) -> int:
    """Add a journey after the first `count` steps, unless one like it is there. Return the new count."""
    call = journey.call
    walk_ms = journey.walk_ms
    fingerprint = (pair + 1) * MIX
    for end in range(count, count + _MOST_LEGS):
        step = steps[end]
        step.pair = pair
        step.walk_ms = walk_ms
        if call == NONE:
            step.board_node = step.alight_node = NONE
            return end + 1 if count_visit(scratch.seen, stamp, fingerprint) == 1 else count
        aboard = scratch.aboard[call + 1]
        step.board_node = connections.calls[call].node
        step.alight_node = connections.calls[aboard.alight_call].node
        fingerprint = ((fingerprint + step.board_node + 1) * MIX + step.alight_node) * MIX
        call = aboard.next_call
        walk_ms = aboard.walk_ms
    return count
