"""Stops become places, and places are joined by walks."""

import math
from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from tndp_abm.core.errors import cell_error
from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.io.geography import DETOUR, distance_m, pairs_within, points_m
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario.tables import id_order

STATION = "1"

_SAME_STOP_M = 200  # two rows with one id that lie further apart cannot both be right
_TIMED, _FORBIDDEN = 2, 3
_QUALIFIERS = "from_route_id to_route_id from_trip_id to_trip_id"


class Stops:
    """stops.txt. `table` is indexed by stop_id, and `points` holds each row's position."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        optional = "stop_code stop_name stop_lat stop_lon location_type parent_station"
        rows = feed.table("stops", "stop_id", optional, required=True)
        rows = rows[rows["stop_id"] != ""]
        lat = feed.parse("stops", rows["stop_lat"], values.number(-90, 90, whole=False))
        lon = feed.parse("stops", rows["stop_lon"], values.number(-180, 180, whole=False))
        unknown = np.isnan(lat + lon) | ((lat == 0) & (lon == 0))
        self._rows = rows.assign(lat=np.where(unknown, np.nan, lat), lon=np.where(unknown, np.nan, lon))
        table = feed.unique("stops", self._rows, "stop_id").set_index("stop_id", drop=False)
        table["parent_station"] = feed.resolver("stops", table["stop_id"])(table["parent_station"])
        for axis in ("lat", "lon"):
            table[axis] = table[axis].fillna(table["parent_station"].map(table[axis]))
        self.table = table
        self.points = points_m(table["lat"], table["lon"])

    def places(self, served: Collection[str], merge_m: float) -> dict[str, list[str]]:
        """The stops of each place that is served, by the place's id: its station's, or else a served stop's."""
        self._check_repeats(served)
        table = self.table
        ids, names = table["stop_id"].tolist(), [" ".join(name.casefold().split()) for name in table["stop_name"]]
        together: nx.Graph[str] = nx.Graph()
        together.add_nodes_from(ids)
        together.add_edges_from(pair for pair in zip(ids, table["parent_station"], strict=True) if pair[1])
        boardable = table["location_type"].isin(["", "0", STATION]).tolist()
        for i, j in pairs_within(self.points, merge_m).tolist() if merge_m else []:
            if names[i] and names[i] == names[j] and boardable[i] and boardable[j]:
                together.add_edge(ids[i], ids[j])
        stations = set(table["stop_id"][table["location_type"] == STATION])
        listed = {stop for stop, can in zip(ids, boardable, strict=True) if can or stop in served}
        places = [
            sorted(stops & listed, key=lambda stop: (stop not in stations, stop not in served, id_order(stop)))
            for stops in nx.connected_components(together)
            if not stops.isdisjoint(served)
        ]
        return {stops[0]: stops for stops in sorted(places, key=lambda stops: id_order(stops[0]))}

    def scenario_rows(self, places: dict[str, list[str]]) -> pd.DataFrame:
        """stops.csv, with the other ids, codes and names under which demand may know each place."""
        name, code = (self.table[column].to_dict() for column in ("stop_name", "stop_code"))
        own = self.table.loc[list(places)]

        def joined(texts: Any, but: str = "") -> str:
            return SEPARATOR.join(text for text in dict.fromkeys(texts) if text not in ("", but))

        extra = {
            "gtfs_code": [joined(code[stop] for stop in stops) for stops in places.values()],
            "gtfs_other_ids": [joined(stops[1:]) for stops in places.values()],
            "gtfs_other_names": [joined((name[s] for s in stops), name[stops[0]]) for stops in places.values()],
            "gtfs_location_type": [kind if kind == STATION else "" for kind in own["location_type"]],
        }
        rows = own[["stop_id", "stop_name", "lat", "lon"]].rename(columns={"stop_name": "name"})
        return rows.assign(**{column: texts for column, texts in extra.items() if any(texts)})

    def _check_repeats(self, served: Collection[str]) -> None:
        rows = self._rows[self._rows.duplicated("stop_id") & self._rows["stop_id"].isin(served)]
        first = self.points[self.table.index.get_indexer(rows["stop_id"])]
        apart_m = distance_m(first, points_m(rows["lat"], rows["lon"]))
        for row, stop, metres in zip(rows.index, rows["stop_id"], apart_m, strict=True):
            if metres > _SAME_STOP_M:
                problem = f"'{stop}' is listed twice, at places {metres:,.0f} m apart. Remove the wrong row."
                raise cell_error(self._feed.file("stops"), row, "stop_id", problem)


def walk_rows(feed: Feed, stops: Stops, places: dict[str, list[str]], walk_m: float) -> list[dict[str, Any]]:
    """walks.csv: between places within `walk_m` of each other, and then as transfers.txt says."""
    ids = list(places)
    points = stops.points[stops.table.index.get_indexer(ids)]

    def on_foot(i: int, j: int) -> tuple[str, float]:
        metres = math.dist(points[i], points[j])
        return "length_m", round(DETOUR * (walk_m if math.isnan(metres) else metres))

    walks = {}
    for i, j in pairs_within(points, walk_m).tolist() if walk_m else []:
        walks[i, j] = walks[j, i] = on_foot(i, j)
    for pair, seconds in _transfers(feed, stops, places).items():
        if seconds == math.inf:
            walks.pop(pair, None)
        else:
            walks[pair] = on_foot(*pair) if math.isnan(seconds) else ("walk_s", seconds)
    return [
        {"from_stop": ids[i], "to_stop": ids[j], walk[0]: walk[1], "two_way": walks.get((j, i)) == walk}
        for (i, j), walk in walks.items()
        if i < j or walks.get((j, i)) != walk
    ]


def _transfers(feed: Feed, stops: Stops, places: dict[str, list[str]]) -> dict[tuple[int, int], float]:
    """Seconds between places, by number: NaN if the feed gives no time, infinite if it forbids the change."""
    rows = feed.table("transfers", "", f"from_stop_id to_stop_id transfer_type min_transfer_time {_QUALIFIERS}")
    place = {stop: number for number, members in enumerate(places.values()) for stop in members}
    ends = map(feed.resolver("transfers", stops.table["stop_id"]), (rows["from_stop_id"], rows["to_stop_id"]))
    kinds = feed.parse("transfers", rows["transfer_type"], values.number(0, 5, 0))
    times = feed.parse("transfers", rows["min_transfer_time"], values.number(0, MAX_DURATION_S))
    qualified = (rows[_QUALIFIERS.split()] != "").any(axis=1)
    found: dict[tuple[int, int], list[tuple[bool, bool, float]]] = {}
    for start, end, kind, seconds, narrow in zip(*ends, kinds, times, qualified, strict=True):
        if start not in place or end not in place:
            continue
        if kind > _FORBIDDEN or (kind == _FORBIDDEN and narrow):
            feed.notes.add("ignored", "transfer rules for single routes or trips", [f"{start} -> {end}"])
        elif place[start] != place[end]:
            seconds = math.inf if kind == _FORBIDDEN else seconds
            found.setdefault((place[start], place[end]), []).append((narrow, math.isnan(seconds), seconds))
        elif kind >= _TIMED:
            feed.notes.add("ignored", "transfer times and bans within one place", [f"{start} -> {end}"])
    # A rule for everyone beats one for a route; then a stated time beats none, and the shortest wins.
    return {pair: float(min(rules)[-1]) for pair, rules in found.items()}
