"""What the twin keeps track of on a lifelike day."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints
from tndp_abm.core.heap import ENTRY
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.conditions import Conditions
from tndp_abm.day.records import Calls, Legs, Plans
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOT_BOARDED
from tndp_abm.service.schedule import Schedule

END = -1  # of a linked list

#: A line node's facts. Its `walk_ms` is as in `Network.walk_along_ms`.
NODE = record_type(
    store=np.int64,
    stop=np.int64,
    call_offset=np.int64,
    capacity=np.int64,
    boarding_ms=np.int64,
    alighting_ms=np.int64,
    walk_ms=np.int64,
    holds_to_schedule=np.bool_,
    is_first=np.bool_,
    is_last=np.bool_,
    last_left_ms=np.int64,
)
#: `leg` is her row in `Legs`, and `path_leg` counts among the path set's. She is on one list at a time.
PASSENGER = record_type(
    number=np.int64,
    leg=np.int64,
    path_leg=np.int64,
    end_path_leg=np.int64,
    last_walk_ms=np.int64,
    off_trip=np.int64,
    off_node=np.int64,
    behind=np.int64,
)
#: A trip's vehicle. `seated` lists its through riders, and `behind` is the next vehicle that stands at its store.
VEHICLE = record_type(
    node=np.int64,
    load=np.int64,
    arrive_ms=np.int64,
    dwell_end_ms=np.int64,
    got_on=np.int64,
    got_off=np.int64,
    last_place=np.int64,
    free_ms=np.int64,
    seated=np.int64,
    behind=np.int64,
    is_due=np.bool_,
    has_seated=np.bool_,
    takes_on=np.bool_,
)
#: Its passengers run from `front` to `back`, first those on the platform. Its vehicles begin at `standing`.
STORE = record_type(capacity=np.int64, front=np.int64, back=np.int64, standing=np.int64)
#: The sizes of the two heaps, and how far the passengers are.
TOTALS = record_type(walkers=np.int64, events=np.int64, under_way=np.int64, last_arrival_ms=np.int64)


class World(NamedTuple):
    """What is given."""

    conditions: Conditions
    paths: PathArrays
    schedule: Schedule | None
    first_node: Ints  #: of each trip
    arrive_ms: Ints  #: by the timetable
    leave_ms: Ints
    horizon_ms: int


class State(NamedTuple):
    """What changes. Passengers are numbered by rank."""

    nodes: Records
    stores: Records
    passengers: Records
    vehicles: Records
    totals: Records  #: one entry
    walkers: Records  #: a heap of passengers, by when they reach their platform
    events: Records  #: a heap of trips; see `lifelike_day.py`
    getting_off: Ints  #: for each call, the list of riders
    legs: Legs
    calls: Calls
    is_passed: Bools  #: for each call
    arrival_ms: Ints


def world_of(timetable: Timetable, plans: Plans, conditions: Conditions) -> World:
    network = timetable.network
    return World(
        conditions=conditions,
        paths=plans.paths.arrays,
        schedule=timetable.schedule,
        first_node=ints(network.directions.node_start[timetable.trip_direction]),
        arrive_ms=timetable.arrive_ms,
        leave_ms=timetable.leave_ms,
        horizon_ms=timetable.horizon_ms,
    )


def first_state(timetable: Timetable, plans: Plans, conditions: Conditions) -> State:
    store_capacity = timetable.network.platforms.store_capacity
    stores = np.zeros(len(store_capacity), dtype=STORE)
    stores["capacity"] = store_capacity
    stores["front"] = stores["standing"] = END
    vehicles = np.zeros(len(conditions.trips), dtype=VEHICLE)
    vehicles["free_ms"] = NEVER_MS
    vehicles["seated"] = END
    vehicles["has_seated"] = conditions.trips["is_cancelled"]
    totals = np.zeros(1, dtype=TOTALS)
    totals["under_way"] = len(plans)
    leg_count = int(np.diff(plans.paths.arrays.leg_start)[plans.path].sum())
    calls = len(timetable.leave_ms)
    return State(
        nodes=_nodes(timetable),
        stores=stores,
        passengers=np.empty(len(plans), dtype=PASSENGER),
        vehicles=vehicles,
        totals=totals,
        walkers=np.empty(len(plans) + 1, dtype=ENTRY),
        events=np.empty(len(vehicles) + 1, dtype=ENTRY),
        getting_off=np.full(calls, END),
        legs=_unbegun_legs(leg_count),
        calls=Calls(*(np.full(calls, value) for value in (NEVER_MS, NEVER_MS, 0, EVERYONE))),
        is_passed=np.zeros(calls, dtype=bool),
        arrival_ms=np.full(len(plans), NEVER_MS),
    )


def _unbegun_legs(count: int) -> Legs:
    times = {name: np.full(count, NEVER_MS) for name in ("reach_ms", "leave_ms", "alight_ms")}
    numbers = {name: np.full(count, NOT_BOARDED) for name in ("passenger", "ride", "trip", "board_node", "alight_node")}
    return Legs(**times, **numbers, denied=np.zeros(count, dtype=np.int64))


def _nodes(timetable: Timetable) -> Records:
    network = timetable.network
    line = network.nodes.line
    nodes = np.zeros(len(line), dtype=NODE)
    nodes["store"] = network.platforms.node_store
    nodes["stop"] = network.nodes.stop
    nodes["call_offset"] = timetable.call_offset
    nodes["capacity"] = network.lines.capacity[line]
    nodes["boarding_ms"] = network.lifelike.boarding_ms[line]
    nodes["alighting_ms"] = network.lifelike.alighting_ms[line]
    nodes["walk_ms"] = network.walk_along_ms
    nodes["holds_to_schedule"] = network.lifelike.holds_to_schedule[line]
    nodes["is_first"][network.directions.node_start[:-1]] = True
    nodes["is_last"][network.directions.node_start[1:] - 1] = True
    nodes["last_left_ms"] = -NEVER_MS
    return nodes
