"""What it would cost that vehicles are too few for one simulated day's riders.

Each line direction's busiest link is a *bottleneck*. Its riders wish to pass when they would arrive on time, in any
vehicle that makes their ride. Those who find no room go earlier, as that is cheaper than being late. So they form a
queue that runs backwards in time. In Vickrey's bottleneck, with early rate b and late rate g, everyone together pays

    2 x b x g / (b + g) x the area under that queue
"""

from typing import NamedTuple, TypedDict

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, frozen, ints, row_of, sum_by
from tndp_abm.core.jit import kernel
from tndp_abm.core.units import HOUR_S, MINUTE_MS, SECOND_MS, to_ms
from tndp_abm.design.searches.guided.simple_paths import widened
from tndp_abm.design.searches.guided.vehicles import Vehicles
from tndp_abm.network import Network
from tndp_abm.network.rides import lines_of
from tndp_abm.scenario.settings import Costs
from tndp_abm.service.boarding import NOT_BOARDED

_BUSY = 0.25  # of its capacity: a direction whose vehicles all carry less has no bottleneck
_LEAST_RATE = 0.2  # of the travel rate, for passengers who do not mind when they arrive
_NO_VEHICLE_S = 3600.0  # in the queue, for someone whom no earlier vehicle takes


class SeenBottleneck(TypedDict):
    """As plain data. A *kind* of riders can use the same vehicles."""

    nodes: list[int]  #: the line nodes that the link leaves from
    suits: list[list[bool]]  #: for each kind, and each of those nodes
    first_ms: int
    wishes: list[list[int]]  #: for each kind, how many wish to pass in each minute from `first_ms`


class Bottleneck(NamedTuple):
    nodes: Ints
    direction: Ints  #: of each node
    capacity: Ints
    suits: Bools
    first_ms: int
    wishes_from: Floats  #: for each kind, how many wish to pass from each minute on


def seen_bottlenecks(day: Day) -> list[SeenBottleneck]:
    record = day.record
    timetable = record.timetable
    network = timetable.network
    legs = record.legs
    rode = np.flatnonzero((legs.trip != NOT_BOARDED) & ~record.stranded[legs.passenger])
    board = legs.board_node[rode]
    alight = legs.alight_node[rode]
    early_ms = np.rint((day.journeys.desired_arrival_s - day.journeys.arrival_s) * SECOND_MS).astype(np.int64)

    seen = []
    for nodes in _busiest_links(day):
        riders = [np.flatnonzero((board <= node) & (node < alight)) for node in nodes]
        leg = rode[np.concatenate(riders)]
        node = np.repeat(nodes, [len(own) for own in riders])
        wish_ms = timetable.leave_ms[timetable.call_offset[node] + legs.trip[leg]] + early_ms[legs.passenger[leg]]
        rides, ride = np.unique(legs.ride[leg], return_inverse=True)
        suits, kind_of_ride = np.unique(_passes(network, rides, nodes), axis=0, return_inverse=True)
        minute = (wish_ms - wish_ms.min()) // MINUTE_MS
        wishes = np.zeros((len(suits), minute.max() + 1), dtype=np.int64)
        np.add.at(wishes, (kind_of_ride.ravel()[ride], minute), 1)
        seen.append(
            SeenBottleneck(
                nodes=nodes.tolist(), suits=suits.tolist(), first_ms=int(wish_ms.min()), wishes=wishes.tolist()
            )
        )
    return seen


def bottleneck_of(network: Network, seen: SeenBottleneck) -> Bottleneck:
    """Each wish is spread over the minutes in which arriving costs nothing."""
    settings = network.settings
    spread = to_ms(max(settings.costs.tolerance_s, settings.time.interval_s / 2)) // MINUTE_MS
    even = np.full(2 * spread + 1, 1 / (2 * spread + 1))
    wishes = np.array([[*np.convolve(row, even), 0] for row in seen["wishes"]])
    nodes = ints(seen["nodes"])
    return Bottleneck(
        nodes=nodes,
        direction=ints(network.nodes.direction[nodes]),
        capacity=ints(network.lines.capacity[network.nodes.line[nodes]]),
        suits=frozen(np.array(seen["suits"])),
        first_ms=seen["first_ms"] - spread * MINUTE_MS,
        wishes_from=floats(np.cumsum(wishes[:, ::-1], axis=1)[:, ::-1]),
    )


def queue_rate(costs: Costs) -> float:
    """What a second of the queue's area costs."""
    both = costs.early_per_hour + costs.late_per_hour
    per_hour = 2 * costs.early_per_hour * costs.late_per_hour / both if both else 0
    return max(per_hour, _LEAST_RATE * costs.travel_per_hour) / HOUR_S


@kernel
def queue_area_s(vehicles: Vehicles, link: Bottleneck) -> float:
    """The time that riders spend left behind, as the link's vehicles take them from the last to the first."""
    kinds, minutes = link.wishes_from.shape
    next_trip = vehicles.trip_start[link.direction + 1] - 1  # for each node
    waiting = np.zeros(kinds)
    left_behind = np.zeros(kinds)
    counted = np.zeros(kinds)
    area_s = 0.0
    last_ms = 0
    while True:
        place = -1
        time_ms = 0
        for i in range(len(link.nodes)):
            trip = next_trip[i]
            if trip >= vehicles.trip_start[link.direction[i]]:
                entry = vehicles.entry_offset[trip] + link.nodes[i]
                leave_ms = vehicles.departure_ms[trip] + vehicles.timings.leave_ms[entry]
                if place < 0 or leave_ms > time_ms:
                    place = i
                    time_ms = leave_ms
        if place < 0:
            return float(area_s + left_behind.sum() * _NO_VEHICLE_S)
        next_trip[place] -= 1
        area_s += left_behind.sum() * (last_ms - time_ms) / SECOND_MS
        last_ms = time_ms

        minute = min(max((time_ms - link.first_ms) // MINUTE_MS, 0), minutes - 1)
        wanting = 0.0
        for kind in range(kinds):
            waiting[kind] += link.wishes_from[kind, minute] - counted[kind]
            counted[kind] = link.wishes_from[kind, minute]
            wanting += waiting[kind] * link.suits[kind, place]
        share_left = 1 - link.capacity[place] / wanting if wanting > link.capacity[place] else 0.0
        for kind in range(kinds):
            if link.suits[kind, place]:
                waiting[kind] *= share_left
                left_behind[kind] = waiting[kind]


def _busiest_links(day: Day) -> list[Ints]:
    """For each, the line nodes of all lines that leave the one station for the other."""
    timetable = day.record.timetable
    network = timetable.network
    nodes = network.nodes
    call_node = row_of(timetable.call_start)
    load = floats(day.record.loads())
    # Squares favour the link whose vehicles are fullest over one that is busy all day.
    fullness = sum_by(call_node, load**2, len(nodes.stop))
    is_busy = load >= _BUSY * network.lines.capacity[nodes.line[call_node]]

    node_start = network.directions.node_start
    link = network.node_station * len(network.station_stop) + np.roll(network.node_station, -1)
    link[node_start[1:] - 1] = -1
    busiest = {
        link[node_start[direction] + fullness[node_start[direction] : node_start[direction + 1]].argmax()]
        for direction in np.unique(nodes.direction[call_node[is_busy]])
    }
    return [ints(np.flatnonzero(link == number)) for number in sorted(busiest - {-1})]


def _passes(network: Network, rides: Ints, nodes: Ints) -> Bools:
    """For each ride and each node, whether a line between the ride's stations passes that node on the way."""
    lines = lines_of(network.rides, widened(network, rides))
    passes = (lines.board[:, None] <= nodes) & (nodes < lines.alight[:, None])
    return np.logical_or.reduceat(passes, lines.start[:-1])
