"""Scenario folders on disk, and the built-in ones."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from tndp_abm.core.csv_files import read_csv
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.scenario.chosen_plan import with_chosen_plan
from tndp_abm.scenario.result_folder import SCENARIO_FOLDER, checked_summary, is_result_folder
from tndp_abm.scenario.scenario import FEED_FILE, Scenario
from tndp_abm.scenario.settings import Settings
from tndp_abm.scenario.settings_file import read_format, read_settings
from tndp_abm.scenario.tables import TABLES, empty_table, parse_table

SETTINGS_FILE = "scenario.toml"


class HasPlan(Protocol):
    """Stands for `Result`, which this package may not import."""

    @property
    def chosen_scenario(self) -> Scenario: ...


def builtin_folder() -> Path:
    """Where the built-in scenarios are: at the top of a checkout, or inside an installed package."""
    package = Path(__file__).parents[1]
    installed = package / "_scenarios"
    return installed if installed.is_dir() else package.parent / "scenarios"


def builtin_scenarios() -> dict[str, str]:
    """List the scenarios that come with the package.

    Returns:
        Each one's description, by the name that `load_scenario` takes.

    Example:
        >>> list(tndp.builtin_scenarios())
        ['city', 'one-line', 'sioux-falls']
    """
    files = sorted(builtin_folder().glob(f"*/{SETTINGS_FILE}"))
    return {file.parent.name: read_settings(file).description for file in files}


def load_scenario(source: PathLike | Scenario | HasPlan, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario folder, or a built-in scenario.

    Args:
        source: a folder, a built-in name, or a scenario that is already loaded. A result, or its folder, stands for
            its scenario with the chosen plan.
        settings: changes to its settings, as `--set` makes them.

    Returns:
        The scenario. A fault in it raises InputError, with the file, row and column.

    Example:
        >>> tndp.load_scenario("sioux-falls", {"demand.scale": 5})
        <Scenario 'Sioux Falls'; stops: 24, lines: 5, passengers: 8,000>
    """
    if isinstance(source, Scenario):
        scenario = source
    elif not isinstance(source, str | os.PathLike):
        scenario = source.chosen_scenario
    elif is_result_folder(Path(source)):
        summary = checked_summary(Path(source))
        scenario = with_chosen_plan(_read_folder(Path(source, SCENARIO_FOLDER)), summary)
    else:
        scenario = _read_folder(_find_folder(source))
    return scenario.with_settings(settings or {})


def _find_folder(source: PathLike) -> Path:
    path = Path(source)
    if path.name == SETTINGS_FILE and path.is_file():
        return path.parent
    for folder in (path, builtin_folder() / path):
        if (folder / SETTINGS_FILE).is_file():
            return folder
    if path.is_dir():
        raise InputError(f"{path / SETTINGS_FILE} is missing. `tndp new DIR` writes a folder to start from.")
    raise InputError(
        f"'{source}' is neither a scenario folder nor a built-in scenario. " + suggest(str(source), builtin_scenarios())
    )


def _read_folder(folder: Path) -> Scenario:
    settings = read_settings(folder / SETTINGS_FILE)
    if not settings.name:
        settings = settings.model_copy(update={"name": folder.resolve().name})
    names = _table_names(folder)
    if settings.city:
        if any((folder / f"{name}.csv").exists() for name in names):
            raise InputError(f"{folder} has tables, but [city] in {SETTINGS_FILE} generates them. Remove one or other.")
        return Scenario.generated(settings)
    tables = {name: empty_table(name) for name in TABLES}
    for name in names:
        file = folder / f"{name}.csv"
        if TABLES[name].required or file.exists():
            tables[name] = parse_table(name, read_csv(file, TABLES[name].names), str(file))
    return Scenario(settings, **tables, folder=folder, feed=_read_feed(folder, settings)).checked()


def _read_feed(folder: Path, settings: Settings) -> bytes:
    """The bytes of feed.zip, if a GTFS import put it there. Any other file of that name is the user's own."""
    file = folder / FEED_FILE
    try:
        return file.read_bytes() if "gtfs_digest" in settings.source and file.is_file() else b""
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def _table_names(folder: Path) -> list[str]:
    """The tables that a folder may hold, given its format."""
    version = read_format(folder / SETTINGS_FILE)
    trips = folder / "trips.csv"
    if version == 1 and trips.is_file() and all(word in trips.read_bytes()[:1000] for word in (b"line_id", b"trip_id")):
        return list(TABLES)  # the user has listed trips since, and has left the number as it was
    return [name for name, table in TABLES.items() if table.since_format <= version]
