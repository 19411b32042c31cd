"""The timetable as passengers know it, for deciding which vehicles to take. See `vehicle_choice.py`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, ints, row_of
from tndp_abm.core.jit import Records, record_type
from tndp_abm.network.transfer_rules import TransferRules

if TYPE_CHECKING:
    from tndp_abm.service.timetable import Timetable

#: `entry_offset` + a line node is the trip's entry there. `next_node` is the first node of `next_trip`.
TRIP = record_type(
    route=np.int64,
    listed=np.int64,
    entry_offset=np.int64,
    last_node=np.int64,
    next_trip=np.int64,
    next_node=np.int64,
)
#: One stop of a timing.
ENTRY = record_type(pickup=np.bool_, drop_off=np.bool_, platform=np.int32)
#: A node `is_plain` if all its rides are. Its trips `keep_order` if none overtakes another on its direction.
NODE = record_type(stop=np.int64, is_plain=np.bool_, keep_order=np.bool_, has_rules=np.bool_)


class Schedule(NamedTuple):
    trips: Records
    entries: Records
    nodes: Records
    rules: TransferRules
    ride_is_plain: Bools  #: whether its passengers simply take every vehicle of its lines
    line_start: Ints  #: as in `Rides`
    line_board: Ints
    line_alight: Ints
    call_start: Ints  #: as in `Timetable`
    call_offset: Ints
    arrive_ms: Ints
    leave_ms: Ints
    trip_in_order: Ints  #: each line node's trips in the order in which they leave it, and when
    leave_ms_in_order: Ints


def schedule_of(timetable: Timetable) -> Schedule | None:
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

    rides = network.rides
    ride_is_plain = _plain_rides(timetable, nodes, entries[trips["entry_offset"][timetable.call_trip] + call_node])
    if ride_is_plain.all() and not len(goes_on):
        return None
    nodes["is_plain"] = True
    nodes["is_plain"][rides.line_board[~ride_is_plain[row_of(rides.line_start)]]] = False
    order = slice(None) if nodes["keep_order"].all() else np.lexsort((timetable.leave_ms, call_node))
    return Schedule(
        trips=trips,
        entries=entries,
        nodes=nodes,
        rules=network.transfer_rules,
        ride_is_plain=ride_is_plain,
        line_start=rides.line_start,
        line_board=rides.line_board,
        line_alight=rides.line_alight,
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


def _plain_rides(timetable: Timetable, nodes: Records, calls: Records) -> Bools:
    """Rides on which every trip calls at both ends, none overtakes another, and no transfer rule applies."""
    rides = timetable.network.rides
    call_node = row_of(timetable.call_start)
    skips_pickup = np.bincount(call_node[~calls["pickup"]], minlength=len(nodes)) > 0
    skips_drop_off = np.bincount(call_node[~calls["drop_off"]], minlength=len(nodes)) > 0
    is_simple = nodes["keep_order"] & ~nodes["has_rules"] & ~skips_pickup
    is_single = np.diff(rides.line_start) == 1
    return np.asarray(is_single & is_simple[rides.board] & ~skips_drop_off[rides.alight])
