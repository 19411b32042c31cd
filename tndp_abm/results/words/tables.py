"""A result's figures as small tables of text."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from tndp_abm.design.assessment import SLIGHT
from tndp_abm.results.facts import Figures, LimitUse, LineSensitivity
from tndp_abm.results.names import line_names
from tndp_abm.results.words.numbers import FIGURES, headway, relative_change, whole

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_MOST_ROWS = 10  # of those who gain and lose: half from each end
_MOST_LINE_COLUMNS = 8
_GAP_EACH = "That gap in money, a passenger"


def lines_table(result: Result) -> pd.DataFrame:
    """Each line's frequency and headway; for a search, before and after, with the vehicles that it needs."""
    search = result.facts.search
    lines = result.scenario.lines["line_id"].tolist()
    frequencies = {"": result.frequencies}
    listed = listed_frequencies(result)
    vehicles = {}
    if search:
        frequencies = {" before": search.baseline.frequencies, " after": result.frequencies}
        vehicles = {" before": search.baseline.vehicles, " after": search.vehicles}
    names = line_names(result.scenario)
    has_names = any(name != f"Line {line}" for line, name in names.items())
    about = {"Name": list(names.values())} if has_names else {"Mode": result.scenario.lines["mode"].tolist()}
    table = {"Line": lines, **about}
    for when, per_hour in frequencies.items():
        table[f"Per hour{when}"] = [f"{per_hour[line]:.4g}" for line in lines]
    for when, per_hour in frequencies.items():
        table[f"Headway{when}"] = [headway(per_hour[line], listed[line]) for line in lines]
    for when, needed in vehicles.items():
        table[f"Vehicles{when}"] = [f"{needed[line]:,}" for line in lines]
    return pd.DataFrame(table)


def listed_frequencies(result: Result) -> dict[str, float]:
    """By line. NaN for one that lists no trips."""
    lines = result.scenario.lines
    return dict(zip(lines["line_id"], lines["listed_frequency"], strict=True))


def figure_texts(figures: Figures) -> dict[str, str]:
    """Each headline figure as text, by its label."""
    texts = {name.label: name.text(getattr(figures, key)) for key, name in FIGURES.items()}
    return texts if figures.gap_per_passenger is None else texts | {_GAP_EACH: f"{figures.gap_per_passenger:,.3f}"}


def figures_table(result: Result) -> pd.DataFrame:
    """Costs, denied boardings and gaps; for a search, before and after."""
    facts = result.facts
    if facts.search is None:
        return pd.DataFrame(figure_texts(facts.figures).items(), columns=["Figure", "Value"])
    rows = []
    for key, name in FIGURES.items():
        before = getattr(facts.search.baseline, key)
        after = getattr(facts.figures, key)
        change = f"{after / before - 1:+z.1%}" if before and not name.is_share else ""
        rows.append([name.label, name.text(before), name.text(after), change])
    if facts.figures.gap_per_passenger is not None:
        rows.append(
            [_GAP_EACH, *(figure_texts(each)[_GAP_EACH] for each in (facts.search.baseline, facts.figures)), ""]
        )
    return pd.DataFrame(rows, columns=["Figure", "Before", "After", "Change"])


def extra_tables(result: Result) -> dict[str, pd.DataFrame]:
    """A search's further tables, by title: constraints, sensitivity, who gains and who loses, and the frontier."""
    search = result.facts.search
    if search is None:
        return {}
    tables = {}
    if search.limits:
        tables["Constraints"] = _constraints(search.limits)
    if search.fresh and search.fresh.lines:
        title = "How Z changes with one line's frequency (fresh seeds, 95% intervals)"
        tables[title] = _sensitivity(search.fresh.lines, result.frequencies)
    for by in ("class", "origin"):
        gains = ranked_gains(result, by)
        title = f"Who gains and who loses, by {by}"
        if len(gains) > _MOST_ROWS:
            title += f": the {_MOST_ROWS // 2} at each end, of {len(gains):,}"
            gains = pd.concat([gains.head(_MOST_ROWS // 2), gains.tail(_MOST_ROWS // 2)])
        if len(gains) > 1 and gains["gain"].ne(0).any():
            tables[title] = _gains(gains, by)
    if "frontier" in result.table_names:
        title = "Frontier: the least passenger cost found within each budget"
        tables[title] = _frontier(result.table("frontier"), list(result.frequencies))
    return tables


def ranked_gains(result: Result, by: str) -> pd.DataFrame:
    """The gains by "class" or by "origin". Those who gain most each come first."""
    if f"gains_by_{by}" not in result.table_names:
        return pd.DataFrame()
    gains = result.table(f"gains_by_{by}").sort_values("gain_per_passenger", ascending=False, kind="stable")
    return gains.assign(**{by: [name or "(no class)" for name in gains[by]]})


def _constraints(limits: list[LimitUse]) -> pd.DataFrame:
    rows = []
    for limit in limits:
        amounts = [f"{round(value, 2):,.12g}" for value in (limit.most, limit.before, limit.after)]
        rows.append([limit.setting.removeprefix("constraints."), limit.unit.removeprefix("in "), *amounts])
    return pd.DataFrame(rows, columns=["Constraint", "Counts", "Limit", "Before", "After"])


def _sensitivity(lines: dict[str, LineSensitivity], chosen: dict[str, float]) -> pd.DataFrame:
    rows = []
    for line, found in lines.items():
        cells = {"less": "", "more": ""}
        for change in found.changes:
            way = "more" if change.frequency > chosen[line] else "less"
            cells[way] = f"at {change.frequency:.4g}: {relative_change(change)}"
        rows.append([line, f"{chosen[line]:.4g}", cells["less"], cells["more"], _hardly_matters(found)])
    return pd.DataFrame(rows, columns=["Line", "Per hour", "With less", "With more", "Hardly matters"])


def _hardly_matters(found: LineSensitivity) -> str:
    if found.hardly_matters:
        return "yes"
    return "perhaps" if all(abs(change.mean) < SLIGHT for change in found.changes) else "no"


def _gains(gains: pd.DataFrame, by: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            by.capitalize(): gains[by].tolist(),
            "Passengers": [whole(count) for count in gains["passengers"]],
            "Cost each before": [f"{cost:,.2f}" for cost in gains["cost_before"] / gains["passengers"]],
            "Cost each after": [f"{cost:,.2f}" for cost in gains["cost_after"] / gains["passengers"]],
            "Gain each": [f"{gain:+z,.2f}" for gain in gains["gain_per_passenger"]],
            "Gain in all": [f"{gain:+z,.0f}" for gain in gains["gain"]],
        }
    )


def _frontier(frontier: pd.DataFrame, lines: list[str]) -> pd.DataFrame:
    errors = ["" if math.isnan(error) else f" ± {error:,.0f}" for error in frontier["user_cost_error"]]
    table = {
        "Budget": [f"{budget:,.12g}" for budget in frontier["budget"]],
        "Operator cost": [whole(cost) for cost in frontier["operating_cost"]],
        "Passenger cost": [whole(cost) + error for cost, error in zip(frontier["user_cost"], errors, strict=True)],
        "Total cost Z": [whole(cost) for cost in frontier["total_cost"]],
    }
    if len(lines) <= _MOST_LINE_COLUMNS:
        for line in lines:
            table[f"Line {line}"] = [f"{frequency:.4g}" for frequency in frontier[f"f_{line}"]]
    return pd.DataFrame(table)
