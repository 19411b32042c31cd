"""A day as tables that people can read."""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.assignment.experience import regularity_of
from tndp_abm.assignment.journeys import stayed_seated
from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, ints, place_in_row, row_of, starts, sum_by
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.day import DayRecord
from tndp_abm.day.incidents import CallStatus
from tndp_abm.demand.cost import cost_parts
from tndp_abm.demand.population import Groups
from tndp_abm.design.ridership import Routes, routes_of
from tndp_abm.network import Network
from tndp_abm.network.rides import alight_node, board_node
from tndp_abm.paths import PathSet
from tndp_abm.results.names import route_names
from tndp_abm.scenario import Scenario
from tndp_abm.service.boarding import NOT_BOARDED

MOST_CHOICE_ROWS = 500_000  # with output.choices = "auto"
STATUS_WORDS = {
    CallStatus.SERVED: "served",
    CallStatus.PASSED: "skipped",
    CallStatus.SET_DOWN_ONLY: "set down only",
    CallStatus.CANCELLED: "cancelled",
}


def passengers_table(day: Day) -> pd.DataFrame:
    """A row for each passenger, with what she counts in Z. Those who did not travel come last."""
    choices = day.choices
    record = day.record
    journeys = day.journeys
    parts = cost_parts(journeys, day.rates)
    served = {
        **_describe(day, choices.groups, choices.passenger_group),
        "status": text_column(["arrived", "stranded", "gave up"], ints(record.stranded + 2 * record.gave_up)),
        "departure_s": record.left_home_ms / SECOND_MS,
        "arrival_s": np.where(record.gave_up, np.nan, journeys.arrival_s),
        "cost": day.counted_costs,
        **parts._asdict(),
        "other_cost": np.round(day.counted_costs - sum(parts), 9) + 0.0,
        "walk_s": journeys.walk_s,
        "wait_s": journeys.wait_s,
        "ride_s": journeys.ride_s,
        "transfers": ints(journeys.transfers),
        "denied": ints(np.bincount(record.legs.passenger, record.legs.denied, len(record.plans))),
        "path": text_column(choices.paths.labels(), record.plans.path),
        "reason": "",
        **_optional_passenger_columns(day),
    }
    absent = day.absent
    group = np.arange(len(absent.cost))
    without_a_path = np.setdiff1d(absent.who.pair, choices.paths.pair)
    reasons = [unserved_reason(choices.paths, pair) for pair in without_a_path.tolist()]
    left_out = {
        **{name: "" if name.startswith("path") else 0 for name in served},
        **{name: np.nan for name in served if name.endswith(("departure_s", "arrival_s"))},
        **_describe(day, absent.who, group),
        "status": text_column(["unserved", "stayed away"], ints(absent.stays_away)),
        "cost": absent.cost,
        "other_cost": absent.cost,
        "reason": text_column(["", *reasons], ints(pd.Index(without_a_path).get_indexer(absent.who.pair) + 1)),
    }
    if day.reserves is not None:
        served |= {"new": day.reserves.is_new, "reserve_cost": day.reserves.cost}
        left_out |= {"new": False, "reserve_cost": absent.cost}
    table = pd.DataFrame(served)
    if len(group):
        table = pd.concat([table, pd.DataFrame(left_out)], ignore_index=True)
    table.insert(0, "passenger_id", np.arange(len(table)))
    table.insert(3, "status", table.pop("status"))
    return table


def routes_table(day: Day) -> pd.DataFrame:
    """A row for each route, scaled back from a sample."""
    return named_routes(routes_of(day), day.record.timetable.network.scenario).reset_index()


def named_routes(routes: Routes, scenario: Scenario) -> pd.DataFrame:
    """Indexed by what the public calls each. Two that it calls alike are told apart by their first lines' ids."""
    table = pd.DataFrame(dict(routes))
    lines = table.pop("names")
    names = lines.map(route_names(scenario))
    return table.set_axis(pd.Index(names.mask(names.duplicated(), names + " [" + lines + "]"), object, name="route"))


def unserved_reason(paths: PathSet, pair: int) -> str:
    graph = paths.network.graph
    zone_ids = paths.network.zone_ids
    origin = zone_ids[paths.origin[pair]]
    destination = zone_ids[paths.destination[pair]]
    if origin == destination:
        return "origin and destination are the same"
    for end, zone_id in (("origin", origin), ("destination", destination)):
        if not graph.succ["zone", zone_id]:
            return f"no line serves the {end}"
    if paths.network.listed.trip_ids:
        return "no listed trips lead there for someone who leaves between first_departure and last_departure"
    return "no path leads from the origin to the destination"


def legs_table(day: Day) -> pd.DataFrame:
    """A row for each queue that a passenger joined. One who never boarded shows the line waited for."""
    legs = day.record.legs
    timetable = day.record.timetable
    network = timetable.network
    boarded = legs.trip != NOT_BOARDED
    board = np.where(boarded, legs.board_node, board_node(legs.ride))
    alight = np.where(boarded, legs.alight_node, alight_node(legs.ride))
    first_trip = timetable.trip_start[network.nodes.direction[board]]
    return pd.DataFrame(
        {
            "passenger_id": legs.passenger,
            "leg": place_in_row(starts(np.bincount(legs.passenger))) + 1,
            **_direction(network, board),
            "board_stop": text_column(network.stop_ids, network.nodes.stop[board]),
            "alight_stop": text_column(network.stop_ids, network.nodes.stop[alight]),
            "reach_s": _seconds(legs.reach_ms),
            "leave_s": _seconds(legs.leave_ms),
            "alight_s": _seconds(legs.alight_ms),
            "denied": legs.denied,
            "trip": np.where(boarded, legs.trip - first_trip + 1, 0),
            "board_sequence": _sequence(network, board),
            "alight_sequence": _sequence(network, alight),
            **_trip_ids(day, np.where(boarded, legs.trip, NO_TRIP)),
            **({"stayed_seated": stayed_seated(day.record)} if (network.listed.next_trip != NO_TRIP).any() else {}),
        }
    )


def loads_table(day: Day) -> pd.DataFrame:
    """A row for each stop of each trip that starts before the last passenger arrives."""
    record = day.record
    timetable = record.timetable
    network = timetable.network
    calls = record.calls
    ended_ms = (
        record.arrival_ms if record.incidents is None else np.minimum(record.arrival_ms, record.incidents.gave_up_ms)
    )
    end_ms = ended_ms.max(initial=day.choices.edges_ms[-1])
    call = np.flatnonzero(timetable.trip_departure_ms[timetable.call_trip] <= end_ms)
    call = call[np.argsort(timetable.call_trip[call], kind="stable")]
    node = row_of(timetable.call_start)[call]
    trip = timetable.call_trip[call]
    boarded, alighted = (count[call] for count in record.boardings())
    return pd.DataFrame(
        {
            **_direction(network, node),
            "trip": trip - timetable.trip_start[network.nodes.direction[node]] + 1,
            "sequence": _sequence(network, node),
            "stop_id": text_column(network.stop_ids, network.nodes.stop[node]),
            "arrive_s": _seconds(calls.arrive_ms[call]),
            "leave_s": _seconds(calls.leave_ms[call]),
            "boarded": boarded,
            "alighted": alighted,
            "on_board": pd.Series(boarded - alighted).groupby(trip).cumsum(),
            "capacity": record.capacity[call],
            "left_behind": calls.left_behind[call],
            **_trip_ids(day, trip),
            **_optional_call_columns(record, call),
        }
    )


def regularity_table(day: Day) -> pd.DataFrame:
    """A row for each stop of each direction that had a headway. With random days, the mean over them."""
    network = day.record.timetable.network
    days = pd.concat(pd.DataFrame(regularity_of(sample.record)._asdict()) for sample in day.samples)
    means = days.groupby(level=0).mean().dropna(subset="headway_s")
    node = ints(means.index)
    return pd.DataFrame(
        {
            **_direction(network, node),
            "sequence": _sequence(network, node),
            "stop_id": text_column(network.stop_ids, network.nodes.stop[node]),
            **means.reset_index(drop=True),
        }
    )


def choices_table(day: Day) -> pd.DataFrame:
    """The paper's Table 3. `cost` is the mean paid, or the probe cost of a choice that nobody made."""
    choices = day.choices
    listed = np.ones((len(choices.groups.size), choices.intervals), dtype=bool)
    rule = choices.paths.network.settings.output.choices
    if rule == "used" or (rule == "auto" and day.flows.size > MOST_CHOICE_ROWS):
        listed = choices.sum_by_group(day.flows) > 0
        listed[np.arange(len(listed)), choices.min_by_group(day.probe_costs).argmin(axis=1)] = True
    listed &= np.arange(choices.intervals) < choices.windows.size[:, None]
    option, interval = np.nonzero(listed[choices.option_group])
    order = np.lexsort((option, interval, choices.option_group[option]))
    option = option[order]
    interval = interval[order]
    flows = day.flows[option, interval]
    probe_cost = day.probe_costs[option, interval]
    return pd.DataFrame(
        {
            **_describe(day, choices.groups, choices.option_group[option]),
            "interval_start_s": choices.windows.span_ms(choices.option_group[option], interval)[0] / SECOND_MS,
            "rank": place_in_row(choices.option_start)[option] + 1,
            "path": text_column(choices.paths.labels(), choices.option_path[option]),
            "passengers": ints(flows),
            "cost": np.where(flows > 0, day.paid[option, interval] / np.maximum(flows, 1), probe_cost),
            "probe_cost": probe_cost,
        }
    )


def _describe(day: Day, groups: Groups, group: Ints) -> dict[str, Any]:
    paths = day.choices.paths
    pair = groups.pair[group]
    return {
        "origin": text_column(paths.network.zone_ids, paths.origin[pair]),
        "destination": text_column(paths.network.zone_ids, paths.destination[pair]),
        "class": text_column(day.choices.population.class_names, groups.passenger_class[group]),
        "desired_arrival_s": groups.desired_arrival_s[group],
    }


def _direction(network: Network, node: Ints) -> dict[str, Any]:
    return {
        "line_id": text_column(network.line_ids, network.nodes.line[node]),
        "direction": network.directions.label[network.nodes.direction[node]],
    }


def _trip_ids(day: Day, trip: Ints) -> dict[str, Any]:
    """Their ids in trips.csv, if the scenario has that table. Other trips have none."""
    timetable = day.record.timetable
    trip_ids = timetable.network.listed.trip_ids
    if not trip_ids:
        return {}
    listed = np.append(timetable.plan.trips.listed, NO_TRIP)[trip]
    return {"trip_id": text_column([*trip_ids, ""], listed)}


def _sequence(network: Network, node: Ints) -> Ints:
    """A line node's position along its direction, from 1."""
    return ints(node - network.directions.node_start[network.nodes.direction[node]] + 1)


def text_column(names: list[str], number: Ints) -> pd.Series:
    """The name that each number stands for."""
    return pd.Series(np.array(names, dtype=object)[number], dtype=object)


def _seconds(ms: Ints) -> Floats:
    return np.where(ms == NEVER_MS, np.nan, ms / SECOND_MS)


def _optional_passenger_columns(day: Day) -> dict[str, Any]:
    """Those that only disruptions, crowding or a user's own agents give. They are of passengers with a path."""
    record = day.record
    columns: dict[str, Any] = {}
    if not np.array_equal(record.left_home_ms, record.plans.departure_ms):
        columns["planned_departure_s"] = record.plans.departure_ms / SECOND_MS
    if _rerouted(record).any():
        columns["path_taken"] = _paths_taken(record)
    if record.timetable.network.minds_crowding:
        standing_ms = record.time_of_legs(record.standing)
        columns["standing_s"] = sum_by(record.legs.passenger, standing_ms, len(record.plans)) / SECOND_MS
        columns["crowded_s"] = day.journeys.crowded_s
    return columns


def _optional_call_columns(record: DayRecord, call: Ints) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if left_the_timetable(record):
        columns["planned_leave_s"] = record.timetable.leave_ms[call] / SECOND_MS
    status = record.call_status[call]
    if status.any():
        columns["status"] = pd.Series(status).map(STATUS_WORDS).astype(object)
    return columns


def left_the_timetable(record: DayRecord) -> bool:
    """Whether any vehicle did, or the settings let them."""
    if not record.timetable.network.keeps_time:
        return True
    if record.incidents is None:
        return False
    leave_ms = record.calls.leave_ms
    return bool(record.call_status.any() or ((leave_ms != record.timetable.leave_ms) & (leave_ms != NEVER_MS)).any())


def _rerouted(record: DayRecord) -> Bools:
    """Who made other legs than she had planned. Being stranded on the way does not count."""
    legs = record.legs
    paths = record.plans.paths.arrays
    network = record.timetable.network
    planned_legs = np.diff(paths.leg_start)[record.plans.path]
    legs_begun = np.bincount(legs.passenger, minlength=len(record.plans))
    place = place_in_row(starts(legs_begun))
    is_planned = place < planned_legs[legs.passenger]
    planned_ride = np.full(len(place), -1)
    planned_ride[is_planned] = paths.leg_ride[(paths.leg_start[record.plans.path[legs.passenger]] + place)[is_planned]]
    at_her_stop = network.nodes.stop[legs.alight_node] == network.nodes.stop[alight_node(legs.ride)]
    as_planned = np.where(legs.trip == NOT_BOARDED, legs.leave_ms == NEVER_MS, at_her_stop) & (
        legs.ride == planned_ride
    )
    left_out_legs = (legs_begun < planned_legs) & ~record.stranded
    return np.asarray(left_out_legs | (sum_by(legs.passenger, ~as_planned, len(record.plans)) > 0))


def _paths_taken(record: DayRecord) -> pd.Series:
    """The rides that each passenger really made, written as a path is."""
    legs = record.legs
    network = record.timetable.network
    nodes = network.nodes
    rode = legs.trip != NOT_BOARDED
    line_ids = np.array(network.line_ids, dtype=object)
    stop_ids = np.array(network.stop_ids, dtype=object)
    board = legs.board_node[rode]
    alight = legs.alight_node[rode]
    rides = line_ids[nodes.line[board]] + ":" + stop_ids[nodes.stop[board]] + ">" + stop_ids[nodes.stop[alight]] + " "
    paths = np.full(len(record.plans), "", dtype=object)
    np.add.at(paths, legs.passenger[rode], rides)
    paths[(paths == "") & (record.arrival_ms != NEVER_MS)] = "walk "
    return pd.Series([path[:-1] for path in paths], dtype=object)
