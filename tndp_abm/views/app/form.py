"""The settings panel: its fields, and what editing one does to the setup."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from tndp_abm.assignment import LEARNERS
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.design import METHODS
from tndp_abm.network.lines import line_values
from tndp_abm.scenario import builtin_scenarios, cells, load_scenario
from tndp_abm.scenario.tables import read_frequency
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.palette import line_colors

_SETTINGS = {"demand.scale": "Demand scale", "demand.sample": "Sample", "learning.kappa": "Kappa"}
_COLUMNS = ("frequency", "capacity")


class Form:
    """A field's key is a kind, and perhaps a name: "seed", "frequency/line:A", "capacity/mode:tram"."""

    def __init__(self, first: Setup) -> None:
        builtin = [load_scenario(name) for name in builtin_scenarios()]
        others = {scenario.name: scenario for scenario in builtin if scenario.name != first.scenario.name}
        self.options: dict[str, Mapping[str, Any]] = {
            "scenario": {first.scenario.name: first.scenario, **others},
            "learner": {name: name for name in LEARNERS} | {name_of(first.parts.learner): first.parts.learner},
            "method": {name: name for name in METHODS} | {name_of(first.method): first.method},
        }

    def field(self, key: str, label: str, value: object) -> dict[str, Any]:
        return {"key": key, "label": label, "value": _text(value), "options": list(self.options.get(key, ()))}

    def fields(self, setup: Setup) -> dict[str, Any]:
        scenario = setup.scenario
        lines = scenario.lines.assign(capacity=line_values(scenario, "capacity"), color=line_colors(scenario))
        modes = list(dict.fromkeys(lines["mode"]))

        def row(which: str, name: str, color: str = "") -> dict[str, Any]:
            inputs = []
            for column in _COLUMNS:
                values = set(lines[column][_chosen(setup, which)])
                shared = values.pop() if len(values) == 1 else None
                inputs.append(self.field(f"{column}/{which}", f"{column.capitalize()} of {_describe(which)}", shared))
            return {"name": name, "color": color, "fields": inputs}

        settings = {key: self.field(key, label, attrgetter(key)(scenario.settings)) for key, label in _SETTINGS.items()}
        return {
            "scenario": [
                self.field("scenario", "Scenario", scenario.name),
                settings["demand.scale"],
                settings["demand.sample"],
            ],
            "groups": [row("all", "All lines"), *(row(f"mode:{m}", f"All {m}") for m in modes if len(modes) > 1)],
            "lines": [row(f"line:{line.line_id}", line.line_id, line.color) for line in lines.itertuples()],
            "platforms": [self.field(f"platform/{m}", m, scenario.settings.mode(m).platform_capacity) for m in modes],
            "learning": [
                self.field("learner", "Learner", name_of(setup.parts.learner)),
                settings["learning.kappa"],
                self.field("days", "Days", setup.days("assign")),
                self.field("seed", "Seed", setup.seed),
            ],
        }

    def edited(self, setup: Setup, key: str, text: str) -> Setup:
        """The setup with one field changed, or InputError."""
        kind, _, which = key.partition("/")
        if kind in self.options:
            if text not in self.options[kind]:
                raise InputError(f"There is no {kind} '{text}'. {suggest(text, self.options[kind])}")
            choice = self.options[kind][text]
            if kind == "learner":
                return replace(setup, parts=replace(setup.parts, learner=choice))
            return replace(setup, **{kind: choice})
        scenario = setup.scenario
        text = text.strip()
        if kind == "seed":
            return replace(setup, seed=int(_read(cells.whole_number(0), text, "Seed")))
        if kind == "frequency":
            return replace(setup, scenario=scenario.with_frequencies(_frequencies(setup, which, text)))
        if kind == "capacity":
            value = _read(cells.whole_number(1), text, f"Capacity of {_describe(which)}")
            lines = scenario.lines.assign(capacity=scenario.lines["capacity"].mask(_chosen(setup, which), value))
            return replace(setup, scenario=replace(scenario, lines=lines).checked())
        if kind == "platform":
            change: dict[str, Any] = {"modes": {which: {"platform_capacity": text or None}}}
        else:
            change = {days_setting(setup.parts.learner, "assign") if kind == "days" else key: text}
        return replace(setup, scenario=scenario.with_settings(change))


def _frequencies(setup: Setup, which: str, text: str) -> dict[str, float]:
    """A listed line goes back to its trips if the field is blank, or shows their frequency."""
    lines = setup.scenario.lines[_chosen(setup, which)]
    if not which.startswith("line:"):
        lines = lines[lines["listed_frequency"] != 0]  # with no trip in the period, these cannot change
    frequencies = {}
    for line, listed in zip(lines["line_id"], lines["listed_frequency"], strict=True):
        if not np.isnan(listed) and text in ("", _text(listed)):
            frequencies[line] = listed
        else:
            frequencies[line] = _read(read_frequency, text, f"Frequency of {_describe(which)}")
    return frequencies


def _text(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _chosen(setup: Setup, which: str) -> Any:
    kind, _, name = which.partition(":")
    lines = setup.scenario.lines
    return np.full(len(lines), True) if kind == "all" else lines["mode" if kind == "mode" else "line_id"] == name


def _describe(which: str) -> str:
    kind, _, name = which.partition(":")
    return {"all": "all lines", "mode": f"all {name} lines", "line": f"line {name}"}[kind]


def _read(reader: Any, text: str, label: str) -> float:
    try:
        return float(reader(text))
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
