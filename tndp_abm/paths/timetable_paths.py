"""Paths that may beat a given cost on one day's vehicles, from the journeys that a profile search finds."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.execution.threads import in_threads
from tndp_abm.network import Network
from tndp_abm.paths.candidates import Candidates, candidates_from
from tndp_abm.paths.connections import Connections, connections_of
from tndp_abm.paths.profile_search import OUT_OF_ROOM, search_all
from tndp_abm.paths.scan_records import GROUP, SEARCH, new_scratch
from tndp_abm.paths.search_graph import SearchGraph, search_graph_of
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures

_SEARCHES_AT_A_TIME = 32
_FIRST_SCRATCH = 1 << 15
_DEAREST_MS = 1e12


class Travellers(NamedTuple):
    """One entry for each group that wants a cheaper path. Rates are those of the `costs` settings."""

    pair: Ints
    origin: Ints
    destination: Ints
    desired_arrival_s: Floats
    passenger_class: Ints
    cost_to_beat: Floats


def candidate_paths(
    timetable: Timetable, departures: Departures, edges_ms: Ints, travellers: Travellers, class_rates: dict[str, Floats]
) -> Candidates:
    """For those who leave within these intervals. `class_rates` holds each of the `costs` settings, for each class."""
    network = timetable.network
    graph = search_graph_of(network)
    searches, groups = _searches(travellers, class_rates)
    slowest = max(min(searches["walk"].min(initial=1), searches["wait"].min(initial=1)), 1e-3)
    until_ms = edges_ms[-1] + groups["bound"].max(initial=0) / slowest
    connections = connections_of(timetable, departures, graph, min(int(until_ms), timetable.horizon_ms))

    steps = []
    keeps_to_rules = []
    for some, keep_to_rules in _passes(searches, network):
        parts = np.array_split(some, 1 + len(some) // _SEARCHES_AT_A_TIME)
        steps.append(np.concatenate(in_threads(partial(_steps, connections, graph, edges_ms, groups), parts)))
        keeps_to_rules.append(np.full(len(steps[-1]), keep_to_rules))
    return candidates_from(network, np.concatenate(steps), np.concatenate(keeps_to_rules))


def _searches(travellers: Travellers, class_rates: dict[str, Floats]) -> tuple[Records, Records]:
    keys = np.column_stack([travellers.destination, travellers.passenger_class])
    order = np.lexsort(keys.T[::-1])
    first = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    money = HOUR_MS / class_rates["travel_per_hour"]

    groups = np.empty(len(order), dtype=GROUP)
    tolerance_s = class_rates["tolerance_s"][travellers.passenger_class]
    groups["pair"] = travellers.pair
    groups["origin"] = travellers.origin
    groups["bound"] = np.minimum(travellers.cost_to_beat * money[travellers.passenger_class], _DEAREST_MS)
    groups["earliest_ms"] = (travellers.desired_arrival_s - tolerance_s) * SECOND_MS
    groups["latest_ms"] = (travellers.desired_arrival_s + tolerance_s) * SECOND_MS

    of_class = travellers.passenger_class[order[first]]
    rates = {name: values[of_class] for name, values in class_rates.items()}
    searches = np.empty(len(first), dtype=SEARCH)
    searches["destination"] = travellers.destination[order[first]]
    searches["first_group"] = first
    searches["beyond_group"] = first + np.diff(first, append=len(order))
    searches["early"] = rates["early_per_hour"] / rates["travel_per_hour"]
    searches["late"] = rates["late_per_hour"] / rates["travel_per_hour"]
    searches["wait"] = rates["wait_weight"]
    searches["walk"] = rates["walk_weight"]
    searches["crowding"] = rates["crowding_weight"] - 1
    searches["money"] = money[of_class]
    searches["transfer"] = rates["transfer_penalty"] * money[of_class]
    searches["mode_change"] = rates["mode_change_penalty"] * money[of_class]
    searches["is_true"] = True
    return searches, groups[order]


def _passes(searches: Records, network: Network) -> Iterator[tuple[Records, bool]]:
    """The searches to run, and whether their journeys must keep to the path rules.

    Where waiting or being early is dearer than moving, the cheapest journey goes round in circles. So the first pass
    counts those as no dearer. Where that understates waiting, a second counts it in full, and circles are left out.
    """
    thrifty = searches.copy()
    thrifty["wait"] = np.minimum(searches["wait"], np.minimum(1, searches["walk"]))
    thrifty["early"] = np.minimum(searches["early"], thrifty["wait"])
    understated = thrifty["wait"] < searches["wait"]
    thrifty["is_true"] = ~understated & (thrifty["early"] == searches["early"])
    yield thrifty, network.is_classic
    if understated.any():
        impatient = searches[understated]
        impatient["walk"] = np.maximum(impatient["walk"], impatient["wait"])
        impatient["early"] = np.minimum(impatient["early"], np.minimum(1, impatient["wait"]))
        impatient["is_true"] = False
        yield impatient, True


def _steps(connections: Connections, graph: SearchGraph, edges_ms: Ints, groups: Records, searches: Records) -> Records:
    size = _FIRST_SCRATCH
    while True:
        scratch = new_scratch(connections, graph, size)
        count = search_all(connections, graph, edges_ms, searches, groups, scratch)
        if count != OUT_OF_ROOM:
            return scratch.steps[:count].copy()
        size *= 8
