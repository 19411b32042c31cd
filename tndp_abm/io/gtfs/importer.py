"""A scenario from a GTFS feed, or from several."""

import datetime
import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB, zipped
from tndp_abm.io.demand.importer import DemandImport
from tndp_abm.io.demand.source import DEFAULT_REACH_M, AliasSource, DemandInputs, DemandSource
from tndp_abm.io.gtfs import several
from tndp_abm.io.gtfs.feed import open_feed
from tndp_abm.io.gtfs.scenario_settings import settings_of
from tndp_abm.io.gtfs.scenario_tables import tables_of
from tndp_abm.io.gtfs.sources import Source, read_sources
from tndp_abm.io.gtfs.supply import Scope
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.imported import ImportedScenario, Notes
from tndp_abm.io.modes import MODES, usual_name
from tndp_abm.io.windows import Window, read_bands, read_window
from tndp_abm.scenario import Scenario

_log = logging.getLogger(__name__)

_MANY_PASSENGERS = 100_000  # their runs are long and vary little, so fewer seeds judge a plan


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
    given = DemandInputs(demand, counts, zones, aliases, reach_m, hold_out, synthetic_passengers)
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
    scenario, demand_report = DemandImport(_scenario(sources, hourly_costs, edges, walk_m), given, supply.window).run()
    if scenario.demand["passengers"].sum() > _MANY_PASSENGERS:
        scenario = scenario.with_settings({"search.fresh_seeds": 4})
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
    notes: dict[str, Any] = {
        "gtfs_feed": " + ".join(source.file for source in sources.values()),
        "gtfs_digest": "+".join(source.digest for source in sources.values()),
    }
    by_feed = {name: tables_of(source.supply, source.fares, walk_m) for name, source in sources.items()}
    if len(sources) > 1:
        tables = several.joined(by_feed, walk_m)
        kept = zipped({f"{name}.zip": [source.kept] for name, source in sources.items()})
        notes[several.DIGESTS] = {name: source.digest for name, source in sources.items()}
    else:
        [name] = sources
        tables, kept = by_feed[name], sources[name].kept
    notes |= {key: rows for key in several.LISTS if (rows := several.records(tables.pop(key)))}
    supplies = [source.supply for source in sources.values()]
    if any(len(supply.routes) < len(supply.all_route_ids) for supply in supplies):
        notes["gtfs_is_part"] = True
    stop_ids = tables["stops"]["stop_id"]
    demand = [{"origin": stop_ids.min(), "destination": stop_ids.max(), "passengers": 1}]
    settings = settings_of(supplies, hourly_costs, notes) | {"time.bands": bands}
    return replace(Scenario.from_tables(**tables, demand=demand, settings=settings), feed=kept)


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
