"""Sweep files, and the examples that ship with the package."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeGuard

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.scenario.folder import builtin_folder
from tndp_abm.scenario.migration import SETTINGS_FILE
from tndp_abm.scenario.settings_file import read_toml
from tndp_abm.sweeps.plan import Plan, make_plan
from tndp_abm.sweeps.variables import by_name

FILE_FORMAT = 1
_KEYS = (
    *("format", "description", "scenario", "job", "learner", "method", "engine", "days", "seed", "replications"),
    *("frequencies", "settings", "grid", "points", "sample"),
)


def example_sweeps() -> dict[str, Path]:
    return {file.stem: file for file in sorted((builtin_folder() / "sweeps").glob("*.toml"))}


def is_sweep_file(source: object) -> TypeGuard[PathLike]:
    """Whether this names a sweep file or an example, and not a scenario."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if path.name == SETTINGS_FILE or path.is_dir():
        return False
    return path.is_file() or path.suffix.lower() == ".toml" or str(source) in example_sweeps()


def plan_from_file(source: PathLike, overrides: Mapping[str, Any], on_progress: OnProgress = ignore_progress) -> Plan:
    """The file's plan. `overrides` replace its keys, except that their `settings` add to its own."""
    path = _find(source)
    request = read_toml(path)
    try:
        _check_keys(request)
        if "settings" in overrides and isinstance(request.get("settings"), dict):
            overrides = {**overrides, "settings": by_name(request["settings"]) | by_name(overrides["settings"])}
        return make_plan({**request, **overrides}, on_progress, home=path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _find(source: PathLike) -> Path:
    path = Path(source)
    examples = example_sweeps()
    if path.is_file():
        return path
    if str(source) in examples:
        return examples[str(source)]
    raise InputError(f"'{source}' is neither a sweep file nor an example sweep. {suggest(str(source), examples)}")


def _check_keys(request: Mapping[str, Any]) -> None:
    if request.get("format", FILE_FORMAT) != FILE_FORMAT:
        raise InputError(
            f"format = {request['format']!r}, but this version of tndp_abm reads format {FILE_FORMAT}. "
            "Upgrade tndp_abm, or correct the number."
        )
    for key in request:
        if key not in _KEYS:
            raise InputError(
                f"there is no key '{key}'. {suggest(key, _KEYS)} A scenario's settings go under [settings] or [grid]."
            )
    for section in ("grid", "settings"):
        for key in ("job", "replications"):
            if isinstance(request.get(section), dict) and key in request[section]:
                raise InputError(f"{key} has one value for the whole sweep. Move it above the first [section].")
