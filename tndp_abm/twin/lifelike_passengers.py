"""The twin's passengers on a lifelike day: they walk, queue, get on and get off as `Passenger` does."""

from tndp_abm.core.arrays import NO_TRIP
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import helper, inlined, variable
from tndp_abm.service.boarding import EVERYONE, line_of, place_in_queue
from tndp_abm.service.vehicle_choice import NO_LINE, Call, reach_platform_ms, seated_line, will_board
from tndp_abm.twin.lifelike_state import END, State, World


@helper
def go_on(world: World, state: State, person: int, now_ms: int) -> None:
    """From home or from a vehicle: stay seated, or walk to the next platform or to the door."""
    passenger = state.passengers[person]
    totals = state.totals[0]
    if passenger.path_leg == passenger.end_path_leg:
        arrival_ms = now_ms + passenger.last_walk_ms
        if arrival_ms <= world.horizon_ms:
            state.arrival_ms[passenger.number] = arrival_ms
            totals.under_way -= 1
            totals.last_arrival_ms = max(totals.last_arrival_ms, arrival_ms)
        return
    lines = world.paths.lines
    got_off = Call(passenger.off_trip, passenger.off_node)
    line, next_trip = seated_line(world.schedule, lines, passenger.path_leg, got_off)
    if line != NO_LINE and not state.vehicles[next_trip].has_seated:
        passenger.behind = state.vehicles[next_trip].seated
        state.vehicles[next_trip].seated = person
        reach_ms = now_ms
    else:
        walk_ms = world.paths.leg_walk_ms[passenger.path_leg]
        reach_ms = reach_platform_ms(world.schedule, lines, passenger.path_leg, got_off, now_ms, walk_ms)
        totals.walkers = push(state.walkers, totals.walkers, reach_ms, person)
    state.legs.passenger[passenger.leg] = passenger.number
    state.legs.ride[passenger.leg] = world.paths.leg_ride[passenger.path_leg]
    state.legs.reach_ms[passenger.leg] = reach_ms


@inlined
def join_queues(world: World, state: State, now_ms: int) -> None:
    """All who have reached their platform by now, in order of time and rank."""
    totals = state.totals[0]
    while totals.walkers and state.walkers[0].key <= now_ms:
        _, person, totals.walkers = pop(state.walkers, totals.walkers)
        lines = world.paths.lines
        store = state.stores[state.nodes[lines.board[lines.start[state.passengers[person].path_leg]]].store]
        state.passengers[person].behind = END
        if store.front == END:
            store.front = person
        else:
            state.passengers[store.back].behind = person
        store.back = person


@helper
def get_on(world: World, state: State, trip: int) -> int:
    """Through riders, and then those on the platform who want this vehicle. Return how many came from the platform."""
    vehicle = state.vehicles[trip]
    node = state.nodes[vehicle.node]
    store = state.stores[node.store]
    vehicle.has_seated = True
    while vehicle.seated != END:
        person = vehicle.seated
        vehicle.seated = state.passengers[person].behind
        _seat(world, state, person, trip)

    got_on_before = vehicle.got_on
    position = 0
    ahead = END
    person = store.front
    while vehicle.takes_on and person != END and position < store.capacity and vehicle.load < node.capacity:
        behind = state.passengers[person].behind
        if _wants(world, state, person, trip):
            if ahead == END:
                store.front = behind
            else:
                state.passengers[ahead].behind = behind
            if store.back == person:
                store.back = ahead
            vehicle.got_on += 1
            vehicle.last_place = max(vehicle.last_place, _place(state, person))
            _seat(world, state, person, trip)
        else:
            ahead = person
        position += 1
        person = behind
    return int(vehicle.got_on - got_on_before)


@inlined
def last_on_full_platform(state: State, trip: int) -> int:
    """Her place in the queue, or EVERYONE if the platform is not full."""
    store = state.stores[state.nodes[state.vehicles[trip].node].store]
    person = store.front
    position = 1
    while person != END and position < store.capacity:
        person = state.passengers[person].behind
        position += 1
    return EVERYONE if person == END else _place(state, person)


@inlined
def leave_behind(world: World, state: State, trip: int) -> int:
    """Deny boarding to all who still want this vehicle, and count them."""
    count = 0
    person = state.stores[state.nodes[state.vehicles[trip].node].store].front
    while person != END:
        if _wants(world, state, person, trip):
            state.legs.denied[state.passengers[person].leg] += 1
            count += 1
        person = state.passengers[person].behind
    return count


@inlined
def get_off(world: World, state: State, trip: int, now_ms: int) -> None:
    """The riders for this stop. Those who were carried past theirs walk back to it."""
    vehicle = state.vehicles[trip]
    person = state.getting_off[state.nodes[vehicle.node].call_offset + trip]
    while person != END:
        passenger = state.passengers[person]
        behind = passenger.behind
        her_node = state.legs.alight_node[passenger.leg]
        state.legs.alight_node[passenger.leg] = vehicle.node
        state.legs.alight_ms[passenger.leg] = now_ms
        passenger.off_trip = trip if her_node == vehicle.node else NO_TRIP
        passenger.off_node = vehicle.node
        passenger.leg += 1
        passenger.path_leg += 1
        vehicle.load -= 1
        vehicle.got_off += 1
        go_on(world, state, person, now_ms + state.nodes[vehicle.node].walk_ms - state.nodes[her_node].walk_ms)
        person = behind


@inlined
def carry_past(state: State, trip: int) -> None:
    """The riders for this stop must get off at the next."""
    node = state.vehicles[trip].node
    person = state.getting_off[state.nodes[node].call_offset + trip]
    next_call = state.nodes[node + 1].call_offset + trip
    while person != END:
        behind = state.passengers[person].behind
        state.passengers[person].behind = state.getting_off[next_call]
        state.getting_off[next_call] = person
        person = behind


@helper
def _seat(world: World, state: State, person: int, trip: int) -> None:
    vehicle = state.vehicles[trip]
    leg = state.passengers[person].leg
    lines = world.paths.lines
    alight_node = lines.alight[line_of(lines, state.passengers[person].path_leg, vehicle.node)]
    state.legs.trip[leg] = trip
    state.legs.board_node[leg] = vehicle.node
    state.legs.alight_node[leg] = alight_node
    call = state.nodes[alight_node].call_offset + trip
    state.passengers[person].behind = state.getting_off[call]
    state.getting_off[call] = person
    vehicle.load += 1


@inlined
def _wants(world: World, state: State, person: int, trip: int) -> bool:
    passenger = state.passengers[person]
    lines = world.paths.lines
    line = line_of(lines, passenger.path_leg, state.vehicles[trip].node)
    return line != NO_LINE and will_board(
        world.schedule, lines, passenger.path_leg, line, trip, Call(passenger.off_trip, passenger.off_node)
    )


@inlined
def _place(state: State, person: int) -> int:
    return place_in_queue(variable(state.legs.reach_ms[state.passengers[person].leg]), variable(person))
