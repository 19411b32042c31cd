"""An import's lines as the tables of a scenario."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats
from tndp_abm.core.limits import MAX_CALLS, MAX_FREQUENCY, check_limit
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.io.gtfs.patterns import Line, Pattern, commonest
from tndp_abm.io.gtfs.places import Stops
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.io.windows import Window

_ROUTE_COLUMNS = ("route_id", "route_short_name", "route_long_name", "route_type", "agency_id")
_PLATFORM_COLUMNS = {"stop_id": "gtfs_stop_id", "stop_name": "gtfs_name", "lat": "gtfs_lat", "lon": "gtfs_lon"}


def line_row(line: Line, route: pd.Series, window: Window, fare: float | None) -> dict[str, Any]:
    """A row of lines.csv. Its frequency is left to be counted from its trips."""
    patterns = list(line.directions.values())
    hours = (window[1] - window[0]) / HOUR_S
    frequency = round(sum(len(pattern.period_runs) for pattern in patterns) / len(patterns) / hours, 6)
    return {
        "line_id": line.line_id,
        "mode": route["mode"],
        "min_frequency": min(1, frequency) if frequency else None,
        "max_frequency": min(MAX_FREQUENCY, max(12, math.ceil(2 * frequency))) if frequency else None,
        "fare": fare or None,
        **_route_columns(route),
    }


def line_stop_rows(lines: Sequence[Line], stops: Stops) -> pd.DataFrame:
    """line_stops.csv. Where vehicles call at a platform of a place, the row describes the usual one for the export."""
    blocks = [
        _typical_calls(pattern).assign(line_id=line.line_id, direction=direction)
        for line in lines
        for direction, pattern in line.directions.items()
    ]
    rows = pd.concat(blocks, ignore_index=True)
    platform = rows.pop("platform")
    for source, column in _PLATFORM_COLUMNS.items():
        own = platform.map(stops.table[source])
        own = own.where(own != rows["stop_id"].map(stops.table[source]))
        if own.notna().any():
            rows[column] = own
    return rows


def trip_rows(lines: Sequence[Line], ids: Mapping[Run, str]) -> pd.DataFrame:
    """trips.csv."""
    calls = sum(len(p.runs) * len(p.places) for line in lines for p in line.directions.values())
    check_limit(calls, MAX_CALLS // 4, "stop times", "Choose fewer routes or a shorter window.")
    blocks = [
        _listed_calls(pattern, line.line_id, direction, ids)
        for line in lines
        for direction, pattern in line.directions.items()
    ]
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    for name in ("arrival", "departure"):
        times_s, time_of_call = np.unique(columns[name], return_inverse=True)
        columns[name] = _texts([*map(format_clock, times_s.tolist())])[time_of_call]
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in columns.items()})


def rarer_names(lines: Sequence[Line], line_stops: pd.DataFrame, routes: pd.DataFrame, stops: Stops) -> dict[str, Any]:
    """For `[source]`: the routes and platforms of trips that no row of lines.csv or line_stops.csv describes."""
    route_ids: set[str] = set()
    place_of: dict[str, str] = {}
    for pattern in (pattern for line in lines for pattern in line.directions.values()):
        for trip in {run.trip for run in pattern.runs}:
            route_ids.add(trip.route_id)
            place_of.update(zip(trip.stops, pattern.places, strict=True))
    route_ids -= {line.route_id for line in lines}
    platforms = place_of.keys() - {*line_stops["stop_id"], *line_stops.get("gtfs_stop_id", [])}
    described = stops.table.loc[sorted(platforms), list(_PLATFORM_COLUMNS)].rename(columns=_PLATFORM_COLUMNS)
    names = {
        "gtfs_routes": [_route_columns(routes.loc[route_id]) for route_id in sorted(route_ids)],
        "gtfs_platforms": [{"stop_id": place_of[stop], **row.dropna().to_dict()} for stop, row in described.iterrows()],
    }
    return {key: rows for key, rows in names.items() if rows}


def _route_columns(route: pd.Series) -> dict[str, str]:
    color = route["route_color"] if re.fullmatch("#?[0-9a-fA-F]{6}", route["route_color"]) else ""
    return {"color": color, **{f"gtfs_{column}": str(route[column]) for column in _ROUTE_COLUMNS}}


def _typical_calls(pattern: Pattern) -> pd.DataFrame:
    """Median times, and every pickup and drop-off that some run allows."""
    typical = [run.trip for run in pattern.typical_runs]
    arrive_s: Floats = np.rint(np.median([trip.times.arrive_s for trip in typical], axis=0))
    leave_s: Floats = np.rint(np.median([trip.times.leave_s for trip in typical], axis=0))
    return pd.DataFrame(
        {
            "sequence": range(1, len(pattern.places) + 1),
            "stop_id": pattern.places,
            "run_s": [np.nan, *(arrive_s[1:] - leave_s[:-1])],
            "dwell_s": np.where(leave_s > arrive_s, leave_s - arrive_s, np.nan),
            "pickup": np.any([run.trip.times.pickup for run in pattern.runs], axis=0),
            "drop_off": np.any([run.trip.times.drop_off for run in pattern.runs], axis=0),
            "platform": commonest(trip.stops for trip in typical),
        }
    )


def _listed_calls(pattern: Pattern, line_id: str, direction: int, ids: Mapping[Run, str]) -> dict[str, Any]:
    """The columns of a direction's rows, with times in seconds. Cells that say nothing new are blank."""
    runs = pattern.runs
    stop_count = len(pattern.places)
    places = np.tile(_texts(pattern.places), len(runs))
    platforms = _texts([stop for run in runs for stop in run.trip.stops])
    routes = _texts(["" if run.trip.route_id == line_id else run.trip.route_id for run in runs])
    return {
        "line_id": np.repeat(_texts([line_id]), len(places)),
        "direction": np.full(len(places), direction),
        "trip_id": np.repeat(_texts([ids[run] for run in runs]), stop_count),
        "sequence": np.tile(np.arange(1, stop_count + 1), len(runs)),
        "stop_id": places,
        "arrival": np.concatenate([run.start_s + run.trip.times.arrive_s for run in runs]),
        "departure": np.concatenate([run.start_s + run.trip.times.leave_s for run in runs]),
        "pickup": np.concatenate([run.trip.times.pickup for run in runs]),
        "drop_off": np.concatenate([run.trip.times.drop_off for run in runs]),
        "route": np.repeat(routes, stop_count),
        "platform": np.where(platforms == places, "", platforms),
    }


def _texts(values: Sequence[str]) -> Any:
    return np.array(values, dtype=object)
