"""Tables that say how a result was made, and where it was crowded."""

import pandas as pd

from tndp_abm.results.result import Result
from tndp_abm.scenario.settings_file import flatten
from tndp_abm.views.plots._tables import percent_full, weight
from tndp_abm.views.wording import count, stop_titles

_RUN = ("job", "method", "learner", "days", "evaluations", "seed", "engine", "version")


def describe(result: Result) -> str:
    summary, scenario = result.summary, result.scenario
    parts = [
        count(len(scenario.lines), "line"),
        count(len(scenario.stops), "stop"),
        count(summary["passengers"]["total"], "passenger"),
        f"{count(summary['days'], 'day')} of learning",
    ]
    if "evaluations" in summary:
        parts.append(f"{count(summary['evaluations'], 'design')} tried")
    return " · ".join(parts)


def run_facts(result: Result) -> dict[str, str]:
    facts = {key: result.summary[key] for key in _RUN if key in result.summary} | result.summary.get("custom", {})
    return {key: str(value) for key, value in facts.items()}


def settings(result: Result) -> dict[str, str]:
    """Every setting, by the key that `--set` takes."""
    values = result.scenario.settings.model_dump(exclude_none=True, exclude={"format", "name", "description"})
    return {
        ".".join(keys): f"{value:.10g}" if isinstance(value, float) else str(value)
        for keys, value in flatten(values)
        if value != {}
    }


def use_of_lines(result: Result) -> pd.DataFrame:
    """Boardings and crowding of every line, the busiest first."""
    calls, names = result.loads.assign(full=percent_full), stop_titles(result.scenario)
    lines = calls.groupby("line_id", sort=False).agg(
        boarded=("boarded", "sum"), denied=("left_behind", "sum"), full=("full", "max"), call=("full", "idxmax")
    )
    rows = [
        (
            line.Index,
            names[calls["stop_id"][line.call]] if line.full else "",
            f"{line.full:.0f}%",
            f"{line.boarded * weight(result):,.0f}",
            f"{line.denied * weight(result):,.0f}",
        )
        for line in lines.sort_values("boarded", ascending=False, kind="stable").itertuples()
    ]
    return pd.DataFrame(rows, columns=["Line", "Fullest on leaving", "Highest load", "Boardings", "Denied"])
