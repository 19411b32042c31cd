"""Scenario folders on disk, and the built-in ones."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.scenario import result_folder
from tndp_abm.scenario.migration import SETTINGS_FILE, SavedFolder
from tndp_abm.scenario.scenario import FEED_FILE, TODAY_FOLDER, Scenario
from tndp_abm.scenario.settings import Settings
from tndp_abm.scenario.tables import TABLES, empty_table, parse_table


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
    return {file.parent.name: SavedFolder(file.parent).settings().description for file in files}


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
    elif isinstance(source, str | os.PathLike):
        is_result = result_folder.is_result_folder(Path(source))
        scenario = _read_result(Path(source)) if is_result else _read_folder(_find_folder(source))
    elif hasattr(type(source), "chosen_scenario"):
        scenario = source.chosen_scenario
    else:
        raise InputError(f"A scenario must be a Scenario, a result, a folder or a built-in name, not {source!r}.")
    return scenario.with_settings(settings or {})


def _read_result(folder: Path) -> Scenario:
    """The day's tables, which are large, are not read."""
    summary = result_folder.checked_summary(folder, result_folder.read_summary(folder))
    digests = {name: digest for name, digest in summary["digests"].items() if name in result_folder.SCENARIO_FILES}
    result_folder.check_digests(folder, digests)
    return result_folder.with_chosen_plan(_read_folder(folder / result_folder.SCENARIO_FOLDER), summary)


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
    saved = SavedFolder(folder)
    settings = saved.settings()
    if not settings.name:
        settings = settings.model_copy(update={"name": folder.resolve().name})
    if settings.city:
        if any(map(saved.has, TABLES)):
            raise InputError(f"{folder} has tables, but [city] in {SETTINGS_FILE} generates them. Remove one or other.")
        return Scenario.generated(settings)
    tables = {
        name: parse_table(name, saved.table(name), str(folder / f"{name}.csv"))
        if table.required or saved.has(name)
        else empty_table(name)
        for name, table in TABLES.items()
    }
    today = _read_folder(folder / TODAY_FOLDER) if (folder / TODAY_FOLDER / SETTINGS_FILE).is_file() else None
    return Scenario(settings, **tables, folder=folder, feed=_read_feed(folder, settings), original=today).checked()


def _read_feed(folder: Path, settings: Settings) -> bytes:
    """The bytes of feed.zip, if a GTFS import put it there. Any other file of that name is the user's own."""
    file = folder / FEED_FILE
    try:
        return file.read_bytes() if "gtfs_digest" in settings.source and file.is_file() else b""
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
