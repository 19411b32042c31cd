"""The geometry of a network's map, which the plots and the live page share."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.network.lines import Directions, Nodes, build_directions
from tndp_abm.network.positions import on_map, stop_positions
from tndp_abm.results.names import stop_names
from tndp_abm.scenario import Scenario
from tndp_abm.views.route_colors import line_colors, routes_of
from tndp_abm.views.wording import shorten


class MapLayout:
    """Stops, and the link that leads to each line node. Both are numbered as in `Network`."""

    def __init__(self, scenario: Scenario) -> None:
        directions, nodes = build_directions(scenario)
        self.stop_ids = pd.Index(scenario.stops["stop_id"])
        self.names = [shorten(name) for name in stop_names(scenario).values()]
        self.colors = line_colors(scenario)
        self.line = nodes.line
        self.stop = nodes.stop
        is_first = np.isin(np.arange(len(nodes.stop)), directions.node_start)
        #: the stop before each line node; a direction's first node has its own
        self.previous_stop = ints(np.where(is_first, nodes.stop, np.roll(nodes.stop, 1)))
        walks = [self.stop_ids.get_indexer(scenario.walks[end]) for end in ("from_stop", "to_stop")]
        self.walks = ints(np.column_stack(walks))
        links = np.column_stack([self.previous_stop, self.stop])[~is_first]
        self.xy, self.in_metres = stop_positions(scenario, np.concatenate([links, self.walks]))
        routes = list(routes_of(scenario).values())
        self.lane, self.lanes_at_stop, self.drawn = share_links(directions, nodes, routes, len(self.xy))
        self._zones = scenario.zones
        centres = scenario.zones.groupby("zone_id")[["lat", "lon", "x", "y"]].first()
        self._centres = pd.DataFrame(on_map(centres, scenario.stops) if self.in_metres else None, index=centres.index)

        ends = np.isin(np.arange(len(self.xy)), nodes.stop[is_first | np.roll(is_first, -1)])
        neighbours = np.bincount(np.unique(np.sort(links, axis=1), axis=0).ravel(), minlength=len(self.xy))
        #: stops in the order in which they deserve a name: ends of lines, then junctions
        self.by_importance = ints(np.lexsort([-self.lanes_at_stop, -neighbours, ~ends]))

    def place_xy(self, xy: Floats) -> pd.DataFrame:
        """By origin, given the stops' positions at any scale. A zone with no position lies amid its stops."""
        stops = pd.DataFrame(xy, index=self.stop_ids)
        if self._zones.empty:
            return stops
        amid = stops.reindex(self._zones["stop_id"]).groupby(self._zones["zone_id"].to_numpy()).mean()
        scale = np.ptp(xy, axis=0).max() / (np.ptp(self.xy, axis=0).max() or 1)
        own = (self._centres.reindex(columns=[0, 1]) - self.xy.min(axis=0)) * scale + xy.min(axis=0)
        return own.fillna(amid).dropna()


class SharedLinks(NamedTuple):
    lane: Floats  #: of each line node's link, in lanes to the right of the centre as its vehicles see it
    at_stop: Ints  #: the most on any of its links
    drawn: Ints  #: the line nodes whose links draw the map: one for each route and pair of stops


def share_links(directions: Directions, nodes: Nodes, route: Sequence[Hashable], stops: int) -> SharedLinks:
    """Give each route its own lane wherever several run between the same two stops. `route` is by line.

    The first route on a link decides which side is which, by its own direction. So lanes keep their order along a
    corridor, and a street's two directions lie on each other even where their stops differ.
    """
    stop = nodes.stop.tolist()
    route_of = [route[line] for line in nodes.line.tolist()]
    is_outward = (directions.label[nodes.direction] % 2 == 0).tolist()
    links = np.setdiff1d(np.arange(len(stop)), directions.node_start).tolist()
    sharing: dict[frozenset[int], dict[Hashable, int]] = defaultdict(dict)  # each route's first node there
    for node in links:
        sharing[frozenset(stop[node - 1 : node + 1])].setdefault(route_of[node], node)
    lane = np.zeros(len(stop))
    at_stop = [1] * stops
    for node in links:
        routes = sharing[frozenset(stop[node - 1 : node + 1])]
        leader = next(iter(routes.values()))
        side = 1 if (stop[leader] == stop[node]) == is_outward[leader] else -1
        lane[node] = side * (list(routes).index(route_of[node]) - (len(routes) - 1) / 2)
        for end in stop[node - 1 : node + 1]:
            at_stop[end] = max(at_stop[end], len(routes))
    return SharedLinks(
        lane, ints(at_stop), ints(sorted(node for routes in sharing.values() for node in routes.values()))
    )
