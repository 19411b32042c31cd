"""The feed's ids for a scenario's routes and platforms. A user's new one never takes the id of one of the agency's."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from tndp_abm.core.geography import points_m
from tndp_abm.io.gtfs.places import STATION
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.network import Network

_SAME_STOP_M = 50


def free_id(wanted: str, taken: set[str]) -> str:
    """That id, or else that with a number. It is then taken too."""
    numbered = (f"{wanted}_{number}" for number in itertools.count(2))
    free = next(each for each in itertools.chain([wanted], numbered) if each not in taken)
    taken.add(free)
    return free


class FeedNames:
    def __init__(self, network: Network, supply: Supply) -> None:
        self._network = network
        self._supply = supply
        scenario = network.scenario
        self.new_lines = set(network.line_ids) - {line.line_id for line in supply.lines}
        self._listed_routes = set(scenario.trips["route"])
        self.route_of_line: dict[str, str] = {}
        taken = {*supply.all_route_ids, *network.listed.route_ids}
        for line in scenario.lines.to_dict("records"):
            line_id = line["line_id"]
            route_id = line.get("gtfs_route_id")
            if not route_id and line_id in self.new_lines and line_id in supply.all_route_ids:
                route_id = free_id(f"{line_id}_tndp", taken)
            self.route_of_line[line_id] = route_id or line_id

        self._places = scenario.stops.set_index("stop_id")
        self._stop_ids = {*supply.stops.ids, *network.listed.platform_ids}
        self.stop_id = functools.cache(self._stop_id)
        self._station_platforms = _station_platforms(supply)
        # A line at a headway has its platforms in line_stops.csv. A listed trip has its own.
        self._usual_platforms: dict[tuple[str, int], list[str]] = defaultdict(list)
        rows = scenario.line_stops[~scenario.line_stops["line_id"].isin(scenario.trips["line_id"].unique())]
        for call in rows.to_dict("records"):
            self._usual_platforms[call["line_id"], call["direction"]].append(
                call.get("gtfs_stop_id") or call["stop_id"]
            )

    def route_id(self, route: str, line_id: str = "") -> str:
        """For a route that a rule, or a trip of this line, names. A line's id stands for its route."""
        is_the_feeds = route in self._listed_routes and not (route == line_id and line_id in self.new_lines)
        return route if is_the_feeds else self.route_of_line.get(route, route)

    def stop_ids(self, direction: int, platforms: Sequence[int]) -> tuple[str, ...]:
        """Along a trip of this direction, which calls at these of the network's platforms."""
        network = self._network
        key = network.line_ids[network.directions.line[direction]], int(network.directions.label[direction])
        own = self._usual_platforms.get(key) or [network.listed.platform_ids[platform] for platform in platforms]
        stops = network.nodes.stop[slice(*network.directions.node_start[direction : direction + 2])]
        return tuple(map(self.stop_id, [network.stop_ids[stop] for stop in stops.tolist()], own))

    def at_platforms(self, stops: tuple[str, ...]) -> tuple[str, ...]:
        """No trip may call at a station itself. It takes a platform from which others go the same way."""
        places = [self._supply.place_of.get(stop, stop) for stop in stops]
        platforms = []
        for stop, before, after in zip(stops, ["", *places], [*places[1:], ""], strict=False):
            own = self._station_platforms.get(stop, {})
            platforms.append(own.get(("to", after)) or own.get(("from", before)) or own.get(("any", "")) or stop)
        return tuple(platforms)

    def _stop_id(self, place: str, platform: str) -> str:
        imported: Collection[str] = self._supply.places.get(place, ())
        if platform in imported or platform not in self._supply.points or self._is_the_agencys(place, platform):
            return platform
        return free_id(f"{platform}_tndp", self._stop_ids)

    def _is_the_agencys(self, place: str, stop: str) -> bool:
        """Whether the user means the agency's stop of this id: by position, or else by name."""
        ours, theirs = self._places.loc[[place]], self._supply.stops.table.loc[stop]
        apart_m = math.dist(points_m(ours["lat"], ours["lon"])[0], self._supply.points[stop])
        is_alike = ours["name"].iloc[0] in ("", theirs["stop_name"]) if math.isnan(apart_m) else apart_m <= _SAME_STOP_M
        return is_alike and theirs["location_type"] in ("", "0")


def _station_platforms(supply: Supply) -> dict[str, dict[tuple[str, str], str]]:
    """For each station, a platform that serves the way "to" and "from" each neighbour, and "any" one."""
    table = supply.stops.table
    stations = set(table["stop_id"][table["location_type"] == STATION])
    platforms: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for stops in dict.fromkeys(run.trip.stops for run in supply.selection.kept):
        places = ["", *(supply.place_of[stop] for stop in stops), ""]
        for stop, before, place, after in zip(stops, places, places[1:], places[2:], strict=False):
            for key in (("to", after or "?"), ("from", before or "?"), ("any", "")) if place in stations else ():
                platforms[place].setdefault(key, stop)
    return platforms
