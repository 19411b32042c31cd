"""pathways.txt: how long it takes to get from one platform of a place to another."""

from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.modes import WALKING_SPEED_M_S
from tndp_abm.io.gtfs.places import Stops

_BOARDING_AREA = "4"  # a location_type: a part of a platform


def pathway_times_s(feed: Feed, stops: Stops, platforms: Mapping[str, Sequence[str]]) -> dict[tuple[str, str], float]:
    """The quickest way between two platforms of each place. A pathway with no time and no length takes none."""
    rows = feed.table("pathways", "", "from_stop_id to_stop_id is_bidirectional traversal_time length")
    if rows.empty:
        return {}
    number = values.number(-MAX_DURATION_S, MAX_DURATION_S, whole=False)
    stated_s = feed.parse("pathways", rows["traversal_time"], number)
    by_length_s = np.nan_to_num(feed.parse("pathways", rows["length"], number)).clip(0) / WALKING_SPEED_M_S
    times_s = np.where(stated_s > 0, stated_s, by_length_s).tolist()
    areas = stops.table[stops.table["location_type"] == _BOARDING_AREA]
    platform_of = areas["parent_station"].to_dict()
    as_stops = feed.resolver("pathways", stops.table["stop_id"])
    starts = [platform_of.get(stop, stop) for stop in as_stops(rows["from_stop_id"])]
    ends = [platform_of.get(stop, stop) for stop in as_stops(rows["to_stop_id"])]

    ways: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for start, end, seconds, both_ways in zip(starts, ends, times_s, rows["is_bidirectional"], strict=True):
        ways.add_edge(start, end, weight=seconds)
        if both_ways == "1":
            ways.add_edge(end, start, weight=seconds)
    found: dict[tuple[str, str], float] = {}
    for members in platforms.values():
        for start in filter(ways.has_node, members):
            reached_s = nx.single_source_dijkstra_path_length(ways, start, cutoff=MAX_DURATION_S)
            found |= {(start, end): float(round(reached_s[end])) for end in members if reached_s.get(end, 0) > 0}
    return found
