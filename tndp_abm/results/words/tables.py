"""A result's figures as small tables of text."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from tndp_abm.core.units import MINUTE_S
from tndp_abm.design.assessment import SLIGHT
from tndp_abm.network import Network
from tndp_abm.results.facts import Facts, Figures, LimitUse, LineSensitivity, Reported
from tndp_abm.results.line_changes import services_of
from tndp_abm.results.names import line_names
from tndp_abm.results.words.numbers import FIGURES, every, minutes_of, relative_change, whole
from tndp_abm.results.words.ranking import ranked
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.result_folder import with_chosen_plan
from tndp_abm.service.bands import line_bands
from tndp_abm.service.frequencies import plan_at

FRONTIER_TITLE = "Frontier: the least passenger cost found within each budget"
_MOST_LINE_COLUMNS = 8


def lines_table(result: Reported) -> pd.DataFrame:
    """Each line's frequency and headway; for a search, before and after, with the vehicles that it needs."""
    search = result.facts.search
    lines = result.scenario.lines["line_id"].tolist()
    frequencies = {"": result.facts.figures.frequencies}
    scenarios = {"": result.scenario}
    vehicles = {}
    if search:
        frequencies = {" before": search.baseline.frequencies, " after": result.facts.figures.frequencies}
        scenarios = {" before": result.scenario, " after": with_chosen_plan(result.scenario, result.facts.to_summary())}
        vehicles = {" before": search.baseline.vehicles, " after": search.vehicles}
    names = line_names(result.scenario)
    has_names = any(name != f"Line {line}" for line, name in names.items())
    about = {"Name": list(names.values())} if has_names else {"Mode": result.scenario.lines["mode"].tolist()}
    table = {"Line": lines, **about}
    for when, per_hour in frequencies.items():
        table[f"Per hour{when}"] = [f"{per_hour[line]:.4g}" for line in lines]
    for when, per_hour in frequencies.items():
        table[f"Headway{when}"] = _headways(scenarios[when], per_hour)
    for when, needed in vehicles.items():
        table[f"Vehicles{when}"] = [f"{needed[line]:,}" for line in lines]
    return pd.DataFrame(table)


def routes_table(result: Reported) -> pd.DataFrame:
    """Each route's riders, the busiest first; and the new ones and the revenue, if there are any."""
    if "routes" not in result.table_names:
        return pd.DataFrame()
    routes = result.table("routes").sort_values("riders", ascending=False, kind="stable")
    labels = {"riders": "Riders", "new": "New to transit", "revenue": "Revenue"}
    shown = {label: routes[key].map(whole) for key, label in labels.items() if key == "riders" or routes[key].any()}
    return pd.DataFrame({"Route": routes["route"], **shown})


def _headways(scenario: Scenario, per_hour: dict[str, float]) -> list[str]:
    """Those that run. A listed line's are read from its trips: for each band, and for each way if they differ."""
    texts = {line: f"{60 / each:.1f} min" if each else "withdrawn" for line, each in per_hour.items()}
    if len(scenario.trips):
        network = Network(scenario)
        services = services_of(network, plan_at(network))
        for line in scenario.lines["line_id"][scenario.lines["listed_frequency"].notna()]:
            bands = services[line].bands.values() or [services[line].running]
            if len(bands) > 1:
                texts[line] = ", ".join(minutes_of(band) or "-" for band in bands) + " min"
            elif per_hour[line]:
                texts[line] = every(services[line].running).replace("every ", "").replace("minutes", "min")
            else:
                texts[line] = "no trip in the period"
    return [texts[line] for line in scenario.frequencies]


def figure_texts(figures: Figures, *, with_welfare: bool) -> dict[str, str]:
    """Each headline figure as text, by its label. Welfare only repeats Z unless there are fares or tolls."""
    texts = {}
    for key, name in FIGURES.items():
        value = getattr(figures, key)
        if value is not None and (with_welfare or key not in ("revenue", "welfare")):
            texts[name.label] = name.text(value)
    return texts


def figures_table(result: Reported) -> pd.DataFrame:
    """Costs, denied boardings and gaps; for a search, before and after."""
    facts = result.facts
    after = facts.figures
    before = facts.search.baseline if facts.search else after
    table = _before_and_after(facts, partial(figure_texts, with_welfare=bool(before.revenue or after.revenue)))
    if facts.search:
        changes = {}
        for key, name in FIGURES.items():
            was, now = getattr(before, key), getattr(after, key)
            if was and not name.is_gap:
                changes[name.label] = f"{(now - was) / abs(was):+z.1%}"
        table["Change"] = [changes.get(label, "") for label in table["Figure"]]
    return table


def extra_tables(result: Reported) -> dict[str, pd.DataFrame]:
    """A search's further tables, by title: constraints, sensitivity, gains by class, and the frontier."""
    search = result.facts.search
    if search is None:
        return {}
    tables = {}
    if search.limits:
        tables["Constraints"] = _constraints(search.limits)
    if search.fresh and search.fresh.lines:
        chosen = _by_band(result.scenario) | result.facts.figures.frequencies | search.band_frequencies
        title = "How Z changes with one line's frequency (fresh seeds, 95% intervals)"
        tables[title] = _sensitivity(search.fresh.lines, chosen)
    if "gains_by_class" in result.table_names and len(gains := ranked(result.table("gains_by_class"))) > 1:
        tables["Who gains and who loses, by class"] = _gains_by_class(gains)
    if "frontier" in result.table_names:
        tables[FRONTIER_TITLE] = frontier_table(result)
    return tables


def _by_band(scenario: Scenario) -> dict[str, float]:
    bands = line_bands(Network(scenario))
    return dict(zip(bands.ids, bands.frequencies(scenario.lines).tolist(), strict=True))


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


def _gains_by_class(gains: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Class": [name or "(no class)" for name in gains["class"]],
            "Passengers": [whole(count) for count in gains["passengers"]],
            "Cost each before": [f"{cost:,.2f}" for cost in gains["cost_before"] / gains["passengers"]],
            "Gain each": [f"{gain:+z,.2f}" for gain in gains["clear_gain"] / gains["passengers"]],
            "Gain in all": [f"{gain:+z,.0f}" for gain in gains["clear_gain"]],
        }
    )


def frontier_table(result: Reported) -> pd.DataFrame:
    frontier = result.table("frontier")
    lines = [column.removeprefix("f_") for column in frontier.columns if column.startswith("f_")]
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


def is_lifelike(result: Reported) -> bool:
    """Whether vehicles could run off their timetable, or anyone minded standing."""
    settings = result.scenario.settings
    minds = any(settings.costs_of(name).crowding_weight > 1 for name in ["", *settings.classes])
    return minds or "regularity" in result.table_names


def experience_texts(figures: Figures) -> dict[str, str]:
    """Each figure as text, by its label."""
    felt = figures.experience
    if felt is None:
        return {}
    return {
        "Waiting, minutes a trip": _minutes(felt.wait_s),
        "Excess waiting, minutes a boarding": _minutes(felt.excess_wait_s),
        "Irregularity of headways (cv)": f"{felt.headway_cv:.2f}",
        "Standing, minutes a trip": _minutes(felt.standing_s),
        "19 in 20 trips take at most, minutes": f"{felt.journey_95_s / MINUTE_S:,.1f}",
    }


def _minutes(seconds: float) -> str:
    return f"{seconds / MINUTE_S:z,.2f}"


def experience_table(result: Reported) -> pd.DataFrame:
    return _before_and_after(result.facts, experience_texts)


def _before_and_after(facts: Facts, texts_of: Callable[[Figures], dict[str, str]]) -> pd.DataFrame:
    """One column of values, or two for a search."""
    after = texts_of(facts.figures)
    if facts.search is None:
        return pd.DataFrame(after.items(), columns=["Figure", "Value"])
    before = texts_of(facts.search.baseline)
    rows = [[label, before.get(label, ""), text] for label, text in after.items()]
    return pd.DataFrame(rows, columns=["Figure", "Before", "After"])
