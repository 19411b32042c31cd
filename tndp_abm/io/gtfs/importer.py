"""A scenario from a GTFS feed, or from several."""

import datetime
import logging
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.geography import DETOUR
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB
from tndp_abm.io.capacities import with_room_for_riders
from tndp_abm.io.demand import DEFAULT_REACH_M, AliasSource, DemandSource, add_demand
from tndp_abm.io.departure_window import with_room_to_leave
from tndp_abm.io.gtfs import several
from tndp_abm.io.gtfs.feed import open_feed
from tndp_abm.io.gtfs.sources import Source, read_sources
from tndp_abm.io.gtfs.supply import Scope, Supply
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.imported import ImportedScenario, Notes
from tndp_abm.io.modes import MODES, PLATFORM_M, WALKING_SPEED_M_S, ModeDefaults, usual_name
from tndp_abm.io.windows import Window, read_bands, read_window
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES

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
    "demand": {"elasticity": 2.8},
    "network": {"boarding": "any-line", "ride_through_loops": True},
    "learning": {"learner": "equilibrium", "engine": "compiled", "paths": 1},
    "search": {"method": "guided", "step": 2, "fresh_seeds": 8},
    "constraints": {"headways_minutes": list(CLOCK_FACE_MINUTES)},
    "standards": {"apply": True},
}


def import_gtfs(
    feed: PathLike | Sequence[PathLike],
    *more_feeds: PathLike,
    date: str | datetime.date | None = None,
    start: str = "07:00",
    end: str = "09:00",
    bands: str | Collection[str] | None = None,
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
        *more_feeds: of other agencies, which make one city with it. A list of feeds will do too.
        date: the service date. The default is a busy, ordinary weekday.
        start: of the study period. A plan changes the trips that start in it.
        end: of that period.
        bands: the times that cut it into bands. By default one of over 5 hours is cut round the two peaks.
        demand: a file, a DataFrame or a `DemandFile`. Without one the demand is synthetic.
        routes: take only these routes, by id or name.
        modes: take only these modes or route types.
        agencies: take only these agencies, by id or name.
        synthetic_passengers: the size of a demand that is synthetic, or from the zones' population and jobs.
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
    edges = read_bands(bands, window)
    asked = None if date is None else read_date(date)
    _check_range("merge_m", merge_m, 0, 1000)
    _check_range("walk_m", walk_m, 0, 2000)
    _check_range("max_unpacked_mb", max_unpacked_mb, 0, MAX_AMOUNT)
    hourly_costs = _hourly_costs(vehicle_hour_costs or {})

    notes = Notes()
    paths = [*(feed if isinstance(feed, list | tuple) else [feed]), *more_feeds]
    if not paths:
        raise InputError("There is no feed to import. Name a GTFS zip or folder.")
    with ExitStack() as stack:
        feeds = [stack.enter_context(open_feed(Path(path), max_unpacked_mb, notes)) for path in paths]
        sources = read_sources(feeds, Scope(asked, window, merge_m, routes, modes, agencies))
    supply = next(iter(sources.values())).supply
    scenario, demand_report = add_demand(
        _scenario(sources, hourly_costs, edges, walk_m),
        supply.window,
        demand=demand,
        aliases=aliases,
        zones=zones,
        reach_m=reach_m,
        counts=counts,
        hold_out=hold_out,
        synthetic_passengers=synthetic_passengers,
    )
    scenario, demand_report["capacities"] = with_room_for_riders(with_room_to_leave(scenario))
    report: dict[str, Any] = {
        "feed": scenario.settings.source["gtfs_feed"],
        "date": supply.date.isoformat(),
        "from": format_clock(supply.window[0]),
        "to": format_clock(supply.window[1]),
        "bands": edges,
        "date_was_chosen": asked is None,
        **_added_up([source.report() for source in sources.values()]),
        "lines": len(scenario.lines),
        "stops": len(scenario.stops),
        "walks": len(scenario.walks),
        "transfers": {str(rule): int(count) for rule, count in scenario.transfers.groupby("rule").size().items()},
        "warnings": list(_warnings(sources, window)),
        "demand": demand_report,
        "assumptions": scenario.settings.source["assumptions"],
        **notes.report(),
    }
    for warning in report["warnings"]:
        _log.warning("Warning: %s", warning)
    return ImportedScenario.of(scenario, report)


def _added_up(reports: list[dict[str, Any]]) -> dict[str, Any]:
    total, *others = reports
    for report in others:
        total = {
            key: sofar | report[key] if isinstance(sofar, dict) else sofar + report[key] for key, sofar in total.items()
        }
    return total


def _warnings(sources: Mapping[str, Source], wall_window: Window) -> Iterator[str]:
    for source in sources.values():
        supply = source.supply
        if busier := supply.selection.busier_period():
            (start, end), routes = map(format_clock, busier[0]), busier[1]
            taken = len({run.trip.route_id for run in supply.selection.simulated})
            yield (
                f"the period misses most of {source.file if len(sources) > 1 else 'the feed'}. Routes with a trip "
                f"that starts in it: {taken:,}. With --from {start} --to {end} there are {routes:,}."
            )
    if supply.window != wall_window:
        start, end = map(format_clock, supply.window)
        yield f"clocks change during the period. On the scenario's clock, which does not, it is from {start} to {end}."


def _scenario(
    sources: Mapping[str, Source], hourly_costs: Mapping[str, float], bands: list[str], walk_m: float
) -> Scenario:
    """With one passenger, who stands in for the demand."""
    first, *others = sources.values()
    notes: dict[str, Any] = {
        "gtfs_feed": " + ".join(source.file for source in sources.values()),
        "gtfs_digest": "+".join(source.digest for source in sources.values()),
    }
    if others:
        tables = several.joined({name: source.tables(walk_m) for name, source in sources.items()}, walk_m)
        kept = several.packed_together({name: source.kept for name, source in sources.items()})
        notes[several.DIGESTS] = {name: source.digest for name, source in sources.items()}
    else:
        tables, kept = first.tables(walk_m), first.kept
    notes |= {key: rows for key in several.LISTS if (rows := several.records(tables.pop(key)))}
    supplies = [source.supply for source in sources.values()]
    if any(len(supply.routes) < len(supply.all_route_ids) for supply in supplies):
        notes["gtfs_is_part"] = True
    stop_ids = tables["stops"]["stop_id"]
    demand = [{"origin": stop_ids.min(), "destination": stop_ids.max(), "passengers": 1}]
    settings = _settings(supplies, _modes(supplies, hourly_costs), notes) | {"time.bands": bands}
    return replace(Scenario.from_tables(**tables, demand=demand, settings=settings), feed=kept)


def _settings(
    supplies: Sequence[Supply], modes: Mapping[str, ModeDefaults], source: Mapping[str, Any]
) -> dict[str, Any]:
    supply = supplies[0]
    names = [agency["agency_name"] for agency in source.get("gtfs_agencies", [])]
    operator = " and ".join(filter(None, names)) if len(names) == len(supplies) else ""
    start, end = map(format_clock, supply.window)
    windows = [
        each.selection.departure_window(pattern.runs for line in each.lines for pattern in line.directions.values())
        for each in supplies
    ]
    first_departure, last_departure = map(format_clock, (min(map(min, windows)), max(map(max, windows))))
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
            **({"gtfs_demand_until": supply.demand_until} if supply.demand_until else {}),
        },
    }


def _modes(supplies: Sequence[Supply], hourly_costs: Mapping[str, float]) -> dict[str, ModeDefaults]:
    """Those in use. A layover lasts at least as long as the period's trips usually stand at their ends."""
    standings_s: dict[str, list[int]] = {}
    for supply in supplies:
        mode_of = supply.routes["mode"].to_dict()
        standings_s = {mode_of[line.route_id]: [] for line in supply.lines} | standings_s
        for run in supply.selection.simulated:
            standings_s.setdefault(mode_of[run.trip.route_id], []).append(sum(run.trip.standing_s))
    modes = {}
    for name in filter(standings_s.__contains__, MODES):
        standing_s = statistics.median_high(standings_s[name] or [0])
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
