"""A scenario from a GTFS feed."""

import datetime
import logging
import statistics
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.geography import DETOUR
from tndp_abm.core.limits import MAX_AMOUNT, MAX_PASSENGERS
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB
from tndp_abm.io.demand import DEFAULT_REACH_M, AliasSource, DemandSource, add_demand
from tndp_abm.io.departure_window import with_room_to_leave
from tndp_abm.io.gtfs import scenario_tables
from tndp_abm.io.gtfs.fares import read_fares
from tndp_abm.io.gtfs.feed import open_feed
from tndp_abm.io.gtfs.kept import Taken, digest_of, packed
from tndp_abm.io.gtfs.modes import MODES, PLATFORM_M, WALKING_SPEED_M_S, ModeDefaults, usual_name
from tndp_abm.io.gtfs.supply import Scope, Supply
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.imported import ImportedScenario, Notes
from tndp_abm.io.windows import Window, read_window
from tndp_abm.scenario import Scenario

_log = logging.getLogger(__name__)

#: docs/guides/riders.md gives the source of the weights, the walks and the elasticity.
_ASSUMED_SETTINGS = {
    "walking": {
        "speed_m_s": WALKING_SPEED_M_S,
        "access_m": 300,
        "boarding_m": PLATFORM_M,
        "alighting_m": PLATFORM_M,
        "transfer_m": 100,
        "reach_m": 800,
        "whole_way_m": 2500,
    },
    "costs": {
        "travel_per_hour": 21,
        "early_per_hour": 12,
        "late_per_hour": 45,
        "wait_weight": 2,
        "walk_weight": 2,
        "transfer_penalty": 1.75,  # five minutes
        "currency": "USD",
    },
    "demand": {"elasticity": 3},
    "network": {"boarding": "any-line", "ride_through_loops": True},
    "learning": {"learner": "equilibrium", "engine": "compiled", "paths": 1},
    "search": {"method": "guided", "step": 2, "fresh_seeds": 8},
    "constraints": {"headways_minutes": [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 40, 45, 60, 90, 120]},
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
    max_unpacked_mb: float = MAX_UNPACKED_MB,
    aliases: AliasSource | None = None,
    zones: DemandSource | None = None,
    reach_m: float = DEFAULT_REACH_M,
    counts: DemandSource | None = None,
    hold_out: Collection[str] = (),
) -> ImportedScenario:
    """Make a scenario that runs a feed's trips as listed. docs/guides/gtfs.md states the rules.

    Args:
        feed: a zip or a folder.
        date: the service date. The default is a busy, ordinary weekday.
        start: of the study period. A plan changes the trips that start in it.
        end: of that period.
        demand: a file, a DataFrame or a `DemandFile`. Without one the demand is synthetic.
        routes: take only these routes, by id or name.
        modes: take only these modes or route types.
        agencies: take only these agencies, by id or name.
        synthetic_passengers: the size of the synthetic demand.
        vehicle_hour_costs: what a vehicle costs an hour, by mode.
        merge_m: stops with one name this close are one place.
        walk_m: people walk between places this close.
        max_unpacked_mb: a zip that unpacks to more is refused.
        aliases, zones, reach_m, counts, hold_out: as for `import_demand`.

    Returns:
        The scenario. Its `report` says what was read, merged, dropped and assumed, and is saved as import.json.

    Example:
        >>> feed = tndp.export_gtfs("one-line", "feed.zip", date="2026-03-11")
        >>> city = tndp.import_gtfs(feed, date="2026-03-11", start="07:00", end="08:00")
        >>> city.report["trips_simulated"] == city.report["trips"]
        True
    """
    window = read_window(start, end)
    asked = None if date is None else read_date(date)
    _check_range("merge_m", merge_m, 0, 1000)
    _check_range("walk_m", walk_m, 0, 2000)
    _check_range("max_unpacked_mb", max_unpacked_mb, 0, MAX_AMOUNT)
    if synthetic_passengers is not None:
        _check_range("synthetic_passengers", synthetic_passengers, 1, MAX_PASSENGERS)
        if demand is not None:
            raise InputError("Give either a demand file or a number of synthetic passengers, not both.")
    hourly_costs = _hourly_costs(vehicle_hour_costs or {})

    notes = Notes()
    with open_feed(Path(feed), max_unpacked_mb, notes) as files:
        supply = Supply(files, Scope(asked, window, merge_m, routes, modes, agencies))
        fares = read_fares(files, supply.routes, supply.lines)
        route_ids = supply.routes["route_id"].tolist() if routes or modes or agencies else []
        kept = packed(files, Taken(date=supply.date, window=window, route_ids=route_ids, merge_m=merge_m))
        source: dict[str, Any] = {"gtfs_feed": Path(feed).resolve().name, "gtfs_digest": digest_of(files)}
        if len(supply.routes) < len(supply.all_route_ids):
            source["gtfs_is_part"] = True
    settings = _settings(supply, _modes(supply, hourly_costs), source)
    scenario, demand_report = add_demand(
        replace(_scenario(supply, settings, fares, walk_m), feed=kept),
        supply.window,
        demand=demand,
        aliases=aliases,
        zones=zones,
        reach_m=reach_m,
        counts=counts,
        hold_out=hold_out,
        synthetic_passengers=synthetic_passengers,
    )
    report: dict[str, Any] = {
        "feed": source["gtfs_feed"],
        "date": supply.date.isoformat(),
        "from": format_clock(supply.window[0]),
        "to": format_clock(supply.window[1]),
        "date_was_chosen": asked is None,
        **supply.selection.report(),
        "lines": len(scenario.lines),
        "stops": len(scenario.stops),
        "walks": len(scenario.walks),
        "transfers": {str(rule): int(count) for rule, count in scenario.transfers.groupby("rule").size().items()},
        "fares": fares,
        "warnings": list(_warnings(supply, window)),
        "demand": demand_report,
        "assumptions": scenario.settings.source["assumptions"],
        "directions": [
            {"line": line.line_id, "route": line.route_id, "direction": number, **pattern.describe()}
            for line in supply.lines
            for number, pattern in line.directions.items()
        ],
        "merged_stops": {place: members for place, members in supply.places.items() if len(members) > 1},
        **notes.report(),
    }
    for warning in report["warnings"]:
        _log.warning("Warning: %s", warning)
    return ImportedScenario.of(with_room_to_leave(scenario), report)


def _warnings(supply: Supply, wall_window: Window) -> Iterator[str]:
    if busier := supply.selection.busier_period():
        (start, end), routes = map(format_clock, busier[0]), busier[1]
        taken = len({run.trip.route_id for run in supply.selection.simulated})
        yield (
            f"the period misses most of the feed. Routes with a trip that starts in it: {taken:,}. "
            f"With --from {start} --to {end} there are {routes:,}."
        )
    if supply.window != wall_window:
        start, end = map(format_clock, supply.window)
        yield f"clocks change during the period. On the scenario's clock, which does not, it is from {start} to {end}."


def _scenario(supply: Supply, settings: dict[str, Any], fares: Mapping[str, float], walk_m: float) -> Scenario:
    """With one passenger, who stands in for the demand."""
    routes = supply.routes
    line_stops = scenario_tables.line_stop_rows(supply.lines, supply.stops)
    names = scenario_tables.rarer_names(supply.lines, line_stops, routes, supply.stops)
    return Scenario.from_tables(
        stops=supply.stops.scenario_rows(supply.places),
        lines=[
            scenario_tables.line_row(line, routes.loc[line.route_id], supply.window, fares.get(line.line_id))
            for line in supply.lines
        ],
        line_stops=line_stops,
        trips=scenario_tables.trip_rows(supply.lines, supply.selection.ids),
        transfers=supply.transfer_rows(),
        walks=supply.walk_rows(walk_m),
        demand=[{"origin": min(supply.places), "destination": max(supply.places), "passengers": 1}],
        settings=settings | {"source": settings["source"] | names},
    )


def _settings(supply: Supply, modes: Mapping[str, ModeDefaults], source: Mapping[str, Any]) -> dict[str, Any]:
    used = supply.routes.loc[[line.route_id for line in supply.lines]]
    agencies = supply.agencies[supply.agencies["agency_id"].isin(used["agency_id"])]
    operator = agencies["agency_name"].iloc[0] if len(agencies) == 1 else ""
    start, end = map(format_clock, supply.window)
    directions = [pattern.runs for line in supply.lines for pattern in line.directions.values()]
    first_departure, last_departure = map(format_clock, supply.selection.departure_window(directions))
    return {
        **_ASSUMED_SETTINGS,
        "name": f"{operator or Path(source['gtfs_feed']).stem}, {supply.date}, {start} to {end}",
        "description": "Stops and trips are from a GTFS feed. Capacities and costs are assumed.",
        "time": {
            "first_departure": first_departure,
            "last_departure": last_departure,
            "period_start": start,
            "period_end": end,
        },
        "costs.desired_arrival": end,
        "modes": {name: _mode_settings(mode) for name, mode in modes.items()},
        "source": {
            **source,
            "gtfs_date": supply.date.isoformat(),
            "gtfs_timezone": supply.clock.timezone,
            "window_from": start,
            "window_to": end,
            "assumptions": _assumptions(modes),
            "gtfs_agencies": agencies.to_dict("records"),
            **({"gtfs_demand_until": supply.demand_until} if supply.demand_until else {}),
        },
    }


def _modes(supply: Supply, hourly_costs: Mapping[str, float]) -> dict[str, ModeDefaults]:
    """Those in use. A layover lasts at least as long as the period's trips usually stand at their ends."""
    mode_of = supply.routes["mode"].to_dict()
    used = {mode_of[line.route_id] for line in supply.lines}
    modes = {}
    for name in filter(used.__contains__, MODES):
        trips = (run.trip for run in supply.selection.simulated if mode_of[run.trip.route_id] == name)
        standing_s = statistics.median_high([sum(trip.standing_s) for trip in trips] or [0])
        layover_s = max(MODES[name].layover_s, standing_s)
        modes[name] = MODES[name]._replace(vehicle_hour_cost=hourly_costs[name], layover_s=layover_s)
    return modes


def _mode_settings(mode: ModeDefaults) -> dict[str, float]:
    return {
        "capacity": mode.capacity,
        "dwell_s": 0,
        "layover_s": mode.layover_s,
        "cost_per_hour": mode.vehicle_hour_cost,
        "cost_per_km": 0,
        "empty_speed_m_s": mode.empty_speed_m_s,
        "min_separation_s": mode.min_separation_s,
    }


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


def _assumptions(modes: Mapping[str, ModeDefaults]) -> list[str]:
    return [
        *(
            f"{name}: a vehicle holds {mode.capacity:,}, costs {mode.vehicle_hour_cost:,g} an hour and rests "
            f"{mode.layover_s / 60:.3g} min after each trip"
            for name, mode in modes.items()
        ),
        "the speed of empty runs and the least time between trains, in [modes]",
        "the headways that a plan may use, and a line's min_frequency and max_frequency, are not the agency's",
        "demand.elasticity: how readily riders are won and lost",
        f"all of [costs], in US dollars, and [walking]; a walk is {DETOUR} times the straight line",
    ]
