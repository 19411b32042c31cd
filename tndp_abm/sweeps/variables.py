"""What can vary: any setting, `frequency`, `frequency.LINE`, `method`, and a user's parts (see `own_parts.py`)."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.scenario import Scenario, Settings
from tndp_abm.scenario.settings_file import flatten
from tndp_abm.sweeps.own_parts import OWN_PARTS, is_own

#: A value for each of some variables.
Point = dict[str, Any]
PARTS = (*OWN_PARTS, "method")
_OTHER_WAYS = {
    "seed": "Set replications: replication r runs with seed + r.",
    "days": "Vary learning.days, search.days or equilibrium.days.",
    "engine": "Both engines give the same results.",
    "learning.engine": "Both engines give the same results.",
    "scenario": "Run a sweep for each scenario.",
}


def by_name(values: Mapping[str, Any]) -> Point:
    """The same values under dotted names, since TOML reads an unquoted `demand.scale` as a nested table."""
    named: Point = {}
    for keys, value in flatten({str(key): value for key, value in values.items()}):
        name = ".".join(map(str, keys))
        if name in named:
            raise InputError(f"{name} is given twice. Remove one.")
        named[name] = value
    return named


def check_names(names: Iterable[str]) -> None:
    """Settings are checked in full when they are applied. This catches what is not one at all."""
    known = ["frequency", *PARTS, *Settings.model_fields]
    for name in names:
        section = name.partition(".")[0]
        if name in _OTHER_WAYS:
            raise InputError(f"{name} cannot be varied. {_OTHER_WAYS[name]}")
        if section not in known:
            hint = suggest(name, [*known, *by_name(Settings().model_dump())])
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
    """A point as tables show it: a class or a function goes by its name."""
    return {name: name_of(value) if callable(value) else value for name, value in point.items()}


def is_frequency(name: str) -> bool:
    return name.partition(".")[0] == "frequency"


def settings_of(point: Point) -> Point:
    return {name: value for name, value in point.items() if not (name in PARTS or is_own(name) or is_frequency(name))}


def frequencies_of(point: Point) -> Point:
    return {name: value for name, value in point.items() if is_frequency(name)}


def with_frequencies_of(point: Point, scenario: Scenario) -> Scenario:
    """The scenario at the point's frequencies. A line's own beats the common one."""
    if "frequency" in point:
        scenario = scenario.with_frequencies(point["frequency"])
    own = {name.partition(".")[2]: value for name, value in point.items() if name.startswith("frequency.")}
    return scenario.with_frequencies(own) if own else scenario
