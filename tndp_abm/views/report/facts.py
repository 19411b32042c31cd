"""Tables that say how a result was made, and where it was crowded."""

import pandas as pd

from tndp_abm.results.names import line_names
from tndp_abm.results.result import Result
from tndp_abm.results.words.numbers import count
from tndp_abm.scenario.settings_file import flatten
from tndp_abm.views.plots._tables import percent_full, weight
from tndp_abm.views.wording import short_stop_titles


def describe(result: Result) -> str:
    facts = result.facts
    parts = [
        count(len(result.scenario.lines), "line"),
        count(len(result.scenario.stops), "stop"),
        count(facts.passengers.total, "passenger"),
        f"{count(facts.days, 'day')} of learning",
    ]
    if facts.search:
        parts.append(f"{count(facts.search.evaluations, 'design')} tried")
    return " · ".join(parts)


def run_facts(result: Result) -> dict[str, str]:
    facts = result.facts
    values = {
        "job": facts.job,
        "method": facts.search.method if facts.search else None,
        "learner": facts.learner,
        "days": facts.days,
        "evaluations": facts.search.evaluations if facts.search else None,
        "seed": facts.seed,
        "engine": facts.engine,
        "version": facts.version,
        **facts.custom,
    }
    return {key: str(value) for key, value in values.items() if value is not None}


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
    calls = result.loads.assign(full=percent_full)
    names = short_stop_titles(result.scenario)
    line_name = line_names(result.scenario)
    scale = weight(result)
    lines = calls.groupby("line_id", sort=False).agg(
        boarded=("boarded", "sum"), denied=("left_behind", "sum"), full=("full", "max"), call=("full", "idxmax")
    )
    rows = [
        (
            line_name[str(line.Index)].removeprefix("Line "),
            names[calls["stop_id"][line.call]] if line.full else "",
            f"{line.full:.0f}%",
            f"{line.boarded * scale:,.0f}",
            f"{line.denied * scale:,.0f}",
        )
        for line in lines.sort_values("boarded", ascending=False, kind="stable").itertuples()
    ]
    return pd.DataFrame(rows, columns=["Line", "Fullest on leaving", "Highest load", "Boardings", "Denied"])


def least_regular(result: Result) -> pd.DataFrame:
    """By line and direction, its stop with most excess waiting. The worst come first. Empty if all kept time."""
    if "regularity" not in result.table_names:
        return pd.DataFrame()
    stops = result.table("regularity").sort_values("excess_wait_s", ascending=False, kind="stable")
    return stops.drop_duplicates(["line_id", "direction"]).set_index(["line_id", "direction"])


def regularity_of_lines(result: Result) -> pd.DataFrame:
    names = short_stop_titles(result.scenario)
    line_name = line_names(result.scenario)
    rows: dict[str, list[str]] = {}
    for stop in least_regular(result).reset_index().to_dict("records"):
        line = stop["line_id"]
        figures = [f"{stop['headway_s'] / 60:.1f}", f"{stop['headway_cv']:.2f}", f"{stop['excess_wait_s'] / 60:z.2f}"]
        rows.setdefault(line, [line_name[line].removeprefix("Line "), names[stop["stop_id"]], *figures])
    columns = ["Line", "Its worst stop", "Headway (min)", "Irregularity", "Excess wait (min)"]
    return pd.DataFrame(list(rows.values()), columns=columns)
