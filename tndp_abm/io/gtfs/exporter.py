"""A GTFS feed from a result or a scenario."""

import datetime
import tempfile
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import FolderKind, PathLike, check_file, is_ours, whole_file, whole_folder
from tndp_abm.io.archives import zipped
from tndp_abm.io.gtfs.export.new_feed import empty_feed, plan_in_window
from tndp_abm.io.gtfs.export.planned import plan_round_period
from tndp_abm.io.gtfs.export.writer import EXPORT, MARK, Export, FeedWriter
from tndp_abm.io.gtfs.kept import open_kept, supply_as_imported
from tndp_abm.io.gtfs.several import has_several_feeds, parts_of
from tndp_abm.io.gtfs.supply import Scope, Supply
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.windows import read_window, window_of
from tndp_abm.network import Network
from tndp_abm.results.result import Result, load_result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.result_folder import SUMMARY_FILE

_FEEDS = FolderKind("export", lambda folder: {file.name for file in folder.glob("*.zip") if is_ours(file, EXPORT)})


class ExportOptions(NamedTuple):
    """As for `export_gtfs`."""

    date: str | datetime.date | None = None
    start: str | None = None
    end: str | None = None
    timezone: str | None = None


def export_gtfs(
    source: Result | Scenario | PathLike,
    file: PathLike,
    *,
    date: str | datetime.date | None = None,
    start: str | None = None,
    end: str | None = None,
    timezone: str | None = None,
) -> Path:
    """Write a result's chosen plan, or a scenario's own service, as a zip. docs/guides/gtfs.md states the rules.

    An import gives the agency's whole feed, with the period replaced on the dates that tndp_plan_dates.txt lists.
    Any other scenario gives a new feed of just its own trips. An import of several feeds gives each its own zip.

    Args:
        source: a result, a scenario, or the folder of either.
        file: the zip to write. It may replace an earlier export, but no other file. For several feeds it holds
            their zips, and a folder will do too.
        date: the first day of a new feed's year of service. The default is today. An import gives such a feed too,
            if its plan does not apply on this date.
        start: write a new feed of only the trips that leave from this time.
        end: and before this time. Without the two, listed lines are written whole, and the others for an
            import's window or else the span of departures.
        timezone: such as "Europe/Paris". The default is an imported agency's, or else UTC.

    Returns:
        The file's path.

    Example:
        >>> tndp.export_gtfs("sioux-falls", "feed.zip", date="2026-03-11").name
        'feed.zip'
    """
    write_exports(scenario_of(source), Path(file), ExportOptions(date, start, end, timezone))
    return Path(file)


def write_exports(scenario: Scenario, out: Path, options: ExportOptions) -> dict[Path, tuple[Scenario, Export]]:
    """Each feed that was written, with its part of the scenario."""
    if not has_several_feeds(scenario):
        return {out: (scenario, write_export(scenario, out, options))}
    parts = {f"{name}.zip": part for name, part in parts_of(scenario).items()}
    with _zip_of_feeds(out) if out.suffix.lower() == ".zip" else whole_folder(out, _FEEDS) as folder:
        return {out / name: (part, write_export(part, folder / name, options)) for name, part in parts.items()}


@contextmanager
def _zip_of_feeds(file: Path) -> Iterator[Path]:
    """Give a folder, whose feeds then become the members of a zip."""
    with whole_file(file, EXPORT) as draft, tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
        draft.write_bytes(zipped({feed.name: [feed.read_bytes()] for feed in sorted(Path(folder).iterdir())}, MARK))


def write_export(scenario: Scenario, file: Path, options: ExportOptions) -> Export:
    date, start, end, timezone = options
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: a feed is a zip file. End its name with .zip.")
    if timezone and timezone not in zoneinfo.available_timezones():
        raise InputError(f"'{timezone}' is not a time zone. Write one such as Europe/Paris.")
    check_file(file, EXPORT)
    network = Network(scenario)
    if scenario.feed and not (start or end):
        with open_kept(scenario) as (feed, taken):
            supply = supply_as_imported(scenario, feed, taken)
            writer = FeedWriter(feed, supply, network, plan_round_period(network, supply))
            if not date or read_date(date) in writer.dates.dates:
                return writer.write(file, timezone)

    window = read_window(*window_of(scenario, start, end))
    first_day = read_date(date or scenario.settings.source.get("gtfs_date") or datetime.date.today())
    feed = empty_feed(scenario, file, first_day)
    plan = plan_in_window(network, window, cuts_listed_lines=bool(start or end))
    return FeedWriter(feed, Supply(feed, Scope(first_day, window, merge_m=0)), network, plan).write(file, timezone)


def scenario_of(source: Result | Scenario | PathLike) -> Scenario:
    """The scenario, with the chosen plan if `source` is a result or a result folder."""
    if not isinstance(source, Result | Scenario) and Path(source).is_dir():
        if (Path(source) / SUMMARY_FILE).exists():
            source = load_result(source)
        elif not (Path(source) / "scenario.toml").exists():
            raise InputError(
                f"{source} has no {SUMMARY_FILE} and no scenario.toml. Name a result or a scenario folder."
            )
    return load_scenario(source)
