"""stops.txt: a scenario's stops, and the platforms that an import found in them."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.io.geography import EARTH_RADIUS_M
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.places import STATION
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario import Scenario

#: Where stops with no latitude and longitude are put: the open Atlantic, so that nobody takes them as real.
NOWHERE = (30.0, -40.0)

_GRID_M = 1000  # between stops that have no position at all


class LineStop(NamedTuple):
    line_id: str
    direction: int
    position: int  #: along the direction, from 0


def usual_platforms(scenario: Scenario) -> dict[LineStop, str]:
    """The feed's stop_id at each row of line_stops.csv that has a platform of its own."""
    rows = _line_stops(scenario)
    rows = rows[rows["gtfs_stop_id"] != ""]
    keys = map(LineStop, rows["line_id"], rows["direction"], rows["position"])
    return dict(zip(keys, rows["gtfs_stop_id"], strict=True))


def stop_rows(scenario: Scenario) -> list[Row]:
    lats, lons = _positions(scenario.stops)
    stops = {
        stop["stop_id"]: {
            "stop_id": stop["stop_id"],
            "stop_code": "" if SEPARATOR in stop.get("gtfs_code", "") else stop.get("gtfs_code", ""),
            "stop_name": stop["name"] or stop["stop_id"],
            "stop_lat": f"{lat:.7f}",
            "stop_lon": f"{lon:.7f}",
            "location_type": 0,
            "parent_station": "",
        }
        for stop, lat, lon in zip(scenario.stops.to_dict("records"), lats, lons, strict=True)
    }
    calls = _line_stops(scenario)
    stations = _stations(scenario, calls)
    for call in calls[calls["gtfs_stop_id"] != ""].to_dict("records"):
        own = {f"stop_{key}": call[f"gtfs_{key}"] for key in ("name", "lat", "lon") if call.get(f"gtfs_{key}")}
        platform = {
            **stops[call["stop_id"]],
            **own,
            "stop_id": call["gtfs_stop_id"],
            "stop_code": "",
            "parent_station": call["stop_id"] if call["stop_id"] in stations else "",
        }
        stops.setdefault(call["gtfs_stop_id"], platform)
    for station in stations:
        stops[station]["location_type"] = STATION
    return list(stops.values())


def _line_stops(scenario: Scenario) -> pd.DataFrame:
    """line_stops.csv, with each row's `position` and `gtfs_stop_id`."""
    rows = scenario.line_stops
    position = rows.groupby(["line_id", "direction"]).cumcount()
    return rows.assign(position=position, gtfs_stop_id=rows.get("gtfs_stop_id", ""))


def _stations(scenario: Scenario, calls: pd.DataFrame) -> set[str]:
    """No trip may call at a station itself, so one that a line has since been led through becomes a plain stop."""
    if "gtfs_location_type" not in scenario.stops:
        return set()
    stations = scenario.stops["stop_id"][scenario.stops["gtfs_location_type"] == STATION]
    two_way = calls["line_id"].isin(scenario.lines["line_id"][scenario.lines["two_way"]])
    called_at = calls["stop_id"][(calls["gtfs_stop_id"] == "") | two_way]
    return set(stations) - set(called_at)


def _positions(stops: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Latitudes and longitudes: as given, else from x and y, else on a grid."""
    row, column = np.divmod(np.arange(len(stops)), math.isqrt(len(stops)) + 1)
    east_m = _from_corner_m(stops["x"], column)
    north_m = _from_corner_m(stops["y"], row)
    lat, lon = (stops["lat"].mean(), stops["lon"].mean()) if stops["lat"].notna().any() else NOWHERE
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
