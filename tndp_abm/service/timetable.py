"""A service plan laid out stop by stop, as the engines and the probes read it."""

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, ints, row_of, starts
from tndp_abm.core.jit import Records
from tndp_abm.network import Network
from tndp_abm.service.cost import operating_cost
from tndp_abm.service.frequencies import LineFrequencies, plan_at
from tndp_abm.service.plan import ServicePlan
from tndp_abm.service.schedule import ENTRY, NODE, TRIP, Schedule


class Timetable:
    """Every trip from before the first passenger leaves home until `horizon_ms`, when service ends.

    Trips are numbered by direction, then time. A *call* is one trip at one line node. Calls are numbered
    by line node, then trip, so that a node's calls lie side by side.

    Args:
        network: the lines that the trips run on.
        frequencies: vehicles an hour, as one number for all lines, a mapping by line id, or an array in line
            order. Left out, the service is today's. Another timetable's `plan` will do too.

    Example:
        >>> network = tndp.Network(tndp.load_scenario("one-line"))
        >>> timetable = tndp.Timetable(network, 4)
        >>> [tndp.format_clock(ms / 1000) for ms in timetable.trip_departure_ms[1:4].tolist()]
        ['07:00', '07:15', '07:30']
    """

    def __init__(self, network: Network, frequencies: LineFrequencies | ServicePlan = None) -> None:
        self.network = network
        self.plan = frequencies if isinstance(frequencies, ServicePlan) else plan_at(network, frequencies)
        self.start_ms = network.start_ms
        self.horizon_ms = network.horizon_ms

        trips = self.plan.trips
        self.trip_direction = trips.direction
        self.trip_departure_ms = trips.departure_ms
        count = np.bincount(trips.direction, minlength=len(network.directions.line))
        self.trip_start = starts(count)  #: the trips of each direction
        self.call_start = starts(count[network.nodes.direction])  #: the calls at each line node
        #: trip + this is the trip's call at each line node
        self.call_offset = ints(self.call_start[:-1] - self.trip_start[network.nodes.direction])
        node = row_of(self.call_start)
        self.call_trip = ints(np.arange(len(node)) - self.call_offset[node])

        timings = self.plan.timings
        node_to_entry = timings.start[trips.timing] - network.directions.node_start[trips.direction]
        entry = node + node_to_entry[self.call_trip]
        departure_ms = trips.departure_ms[self.call_trip]
        self.arrive_ms = ints(departure_ms + timings.arrive_ms[entry])
        self.leave_ms = ints(departure_ms + timings.leave_ms[entry])
        self.schedule = _schedule_of(self)

    @property
    def frequencies(self) -> Floats:
        """Each line's trips an hour in the study period."""
        return self.plan.trips_per_hour

    @property
    def operating_cost(self) -> float:
        """What the plan costs the operator."""
        return operating_cost(self.network, self.plan)


def _schedule_of(timetable: Timetable) -> Schedule | None:
    """None if nobody has anything to decide, as on the paper's network."""
    network = timetable.network
    if network.is_classic and np.array_equal(timetable.plan.trips.timing, timetable.trip_direction):
        return None
    trips = _trips(timetable)
    call_node = row_of(timetable.call_start)
    nodes = np.zeros(len(network.nodes.stop), dtype=NODE)
    nodes["stop"] = network.nodes.stop
    nodes["keep_order"] = _keep_order(timetable, call_node)
    nodes["has_rules"] = np.isin(network.nodes.stop, network.transfer_rules.rule["to_stop"])

    timings = timetable.plan.timings
    entries = np.zeros(len(timings.pickup), dtype=ENTRY)
    entries["pickup"] = timings.pickup
    entries["drop_off"] = timings.drop_off
    entries["platform"] = timings.platform
    goes_on = trips[trips["next_trip"] != NO_TRIP]
    entries["drop_off"][goes_on["entry_offset"] + goes_on["last_node"]] = True  # so that through riders board

    nodes["is_plain"] = _are_plain(timetable, nodes, entries[trips["entry_offset"][timetable.call_trip] + call_node])
    boards = network.rides.nodes["pickup"] & (network.rides.nodes["beyond"] > np.arange(len(nodes)) + 1)
    if nodes["is_plain"][boards].all() and not len(goes_on) and not network.platforms.store_is_shared.any():
        return None
    order = slice(None) if nodes["keep_order"].all() else np.lexsort((timetable.leave_ms, call_node))
    return Schedule(
        trips=trips,
        entries=entries,
        nodes=nodes,
        rules=network.transfer_rules,
        call_start=timetable.call_start,
        call_offset=timetable.call_offset,
        arrive_ms=timetable.arrive_ms,
        leave_ms=timetable.leave_ms,
        trip_in_order=ints(timetable.call_trip[order]),
        leave_ms_in_order=ints(timetable.leave_ms[order]),
    )


def _trips(timetable: Timetable) -> Records:
    plan = timetable.plan
    node_start = timetable.network.directions.node_start
    first_node = node_start[plan.trips.direction]
    trips = np.zeros(len(first_node), dtype=TRIP)
    trips["route"] = plan.trips.route
    trips["listed"] = plan.trips.listed
    trips["entry_offset"] = plan.timings.start[plan.trips.timing] - first_node
    trips["last_node"] = node_start[plan.trips.direction + 1] - 1
    trips["next_trip"] = plan.trips.next_trip
    trips["next_node"] = first_node[plan.trips.next_trip]
    return trips


def _keep_order(timetable: Timetable, call_node: Ints) -> Bools:
    """For each line node, whether its direction's trips reach and leave every stop in the same order."""
    direction = timetable.network.nodes.direction
    falls = (np.diff(timetable.arrive_ms) < 0) | (np.diff(timetable.leave_ms) < 0)
    overtaken_at = call_node[1:][falls & (np.diff(call_node) == 0)]
    return ~np.isin(direction, direction[overtaken_at])


def _are_plain(timetable: Timetable, nodes: Records, calls: Records) -> Bools:
    call_node = row_of(timetable.call_start)
    skips_pickup = np.bincount(call_node[~calls["pickup"]], minlength=len(nodes)) > 0
    skipped_drop_offs = starts(np.bincount(call_node[~calls["drop_off"]], minlength=len(nodes)))
    skips_later = skipped_drop_offs[timetable.network.rides.nodes["beyond"]] > skipped_drop_offs[1:]
    return np.asarray(nodes["keep_order"] & ~nodes["has_rules"] & ~skips_pickup & ~skips_later)
