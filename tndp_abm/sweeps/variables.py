"""What can vary: any setting, `frequency`, `frequency.LINE`, `lines.LINE.COLUMN` and `method`.

So can a user's parts (see `own_parts.py`) and the scenario itself (see `scenarios.py`).
"""

import datetime
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.jobs.what_if import with_service
from tndp_abm.scenario import Scenario, Settings
from tndp_abm.scenario.cells import given_number
from tndp_abm.scenario.settings_file import flatten
from tndp_abm.scenario.tables import read_offset
from tndp_abm.sweeps.own_parts import OWN_PARTS

#: A value for each of some variables.
Point = dict[str, Any]
PARTS = (*OWN_PARTS, "method")
_OTHER_WAYS = {
    "seed": "Set replications: replication r runs with seed + r.",
    "days": "Vary learning.days, search.days or equilibrium.days.",
    "headway": "Vary frequency, which is 60 / minutes.",
    "engine": "Both engines give the same results.",
    "learning.engine": "Both engines give the same results.",
}
LINE_STOP_COLUMNS = ("offset_s", "dwell_s", "platform_capacity")  # those that can be set for a whole line
_NOT_INPUTS = ("line_id", "listed_frequency", "rated_cost")
_SECTIONS = ("frequency", "lines", *PARTS, *Settings.model_fields)


def by_name(values: Mapping[str, Any]) -> Point:
    """The same values under dotted names, since TOML reads an unquoted `demand.scale` as a nested table."""
    named: Point = {}
    for keys, value in flatten(values):
        name = ".".join(keys)
        if name in named:
            raise InputError(f"{name} is given twice. Remove one.")
        named[name] = value
    return named


def is_variable(name: str) -> bool:
    return name.partition(".")[0] in _SECTIONS


def check_names(names: Iterable[str], arguments: Iterable[str] = ()) -> None:
    """Values are checked when they are applied. This catches what is no variable at all."""
    for name in names:
        other_way = _OTHER_WAYS.get(name) or _OTHER_WAYS.get(name.partition(".")[0])
        if other_way:
            raise InputError(f"{name} cannot be varied. {other_way}")
        if name.partition(".")[0] == "lines" and name.count(".") < 2:
            raise InputError(f"{name}: name a line and a column, as in lines.LINE.capacity.")
        if not is_variable(name):
            hint = suggest(name, [*arguments, "scenario", *_SECTIONS, *by_name(Settings().model_dump())])
            raise InputError(f"There is no setting or variable '{name}'. {hint}")


def plain(value: Any) -> Any:
    """A value as Python's own types, which JSON can hold. Classes and functions stay as they are."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, datetime.time | datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def labelled(point: Point) -> Point:
    """A point as tables show it: a class or a function goes by its name, and any other object by its text."""
    return dict(json.loads(json.dumps(point, default=lambda value: name_of(value) if callable(value) else str(value))))


def line_and_column(name: str) -> tuple[str, str]:
    """Of `lines.LINE.COLUMN`. A line's id may have dots of its own."""
    line, _, column = name.removeprefix("lines.").rpartition(".")
    return line, column


def is_frequency(name: str) -> bool:
    return name.partition(".")[0] == "frequency" or (name.startswith("lines.") and name.endswith(".frequency"))


def is_setting(name: str) -> bool:
    return name.partition(".")[0] in Settings.model_fields


def frequencies_of(point: Point) -> Point:
    """Under the names `frequency` and `frequency.LINE`."""
    return {
        f"frequency.{line_and_column(name)[0]}" if name.startswith("lines.") else name: value
        for name, value in point.items()
        if is_frequency(name)
    }


def without_frequencies(point: Point) -> Point:
    return {name: value for name, value in point.items() if not is_frequency(name)}


def scenario_at(point: Point, scenario: Scenario) -> Scenario:
    """The scenario with the point's settings, lines and frequencies."""
    scenario = scenario.with_settings({name: value for name, value in point.items() if is_setting(name)})
    for name, value in point.items():
        if name.startswith("lines.") and not is_frequency(name):
            scenario = _with_line(scenario, *line_and_column(name), value)
    return with_frequencies_of(point, scenario)


def with_frequencies_of(point: Point, scenario: Scenario) -> Scenario:
    """The scenario at the point's frequencies. A line's own beats the common one."""
    given = frequencies_of(point)
    if "frequency" in given:
        scenario = scenario.with_frequencies(given.pop("frequency"))
    own = {name.removeprefix("frequency."): value for name, value in given.items()}
    return with_service(scenario, own, None)


def _with_line(scenario: Scenario, line: str, column: str, value: Any) -> Scenario:
    if line not in scenario.frequencies:
        raise InputError(f"There is no line '{line}'. {suggest(line, scenario.frequencies)}")
    columns = [name for name in (*scenario.lines.columns, *LINE_STOP_COLUMNS) if name not in _NOT_INPUTS]
    if column not in columns:
        raise InputError(f"A line has no '{column}' to vary. {suggest(column, columns)}")
    name = "line_stops" if column in LINE_STOP_COLUMNS else "lines"
    table = getattr(scenario, name)
    is_of_line = table["line_id"] == line
    if column == "offset_s":  # of its first direction; the others keep their distance from that one
        later_s = given_number("An offset", value, read_offset) - table["offset_s"][is_of_line].fillna(0).iloc[0]
        return scenario.with_offsets({line: later_s})
    cells = [value if chosen else cell for chosen, cell in zip(is_of_line, table[column], strict=True)]
    return scenario.with_tables(**{name: table.assign(**{column: cells})})
