"""A scenario from a GTFS feed."""

import datetime
from collections.abc import Collection, Mapping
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
from tndp_abm.io.gtfs.feed import open_feed
from tndp_abm.io.gtfs.kept import Taken, digest_of, packed
from tndp_abm.io.gtfs.modes import MODES, PLATFORM_M, WALKING_SPEED_M_S, usual_name
from tndp_abm.io.gtfs.supply import RouteFilters, Supply
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.imported import ImportedScenario, Notes
from tndp_abm.io.unserved import with_unserved_cost
from tndp_abm.io.windows import read_window
from tndp_abm.scenario import Scenario

RARE_SHARE_NOTICE = "nothing is folded any more, as every trip keeps its own stops and times"

_ASSUMED_SETTINGS = {
    "walking": {
        "speed_m_s": WALKING_SPEED_M_S,
        "access_m": 300,
        "boarding_m": PLATFORM_M,
        "alighting_m": PLATFORM_M,
        "transfer_m": 100,
    },
    "costs": {
        "travel_per_hour": 21,
        "early_per_hour": 12,
        "late_per_hour": 45,
        "transfer_penalty": 1.5,
        "currency": "USD",
    },
    "network": {"boarding": "any-line", "ride_through_loops": True},
    "learning": {"learner": "equilibrium", "engine": "compiled"},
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
    rare_share: float = 0.25,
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
        rare_share: has no effect, as rare trips are kept like any others.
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
    _check_range("rare_share", rare_share, 0, 1)
    _check_range("max_unpacked_mb", max_unpacked_mb, 0, MAX_AMOUNT)
    if synthetic_passengers is not None:
        _check_range("synthetic_passengers", synthetic_passengers, 1, MAX_PASSENGERS)
        if demand is not None:
            raise InputError("Give either a demand file or a number of synthetic passengers, not both.")
    hourly_costs = _hourly_costs(vehicle_hour_costs or {})

    notes = Notes()
    if rare_share != 0.25:
        notes.add("ignored", f"rare_share: {RARE_SHARE_NOTICE}", [rare_share])
    with open_feed(Path(feed), max_unpacked_mb, notes) as files:
        supply = Supply(files, asked, window, RouteFilters(routes, modes, agencies), merge_m)
        route_ids = supply.routes["route_id"].tolist() if routes or modes or agencies else []
        kept = packed(files, Taken(date=supply.date, window=window, route_ids=route_ids, merge_m=merge_m))
        digest = digest_of(files)
    scenario, demand_report = add_demand(
        replace(_scenario(Path(feed).resolve(), digest, supply, hourly_costs, walk_m), feed=kept),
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
        "date": supply.date.isoformat(),
        "from": format_clock(window[0]),
        "to": format_clock(window[1]),
        "date_was_chosen": asked is None,
        **supply.selection.report(),
        "lines": len(scenario.lines),
        "stops": len(scenario.stops),
        "walks": len(scenario.walks),
        "transfers": {str(rule): int(count) for rule, count in scenario.transfers.groupby("rule").size().items()},
        "demand": demand_report,
        "assumptions": scenario.settings.source["assumptions"],
        "directions": [
            {"line": line.line_id, "route": line.route_id, "direction": number, **pattern.describe()}
            for line in supply.lines
            for number, pattern in line.directions.items()
        ],
        "folded": [],  # which programs written for format 1 read
        "merged_stops": {place: members for place, members in supply.places.items() if len(members) > 1},
        **notes.report(),
    }
    return ImportedScenario.of(with_unserved_cost(with_room_to_leave(scenario)), report)


def _scenario(feed: Path, digest: str, supply: Supply, hourly_costs: Mapping[str, float], walk_m: float) -> Scenario:
    """With one passenger, who stands in for the demand."""
    routes = supply.routes
    line_stops = scenario_tables.line_stop_rows(supply.lines, supply.stops)
    names = scenario_tables.rarer_names(supply.lines, line_stops, routes, supply.stops)
    return Scenario.from_tables(
        stops=supply.stops.scenario_rows(supply.places),
        lines=[scenario_tables.line_row(line, routes.loc[line.route_id], supply.window) for line in supply.lines],
        line_stops=line_stops,
        trips=scenario_tables.trip_rows(supply.lines, supply.selection.ids),
        transfers=supply.transfer_rows(),
        walks=supply.walk_rows(walk_m),
        demand=[{"origin": min(supply.places), "destination": max(supply.places), "passengers": 1}],
        settings=_settings(feed, supply, hourly_costs, names | {"gtfs_digest": digest}),
    )


def _settings(
    feed: Path, supply: Supply, hourly_costs: Mapping[str, float], source_notes: Mapping[str, Any]
) -> dict[str, Any]:
    used = supply.routes.loc[[line.route_id for line in supply.lines]]
    agencies = supply.agencies[supply.agencies["agency_id"].isin(used["agency_id"])]
    operator = agencies["agency_name"].iloc[0] if len(agencies) == 1 else ""
    hourly_costs = {mode: cost for mode, cost in hourly_costs.items() if mode in set(used["mode"])}
    start, end = map(format_clock, supply.window)
    directions = [pattern.runs for line in supply.lines for pattern in line.directions.values()]
    first_departure, last_departure = map(format_clock, supply.selection.departure_window(directions))
    return {
        **_ASSUMED_SETTINGS,
        "name": f"{operator or feed.stem}, {supply.date}, {start} to {end}",
        "description": "Stops and trips are from a GTFS feed. Capacities and costs are assumed.",
        "time": {
            "first_departure": first_departure,
            "last_departure": last_departure,
            "period_start": start,
            "period_end": end,
        },
        "costs.desired_arrival": end,
        "modes": {mode: _mode_settings(mode, cost) for mode, cost in hourly_costs.items()},
        "source": {
            "gtfs_feed": feed.name,
            "gtfs_date": supply.date.isoformat(),
            "window_from": start,
            "window_to": end,
            "assumptions": _assumptions(hourly_costs),
            "gtfs_agencies": agencies.to_dict("records"),
            **({"gtfs_demand_until": supply.demand_until} if supply.demand_until else {}),
            **source_notes,
        },
    }


def _mode_settings(name: str, hourly_cost: float) -> dict[str, float]:
    mode = MODES[name]
    return {
        "capacity": mode.capacity,
        "dwell_s": 0,
        "layover_s": mode.layover_s,
        "cost_per_hour": hourly_cost,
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


def _assumptions(hourly_costs: Mapping[str, float]) -> list[str]:
    return [
        *(
            f"{mode}: a vehicle holds {MODES[mode].capacity:,}, costs {cost:,g} an hour and rests "
            f"{MODES[mode].layover_s // 60} min after each trip"
            for mode, cost in hourly_costs.items()
        ),
        "the speed of empty runs and the least time between trains, in [modes]",
        "the headways that a plan may use, and a line's min_frequency and max_frequency, are not the agency's",
        f"all of [costs], in US dollars, and [walking]; a walk is {DETOUR} times the straight line",
    ]
