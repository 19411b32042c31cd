"""Give a scenario its demand, from whatever the user has."""

from collections.abc import Collection
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_PASSENGERS
from tndp_abm.core.units import format_clock
from tndp_abm.demand.direction import DIRECTION
from tndp_abm.io.capacities import with_room_for_riders
from tndp_abm.io.demand.aliases import AliasSource, read_aliases
from tndp_abm.io.demand.count_tables import read_counts
from tndp_abm.io.demand.from_counts import estimate_demand
from tndp_abm.io.demand.from_land_use import land_use_demand
from tndp_abm.io.demand.matching import Matcher, zone_labels
from tndp_abm.io.demand.shoulders import with_shoulders, with_unjudged_trips_held
from tndp_abm.io.demand.source import DemandFile, DemandSource, as_file
from tndp_abm.io.demand.synthetic import SYNTHETIC_LABEL, SYNTHETIC_SENTENCE, synthetic_report, with_synthetic_demand
from tndp_abm.io.demand.trip_tables import read_trips
from tndp_abm.io.demand.whole_days import check_is_no_whole_day, with_direction
from tndp_abm.io.demand.zones import DEFAULT_REACH_M, Zoning, join_zones
from tndp_abm.io.departure_window import with_room_to_leave
from tndp_abm.io.imported import ImportedScenario
from tndp_abm.io.windows import Window, read_window, window_of
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.land_use import FROM_LAND_USE, has_people_and_jobs, land_use


def import_demand(
    scenario: Scenario | PathLike,
    demand: DemandSource | None = None,
    *,
    start: str | None = None,
    end: str | None = None,
    aliases: AliasSource | None = None,
    zones: DemandSource | None = None,
    reach_m: float = DEFAULT_REACH_M,
    counts: DemandSource | None = None,
    hold_out: Collection[str] = (),
    synthetic_passengers: int | None = None,
) -> ImportedScenario:
    """Copy a scenario, with demand that is read from a table of trips, or estimated from counts or land use.

    Args:
        scenario: a `Scenario`, a scenario folder or a built-in name.
        demand: a file, a DataFrame or a `DemandFile` of trips. With `counts`, it is the prior.
        start, end: the window whose trips are kept, such as "07:00". The default is the one that the scenario was
            imported for, with a shoulder before and after; or else its span of departures.
        aliases: the stop or zone that each of your own labels stands for: a file, a DataFrame or a dictionary.
        zones: the zones that the trips run between, as a table of points or a GeoJSON file. If they have
            population and jobs, those stand in for a table of trips.
        reach_m: how far from a zone's centre its stops may be, in a straight line.
        counts: boardings and alightings by stop, and perhaps by route, to which the demand is fitted.
        hold_out: routes, stops or a share such as "20%", whose counts only check the model.
        synthetic_passengers: the total of a demand from population and jobs, where there are no counts.

    Returns:
        A scenario with a `report` of what was read, matched and left out.

    Example:
        >>> import pandas as pd
        >>> trips = pd.DataFrame({"origin": ["HL", "depot"], "destination": "town", "trips": [120, 5]})
        >>> report = tndp.import_demand("one-line", trips, aliases={"HL": "hill"}).report["demand"]
        >>> report["passengers"], report["unmatched_trips"]
        (120, 5)
        >>> gates = pd.DataFrame({"stop": ["hill", "market", "town"], "entries": [90, 40, 0], "exits": [0, 30, 100]})
        >>> tndp.import_demand("one-line", counts=gates).demand["passengers"].round().tolist()
        [30.0, 60.0, 40.0]
    """
    scenario = load_scenario(scenario)
    window = read_window(*window_of(scenario, start, end))
    has_window = bool(start or end or "window_to" in scenario.settings.source)
    changed, report = add_demand(
        scenario,
        window,
        demand=demand,
        aliases=aliases,
        zones=zones,
        reach_m=reach_m,
        counts=counts,
        hold_out=hold_out,
        synthetic_passengers=synthetic_passengers,
        may_make_up=False,
        spread=has_window,
        shoulders=not (start or end),
    )
    if _is_listed_import(scenario):
        changed, report["capacities"] = with_room_for_riders(with_room_to_leave(changed))
    period = {"from": format_clock(window[0]), "to": format_clock(window[1])}
    return ImportedScenario.of(changed, {**period, "demand": report})


def add_demand(
    scenario: Scenario,
    window: Window,
    *,
    demand: DemandSource | None = None,
    aliases: AliasSource | None = None,
    zones: DemandSource | None = None,
    reach_m: float = DEFAULT_REACH_M,
    counts: DemandSource | None = None,
    hold_out: Collection[str] = (),
    synthetic_passengers: int | None = None,
    may_make_up: bool = True,
    spread: bool = True,
    shoulders: bool = True,
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with its new demand, and the report of that. With nothing to read, it may be made up.

    Trips with no time are `spread` over the window, or else left to the scenario's desired arrival.
    An import of listed lines also takes the `shoulders` of demand before and after the window.
    """
    if counts is None and hold_out:
        raise InputError("There are no counts to hold out. Give some with --counts.")
    if synthetic_passengers is not None and (demand is not None or counts is not None):
        given = "counts" if demand is None else "a demand file"
        raise InputError(f"Give either {given} or a number of synthetic passengers, not both.")
    if synthetic_passengers is not None and not 1 <= synthetic_passengers <= MAX_PASSENGERS:
        raise InputError(f"synthetic_passengers is {synthetic_passengers:g}. It must be from 1 to {MAX_PASSENGERS:,}.")
    if aliases is not None and demand is None and counts is None:
        raise InputError("Aliases are for the labels in a file of trips or counts. Give one too.")
    zoning = None if zones is None else join_zones(scenario, as_file(zones), reach_m)
    hours = with_shoulders(scenario, window) if shoulders and _is_listed_import(scenario) else window
    zoned = zoning.applied_to(scenario) if zoning else scenario
    has_land_use = has_people_and_jobs(land_use(zoned))
    if demand is None and counts is None and not has_land_use:
        if not may_make_up:
            raise InputError("There is no demand to import. Give trips, counts, or zones with population and jobs.")
        return _covering(*_made_up(scenario, window, hours, synthetic_passengers, zoning), hours)

    scenario = zoned
    places = zone_labels(scenario)
    alias_of = read_aliases(aliases, Matcher(scenario.stops if demand is None else places))
    rows = None
    covered: list[int] = []  # the ends of the hours of each file that the demand comes from
    report: dict[str, Any] = {"synthetic": False}
    out_of_reach: dict[str, float] = {}
    if demand is not None:
        source = as_file(demand)
        matcher = Matcher(places, source.match, alias_of)
        rows, report, out_of_reach, own_hours, is_untimed = read_trips(
            scenario, source, matcher, window, hours, spread=spread
        )
        covered += own_hours
        if is_untimed and counts is None and source.share is None and source.profile is None:
            check_is_no_whole_day(scenario, rows, report, window)
    elif has_land_use:
        rows, figures = land_use_demand(scenario, window, hours, synthetic_passengers)
        report |= figures
        covered += hours
    if zoning:
        report["zones"] = zoning.report(out_of_reach)

    counts_table = scenario.counts.assign(fitted=False)  # earlier counts can still check the new demand
    if counts is not None:
        source = as_file(counts)
        matcher = Matcher(scenario.stops, source.match, alias_of)
        counted = read_counts(scenario, source, matcher, window, hours, hold_out)
        first, last = map(format_clock, window)
        by_clock = counted.timed is not None and not counted.has_one_clock and not counted.timed["trip"].any()
        notes = {"counts_from": first, "counts_to": last, "counts_by_clock": by_clock or None}
        scenario = scenario.with_settings({"source": notes})
        counts_table = counted.table
        report["counts"] = counted.report
        if rows is None or counts_table["fitted"].any():
            scenario = scenario.with_settings({"walking.whole_way_m": 0})  # those who were counted rode
            rows, report["estimate"], own_hours = estimate_demand(scenario, counted, window, rows)
            covered = [*own_hours] if counted.timed is not None else [*covered, *own_hours]
            report = {key: report["estimate"][key] for key in ("passengers", "in_period")} | report

    scenario = scenario.with_tables(demand=rows, counts=counts_table)
    deciding = counts if "estimate" in report else demand
    direction = ""
    if deciding is not None and _is_share_of_a_day(as_file(deciding)):
        scenario, direction = with_direction(scenario)
        report["direction"] = direction
    origin = FROM_LAND_USE if synthetic_passengers else f"{FROM_LAND_USE}, at a total that is made up"
    changes = {
        "name": scenario.settings.name.removesuffix(SYNTHETIC_LABEL),
        "description": scenario.settings.description.removesuffix(SYNTHETIC_SENTENCE),
        "source.demand": "estimated" if "estimate" in report else report.get("file", origin),
        f"source.{DIRECTION}": direction or None,
    }
    return _covering(scenario.with_settings(changes), report, (min(covered), max(covered)))


def _is_share_of_a_day(source: DemandFile) -> bool:
    return source.profile is not None or (source.share or 1) < 1


def _is_listed_import(scenario: Scenario) -> bool:
    return "gtfs_feed" in scenario.settings.source and len(scenario.trips) > 0


def _covering(scenario: Scenario, report: dict[str, Any], hours: Window) -> tuple[Scenario, dict[str, Any]]:
    """The scenario and the report, once the `hours` that the demand covers are known."""
    if not _is_listed_import(scenario):
        return scenario, report
    scenario, held = with_unjudged_trips_held(scenario, hours)
    return scenario, report | {"from": format_clock(hours[0]), "to": format_clock(hours[1]), "trips_held": held}


def _made_up(
    scenario: Scenario, window: Window, hours: Window, passengers: int | None, zoning: Zoning | None
) -> tuple[Scenario, dict[str, Any]]:
    scenario, report = with_synthetic_demand(scenario, window, hours, passengers)
    if zoning is None:
        return scenario, report
    rows = zoning.moved(scenario.demand)
    report |= synthetic_report(rows, window) | {"zones": zoning.report({})}
    return zoning.applied_to(scenario).with_tables(demand=rows), report
