from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tndp_abm.cli import options
from tndp_abm.cli.display import note
from tndp_abm.cli.import_report import print_demand_report, print_feed_report
from tndp_abm.core.errors import InputError

if TYPE_CHECKING:
    from tndp_abm.io.demand import DemandFile
    from tndp_abm.io.imported import ImportedScenario


def _option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


NewFolder = Annotated[Path, _option("DIR", "A new or empty folder for the scenario.")]
Start = Annotated[str | None, _option("HH:MM", "Start of the window. [default: the scenario's]", "--from")]
End = Annotated[str | None, _option("HH:MM", "End of the window. [default: the scenario's]", "--to")]
Columns = Annotated[
    list[str] | None,
    _option(
        "ROLE=NAME",
        "The demand column for origin, destination, passengers, hour, time, until, date or class. Repeatable.",
        "--column",
    ),
]
Table = Annotated[str | None, _option("NAME", "The demand workbook's sheet, or the OMX file's matrix.")]
DemandDate = Annotated[str | None, _option("DATE", "The day to take from a demand table of several.")]
Times = Annotated[str | None, _option("KIND", "Whether demand times are of arrival or departure. [default: arrival]")]
Match = Annotated[str | None, _option("KIND", "Match demand to stops only by id, code or name.")]
Transpose = Annotated[bool, typer.Option("--transpose", help="The demand matrix has its destinations down the side.")]


def import_gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    out: NewFolder,
    date: Annotated[str | None, _option("YYYY-MM-DD", "The service date. [default: a busy ordinary weekday]")] = None,
    start: Annotated[str, _option("HH:MM", "Take trips that leave from this time.", "--from")] = "07:00",
    end: Annotated[str, _option("HH:MM", "Take trips that leave before this time.", "--to")] = "09:00",
    route: Annotated[list[str] | None, _option("ID", "Only this route, by id or name. Repeatable.")] = None,
    mode: Annotated[list[str] | None, _option("NAME", "Only this mode or route_type. Repeatable.")] = None,
    agency: Annotated[list[str] | None, _option("ID", "Only this agency, by id or name. Repeatable.")] = None,
    demand: Annotated[Path | None, _option("FILE", "CSV, xlsx, TNTP or OMX. [default: synthetic demand]")] = None,
    columns: Columns = None,
    table: Table = None,
    demand_date: DemandDate = None,
    times: Times = None,
    match: Match = None,
    transpose: Transpose = False,
    synthetic_passengers: Annotated[int | None, _option("N", "The size of the synthetic demand.")] = None,
    vehicle_hour_cost: Annotated[
        list[str] | None, _option("MODE=COST", "What a vehicle costs an hour, such as bus=95. Repeatable.")
    ] = None,
    merge_m: Annotated[float, _option("M", "Stops with one name this close are one place.")] = 50,
    walk_m: Annotated[float, _option("M", "People walk between places this close.")] = 250,
    rare_share: Annotated[float, _option("SHARE", "Fold variants this rare; 0 keeps them all.")] = 0.25,
    max_unpacked_mb: Annotated[float, _option("MB", "Refuse a zip that unpacks to more.")] = 1000,
    changes: options.Changes = None,
) -> None:
    """Make a scenario from a GTFS feed."""
    from tndp_abm.core.files import check_folder_is_new
    from tndp_abm.io import gtfs
    from tndp_abm.scenario.cells import number

    check_folder_is_new(out)
    if demand is None and any([columns, table, demand_date, times, match, transpose]):
        raise InputError("--column, --table, --demand-date, --times, --match and --transpose need --demand FILE.")
    cost_texts = _pairs("--vehicle-hour-cost", vehicle_hour_cost)
    try:
        costs = {name: number()(text) for name, text in cost_texts.items()}
    except ValueError as error:
        raise InputError(f"--vehicle-hour-cost: {error}") from None
    scenario = gtfs.import_gtfs(
        feed,
        date=date,
        start=start,
        end=end,
        demand=demand and _demand_file(demand, columns, table, demand_date, times, match, transpose),
        routes=route or (),
        modes=mode or (),
        agencies=agency or (),
        synthetic_passengers=synthetic_passengers,
        vehicle_hour_costs=costs,
        merge_m=merge_m,
        walk_m=walk_m,
        rare_share=rare_share,
        max_unpacked_mb=max_unpacked_mb,
    )
    _finish(scenario, changes, out)


def import_demand(
    name: options.ScenarioName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A long table or a matrix: CSV, xlsx, TNTP or OMX.")],
    out: NewFolder,
    start: Start = None,
    end: End = None,
    columns: Columns = None,
    table: Table = None,
    demand_date: DemandDate = None,
    times: Times = None,
    match: Match = None,
    transpose: Transpose = False,
    changes: options.Changes = None,
) -> None:
    """Write a copy of a scenario with the demand in a file."""
    from tndp_abm.core.files import check_folder_is_new
    from tndp_abm.io import demand

    check_folder_is_new(out)
    source = _demand_file(file, columns, table, demand_date, times, match, transpose)
    _finish(demand.import_demand(options.read_scenario(name, changes), source, start=start, end=end), None, out)


def export_gtfs(
    source: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder, or a scenario.")],
    out: Annotated[Path, _option("FILE.zip", "The feed to write.")],
    date: Annotated[
        str | None, _option("YYYY-MM-DD", "The first day of service. [default: the import's, or today]")
    ] = None,
    start: Start = None,
    end: End = None,
    timezone: Annotated[str | None, _option("NAME", "Such as Europe/Paris. [default: the agency's, or UTC]")] = None,
) -> None:
    """Write the chosen frequencies as a GTFS feed."""
    from tndp_abm.io.gtfs import exporter
    from tndp_abm.io.imported import window_of

    scenario = exporter.scenario_of(source)
    exporter.export_gtfs(scenario, out, date=date, start=start, end=end, timezone=timezone)
    first, last = window_of(scenario, start, end)
    print(f"Wrote {out}: the trips of {len(scenario.lines):,} lines that leave from {first} to {last}.")
    if scenario.stops["lat"].isna().any():
        note("Warning: GTFS needs lat and lon, so stops without them were given made-up ones.")
    if scenario.settings.source.get("demand") == "synthetic":
        note("Warning: this scenario's demand is synthetic, so the feed is no advice for the real city.")


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    parts = [text.partition("=") for text in texts or []]
    for key, equals, _ in parts:
        if not equals:
            raise InputError(f"{option} {key}: write a name, then =, then a value. See --help.")
    return {key.strip().lower(): value.strip() for key, _, value in parts}


def _demand_file(
    path: Path,
    columns: list[str] | None,
    table: str | None,
    date: str | None,
    times: str | None,
    match: str | None,
    transpose: bool,
) -> DemandFile:
    from tndp_abm.io.demand import DemandFile

    if not path.is_file():
        raise InputError(f"{path} is missing, or is not a file. Check the name.")
    roles = _pairs("--column", columns)
    return DemandFile(path, columns=roles, table=table, date=date, times=times, match=match, transpose=transpose)


def _finish(scenario: ImportedScenario, changes: list[str] | None, out: Path) -> None:
    from tndp_abm.scenario.settings_file import parse_assignment

    scenario.with_settings(dict(map(parse_assignment, changes or []))).save(out)
    if "feed" in scenario.report:
        print_feed_report(scenario.report)
    print_demand_report(scenario.report["demand"])
    print(f"Wrote {out}; import.json there has every detail. Next: tndp check {shlex.quote(str(out))}")


COMMANDS = {"import-gtfs": import_gtfs, "import-demand": import_demand, "export-gtfs": export_gtfs}
