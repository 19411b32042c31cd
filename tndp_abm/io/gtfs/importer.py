"""A scenario from a GTFS feed."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_AMOUNT, MAX_FREQUENCY, MAX_PASSENGERS
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB
from tndp_abm.io.demand import DEFAULT_REACH_M, AliasSource, DemandSource, add_demand
from tndp_abm.io.geography import DETOUR
from tndp_abm.io.gtfs.feed import open_feed
from tndp_abm.io.gtfs.modes import MODES, usual_name
from tndp_abm.io.gtfs.patterns import Line, make_lines
from tndp_abm.io.gtfs.places import Stops, walk_rows
from tndp_abm.io.gtfs.routes import choose_routes, read_agencies, read_routes
from tndp_abm.io.gtfs.trips import Schedule
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.imported import ImportedScenario, Notes, read_window
from tndp_abm.scenario import Scenario

_LONGEST_HEAD_START_S = 5400  # how long before the window people may leave home, to arrive in it
_ASSUMED_SETTINGS = {
    "walking": {"access_m": 300, "boarding_m": 30, "alighting_m": 30, "transfer_m": 100},
    "costs": {"travel_per_hour": 21, "early_per_hour": 12, "late_per_hour": 45, "transfer_penalty": 1.5},
    "network": {"boarding": "any-line", "ride_through_loops": True},
    "search": {"step": 2},
}


def import_gtfs(
    feed: PathLike,
    *,
    date: str | datetime.date | None = None,
    start: str = "07:00",
    end: str = "09:00",
    demand: DemandSource | None = None,
    routes: Collection[str] = (),
    modes: Collection[str] = (),
    agencies: Collection[str] = (),
    synthetic_passengers: int | None = None,
    vehicle_hour_costs: Mapping[str, float] | None = None,
    merge_m: float = 50,
    walk_m: float = 250,
    rare_share: float = 0.25,
    max_unpacked_mb: float = MAX_UNPACKED_MB,
    aliases: AliasSource | None = None,
    zones: DemandSource | None = None,
    reach_m: float = DEFAULT_REACH_M,
    counts: DemandSource | None = None,
    hold_out: Collection[str] = (),
) -> ImportedScenario:
    """The service that leaves from `start` to `end` on `date`, as a scenario with a `report` of the import.

    `feed` is a zip or a folder. Without a `date`, a busy ordinary weekday is chosen. `demand` is a file, a
    DataFrame or a `DemandFile`; without it the demand is synthetic. The arguments from `aliases` on are those of
    `import_demand`. docs/guides/gtfs.md states the rules.
    """
    window = read_window(start, end)
    asked = None if date is None else read_date(date)
    _check_range("merge_m", merge_m, 0, 1000)
    _check_range("walk_m", walk_m, 0, 2000)
    _check_range("rare_share", rare_share, 0, 1)
    _check_range("max_unpacked_mb", max_unpacked_mb, 0, MAX_AMOUNT)
    if synthetic_passengers is not None:
        _check_range("synthetic_passengers", synthetic_passengers, 1, MAX_PASSENGERS)
        if demand is not None:
            raise InputError("Give either a demand file or a number of synthetic passengers, not both.")
    hourly_costs = _hourly_costs(vehicle_hour_costs or {})

    notes = Notes()
    with open_feed(Path(feed), max_unpacked_mb, notes) as files:
        agency_table = read_agencies(files)
        all_routes = read_routes(files, agency_table)
        route_table = choose_routes(all_routes, routes, modes, agencies)
        schedule = Schedule(files, all_routes["route_id"], route_table["route_id"])
        day = asked or schedule.ordinary_date()
        stops = Stops(files)
        trips, tally = schedule.trips(stops, day, *window)
        places = stops.places({stop for trip in trips if len(trip.departures_s) for stop in trip.stops}, merge_m)
        place_of = {stop: place for place, members in places.items() for stop in members}
        points = dict(zip(stops.table["stop_id"], stops.points, strict=True))
        lines = make_lines(trips, place_of, points, rare_share, notes)
        if not lines:
            raise InputError(f"{feed}: every trip in the window stays within one place. Lower merge_m.")
        walks = walk_rows(files, stops, places, walk_m)

    used = route_table.loc[list(dict.fromkeys(line.route_id for line in lines))]
    agency_table = agency_table[agency_table["agency_id"].isin(used["agency_id"])]
    hourly_costs = {mode: cost for mode, cost in hourly_costs.items() if mode in set(used["mode"])}
    longest_s = max(pattern.duration_s for line in lines for pattern in line.directions.values())
    first_departure_s = max(0, window[0] - min(_LONGEST_HEAD_START_S, 1800 * math.ceil(longest_s / 1800 + 0.5)))
    period = {"date": day.isoformat(), "from": format_clock(window[0]), "to": format_clock(window[1])}
    assumptions = _assumptions(hourly_costs)
    operator = agency_table["agency_name"].iloc[0] if len(agency_table) == 1 else ""
    line_rows = [_line_row(line, lines, used.loc[line.route_id], window, hourly_costs) for line in lines]
    supply = Scenario.from_tables(
        stops=stops.scenario_rows(places),
        lines=line_rows,
        line_stops=_line_stop_rows(lines, [row["frequency"] for row in line_rows], stops, first_departure_s),
        walks=walks,
        demand=[{"origin": min(places), "destination": max(places), "passengers": 1}],  # until it is replaced below
        settings={
            **_ASSUMED_SETTINGS,
            "name": "{}, {date}, {from} to {to}".format(operator or Path(feed).resolve().stem, **period),
            "description": "Stops, run times and frequencies are from a GTFS feed. Capacities and costs are assumed.",
            "time": {"first_departure": format_clock(first_departure_s), "last_departure": period["to"]},
            "costs.desired_arrival": period["to"],
            "modes": {
                mode: {"capacity": MODES[mode].capacity, "dwell_s": 0, "layover_s": MODES[mode].layover_s}
                for mode in hourly_costs
            },
            "source": {
                "gtfs_feed": Path(feed).resolve().name,
                "gtfs_date": period["date"],
                "window_from": period["from"],
                "window_to": period["to"],
                "assumptions": assumptions,
                "gtfs_agencies": agency_table.to_dict("records"),
            },
        },
    )
    scenario, demand_report = add_demand(
        supply,
        window,
        demand=demand,
        aliases=aliases,
        zones=zones,
        reach_m=reach_m,
        counts=counts,
        hold_out=hold_out,
        synthetic_passengers=synthetic_passengers,
    )
    report = {
        "feed": Path(feed).resolve().name,
        **period,
        "date_was_chosen": asked is None,
        "routes": len({route_id for route_id, _ in tally}),
        "patterns": len(tally),
        "trips": tally.total(),
        "lines": len(lines),
        "stops": len(places),
        "walks": len(walks),
        "demand": demand_report,
        "assumptions": assumptions,
        **_merges(lines, places, set(route_table["route_id"]) - set(used["route_id"]), notes),
    }
    return ImportedScenario.of(scenario, report)


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} is {value:g}. It must be from {least:,.0f} to {most:,.0f}.")


def _hourly_costs(given: Mapping[str, float]) -> dict[str, float]:
    costs = {name: mode.vehicle_hour_cost for name, mode in MODES.items()}
    for name, cost in given.items():
        if usual_name(name) not in costs:
            raise InputError(f"Cost of a vehicle hour: there is no mode '{name}'. {suggest(name, costs)}")
        _check_range(f"The cost of a {name} hour", cost, 0, 1e9)
        costs[usual_name(name)] = cost
    return costs


def _assumptions(hourly_costs: Mapping[str, float]) -> list[str]:
    return [
        *(
            f"{mode}: a vehicle holds {MODES[mode].capacity:,}, costs {cost:,g} an hour and rests "
            f"{MODES[mode].layover_s // 60} min after each trip"
            for mode, cost in hourly_costs.items()
        ),
        "a line's operating_cost is its cycle time x the cost of a vehicle hour x the hours of the window",
        "a line's min_frequency and max_frequency are not the agency's",
        f"all of [costs] and [walking]; a walk is {DETOUR} times the straight line",
    ]


def _line_row(
    line: Line, lines: list[Line], route: pd.Series, window: tuple[int, int], costs: Mapping[str, float]
) -> dict[str, Any]:
    patterns = list(line.directions.values())
    frequency = round(float(np.mean([pattern.frequency(*window) for pattern in patterns])), 6)
    cycle_s = sum(pattern.duration_s + MODES[route["mode"]].layover_s for pattern in patterns)
    cycle_s += patterns[0].duration_s if line.returns_empty(lines) else 0
    return {
        "line_id": line.line_id,
        "mode": route["mode"],
        "frequency": frequency,
        "min_frequency": min(1, frequency),
        "max_frequency": min(MAX_FREQUENCY, max(12, math.ceil(2 * frequency))),
        "operating_cost": round(cycle_s / HOUR_S * costs[route["mode"]] * (window[1] - window[0]) / HOUR_S, 2),
        "color": route["route_color"] if re.fullmatch("#?[0-9a-fA-F]{6}", route["route_color"]) else "",
        **{
            f"gtfs_{c}": route[c]
            for c in ("route_id", "route_short_name", "route_long_name", "route_type", "agency_id")
        },
    }


def _line_stop_rows(lines: list[Line], frequencies: list[float], stops: Stops, first_departure_s: int) -> pd.DataFrame:
    """line_stops.csv. Where a vehicle calls at a platform of a place, the row keeps that platform for the export."""
    blocks = []
    for line, frequency in zip(lines, frequencies, strict=True):
        for direction, pattern in line.directions.items():
            offset_s = round((pattern.departures_s[0] - first_departure_s) % (HOUR_S / frequency), 3)
            columns = {
                "line_id": line.line_id,
                "direction": direction,
                "sequence": range(1, len(pattern.places) + 1),
                "stop_id": pattern.places,
                "run_s": [np.nan, *(pattern.arrive_s[1:] - pattern.leave_s[:-1])],
                "offset_s": [offset_s] + [np.nan] * (len(pattern.places) - 1),
                "dwell_s": np.where(pattern.leave_s > pattern.arrive_s, pattern.leave_s - pattern.arrive_s, np.nan),
                "pickup": pattern.pickup,
                "drop_off": pattern.drop_off,
                "gtfs_stop_id": pattern.stops,
            }
            blocks.append(pd.DataFrame(columns))
    rows = pd.concat(blocks, ignore_index=True)
    platform = rows.pop("gtfs_stop_id").where(lambda stop: stop != rows["stop_id"])
    if platform.notna().any():
        for column, source in (("stop_id", "stop_id"), ("name", "stop_name"), ("lat", "lat"), ("lon", "lon")):
            own = platform.map(stops.table[source])
            own = own.where(own != rows["stop_id"].map(stops.table[source]))
            if own.notna().any():
                rows[f"gtfs_{column}"] = own
    return rows


def _merges(lines: list[Line], places: dict[str, list[str]], idle_routes: set[str], notes: Notes) -> dict[str, Any]:
    notes.add("ignored", "routes with no usable trip in the window", sorted(idle_routes))
    directions = [(line, number, pattern) for line in lines for number, pattern in line.directions.items()]
    return {
        "directions": [
            {"line": line.line_id, "route": line.route_id, "direction": number, **pattern.describe()}
            for line, number, pattern in directions
        ],
        "folded": [
            {"line": line.line_id, "route": line.route_id, "direction": number, **variant.describe()}
            for line, number, pattern in directions
            for variant in pattern.folded
        ],
        "merged_stops": {place: members for place, members in places.items() if len(members) > 1},
        **notes.report(),
    }
