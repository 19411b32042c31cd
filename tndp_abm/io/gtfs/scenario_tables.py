"""What an import keeps of a feed, as the tables of a scenario."""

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
from tndp_abm.io.gtfs.several import Tables
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.transfers import Rule
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.io.gtfs.walks import walk_rows

_ROUTE_COLUMNS = ("route_id", "route_short_name", "route_long_name", "route_type", "agency_id")
_PLATFORM_COLUMNS = {"stop_id": "gtfs_stop_id", "stop_name": "gtfs_name", "lat": "gtfs_lat", "lon": "gtfs_lon"}


def tables_of(supply: Supply, fares: Mapping[str, float], walk_m: float) -> Tables:
    lines, routes, links = supply.lines, supply.routes, supply.links
    line_stops = _line_stop_rows(lines, supply.stops)
    rules = [*supply.rules.items(), *((links.transfer(*link), Rule("stay-seated")) for link in links.next_run.items())]
    agency_ids = routes["agency_id"][[line.route_id for line in lines]]
    return {
        "stops": supply.stops.scenario_rows(supply.places),
        "lines": pd.DataFrame([_line_row(line, supply, fares.get(line.line_id)) for line in lines]),
        "line_stops": line_stops,
        "trips": _trip_rows(lines, supply.selection.ids),
        "transfers": pd.DataFrame([transfer._asdict() | rule._asdict() for transfer, rule in rules]),
        "walks": pd.DataFrame(walk_rows(list(supply.places), supply.points, supply.rules, walk_m)),
        "gtfs_agencies": supply.agencies[supply.agencies["agency_id"].isin(agency_ids)],
        **_rarer_names(supply, line_stops),
    }


def _line_row(line: Line, supply: Supply, fare: float | None) -> dict[str, Any]:
    """A row of lines.csv. Its frequency is left to be counted from its trips."""
    patterns = list(line.directions.values())
    route = supply.routes.loc[line.route_id]
    hours = (supply.window[1] - supply.window[0]) / HOUR_S
    frequency = round(sum(len(pattern.period_runs) for pattern in patterns) / len(patterns) / hours, 6)
    return {
        "line_id": line.line_id,
        "mode": route["mode"],
        "min_frequency": min(1, frequency) if frequency else None,
        "max_frequency": min(MAX_FREQUENCY, max(12, math.ceil(2 * frequency))) if frequency else None,
        "fare": fare or None,
        **_route_columns(route),
    }


def _line_stop_rows(lines: Sequence[Line], stops: Stops) -> pd.DataFrame:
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


def _trip_rows(lines: Sequence[Line], ids: Mapping[Run, str]) -> pd.DataFrame:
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


def _rarer_names(supply: Supply, line_stops: pd.DataFrame) -> Tables:
    """For `[source]`: the routes and platforms of trips that no row of lines.csv or line_stops.csv describes."""
    trips = {run.trip for run in supply.selection.kept}
    route_ids = {trip.route_id for trip in trips} - {line.route_id for line in supply.lines}
    platforms = {stop for trip in trips for stop in trip.stops}
    platforms -= {*line_stops["stop_id"], *line_stops.get("gtfs_stop_id", [])}
    described = supply.stops.table.loc[sorted(platforms), list(_PLATFORM_COLUMNS)].rename(columns=_PLATFORM_COLUMNS)
    described.insert(0, "stop_id", [supply.place_of[stop] for stop in described.index])
    routes = pd.DataFrame([_route_columns(supply.routes.loc[route_id]) for route_id in sorted(route_ids)])
    return {"gtfs_routes": routes, "gtfs_platforms": described}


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
