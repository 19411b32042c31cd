"""Stops become places: a station with its platforms, or stops of one name at one spot."""

from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from tndp_abm.core.errors import cell_error
from tndp_abm.core.geography import distance_m, pairs_within, points_m
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario.tables import id_order

STATION = "1"

_SAME_STOP_M = 200  # two rows with one id that lie further apart cannot both be right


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
        self.ids = table["stop_id"].to_numpy(object)
        self.points = points_m(table["lat"], table["lon"])

    def places(self, served: Collection[str], merge_m: float) -> dict[str, list[str]]:
        """The stops of each place that is served, by the place's id: its station's, or else a served stop's."""
        table = self.table
        ids = table["stop_id"].tolist()
        names = [" ".join(name.casefold().split()) for name in table["stop_name"]]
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
        name = self.table["stop_name"].to_dict()
        code = self.table["stop_code"].to_dict()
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

    def check_repeats(self, served: Collection[str]) -> None:
        """Refuse a served stop that is listed twice, at different places."""
        rows = self._rows[self._rows.duplicated("stop_id") & self._rows["stop_id"].isin(served)]
        first = self.points[self.table.index.get_indexer(rows["stop_id"])]
        apart_m = distance_m(first, points_m(rows["lat"], rows["lon"]))
        for row, stop, metres in zip(rows.index, rows["stop_id"], apart_m, strict=True):
            if metres > _SAME_STOP_M:
                problem = f"'{stop}' is listed twice, at places {metres:,.0f} m apart. Remove the wrong row."
                raise cell_error(self._feed.file("stops"), row, "stop_id", problem)
