"""A result folder in the place of a scenario: it stands for its own scenario, with the plan that was chosen.

Its summary.json holds a digest of each file and of itself, so damage is noticed.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tndp_abm.core.csv_files import read_text
from tndp_abm.core.digests import file_digest, summary_digest
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.migration import SETTINGS_FILE, with_digests
from tndp_abm.scenario.scenario import FEED_FILE, TODAY_FOLDER, Scenario
from tndp_abm.scenario.tables import TABLES

SUMMARY_FILE = "summary.json"
SCENARIO_FOLDER = "scenario"
SCENARIO_FOLDERS = (SCENARIO_FOLDER, f"{SCENARIO_FOLDER}/{TODAY_FOLDER}")
SCENARIO_FILES = [
    f"{folder}/{file}"
    for folder in SCENARIO_FOLDERS
    for file in (SETTINGS_FILE, FEED_FILE, *(f"{name}.csv" for name in TABLES))
]
CHANGED = "has changed since it was written"


def is_result_folder(folder: Path) -> bool:
    is_scenario = (folder / SETTINGS_FILE).is_file()
    return (folder / SUMMARY_FILE).is_file() and (folder / SCENARIO_FOLDER).is_dir() and not is_scenario


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        saved = json.loads(read_text(folder / SUMMARY_FILE))
    except (ValueError, RecursionError):
        raise damage(folder, SUMMARY_FILE, "is not valid JSON") from None
    if not isinstance(saved, dict):
        raise damage(folder, SUMMARY_FILE, CHANGED)
    return saved


def checked_summary(folder: Path, saved: dict[str, Any]) -> dict[str, Any]:
    """The summary without its own digest, if that still holds."""
    saved = with_digests(saved)
    if saved.pop("summary_digest", None) != summary_digest(saved) or not isinstance(saved.get("frequencies"), dict):
        raise damage(folder, SUMMARY_FILE, CHANGED)
    return saved


def check_digests(folder: Path, digests: Mapping[str, str]) -> None:
    for name, digest in digests.items():
        try:
            if file_digest(folder / name) != digest:
                raise damage(folder, name, CHANGED)
        except FileNotFoundError:
            raise damage(folder, name, "is missing") from None
        except OSError as error:
            raise damage(folder, name, f"cannot be read ({error.strerror})") from None
    for name in SCENARIO_FILES:
        if digests and name not in digests and (folder / name).exists():
            raise InputError(f"{folder / name} was not part of the scenario that was run. Move it out of the result.")


def damage(folder: PathLike, file: str, problem: str) -> InputError:
    again = f"with --out {folder}, which replaces it"
    if file.startswith(SCENARIO_FOLDER):
        again = f"into a new folder. To edit a plan, work on a copy from `tndp new DIR --from {folder}`"
    return InputError(f"{Path(folder, file)} {problem}. Restore it from a copy, or run the job again {again}.")


def with_chosen_plan(scenario: Scenario, summary: Mapping[str, Any]) -> Scenario:
    """The scenario with the frequencies and offsets that the search of this summary chose.

    A line that was left alone keeps its own frequency, which may say more than its count of trips: 60 / 45, say.
    """
    return scenario.with_frequencies(chosen_frequencies(scenario, summary)).with_offsets(summary.get("offsets_s", {}))


def chosen_frequencies(scenario: Scenario, summary: Mapping[str, Any]) -> dict[str, float]:
    """By line, or by line and band where there are several."""
    before = summary.get("baseline", {}).get("frequencies", {})
    chosen = {} if summary.get("job") == "assign" else summary["frequencies"]
    listed = set(scenario.lines["line_id"][scenario.lines["listed_frequency"].notna()])
    has_bands = len(band_edges_s(scenario.settings.time)) > 2
    changed = {
        line: each
        for line, each in chosen.items()
        if line not in listed or (each != before.get(line) and not has_bands)
    }
    return changed | dict(summary.get("band_frequencies", {}))
