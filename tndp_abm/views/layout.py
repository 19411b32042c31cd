"""The geometry of a network's map, which the plots and the live page share."""

from collections import defaultdict

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import ints
from tndp_abm.network.lines import build_directions
from tndp_abm.network.positions import stop_positions
from tndp_abm.results.names import stop_names
from tndp_abm.scenario import Scenario
from tndp_abm.views.palette import line_colors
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
        self._share_links()

        ends = np.isin(np.arange(len(self.xy)), nodes.stop[is_first | np.roll(is_first, -1)])
        neighbours = np.bincount(np.unique(np.sort(links, axis=1), axis=0).ravel(), minlength=len(self.xy))
        #: stops in the order in which they deserve a name: ends of lines, then junctions
        self.by_importance = ints(np.lexsort([-self.lanes_at_stop, -neighbours, ~ends]))

    def _share_links(self) -> None:
        """Give each line its own lane wherever several run between the same two stops."""
        links = list(zip(self.previous_stop.tolist(), self.stop.tolist(), self.line.tolist(), strict=True))
        lines_on: dict[frozenset[int], dict[int, int]] = defaultdict(dict)  # each line's first node there
        for node, (start, end, line) in enumerate(links):
            if start != end:
                lines_on[frozenset((start, end))].setdefault(line, node)
        #: of each line node's link, in lanes to the right of the centre as its vehicles see it
        self.lane = np.zeros(len(links))
        self.lanes_at_stop = np.ones(len(self.xy), dtype=np.int64)
        for node, (start, end, line) in enumerate(links):
            sharing = lines_on.get(frozenset((start, end)))
            if sharing:
                # The first line's heading decides which side is which, so lanes keep their order along a corridor.
                first_node = next(iter(sharing.values()))
                heading = 1 if self.previous_stop[first_node] == start else -1
                self.lane[node] = heading * (list(sharing).index(line) - (len(sharing) - 1) / 2)
                self.lanes_at_stop[[start, end]] = np.maximum(self.lanes_at_stop[[start, end]], len(sharing))
        #: the line nodes whose links draw the map: one for each line and pair of stops
        self.drawn = ints(sorted(node for sharing in lines_on.values() for node in sharing.values()))
