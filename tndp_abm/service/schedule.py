"""The timetable as passengers know it, for deciding which vehicles to take. See `vehicle_choice.py`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, ints, row_of, starts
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
#: A node `is_plain` if all its trips pick up there and set down at each later stop, and no transfer rule applies.
#: They must also `keep_order`: none overtakes another on its direction.
NODE = record_type(stop=np.int64, is_plain=np.bool_, keep_order=np.bool_, has_rules=np.bool_)


class Schedule(NamedTuple):
    trips: Records
    entries: Records
    nodes: Records
    rules: TransferRules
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
