"""From the journeys that a profile search found to paths. They stay arrays, as few of them will be chosen."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.jit import Records, kernel
from tndp_abm.network import Network
from tndp_abm.network.rides import NO_RIDE, Rides
from tndp_abm.paths.a_star import MIX
from tndp_abm.paths.path_set import Path, PathArrays, PathSet
from tndp_abm.paths.rules import obeys_rules
from tndp_abm.paths.scan_records import STAYS_SEATED
from tndp_abm.paths.search_graph import NONE, SearchGraph, search_graph_of

#: Between the two stops of a stay-seated rule that no walk joins, for someone whose vehicle does not go on.
_UNLISTED_WALK_MS = 600_000
_MOST_VARIANTS = 3  # of a journey with several legs


class Candidates(NamedTuple):
    """Distinct paths, in order of zone pair. Their arrays' `pair_start` is empty."""

    pair: Ints
    arrays: PathArrays

    def take(self, numbers: Ints) -> "Candidates":
        arrays = self.arrays
        leg_start, legs = take_rows(arrays.leg_start, numbers)
        taken = PathArrays(
            pair_start=ints([]),
            leg_start=leg_start,
            leg_ride=ints(arrays.leg_ride[legs]),
            leg_walk_ms=ints(arrays.leg_walk_ms[legs]),
            last_walk_ms=ints(arrays.last_walk_ms[numbers]),
        )
        return Candidates(ints(self.pair[numbers]), taken)

    def not_among(self, known: PathSet) -> "Candidates":
        is_known = np.isin(_fingerprints(self.pair, self.arrays), _fingerprints(known.pair, known.arrays))
        return self.take(ints(np.flatnonzero(~is_known)))

    def by_pair(self, network: Network) -> dict[int, list[Path]]:
        leg_start = self.arrays.leg_start.tolist()
        rides = self.arrays.leg_ride.tolist()
        walks_ms = self.arrays.leg_walk_ms.tolist()
        last_walk_ms = self.arrays.last_walk_ms.tolist()
        costs_ms = _costs_ms(network, self.arrays).tolist()
        paths: dict[int, list[Path]] = {}
        for number, pair in enumerate(self.pair.tolist()):
            legs = slice(leg_start[number], leg_start[number + 1])
            path = Path(costs_ms[number], tuple(rides[legs]), (*walks_ms[legs], last_walk_ms[number]))
            paths.setdefault(pair, []).append(path)
        return paths


def candidates_from(network: Network, steps: Records, keeps_to_rules: Bools) -> Candidates:
    """The ways to make each journey: each leg on all its common lines, on fewer and fewer, and on its own line."""
    graph = search_graph_of(network)
    is_last = steps["board_node"] == NONE
    legs = steps[~is_last]
    leg_start = starts(np.diff(np.flatnonzero(is_last), prepend=-1) - 1)
    leg_journey = row_of(leg_start)

    # A leg's rides are the leading parts that hold its line, from the longest, and then its line alone.
    common = network.common_lines
    span = common.pair_start[legs["board_node"]] + legs["alight_node"] - legs["board_node"] - 1
    parts = common.whole_part[span] - common.own_part[span] + 1
    rides = parts + (common.single_ride[span] != common.part_ride[common.own_part[span]])
    widest = np.ones(len(leg_start) - 1, dtype=np.int64)
    np.maximum.at(widest, leg_journey, rides)
    is_cut = (np.diff(leg_start) > 1) & (widest > _MOST_VARIANTS)  # to the widest ride and the two narrowest
    variants = np.where(is_cut, _MOST_VARIANTS, widest)
    variants[leg_journey[common.single_ride[span] == NO_RIDE]] = 0

    variant_start = starts(variants)
    journey = row_of(variant_start)
    path_leg_start, leg = take_rows(leg_start, journey)
    variant = place_in_row(variant_start)[row_of(path_leg_start)]
    from_the_end = is_cut[leg_journey[leg]] & (variant > 0)
    nth = np.clip(np.where(from_the_end, rides[leg] + variant - _MOST_VARIANTS, variant), 0, rides[leg] - 1)
    part_ride = common.part_ride[common.whole_part[span[leg]] - np.minimum(nth, parts[leg] - 1)]
    leg_ride = np.where(nth < parts[leg], part_ride, common.single_ride[span[leg]])

    walk_ms = _walks_ms(network, graph, legs) + graph.boarding_ms + graph.alighting_ms * (place_in_row(leg_start) > 0)
    last_walk_ms = steps["walk_ms"][is_last] + graph.alighting_ms * (np.diff(leg_start) > 0)
    arrays = PathArrays(ints([]), path_leg_start, ints(leg_ride), ints(walk_ms[leg]), ints(last_walk_ms[journey]))
    pair = ints(steps["pair"][is_last][journey])

    allowed = ~keeps_to_rules[is_last][journey]
    if not allowed.all():
        allowed |= _obey_rules(graph, network.rides, arrays)
    numbers = np.flatnonzero(allowed)
    numbers = np.sort(numbers[np.unique(_fingerprints(pair, arrays)[numbers], return_index=True)[1]])
    return Candidates(pair, arrays).take(ints(numbers[np.argsort(pair[numbers], kind="stable")]))


def _walks_ms(network: Network, graph: SearchGraph, legs: Records) -> Ints:
    """From station to station before each leg. One who means to stay seated walks only if she cannot."""
    walks = graph.walks
    walk_ms: Ints = legs["walk_ms"].copy()
    seated = np.flatnonzero(walk_ms == STAYS_SEATED)
    from_station = network.node_station[legs["alight_node"][seated - 1]]
    to_station = network.node_station[legs["board_node"][seated]]
    walk_ms[seated] = np.where(from_station == to_station, 0, _UNLISTED_WALK_MS)
    arc_start, arcs = take_rows(walks.start, from_station)
    joins = walks.head[arcs] == to_station[row_of(arc_start)]
    walk_ms[seated[row_of(arc_start)[joins]]] = walks.ms[arcs[joins]]
    return walk_ms


def _costs_ms(network: Network, paths: PathArrays) -> Ints:
    """The uncongested cost that ranks each path."""
    graph = search_graph_of(network)
    rides = network.rides
    weight = network.settings.costs.walk_weight
    is_change = place_in_row(paths.leg_start) > 0
    mode = graph.station_mode[rides.from_station[paths.leg_ride]]
    walk_ms = paths.leg_walk_ms - graph.boarding_ms - graph.alighting_ms * is_change
    leg_ms = np.rint(walk_ms * weight).astype(np.int64) + graph.ride_cost[paths.leg_ride]
    leg_ms += np.where(is_change, graph.mode_change_cost * (mode != np.roll(mode, 1)), -graph.transfer_cost)
    last_walk_ms = paths.last_walk_ms - graph.alighting_ms * (np.diff(paths.leg_start) > 0)
    return ints(np.diff(starts(leg_ms)[paths.leg_start]) + np.rint(last_walk_ms * weight).astype(np.int64))


def _fingerprints(pair: Ints, paths: PathArrays) -> Ints:
    """A scrambled number for each path's pair and rides. The sums wrap round."""
    mixed = (paths.leg_ride + 1 + (place_in_row(paths.leg_start) << 40)) * MIX
    mixed = (mixed ^ (mixed >> 29)) * MIX
    return ints(np.diff(starts(mixed ^ (mixed >> 32))[paths.leg_start]) + pair * MIX)


@kernel
def _obey_rules(graph: SearchGraph, rides: Rides, paths: PathArrays) -> Bools:
    obeys = np.empty(len(paths.last_walk_ms), dtype=np.bool_)
    for path in range(len(obeys)):
        obeys[path] = obeys_rules(graph, rides, paths.leg_ride[paths.leg_start[path] : paths.leg_start[path + 1]])
    return obeys
