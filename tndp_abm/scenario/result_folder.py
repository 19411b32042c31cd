"""A result folder in the place of a scenario: it stands for its own scenario, with the plan that was chosen."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tndp_abm.core.csv_files import read_text
from tndp_abm.core.digests import file_digest, summary_digest
from tndp_abm.core.errors import InputError
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.migration import SETTINGS_FILE, predates_digests
from tndp_abm.scenario.scenario import Scenario

SUMMARY_FILE = "summary.json"
SCENARIO_FOLDER = "scenario"


def is_result_folder(folder: Path) -> bool:
    is_scenario = (folder / SETTINGS_FILE).is_file()
    return (folder / SUMMARY_FILE).is_file() and (folder / SCENARIO_FOLDER).is_dir() and not is_scenario


def checked_summary(folder: Path) -> dict[str, Any]:
    """The summary, if neither it nor the scenario has changed. The day's tables, which are large, are not read."""
    try:
        summary = json.loads(read_text(folder / SUMMARY_FILE))
    except (ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict) or not isinstance(summary.get("frequencies"), dict):
        raise _changed(folder, SUMMARY_FILE)
    if predates_digests(summary):
        return summary
    if summary.get("summary_digest") != summary_digest(summary):
        raise _changed(folder, SUMMARY_FILE)
    for name, digest in summary["digests"].items():
        file = folder / name
        if name.startswith(f"{SCENARIO_FOLDER}/") and (not file.is_file() or file_digest(file) != digest):
            raise _changed(folder, name)
    return summary


def _changed(folder: Path, name: str) -> InputError:
    return InputError(
        f"{folder / name} has changed since it was written, so this is no longer the result's plan. Restore it. "
        f"To edit a plan, first copy it: tndp new DIR --from {folder}"
    )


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
