"""Paths that may beat a given cost on one day's vehicles: those of the journeys that `scan.py` finds.

A journey is the cheapest at one instant, and a path is priced over an interval. So these are only candidates.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.execution.threads import in_threads
from tndp_abm.network.layout import Pairs
from tndp_abm.network.search_graph import NONE, UNREACHABLE, Arcs
from tndp_abm.paths.candidates import STEP, candidates_from
from tndp_abm.paths.path_set import PathSet
from tndp_abm.paths.scan import (
    GOAL,
    GOALS_AT_A_TIME,
    LEG,
    MOST_LEGS,
    CostsToGo,
    cost_to_go,
    follow,
    scan,
    walk_by_stations_ms,
    walk_to_ms,
)
from tndp_abm.paths.time_graph import DEAREST, TimeGraph, Weights, boarding_cost, events_of, time_graph
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures
from tndp_abm.service.vehicle_choice import first_at_least

#: `bound` is the cost to beat. No journey that does starts before `from_ms`, or ends after `until_ms`.
_GROUP = record_type(
    pair=np.int64,
    origin=np.int64,
    destination=np.int64,
    goal=np.int64,
    first_edge=np.int64,
    intervals=np.int64,
    bound=np.float64,
    earliest_ms=np.float64,
    latest_ms=np.float64,
    from_ms=np.float64,
    until_ms=np.float64,
)
#: A way to set out: leave home by `home_ms`, walk so long to a station, and be aboard at a node.
_START = record_type(home_ms=np.int64, walk_ms=np.int64, node=np.int64, cost=np.float64)
_MARGIN_MS = 1000


class Seekers(NamedTuple):
    """One entry for each group that wants a cheaper path."""

    pair: Ints
    passenger_class: Ints
    desired_arrival_s: Floats  #: NaN if any will do
    cost_to_beat: Floats
    first_edge: Ints  #: of the departure intervals that it may take
    intervals: Ints


class _Ends(NamedTuple):
    from_zones: Arcs
    to_zones: Arcs
    edges_ms: Ints
    minds_earliness_fully: bool  #: if not, a cheap journey says nothing about the others


class _Scratch(NamedTuple):
    starts: Records
    legs: Records
    steps: Records


def candidate_paths(
    timetable: Timetable, departures: Departures, pairs: Pairs, seekers: Seekers, edges_ms: Ints, rates: Rates
) -> PathSet:
    """`rates` are each class's."""
    network = timetable.network
    walks = network.chained_walks
    groups = _groups(pairs, seekers, edges_ms, rates)
    events = events_of(timetable, departures, int(min(groups["until_ms"].max(), timetable.horizon_ms)))
    steps = []
    keeps_to_rules = []
    for passenger_class in np.unique(seekers.passenger_class):
        batches = _batches(groups[seekers.passenger_class == passenger_class])
        true = weights_of(Rates._make(rate[passenger_class] for rate in rates))
        for weights, is_ruled in _passes(true):
            ends = _Ends(walks.from_zones, walks.to_zones, edges_ms, weights.early == true.early)
            steps.append(
                np.concatenate(in_threads(partial(_steps, time_graph(timetable, events, weights), ends), batches))
            )
            keeps_to_rules.append(np.full(len(steps[-1]), is_ruled or network.is_classic))
    paths = candidates_from(network, pairs, np.concatenate(steps), np.concatenate(keeps_to_rules))
    return paths.take(np.diff(paths.arrays.leg_start) > 0) if network.settings.walking.everyone_rides else paths


def weights_of(rates: Rates) -> Weights:
    money = HOUR_MS / rates.travel_per_hour
    weights = Weights(
        wait=rates.wait_weight,
        walk=rates.walk_weight,
        crowding=rates.crowding_weight - 1,
        early=rates.early_per_hour / rates.travel_per_hour,
        late=rates.late_per_hour / rates.travel_per_hour,
        money=money,
        transfer=rates.transfer_penalty * money,
        mode_change=rates.mode_change_penalty * money,
    )
    return Weights._make(map(float, weights))


def without_circles(weights: Weights) -> Weights:
    """Where waiting or being early is dearer than moving, the cheapest journey goes in circles. Here neither is."""
    wait = min(weights.wait, weights.walk, 1.0)
    return weights._replace(wait=wait, early=min(weights.early, wait))


def _passes(weights: Weights) -> Iterator[tuple[Weights, bool]]:
    """And whether their journeys must keep to the path rules, which leave the circles out."""
    yield without_circles(weights), False
    if without_circles(weights).wait < weights.wait:
        yield weights._replace(walk=max(weights.walk, weights.wait), early=min(weights.early, weights.wait, 1.0)), True


def _groups(pairs: Pairs, seekers: Seekers, edges_ms: Ints, class_rates: Rates) -> Records:
    rates = Rates._make(rate[seekers.passenger_class] for rate in class_rates)
    groups = np.empty(len(seekers.pair), dtype=_GROUP)
    groups["pair"] = seekers.pair
    groups["origin"] = pairs.origin[seekers.pair]
    groups["destination"] = pairs.destination[seekers.pair]
    groups["first_edge"] = seekers.first_edge
    groups["intervals"] = seekers.intervals
    groups["bound"] = bound = np.minimum(seekers.cost_to_beat * HOUR_MS / rates.travel_per_hour, DEAREST)
    groups["earliest_ms"] = np.nan_to_num((seekers.desired_arrival_s - rates.tolerance_s) * SECOND_MS, nan=0)
    groups["latest_ms"] = np.nan_to_num((seekers.desired_arrival_s + rates.tolerance_s) * SECOND_MS, nan=UNREACHABLE)

    def longest_ms(weight: Floats) -> Floats:
        return np.asarray(bound / np.maximum(weight, 1e-3))

    moving = np.minimum(1, np.minimum(rates.wait_weight, rates.walk_weight))
    from_ms = groups["earliest_ms"] - longest_ms(np.minimum(moving, rates.early_per_hour / rates.travel_per_hour))
    until_ms = groups["latest_ms"] + longest_ms(rates.late_per_hour / rates.travel_per_hour)
    groups["from_ms"] = np.maximum(from_ms, edges_ms[seekers.first_edge])
    groups["until_ms"] = np.minimum(until_ms, edges_ms[seekers.first_edge + seekers.intervals] + longest_ms(moving))
    return groups


def _batches(groups: Records) -> list[Records]:
    """Groups with one destination and desired arrival share a `goal`, and goals near in time share a scan."""
    keys = [groups[name] for name in ("destination", "latest_ms", "earliest_ms")]
    order = np.lexsort(keys)
    groups = groups[order]
    goal = np.cumsum(np.diff(np.array(keys)[:, order], prepend=-1).any(axis=0)) - 1
    batch, groups["goal"] = np.divmod(goal, GOALS_AT_A_TIME)
    return np.split(groups, np.flatnonzero(np.diff(batch)) + 1)


def _steps(graph: TimeGraph, ends: _Ends, groups: Records) -> Records:
    goals = np.empty(groups["goal"][-1] + 1, dtype=GOAL)
    for name in GOAL.names or ():
        goals[name][groups["goal"]] = groups[name]
    costs = scan(graph, ends.to_zones, goals, groups["from_ms"].min(), groups["until_ms"].max())
    room = 32 * len(groups) + MOST_LEGS
    while True:
        scratch = _Scratch(np.empty(len(costs.table), _START), np.empty(MOST_LEGS, LEG), np.empty(room, STEP))
        room = _write_journeys(costs, ends, groups, scratch)
        if room <= len(scratch.steps):
            return scratch.steps[:room].copy()


@kernel
def _write_journeys(costs: CostsToGo, ends: _Ends, groups: Records, scratch: _Scratch) -> int:
    """Return the number of steps. Those for which there is no room are only counted."""
    wait = costs.graph.weights.wait
    count = variable(0)
    for group in groups:
        found, bound = _list_starts(costs, ends, group, scratch.starts)
        starts = scratch.starts[:found]
        for start in starts:
            is_worth_it = start.cost < bound
            for other in starts if is_worth_it else starts[:0]:  # one that is as cheap at all its instants
                if other.home_ms >= start.home_ms and other.cost + wait * (other.home_ms - start.home_ms) < start.cost:
                    is_worth_it = False
            legs = follow(costs, start.node, group.goal, scratch.legs) if is_worth_it else 0
            if legs:
                scratch.legs[0].walk_ms = start.walk_ms
                count = _write_steps(
                    costs.graph.events.calls, ends.to_zones, group, scratch.legs[:legs], scratch.steps, count
                )
        walk_ms = walk_by_stations_ms(ends.from_zones, ends.to_zones, group.origin, group.destination)
        if walk_ms < UNREACHABLE and costs.graph.weights.walk * walk_ms < bound:
            count = _write(scratch.steps, count, group.pair, variable(NONE), variable(NONE), walk_ms)
    return count


@inlined
def _list_starts(costs: CostsToGo, ends: _Ends, group: Records, starts: Records) -> tuple[int, float]:
    """Those that beat the group's bound. Return their number, and the bound as they lower it."""
    events = costs.graph.events
    weights = costs.graph.weights
    departures = events.departures
    edges_ms = ends.edges_ms[group.first_edge : group.first_edge + group.intervals + 1]
    bound = group.bound
    count = 0
    for arc in range(ends.from_zones.start[group.origin], ends.from_zones.start[group.origin + 1]):
        walk_ms = ends.from_zones.ms[arc] + events.boarding_ms
        first, beyond = departures.start[ends.from_zones.head[arc]], departures.start[ends.from_zones.head[arc] + 1]
        for departure in range(first_at_least(departures.time_ms, first, beyond, int(group.from_ms) + walk_ms), beyond):
            call = events.calls[departures.call[departure]]
            if call.reach_ms > group.until_ms:
                break
            home_ms = min(call.reach_ms - walk_ms, edges_ms[-1])
            cost = weights.walk * walk_ms + boarding_cost(weights, call, home_ms + walk_ms)
            cost += cost_to_go(costs, variable(call.aboard), group.goal)
            if cost < bound and count < len(starts):
                start = starts[count]
                start.home_ms, start.walk_ms, start.node, start.cost = (
                    home_ms,
                    ends.from_zones.ms[arc],
                    call.aboard,
                    cost,
                )
                count += 1
                # Those who choose the last whole interval before then pay no more than this.
                end = first_at_least(edges_ms, variable(0), len(edges_ms), home_ms + 1) - 1
                if end > 0 and ends.minds_earliness_fully:
                    lead_ms = home_ms - (edges_ms[end - 1] + edges_ms[end]) / 2
                    bound = min(bound, cost + weights.wait * lead_ms + _MARGIN_MS)
    return count, bound


@helper
def _write_steps(calls: Records, to_zones: Arcs, group: Records, legs: Records, steps: Records, count: int) -> int:
    """Add a journey to a group's destination after the first `count` steps. Return the new count."""
    for leg in legs:
        count = _write(
            steps, count, group.pair, variable(calls[leg.board].node), variable(calls[leg.alight].node), leg.walk_ms
        )
    walk_ms = walk_to_ms(to_zones, variable(calls[legs[-1].alight].station), group.destination)
    return _write(steps, count, group.pair, variable(NONE), variable(NONE), walk_ms)


@helper
def _write(steps: Records, count: int, pair: int, board_node: int, alight_node: int, walk_ms: int) -> int:
    if count < len(steps):
        step = steps[count]
        step.pair, step.board_node, step.alight_node, step.walk_ms = pair, board_node, alight_node, walk_ms
    return count + 1
