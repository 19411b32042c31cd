"""From the journeys that a scan found to paths."""

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.jit import Records, record_type
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.network.rides import board_node, common_lines, is_usual, lines_of, ride_ms, ride_number
from tndp_abm.network.search_graph import NONE, SearchGraph
from tndp_abm.paths.path_set import PathArrays, PathSet, fingerprints
from tndp_abm.paths.rules import obey_rules
from tndp_abm.paths.time_graph import STAYS_SEATED

#: One leg of a journey and the walk before it. A last step, with no nodes, holds the walk to the door.
STEP = record_type(pair=np.int64, board_node=np.int64, alight_node=np.int64, walk_ms=np.int64)
#: Between the two stops of a stay-seated rule that no walk joins, for someone whose vehicle does not go on.
_UNLISTED_WALK_MS = 600_000
_MOST_VARIANTS = 3  # of a journey with several legs


def candidates_from(network: Network, pairs: Pairs, steps: Records, keeps_to_rules: Bools) -> PathSet:
    """The paths that make each journey: each leg on all its common lines, on fewer and fewer, and on its own line."""
    graph = network.search_graph
    is_last = steps["board_node"] == NONE
    legs = steps[~is_last]
    leg_start = starts(np.diff(np.flatnonzero(is_last), prepend=-1) - 1)
    journey, path_leg_start, leg, leg_ride = _variants(network, legs, leg_start)
    pair = ints(steps["pair"][is_last][journey])
    walk_ms = _walks_ms(network, graph, legs) + graph.boarding_ms + graph.alighting_ms * (place_in_row(leg_start) > 0)
    last_walk_ms = steps["walk_ms"][is_last] + graph.alighting_ms * (np.diff(leg_start) > 0)

    # Of equal paths, keep the first. Those that need not keep to the rules are found first.
    distinct = np.sort(np.unique(fingerprints(pair, path_leg_start, leg_ride), return_index=True)[1])
    distinct = distinct[np.argsort(pair[distinct], kind="stable")]
    path_leg_start, kept = take_rows(path_leg_start, distinct)
    arrays = PathArrays(
        leg_start=path_leg_start,
        leg_ride=ints(leg_ride[kept]),
        leg_walk_ms=ints(walk_ms[leg[kept]]),
        last_walk_ms=ints(last_walk_ms[journey[distinct]]),
        lines=lines_of(network.rides, leg_ride[kept]),
    )
    paths = PathSet(network, *pairs, ints(pair[distinct]), _costs_ms(network, arrays), arrays)
    is_ruled = keeps_to_rules[is_last][journey[distinct]]
    return paths.take(~is_ruled | obey_rules(paths)) if is_ruled.any() else paths


def _variants(network: Network, legs: Records, leg_start: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each path, its journey and the start of its legs. For each of those, the journey's leg and its own ride."""
    # A leg's rides are the leading parts that hold its line, from the longest, and then its line alone.
    alone = ride_number(legs["board_node"], legs["alight_node"], np.ones(len(legs), dtype=np.int64))
    _, example, kind = np.unique(alone, return_index=True, return_inverse=True)
    common = common_lines(network.rides, legs["board_node"][example], legs["alight_node"][example])
    rank = place_in_row(common.start)[common.board == legs["board_node"][example][row_of(common.start)]][kind]
    first = common.start[kind]
    lines = np.diff(common.start)[kind]
    parts = lines - rank
    rides = parts + (rank > 0)

    leg_journey = row_of(leg_start)
    widest = np.ones(len(leg_start) - 1, dtype=np.int64)
    np.maximum.at(widest, leg_journey, rides)
    is_cut = (np.diff(leg_start) > 1) & (widest > _MOST_VARIANTS)  # to the widest ride and the two narrowest
    variants = np.where(is_cut, _MOST_VARIANTS, widest)
    is_listed = np.isin(network.nodes.direction[legs["board_node"]], network.listed.direction)
    variants[leg_journey[~(is_listed | is_usual(network.rides.nodes, legs["board_node"], legs["alight_node"]))]] = 0
    variant_start = starts(variants)
    journey = row_of(variant_start)
    path_leg_start, leg = take_rows(leg_start, journey)
    variant = place_in_row(variant_start)[row_of(path_leg_start)]
    from_the_end = is_cut[leg_journey[leg]] & (variant > 0)
    nth = np.clip(np.where(from_the_end, rides[leg] + variant - _MOST_VARIANTS, variant), 0, rides[leg] - 1)
    part = ride_number(common.board[first[leg]], common.alight[first[leg]], lines[leg] - nth)
    return journey, path_leg_start, leg, ints(np.where(nth < parts[leg], part, alone[leg]))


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
    graph = network.search_graph
    weight = network.settings.costs.walk_weight
    is_transfer = place_in_row(paths.leg_start) > 0
    board = board_node(paths.leg_ride)
    mode = network.station_mode[network.node_station[board]]
    walk_ms = paths.leg_walk_ms - graph.boarding_ms - graph.alighting_ms * is_transfer
    leg_ms = np.rint(walk_ms * weight).astype(np.int64) + ride_ms(network.rides, paths.leg_ride)
    leg_ms += graph.boarding_cost + network.rides.nodes["fare_ms"][board]
    leg_ms += np.where(is_transfer, graph.mode_change_cost * (mode != np.roll(mode, 1)), -graph.transfer_cost)
    last_walk_ms = paths.last_walk_ms - graph.alighting_ms * (np.diff(paths.leg_start) > 0)
    return ints(np.diff(starts(leg_ms)[paths.leg_start]) + np.rint(last_walk_ms * weight).astype(np.int64))
