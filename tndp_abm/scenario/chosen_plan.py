"""A result's plan, written into its scenario."""

from collections.abc import Mapping
from typing import Any

from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.scenario.scenario import Scenario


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
