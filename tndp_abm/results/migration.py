"""Results of formats 1 and 2, brought up to date as they are read. They keep every figure that they stored."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import ValidationError

from tndp_abm.results.facts import RESULT_FORMAT, Difference, Facts, LineChange, Paired
from tndp_abm.results.line_changes import at_a_headway, in_order, way_of
from tndp_abm.results.names import line_names
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.result_folder import SCENARIO_FOLDER, SUMMARY_FILE


class Damaged(Exception):
    """Its arguments are a file, and what is wrong with it."""


def upgraded(summary: dict[str, Any], scenario: Scenario, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    if summary.get("format") == RESULT_FORMAT:
        return summary
    if isinstance(summary.get("passengers"), dict):
        summary = {**summary, "passengers": {**summary["passengers"], "stayed_away": 0, "new": 0}}
    if summary.get("format") == 1:
        _check_agreement(_facts(summary), scenario, tables)
    added: dict[str, Any] = {}
    if "trip" in tables.get("legs", ()):
        legs = tables["legs"]
        added["riders"] = round(legs["passenger_id"][legs["trip"] > 0].nunique() * summary["passenger_weight"])
    if "baseline" in summary and "difference" not in summary:
        added["difference"] = _difference(_facts(summary), scenario).model_dump(exclude_defaults=True)
    if "fare" in tables.get("passengers", ()):
        added["revenue"] = float(tables["passengers"]["fare"].sum()) * summary["passenger_weight"]
        added["welfare"] = added["revenue"] - summary["total_cost"]
    return {**summary, **added, "format": RESULT_FORMAT}


def _facts(summary: dict[str, Any]) -> Facts:
    try:
        return Facts.from_summary({"difference": Difference(seeds=0, lines=[], figures={}), **summary})
    except ValidationError as error:
        key = error.errors()[0]["loc"][-1]
        raise Damaged(SUMMARY_FILE, f"has no sound value for '{key}', so it is not a whole result") from None


def _difference(facts: Facts, scenario: Scenario) -> Difference:
    """From the costs alone: format 1 has no minutes or hours."""
    search = facts.search
    assert search is not None
    names = line_names(scenario)
    before, after = facts.before_and_after()
    lines = []
    for line in facts.changed_lines:
        was = at_a_headway(before.frequencies[line])
        now = at_a_headway(after.frequencies[line])
        lines.append(LineChange(line=line, name=names[line], way=way_of(was, now), before=was, after=now))
    figures = {
        name: Paired(before=getattr(before, name), after=getattr(after, name))
        for name in ("total_cost", "user_cost", "operating_cost", "denied_boardings")
    }
    figures["vehicles"] = Paired(before=sum(search.baseline.vehicles.values()), after=sum(search.vehicles.values()))
    return Difference(seeds=search.fresh.seeds if search.fresh else 0, lines=in_order(lines), figures=figures)


def _check_agreement(facts: Facts, scenario: Scenario, tables: Mapping[str, pd.DataFrame]) -> None:
    """The scenario must have every line, call and zone pair that the figures and tables speak of."""

    def rows(table: pd.DataFrame, *columns: str) -> set[tuple[Any, ...]]:
        if not set(columns) <= set(table.columns):
            return set()
        return set(table[list(columns)].drop_duplicates().itertuples(index=False, name=None))

    def disagreement(ours: str, other: str) -> Damaged:
        return Damaged(f"{SCENARIO_FOLDER}/{ours}", f"does not agree with {other}, so one of them has changed")

    by_line: list[Mapping[str, float]] = [facts.figures.frequencies]
    if facts.search:
        by_line += [facts.search.vehicles, facts.search.baseline.frequencies, facts.search.baseline.vehicles]
    if any(set(values) != set(scenario.lines["line_id"]) for values in by_line):
        raise disagreement("lines.csv", SUMMARY_FILE)
    for ours, table, columns in (
        ("line_stops", "loads", ("line_id", "stop_id")),
        ("demand", "passengers", ("origin", "destination")),
    ):
        if table in tables and not rows(tables[table], *columns) <= rows(scenario.tables[ours], *columns):
            raise disagreement(f"{ours}.csv", f"{table}.csv")
