"""Paths that may beat a given cost on one day's vehicles, from the journeys that a connection scan finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.network.rides import NO_RIDE
from tndp_abm.paths.connection_scan import scan_all
from tndp_abm.paths.connections import Connections, connections_of
from tndp_abm.paths.path_set import Path
from tndp_abm.paths.rules import obeys_rules
from tndp_abm.paths.scan_records import GROUP, SCAN, STAYS_SEATED, STEP, Window, new_scratch
from tndp_abm.paths.search_graph import NONE, SearchGraph, search_graph_of
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures

_STEPS_AT_A_TIME = 1 << 18
_DEAREST_MS = 1e12
#: Between the two stops of a stay-seated rule that no walk joins, for someone whose vehicle does not go on.
_UNLISTED_WALK_MS = 600_000


class Travellers(NamedTuple):
    """One entry for each group that wants a cheaper path. Rates are those of the `costs` settings."""

    pair: Ints
    origin: Ints
    destination: Ints
    desired_arrival_s: Floats
    passenger_class: Ints
    cost_to_beat: Floats


def candidate_paths(
    timetable: Timetable, departures: Departures, travellers: Travellers, class_rates: dict[str, Floats]
) -> dict[int, list[Path]]:
    """By zone pair. `class_rates` holds each of the `costs` settings, for each class."""
    network = timetable.network
    graph = search_graph_of(network)
    scans, groups = _scans(network, travellers, class_rates)
    slowest = max(min(1, scans["walk"].min(), scans["wait"].min()), 1e-3)
    until_ms = to_ms(network.settings.time.last_departure) + groups["bound"].max() / slowest
    connections = connections_of(timetable, departures, graph, min(int(until_ms), timetable.horizon_ms))

    builder = _PathBuilder(network, graph)
    candidates: dict[int, dict[tuple[int, ...], Path]] = {}
    for some_scans, keep_to_rules in _passes(scans, network):
        for pair, steps in _journeys(connections, graph, network, some_scans, groups.copy()):
            known = candidates.setdefault(pair, {})
            for rides in builder.rides(steps):
                if rides not in known and not (keep_to_rules and not obeys_rules(graph, network.rides, ints(rides))):
                    known[rides] = builder.path(rides, steps)
    return {pair: list(paths.values()) for pair, paths in candidates.items()}


def _scans(network: Network, travellers: Travellers, class_rates: dict[str, Floats]) -> tuple[Records, Records]:
    keys = np.column_stack([travellers.destination, travellers.passenger_class, travellers.desired_arrival_s])
    order = np.lexsort(keys.T[::-1])
    first = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    money = HOUR_MS / class_rates["travel_per_hour"]

    groups = np.empty(len(order), dtype=GROUP)
    groups["pair"] = travellers.pair[order]
    groups["origin"] = travellers.origin[order]
    groups["bound"] = np.minimum((travellers.cost_to_beat * money[travellers.passenger_class])[order], _DEAREST_MS)

    example = order[first]
    of_class = travellers.passenger_class[example]
    rates = {name: values[of_class] for name, values in class_rates.items()}
    scans = np.empty(len(first), dtype=SCAN)
    scans["destination"] = travellers.destination[example]
    scans["first_group"] = first
    scans["beyond_group"] = np.append(first[1:], len(order))
    scans["earliest_ms"] = (travellers.desired_arrival_s[example] - rates["tolerance_s"]) * SECOND_MS
    scans["latest_ms"] = (travellers.desired_arrival_s[example] + rates["tolerance_s"]) * SECOND_MS
    scans["early"] = rates["early_per_hour"] / rates["travel_per_hour"]
    scans["late"] = rates["late_per_hour"] / rates["travel_per_hour"]
    scans["wait"] = rates["wait_weight"]
    scans["walk"] = rates["walk_weight"]
    scans["money"] = money[of_class]
    scans["transfer"] = rates["transfer_penalty"] * money[of_class]
    scans["mode_change"] = rates["mode_change_penalty"] * money[of_class]
    # Some whole interval ends less than one interval before any departure, and its mean is half an interval earlier.
    scans["interval_cost"] = 1.5 * scans["wait"] * to_ms(network.settings.time.interval_s) + SECOND_MS
    return scans, groups


def _passes(scans: Records, network: Network) -> Iterator[tuple[Records, bool]]:
    """The scans to run, and whether their journeys must keep to the path rules.

    Where waiting or being early is dearer than moving, the cheapest journey goes round in circles. So the first pass
    counts those as no dearer. Where that understates waiting, a second counts it in full, and circles are left out.
    """
    thrifty = scans.copy()
    thrifty["wait"] = np.minimum(scans["wait"], np.minimum(1, scans["walk"]))
    thrifty["early"] = np.minimum(scans["early"], thrifty["wait"])
    understated = thrifty["wait"] < scans["wait"]
    thrifty["interval_cost"][understated | (thrifty["early"] < scans["early"])] = np.inf
    yield thrifty, network.is_classic
    if understated.any():
        impatient = scans[understated]
        impatient["walk"] = np.maximum(impatient["walk"], impatient["wait"])
        impatient["early"] = np.minimum(impatient["early"], np.minimum(1, impatient["wait"]))
        impatient["interval_cost"] = np.inf
        yield impatient, True


class _Step(NamedTuple):
    board_node: int
    alight_node: int
    walk_ms: int


def _journeys(
    connections: Connections, graph: SearchGraph, network: Network, scans: Records, groups: Records
) -> Iterator[tuple[int, list[_Step]]]:
    time = network.settings.time
    window = Window(to_ms(time.first_departure), to_ms(time.last_departure), to_ms(time.interval_s))
    scratch = new_scratch(connections, graph, _STEPS_AT_A_TIME)
    steps = np.empty(_STEPS_AT_A_TIME, dtype=STEP)
    done = 0
    while done < len(scans):
        done, count = scan_all(connections, graph, window, scans, groups, done, scratch, steps)
        journey: list[_Step] = []
        for pair, board_node, alight_node, walk_ms in steps[:count].tolist():
            journey.append(_Step(board_node, alight_node, walk_ms))
            if board_node == NONE:
                yield pair, journey
                journey = []


class _PathBuilder:
    def __init__(self, network: Network, graph: SearchGraph) -> None:
        self.network = network
        self.graph = graph
        self._options: dict[tuple[int, int], list[int]] = {}

    def rides(self, steps: list[_Step]) -> list[tuple[int, ...]]:
        """The ways to make a journey's legs: each on all its common lines, on fewer and fewer, and on its own line."""
        options = [self._options_of(step.board_node, step.alight_node) for step in steps[:-1]]
        if not all(options):
            return []
        widths = range(max(map(len, options), default=1))
        if len(options) > 1 and len(widths) > 3:
            return [tuple(leg[max(i, -len(leg))] for leg in options) for i in (0, -2, -1)]
        return [tuple(leg[min(i, len(leg) - 1)] for leg in options) for i in widths]

    def path(self, rides: tuple[int, ...], steps: list[_Step]) -> Path:
        graph = self.graph
        table = self.network.rides
        walks_ms = []
        cost_ms = -graph.transfer_cost if rides else 0
        for leg, step in enumerate(steps):
            walk_ms = step.walk_ms
            if walk_ms == STAYS_SEATED:
                walk_ms = self._walk_ms(table.to_station[rides[leg - 1]], table.from_station[rides[leg]])
            cost_ms += round(walk_ms * self.network.settings.costs.walk_weight)
            if leg > 0:
                walk_ms += graph.alighting_ms
            if leg < len(rides):
                walk_ms += graph.boarding_ms
                cost_ms += graph.ride_cost.item(rides[leg])
            if 0 < leg < len(rides) and graph.mode_change_cost:
                modes = graph.station_mode[[table.to_station[rides[leg - 1]], table.from_station[rides[leg]]]]
                cost_ms += graph.mode_change_cost if modes[0] != modes[1] else 0
            walks_ms.append(walk_ms)
        return Path(cost_ms, rides, tuple(walks_ms))

    def _options_of(self, board_node: int, alight_node: int) -> list[int]:
        """The rides that hold this line, from the most lines to the fewest."""
        if (board_node, alight_node) not in self._options:
            common = self.network.common_lines
            pair = common.pair_start[board_node] + alight_node - board_node - 1
            rides = []
            if common.single_ride[pair] != NO_RIDE:
                parts = common.part_ride[common.own_part[pair] : common.whole_part[pair] + 1]
                rides = list(dict.fromkeys([*parts[::-1].tolist(), common.single_ride.item(pair)]))
            self._options[board_node, alight_node] = rides
        return self._options[board_node, alight_node]

    def _walk_ms(self, from_station: int, to_station: int) -> int:
        if from_station == to_station:
            return 0
        walks = self.graph.walks
        arcs = slice(walks.start[from_station], walks.start[from_station + 1])
        times_ms = walks.ms[arcs][walks.head[arcs] == to_station]
        return int(times_ms[0]) if len(times_ms) else _UNLISTED_WALK_MS
