"""Why a variable would change nothing in a run. A sweep is refused if that holds at every point that sets it."""

from typing import Any

import pandas as pd

from tndp_abm.assignment.learners import days_setting
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import own_costs
from tndp_abm.scenario.tables import TABLES
from tndp_abm.sweeps.variables import LINE_STOP_COLUMNS, Point, frequencies_of, line_and_column

_LABELS = ("name", "description", "source", "format", "output", "costs.currency")
_DAYS = ("learning.days", "learning.memory_days", "equilibrium.days", "search.days")
_ONE_LEARNERS = {
    "learning.kappa": "ce",
    "learning.min_gamma_s": "ce",
    "learning.grow_paths": "msa",
    "equilibrium.tolerance": "equilibrium",
}
_ONLY_A_SEARCH = 'only a search uses it. Set job = "optimize"'


def is_label(name: str) -> bool:
    """Whether nothing but the user's own code could read it."""
    if name.startswith("lines."):
        _, column = line_and_column(name)
        return column == "color" or column not in (*TABLES["lines"].names, *LINE_STOP_COLUMNS)
    return name in _LABELS or name.partition(".")[0] in _LABELS


def why_no_effect(name: str, scenario: Scenario, values: Point, job: str) -> str | None:
    """The cause, or None if it may have an effect. `scenario` is the run's own, and `values` are all its variables."""
    section, _, key = name.partition(".")
    if section in ("search", "constraints") and job != "optimize":
        return _ONLY_A_SEARCH
    if name == "frequency" and all(f"frequency.{line}" in frequencies_of(values) for line in scenario.frequencies):
        return "every line is given its own"
    if section == "modes":
        mode, _, key = key.rpartition(".")
        return _of_mode(mode, key, scenario, job) if mode else None
    if section == "lines":
        return _of_line(*line_and_column(name), scenario, job)
    if name == "costs.unserved" and scenario.settings.demand.elasticity:
        return "passengers have a choice, so one who cannot travel pays her reserve cost. Set demand.elasticity = 0"
    if name in ("walking.reach_m", "walking.whole_way_m"):
        return _of_walks(name, scenario)
    if section in ("costs", "classes"):
        return _of_costs(name, scenario)
    if name == "walking.access_m" and len(scenario.zones) and scenario.zones["length_m"].notna().all():
        return "every row of zones.csv has its own length_m"
    return _of_learning(name, values, job)


def _of_walks(name: str, scenario: Scenario) -> str | None:
    is_placed = scenario.zones["lat"].notna()
    if name == "walking.whole_way_m" and scenario.zones["x"].notna().any():
        return None
    if scenario.stops["lat"].isna().all() and not is_placed.any():
        return "no stop or zone has lat and lon"
    if name == "walking.reach_m" and len(is_placed) and is_placed.all():
        return "every zone has its own lat and lon, so zones.csv lists the stops in its reach"
    return None


def _of_mode(mode: str, key: str, scenario: Scenario, job: str) -> str | None:
    lines = scenario.lines[scenario.lines["mode"] == mode]
    if job != "optimize":
        lines = lines[~is_withdrawn(lines)]
    if lines.empty:
        return "no line of that mode runs"
    settings = scenario.settings.mode(mode)
    stops = scenario.line_stops[scenario.line_stops["line_id"].isin(lines["line_id"])]
    column = "operating_cost" if key in ("cost_per_hour", "cost_per_km") else key
    has_own = (column in ("capacity", "fare") and lines[column].notna().all()) or (
        column in ("dwell_s", "platform_capacity") and stops[column].notna().all()
    )
    if column == "operating_cost":  # a figure that was worked out from the mode's rates is not the line's own
        has_own = pd.notna(own_costs(lines)).all()
    if has_own:
        return f"every line of that mode has its own {column}. Vary lines.{lines['line_id'].iloc[0]}.{column}"
    if key == "operating_cost" and settings.has_rates:
        return "the mode's cost_per_hour and cost_per_km take its place"
    if key == "speed_m_s" and stops["run_s"][stops.duplicated(["line_id", "direction"])].notna().all():
        return "every link of that mode has its own run_s"
    if key == "holding_share" and settings.holding != "headway":
        return f'it needs modes.{mode}.holding = "headway"'
    if key == "min_separation_s" and lines["listed_frequency"].isna().all():
        return "no line of that mode has listed trips"
    return None


def _of_line(line_id: str, column: str, scenario: Scenario, job: str) -> str | None:
    if job == "optimize" or column == "frequency":
        return None
    line = scenario.lines[scenario.lines["line_id"] == line_id]
    if column in ("min_frequency", "max_frequency"):
        return _ONLY_A_SEARCH
    if is_withdrawn(line).all():
        return "that line is withdrawn"
    if column == "offset_s" and (line["frequency"] == line["listed_frequency"]).all():
        return "that line runs as trips.csv lists it. Give it another frequency too"
    return None


def is_withdrawn(lines: pd.DataFrame) -> Any:
    return (lines["frequency"] == 0) & lines["listed_frequency"].isna()


def _of_costs(name: str, scenario: Scenario) -> str | None:
    """A row of demand overrules its class, and a class overrules `costs`."""
    owner, _, key = name.rpartition(".")
    rows = scenario.demand[scenario.demand["passengers"] > 0]
    if owner.startswith("classes."):
        rows = rows[rows["class"] == owner.removeprefix("classes.")]
        if rows.empty:
            return "no passenger is of that class"
    else:
        overruling = [kind for kind, own in scenario.settings.classes.items() if getattr(own, key, None) is not None]
        rows = rows[~rows["class"].isin(overruling)]
        if rows.empty and overruling:
            return f"every passenger's class has its own. Vary classes.{overruling[0]}.{key}"
    if key == "desired_arrival" and ((rows["desired_arrival"] != "") | (rows["departure"] != "")).all():
        return "those passengers have their own times in demand.csv"
    return None


def _of_learning(name: str, values: Point, job: str) -> str | None:
    learner = values["learner"]
    if name == "search.runs_per_line" and isinstance(values["method"], str) and values["method"] != "robust":
        return 'only the method "robust" uses it'
    if name in _DAYS and name != days_setting(learner, job):
        return f"these runs last {days_setting(learner, job)}"
    if name in _ONE_LEARNERS and isinstance(learner, str) and learner != _ONE_LEARNERS[name]:
        return f'only the learner "{_ONE_LEARNERS[name]}" uses it'
    return None
