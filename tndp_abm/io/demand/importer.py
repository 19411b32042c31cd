"""Give a scenario its demand, from whatever the user has."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.units import format_clock
from tndp_abm.demand.direction import DIRECTION
from tndp_abm.io.capacities import with_room_for_riders
from tndp_abm.io.demand.aliases import read_aliases
from tndp_abm.io.demand.count_tables import read_counts
from tndp_abm.io.demand.coverage import find_unseen_lines
from tndp_abm.io.demand.from_counts import estimate_demand
from tndp_abm.io.demand.from_land_use import land_use_demand
from tndp_abm.io.demand.matching import Matcher, zone_labels
from tndp_abm.io.demand.shoulders import with_shoulders, with_unjudged_trips_held
from tndp_abm.io.demand.source import DEFAULT_REACH_M, AliasSource, DemandFile, DemandInputs, DemandSource, as_file
from tndp_abm.io.demand.synthetic import SYNTHETIC_LABEL, SYNTHETIC_SENTENCE, synthetic_report, with_synthetic_demand
from tndp_abm.io.demand.trip_tables import read_trips
from tndp_abm.io.demand.whole_days import check_is_no_whole_day, with_direction
from tndp_abm.io.demand.zones import join_zones
from tndp_abm.io.departure_window import with_room_to_leave
from tndp_abm.io.imported import ImportedScenario
from tndp_abm.io.windows import Window, read_window, window_of
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.land_use import FROM_LAND_USE, JOBS, POPULATION, has_people_and_jobs, land_use
from tndp_abm.scenario.line_names import UNSEEN_LINES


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
    given = DemandInputs(demand, counts, zones, aliases, reach_m, hold_out, synthetic_passengers)
    scenario = load_scenario(scenario)
    window = read_window(*window_of(scenario, start, end))
    step = DemandImport(scenario, given, window, shoulders=not (start or end))
    if step.has_nothing_to_read:
        raise InputError("There is no demand to import. Give trips, counts, or zones with population and jobs.")
    changed, report = step.run(spread=bool(start or end or "window_to" in scenario.settings.source))
    period = {"from": format_clock(window[0]), "to": format_clock(window[1])}
    return ImportedScenario.of(changed, {**period, "demand": report})


class DemandImport:
    """The steps from a user's files to a scenario with its demand.

    An import of listed lines may also take the `shoulders` of demand before and after the window.
    """

    def __init__(self, scenario: Scenario, given: DemandInputs, window: Window, *, shoulders: bool = True) -> None:
        self._given = given
        self._window = window
        self._is_listed = "gtfs_feed" in scenario.settings.source and len(scenario.trips) > 0
        self._hours = with_shoulders(scenario, window) if shoulders and self._is_listed else window
        self._zoning = None if given.zones is None else join_zones(scenario, as_file(given.zones), given.reach_m)
        self._unzoned = scenario
        self._scenario = self._zoning.applied_to(scenario) if self._zoning else scenario
        self._has_land_use = has_people_and_jobs(land_use(self._scenario))
        self.has_nothing_to_read = not (given.are_observed or self._has_land_use)

        self._report: dict[str, Any] = {"synthetic": False}
        self._covered = self._hours  # the hours that the demand is known for
        self._places = set(zone_labels(self._scenario)["stop_id"])  # and the stops or zones
        self._out_of_reach: dict[str, float] = {}

    def run(self, *, spread: bool = True) -> tuple[Scenario, dict[str, Any]]:
        """The scenario, and the report of its demand. With nothing to read, that is made up.

        Trips with no time are `spread` over the window, or else left to the scenario's desired arrival.
        """
        scenario = self._made_up() if self.has_nothing_to_read else self._read(spread)
        report = self._report
        if self._zoning:
            report["zones"] = self._zoning.report(self._out_of_reach)
        counted = scenario.counts[scenario.counts["fitted"] & (not self._places)]  # a fit adds no pair to a prior
        report[UNSEEN_LINES] = find_unseen_lines(scenario, self._places, counted)
        scenario = scenario.with_settings({f"source.{UNSEEN_LINES}": report[UNSEEN_LINES] or None})
        if self._is_listed:
            report["from"], report["to"] = map(format_clock, self._covered)
            scenario, report["trips_held"] = with_unjudged_trips_held(scenario, self._covered)
            scenario, report["capacities"] = with_room_for_riders(with_room_to_leave(scenario))
        return scenario, report

    def _made_up(self) -> Scenario:
        passengers = self._given.synthetic_passengers
        scenario, self._report = with_synthetic_demand(self._unzoned, self._window, self._hours, passengers)
        if self._zoning is None:
            return scenario
        rows = self._zoning.moved(scenario.demand)
        self._report |= synthetic_report(rows, self._window)
        return self._zoning.applied_to(scenario).with_tables(demand=rows)

    def _read(self, spread: bool) -> Scenario:
        given = self._given
        if given.are_observed:  # those who were counted rode
            self._scenario = self._scenario.with_settings({"walking.whole_way_m": 0})
        scenario = self._scenario
        aliases = read_aliases(
            given.aliases, Matcher(scenario.stops if given.demand is None else zone_labels(scenario))
        )
        rows = None
        if given.demand is not None:
            rows = self._trips(as_file(given.demand), aliases, spread)
        elif self._has_land_use:
            rows, figures = land_use_demand(scenario, self._window, self._hours, given.synthetic_passengers)
            self._report |= figures
            amounts = land_use(scenario)
            self._places = set(amounts.index[amounts[POPULATION] + amounts[JOBS] > 0])
        else:
            self._places = set()
        if given.counts is None:  # earlier counts can still check the new demand
            scenario = scenario.with_tables(demand=rows, counts=scenario.counts.assign(fitted=False))
        else:
            scenario = self._fitted(as_file(given.counts), aliases, rows)
        return self._described(scenario)

    def _trips(self, source: DemandFile, aliases: Mapping[str, str], spread: bool) -> pd.DataFrame:
        matcher = Matcher(zone_labels(self._scenario), source.match, aliases)
        trips = read_trips(self._scenario, source, matcher, self._window, self._hours, spread=spread)
        if trips.is_untimed and self._given.counts is None and not source.is_a_whole_day:
            check_is_no_whole_day(self._scenario, trips.rows, trips.report, self._window)
        self._report = trips.report
        self._covered = trips.hours
        self._places = trips.places
        self._out_of_reach = trips.out_of_reach
        return trips.rows

    def _fitted(self, source: DemandFile, aliases: Mapping[str, str], prior: pd.DataFrame | None) -> Scenario:
        scenario = self._scenario
        matcher = Matcher(scenario.stops, source.match, aliases)
        counts = read_counts(scenario, source, matcher, self._window, self._hours, self._given.hold_out)
        self._report["counts"] = counts.report
        rows = prior
        if prior is None or counts.table["fitted"].any():
            rows, estimate = estimate_demand(scenario, counts, self._window, prior)
            self._report = {key: estimate[key] for key in ("passengers", "in_period")} | self._report
            self._report["estimate"] = estimate
            ends_s = counts.hours if prior is None or counts.timed is not None else (*self._covered, *counts.hours)
            self._covered = min(ends_s), max(ends_s)
        first, last = map(format_clock, self._window)
        by_clock = counts.timed is not None and not counts.has_one_clock and not counts.timed["trip"].any()
        notes = {"counts_from": first, "counts_to": last, "counts_by_clock": by_clock or None}
        return scenario.with_settings({"source": notes}).with_tables(demand=rows, counts=counts.table)

    def _described(self, scenario: Scenario) -> Scenario:
        """With the demand's origin under [source], and a direction if it is a part of a day's."""
        given, report = self._given, self._report
        deciding = given.counts if "estimate" in report else given.demand
        if isinstance(deciding, DemandFile) and deciding.is_a_whole_day and deciding.share != 1:
            scenario, report["direction"] = with_direction(scenario)
        origin = FROM_LAND_USE if given.synthetic_passengers else f"{FROM_LAND_USE}, at a total that is made up"
        changes = {
            "name": scenario.settings.name.removesuffix(SYNTHETIC_LABEL),
            "description": scenario.settings.description.removesuffix(SYNTHETIC_SENTENCE),
            "source.demand": "estimated" if "estimate" in report else report.get("file", origin),
            f"source.{DIRECTION}": report.get("direction") or None,
        }
        return scenario.with_settings(changes)
