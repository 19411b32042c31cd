"""stops.txt: a scenario's stops and their platforms, where the feed lacks them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import EARTH_RADIUS_M
from tndp_abm.io.gtfs.export.names import FeedNames
from tndp_abm.io.gtfs.export.sheets import Row
from tndp_abm.io.gtfs.places import STATION
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario import Scenario

#: Where stops with no latitude and longitude are put: the open Atlantic, so that nobody takes them as real.
_NOWHERE = (30.0, -40.0)

_GRID_M = 1000  # between stops that have no position at all


def new_stop_rows(scenario: Scenario, supply: Supply, names: FeedNames) -> list[Row]:
    lats, lons = _positions(scenario.stops)
    stops = {
        stop["stop_id"]: {
            "stop_id": names.stop_id(stop["stop_id"], stop["stop_id"]),
            "stop_code": "" if SEPARATOR in stop.get("gtfs_code", "") else stop.get("gtfs_code", ""),
            "stop_name": stop["name"] or stop["stop_id"],
            "stop_lat": f"{lat:.7f}",
            "stop_lon": f"{lon:.7f}",
            "location_type": 0,
            "parent_station": "",
        }
        for stop, lat, lon in zip(scenario.stops.to_dict("records"), lats, lons, strict=True)
    }
    rows = {row["stop_id"]: row for row in stops.values()}
    stations = _stations(scenario)
    for platform in _platforms(scenario):
        own = {f"stop_{key}": platform[f"gtfs_{key}"] for key in ("name", "lat", "lon") if platform.get(f"gtfs_{key}")}
        row = {
            **stops[platform["stop_id"]],
            **own,
            "stop_id": names.stop_id(platform["stop_id"], platform["gtfs_stop_id"]),
            "stop_code": "",
            "parent_station": platform["stop_id"] if platform["stop_id"] in stations else "",
        }
        rows.setdefault(row["stop_id"], row)
    for station in stations:
        stops[station]["location_type"] = STATION
    return [row for stop_id, row in rows.items() if stop_id not in supply.points]


def platforms_by_stop(scenario: Scenario) -> dict[str, list[str]]:
    """The feed's ids that a rule for a whole stop must name: its station's, or else each of its platforms'."""
    stations = _stations(scenario)
    ids = {stop_id: [stop_id] for stop_id in scenario.stops["stop_id"]}
    for platform in _platforms(scenario):
        if platform["stop_id"] not in stations and platform["gtfs_stop_id"] not in ids[platform["stop_id"]]:
            ids[platform["stop_id"]].append(platform["gtfs_stop_id"])
    return ids


def _platforms(scenario: Scenario) -> list[dict[Any, Any]]:
    """Each with its `stop_id`, its `gtfs_stop_id` and, if an import described it, its name and position."""
    rows = scenario.line_stops
    usual = rows[rows["gtfs_stop_id"] != ""].to_dict("records") if "gtfs_stop_id" in rows else []
    calls = scenario.trips[scenario.trips["platform"] != ""].drop_duplicates(["stop_id", "platform"])
    called_at = [{"stop_id": call.stop_id, "gtfs_stop_id": call.platform} for call in calls.itertuples()]
    stop_ids = set(scenario.stops["stop_id"])
    rarer = [row for row in scenario.settings.source.get("gtfs_platforms", []) if row.get("stop_id") in stop_ids]
    return [*usual, *rarer, *called_at]


def _stations(scenario: Scenario) -> set[str]:
    """No trip may call at a station itself, so one that a line has since been led through becomes a plain stop."""
    if "gtfs_location_type" not in scenario.stops:
        return set()
    stations = scenario.stops["stop_id"][scenario.stops["gtfs_location_type"] == STATION]
    calls = scenario.line_stops
    two_way = calls["line_id"].isin(scenario.lines["line_id"][scenario.lines["two_way"]])
    called_at = calls["stop_id"][(calls.get("gtfs_stop_id", "") == "") | two_way]
    called_at_by_trips = scenario.trips["stop_id"][scenario.trips["platform"] == ""].unique()
    return set(stations) - {*called_at, *called_at_by_trips}


def _positions(stops: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Latitudes and longitudes: as given, else from x and y, else on a grid."""
    row, column = np.divmod(np.arange(len(stops)), math.isqrt(len(stops)) + 1)
    east_m = _from_corner_m(stops["x"], column)
    north_m = _from_corner_m(stops["y"], row)
    lat, lon = (stops["lat"].mean(), stops["lon"].mean()) if stops["lat"].notna().any() else _NOWHERE
    north = np.degrees(north_m / EARTH_RADIUS_M)
    east = np.degrees(east_m / EARTH_RADIUS_M) / math.cos(math.radians(lat))
    lats = stops["lat"].fillna((lat + north).round(6))
    lons = stops["lon"].fillna((lon + east).round(6))
    if lats.abs().max() > 90 or lons.abs().max() > 180:
        raise InputError("stops.csv: x and y span more than the Earth. Give them in metres, or give lat and lon.")
    return lats, lons


def _from_corner_m(coordinate_m: pd.Series, grid_step: np.typing.NDArray[np.int64]) -> pd.Series:
    """Counted from the least one. Stops without a coordinate lie on a grid on the other side."""
    on_grid_m = pd.Series(-_GRID_M * (grid_step + 1.0), index=coordinate_m.index)
    return (coordinate_m - coordinate_m.min()).fillna(on_grid_m)
