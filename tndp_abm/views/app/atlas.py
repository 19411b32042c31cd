"""A scenario's map as map.vue draws it. Edits move no stop and recolour no line, so those come from before any."""

import json
import re
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.network import Network
from tndp_abm.results.names import line_names, place_names, stop_names, stop_titles
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import land_use
from tndp_abm.views.app.courses import courses
from tndp_abm.views.app.edits import routes_of_feed
from tndp_abm.views.layout import MapLayout, share_links
from tndp_abm.views.route_colors import NEW_LINES, route_colors, routes_of
from tndp_abm.views.wording import shorten

_LONG_NAME = 28


class Atlas:
    """What no edit changes: the stops with their names, the links' courses and the routes' colours."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.layout = MapLayout(scenario)
        self.stop_ids: list[str] = scenario.stops["stop_id"].tolist()
        self.stop_number = {stop: number for number, stop in enumerate(self.stop_ids)}
        #: whole, where the layout's are cut to fit a plot
        self.stop_titles = list(stop_titles(scenario).values())
        self.place_names = place_names(scenario)
        self.counted: list[str] = land_use(scenario).columns.tolist()  #: by the zones, such as jobs
        self.route_colors = route_colors(scenario)
        self.courses = courses(scenario, self.layout.xy)
        self._corner = self.layout.xy.min(axis=0)
        self._size = np.ptp(self.layout.xy, axis=0).max() or 1
        #: for the map, where there is little room
        self.stop_labels = [shorten(_first_part(name)) for name in stop_names(scenario).values()]

    def on_map(self, xy: ArrayLike) -> Floats:
        """The stops span 0 to 1 on the map's longer side."""
        return floats(np.round((floats(xy) - self._corner) / self._size, 5))

    @cached_property
    def bends(self) -> dict[tuple[str, int], list[list[float]]]:
        """By line id and direction, for each link: x and y in turn of the points along it."""
        return {key: [self.on_map(xy).ravel().tolist() for xy in each.links] for key, each in self.courses.items()}

    @cached_property
    def absent_routes(self) -> dict[str, list[str]]:
        """Those of an import's feed that it has no line for: each one's name, and what else it may be called."""
        return {name: names for name, names in routes_of_feed(self.scenario) if names[-1] not in self.route_colors}

    @cached_property
    def place_xy(self) -> dict[str, Floats]:
        places = self.layout.place_xy(self.on_map(self.layout.xy))
        return dict(zip(places.index, places.to_numpy(), strict=True))


def _first_part(name: str) -> str:
    """Of a long name such as "Cedar Rd - Hail and Ride Location"."""
    first = name.partition(" - ")[0]
    return first if len(name) > _LONG_NAME and len(first) > _LONG_NAME / 4 else name


class Drawing:
    """One service on that map, with what the public calls its lines. Lists are in the network's order."""

    def __init__(self, atlas: Atlas, network: Network) -> None:
        self.atlas = atlas
        self.network = network
        scenario = network.scenario
        self.routes = list(routes_of(scenario).values())
        new = [route for route in self.routes if route not in atlas.route_colors]
        colors = atlas.route_colors | {route: NEW_LINES[i % len(NEW_LINES)] for i, route in enumerate(new)}
        self.colors = [colors[route] for route in self.routes]
        self.name_of = line_names(scenario)
        self.names = list(self.name_of.values())
        rows = scenario.lines.to_dict("records")
        #: short enough for the front of a bus
        self.numbers = [
            shorten(row.get("gtfs_route_short_name") or row.get("name") or row["line_id"], 14) for row in rows
        ]
        node_start = network.directions.node_start
        self.last_stop = network.nodes.stop[node_start[1:] - 1]  #: of each direction
        self.is_first = np.isin(np.arange(len(network.nodes.stop)), node_start)
        self.is_last = np.roll(self.is_first, -1)

    def directions_of(self, line: int) -> list[int]:
        return list(np.flatnonzero(self.network.directions.line == line).tolist())

    def towards(self, direction: int) -> str:
        """What the vehicles' signs say, or else the last stop."""
        course = self.atlas.courses.get(self._key(direction))
        sign = re.sub("(?i)^to ", "", course.headsign) if course else ""
        return f"to {sign or self.atlas.stop_titles[self.last_stop[direction]]}"

    def _key(self, direction: int) -> tuple[str, int]:
        directions = self.network.directions
        return self.network.line_ids[directions.line[direction]], int(directions.label[direction])

    def service_at(self, node: int) -> str:
        """Such as "133 to Earlville"."""
        nodes = self.network.nodes
        return f"{self.numbers[nodes.line[node]]} {self.towards(nodes.direction[node])}"

    @cached_property
    def json(self) -> str:
        """As text, since Vue would watch each number of a dictionary."""
        atlas = self.atlas
        layout = atlas.layout
        nodes = self.network.nodes
        x, y = atlas.on_map(layout.xy).T.tolist()
        shared = share_links(self.network.directions, nodes, self.routes, len(x))
        scenario = self.network.scenario
        data = {
            "scenario": atlas.scenario.name,
            "x": x,
            "y": y,
            "stop_ids": atlas.stop_ids,
            "labels": atlas.stop_labels,
            "titles": atlas.stop_titles,
            "by_importance": layout.by_importance.tolist(),
            "lanes_at_stop": shared.at_stop.tolist(),
            "walks": layout.walks.ravel().tolist(),
            "line_ids": self.network.line_ids,
            "names": self.names,
            "numbers": self.numbers,
            "colors": self.colors,
            "running": (scenario.lines["frequency"] > 0).tolist(),
            "stop": nodes.stop.tolist(),
            "line": nodes.line.tolist(),
            "is_first": self.is_first.astype(int).tolist(),
            "direction": nodes.direction.tolist(),
            "towards": [*map(self.towards, range(len(self.last_stop)))],
            "lane": shared.lane.tolist(),
            "bends": self._bends(),
        }
        return json.dumps(data, separators=(",", ":"))

    def _bends(self) -> dict[int, list[float]]:
        """By line node: x and y in turn of the points along the link that leads to it."""
        bends: dict[int, list[float]] = {}
        for direction, first in enumerate(self.network.directions.node_start[:-1].tolist()):
            links = self.atlas.bends.get(self._key(direction), [])
            bends |= {node: points for node, points in enumerate(links, start=first + 1) if points}
        return bends
