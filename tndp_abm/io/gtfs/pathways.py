"""pathways.txt: how long it takes to get from one platform to another, in the same station or not."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection

import networkx as nx
import numpy as np

from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.places import STATION, Stops
from tndp_abm.io.modes import WALKING_SPEED_M_S

_BOARDING_AREA = "4"  # a location_type: a part of a platform
_STAIR_S = 0.6


def pathway_times_s(feed: Feed, stops: Stops, served: Collection[str]) -> dict[tuple[str, str], float]:
    """The quickest path between each two `served` stops that pathways join."""
    graph = _graph(feed, stops)
    found: dict[tuple[str, str], float] = {}
    for start in sorted(filter(graph.has_node, served)):
        reached_s = nx.single_source_dijkstra_path_length(graph, start, cutoff=MAX_DURATION_S)
        found |= {(start, end): float(round(s)) for end, s in reached_s.items() if end in served and s > 0}
    return found


def _graph(feed: Feed, stops: Stops) -> "nx.MultiDiGraph[str]":
    """A pathway takes its stated time, or else that of its stairs or its length, or else of the straight line."""
    rows = feed.table("pathways", "", "from_stop_id to_stop_id is_bidirectional traversal_time length stair_count")
    number = values.number(-MAX_DURATION_S, MAX_DURATION_S, 0, whole=False)
    stated_s, length_m, stairs = (
        feed.parse("pathways", rows[column], number) for column in ("traversal_time", "length", "stair_count")
    )
    times_s = np.where(stated_s > 0, stated_s, np.maximum(length_m / WALKING_SPEED_M_S, np.abs(stairs) * _STAIR_S))
    as_stops = feed.resolver("pathways", stops.ids)
    points = dict(zip(stops.ids, stops.points, strict=True))
    platforms = _platforms(stops)

    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for start, end, seconds, both_ways in zip(
        as_stops(rows["from_stop_id"]), as_stops(rows["to_stop_id"]), times_s, rows["is_bidirectional"], strict=True
    ):
        if not seconds and start in points and end in points:
            seconds = np.nan_to_num(math.dist(points[start], points[end])) / WALKING_SPEED_M_S
        for one, other in itertools.product(platforms.get(start, [start]), platforms.get(end, [end])):
            graph.add_edge(one, other, weight=float(seconds))
            if both_ways == "1":
                graph.add_edge(other, one, weight=float(seconds))
    return graph


def _platforms(stops: Stops) -> dict[str, list[str]]:
    """Those that a boarding area or a whole station stands for."""
    kind_of = stops.table["location_type"].to_dict()
    platforms = defaultdict(list)
    for stop, parent in zip(stops.ids, stops.table["parent_station"], strict=True):
        if kind_of[stop] == _BOARDING_AREA:
            platforms[stop].append(parent)
        elif kind_of[stop] in ("", "0") and kind_of.get(parent) == STATION:
            platforms[parent].append(stop)
    return platforms
