"""The commands that bring in a feed or demand, and that write a feed."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from tndp_abm.cli import demand_options, options
from tndp_abm.cli.demand_options import DemandOptions, name_value_pairs, option, suggesting_aliases, with_demand_options
from tndp_abm.cli.display import note
from tndp_abm.cli.export_report import print_new_feed, print_whole_feed
from tndp_abm.cli.import_report import print_demand_report, print_feed_report
from tndp_abm.core.errors import InputError

if TYPE_CHECKING:
    from tndp_abm.io.imported import ImportedScenario
    from tndp_abm.scenario import Scenario

_Scenario = TypeVar("_Scenario", bound="Scenario")
NewFolder = Annotated[Path, option("DIR", "A new or empty folder for the scenario.")]
Start = Annotated[str | None, option("HH:MM", "Start of the window. [default: the scenario's]", "--from")]
End = Annotated[str | None, option("HH:MM", "End of the window. [default: the scenario's]", "--to")]


@with_demand_options
def import_gtfs(
    *,
    feeds: Annotated[
        list[Path], typer.Argument(metavar="FEED...", help="GTFS zips or folders. Several make one city.")
    ],
    out: NewFolder,
    date: Annotated[str | None, option("YYYY-MM-DD", "The service date. [default: a busy ordinary weekday]")] = None,
    start: Annotated[str, option("HH:MM", "Start of the period whose trips a plan changes.", "--from")] = "07:00",
    end: Annotated[str, option("HH:MM", "End of that period.", "--to")] = "09:00",
    bands: Annotated[
        str | None, option("HH:MM,...", "Times that cut it into bands. [default: 07:00,09:00,16:00,19:00 if over 5 h]")
    ] = None,
    route: Annotated[list[str] | None, option("ID", "Only this route, by id or name. Repeatable.")] = None,
    mode: Annotated[list[str] | None, option("NAME", "Only this mode or route_type. Repeatable.")] = None,
    agency: Annotated[list[str] | None, option("ID", "Only this agency, by id or name. Repeatable.")] = None,
    demand: Annotated[
        Path | None, option("FILE", "Trips: CSV, xlsx, OMX, TNTP or Visum. [default: synthetic demand]")
    ] = None,
    given: DemandOptions,
    vehicle_hour_cost: Annotated[
        list[str] | None, option("MODE=COST", "What a vehicle costs an hour, such as bus=95. Repeatable.")
    ] = None,
    merge_m: Annotated[float, option("M", "Stops with one name this close are one place.")] = 50,
    walk_m: Annotated[float, option("M", "People walk between places this close.")] = 250,
    max_unpacked_mb: Annotated[float, option("MB", "Refuse a zip that unpacks to more.")] = 1000,
    changes: options.Changes = None,
) -> None:
    """Make a scenario from a GTFS feed, or from several."""
    from tndp_abm.core.files import check_folder
    from tndp_abm.io import gtfs
    from tndp_abm.scenario.cells import number

    check_folder(out)
    cost_texts = name_value_pairs("--vehicle-hour-cost", vehicle_hour_cost)
    try:
        costs = {name: number()(text) for name, text in cost_texts.items()}
    except ValueError as error:
        raise InputError(f"--vehicle-hour-cost: {error}") from None
    with suggesting_aliases(out):
        scenario = gtfs.import_gtfs(
            feeds,
            date=date,
            start=start,
            end=end,
            bands=bands,
            routes=route or (),
            modes=mode or (),
            agencies=agency or (),
            vehicle_hour_costs=costs,
            merge_m=merge_m,
            walk_m=walk_m,
            max_unpacked_mb=max_unpacked_mb,
            **given.arguments(demand),
        )
    _finish(scenario, changes, out)


@with_demand_options
def import_demand(
    *,
    name: options.ScenarioName,
    out: NewFolder,
    demand: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Trips: CSV, xlsx, OMX, TNTP or Visum.")
    ] = None,
    start: Start = None,
    end: End = None,
    given: DemandOptions,
    changes: options.Changes = None,
) -> None:
    """Write a copy of a scenario with the trips in a file, or with demand estimated from counts or land use."""
    from tndp_abm.core.files import check_folder
    from tndp_abm.io import demand as demand_io

    check_folder(out)
    scenario = _with_own_capacities(options.read_scenario(name, changes), changes)
    with suggesting_aliases(out):
        changed = demand_io.import_demand(scenario, start=start, end=end, **given.arguments(demand))
    _finish(changed, changes, out)


def export_gtfs(
    source: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder, or a scenario.")],
    out: Annotated[Path, option("FILE.zip", "The feed to write. For several feeds, a folder will do too.")],
    date: Annotated[str | None, option("YYYY-MM-DD", "The first day of a new feed's service. [default: today]")] = None,
    start: Annotated[str | None, option("HH:MM", "Write only the trips that leave from this time.", "--from")] = None,
    end: Annotated[str | None, option("HH:MM", "And before this time.", "--to")] = None,
    timezone: Annotated[str | None, option("NAME", "Such as Europe/Paris. [default: the agency's, or UTC]")] = None,
) -> None:
    """Write the chosen plan as a GTFS feed: the agency's whole one, if it was imported."""
    from tndp_abm.io.gtfs import exporter

    scenario = exporter.scenario_of(source)
    given = exporter.ExportOptions(date, start, end, timezone)
    written = exporter.write_exports(scenario, out, given)
    for file, (part, export) in written.items():
        if export.is_new_feed:
            print_new_feed(file, part, given)
        else:
            print_whole_feed(file, part, export)
    if any(export.is_new_feed for _, export in written.values()) and scenario.stops["lat"].isna().any():
        note("Warning: GTFS needs lat and lon, so stops without them were given made-up ones.")
    if scenario.settings.source.get("demand") == "synthetic":
        note("Warning: this scenario's demand is synthetic, so the feed is no advice for the real city.")


def _with_own_capacities(scenario: _Scenario, changes: list[str] | None) -> _Scenario:
    """One that `--set` gives is never raised, even if it equals what was assumed."""
    from tndp_abm.scenario.settings_file import flatten

    own = {keys[1]: 0 for keys, _ in flatten(options.read_changes(changes)) if keys[::2] == ("modes", "capacity")}
    return scenario.with_settings({"source.assumed_capacities": own}) if own else scenario


def _finish(scenario: ImportedScenario, changes: list[str] | None, out: Path) -> None:
    from tndp_abm.scenario.line_names import UNSEEN_LINES, unseen_lines

    scenario = _with_own_capacities(scenario.with_settings(options.read_changes(changes)), changes).with_today()
    report = scenario.report["demand"]
    capacities = {mode: each.capacity for mode, each in scenario.settings.modes.items()}
    report["capacities"] = [
        each for each in report.get("capacities", []) if each["raised_to"] == capacities[each["mode"]]
    ]
    report[UNSEEN_LINES] = unseen_lines(scenario)
    scenario.save(out)
    if "feed" in scenario.report:
        print_feed_report(scenario.report)
    print_demand_report(scenario.report["demand"])
    demand_options.suggest_aliases(scenario.report["demand"], out / demand_options.SUGGESTIONS_FILE)
    print(f"Wrote {out}; import.json there has every detail. Next: tndp check {shlex.quote(str(out))}")


COMMANDS = {"import-gtfs": import_gtfs, "import-demand": import_demand, "export-gtfs": export_gtfs}
