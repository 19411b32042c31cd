"""Variables that reach into a user's own parts, such as `vehicle_class.hold_s`, and her own measures."""

import copy
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tndp_abm.assignment import Parts
from tndp_abm.assignment.learners import find_learner
from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.results.facts import Facts, Figures, SearchFacts
from tndp_abm.results.result import Result

#: The arguments that a point may replace, or whose attributes it may set.
OWN_PARTS = ("passenger_class", "vehicle_class", "learner", "cost")
#: Functions of a run's result, each of which gives one number, by name.
Measures = Mapping[str, Callable[[Result], Any]]
_RUN_COLUMNS = ("point", "replication", "status", "error", "day", "run_seed")


def is_own(name: str) -> bool:
    return name.partition(".")[0] in OWN_PARTS


def parts_at(point: Mapping[str, Any], parts: Parts) -> Parts:
    """The parts that a point runs with. The user's own classes and functions are never changed."""
    changed = {}
    for role in OWN_PARTS:
        part = point.get(role, getattr(parts, role))
        values = {name.partition(".")[2]: value for name, value in point.items() if name.startswith(f"{role}.")}
        changed[role] = _with_values(role, part, values) if values else part
    has_own_agents = changed["passenger_class"] or changed["vehicle_class"]
    return replace(parts, engine="agents" if has_own_agents else parts.engine, **changed)


def _with_values(role: str, part: Any, values: dict[str, Any]) -> Any:
    """A subclass with other attributes, a function with other keywords, or a copy of an object."""
    if part is None:
        raise InputError(f"{role}.{next(iter(values))} is an attribute of your own class. Pass that as {role}.")
    part = find_learner(part) if role == "learner" else part
    is_function = inspect.isroutine(part) or isinstance(part, functools.partial)
    keywords = _keywords(part) if is_function or isinstance(part, type) else []
    attributes = [] if is_function else [name for name in dir(part) if _is_value(part, name)]
    if role == "vehicle_class" and "capacity" not in attributes:  # each vehicle has one, from its line
        attributes.append("capacity")
    for name in values:
        if name not in keywords + attributes:
            where = "a keyword argument with a default" if is_function else "an attribute in the body of its class"
            raise InputError(
                f"{role}.{name}: {name_of(part)} has no '{name}' to vary. Make it {where}. "
                + (suggest(name, keywords + attributes) if keywords + attributes else "")
            )
    if is_function:
        return functools.update_wrapper(functools.partial(part, **values), part)
    if not isinstance(part, type):
        varied = copy.copy(part)
        vars(varied).update(values)
        return varied
    body = {name: value for name, value in values.items() if name not in keywords}
    arguments = {name: value for name, value in values.items() if name in keywords}
    body["__init__"] = _init_with(part, arguments, dict(body))
    return type(part.__name__, (part,), body | {"__module__": part.__module__})


def _init_with(part: Any, arguments: dict[str, Any], attributes: dict[str, Any]) -> Callable[..., None]:
    def __init__(self: Any, *given: Any) -> None:
        part.__init__(self, *given, **arguments)
        vars(self).update(attributes)  # in case its own __init__ has set them too

    return __init__


def _keywords(part: Any) -> list[str]:
    parameters = inspect.signature(part).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is not parameter.empty]


def _is_value(part: Any, name: str) -> bool:
    value = inspect.getattr_static(part, name)
    is_worked_out = callable(value) or hasattr(value, "__get__") or hasattr(value, "__set__")
    return not (is_worked_out or name.startswith("_") or name in ("state", "days_setting"))


def check_measures(measures: Any, variables: list[str]) -> None:
    if not isinstance(measures, Mapping) or not all(isinstance(k, str) and callable(v) for k, v in measures.items()):
        raise InputError(
            f"measures must be a dictionary of names and functions of a result, not {measures!r}. "
            "For mesa.batch_run, put that dictionary in a list."
        )
    taken = {*variables, *_RUN_COLUMNS, *Facts.model_fields, *Figures.model_fields, *SearchFacts.model_fields}
    for name in measures:
        if name in taken or name.partition(".")[0] in (*taken, "experience"):
            raise InputError(f"measures: a run already has a column '{name}'. Give yours another name.")


def measured(measures: Measures, result: Result) -> dict[str, float | None]:
    """Each measure's number. One that is not finite counts as missing."""
    numbers = {}
    for name, measure in measures.items():
        value = measure(result)
        if value is not None and not isinstance(value, Real | np.bool_):
            raise InputError(f"The measure '{name}' must return one number, not a {type(value).__name__}.")
        numbers[name] = float(value) if value is not None and math.isfinite(value) else None
    return numbers
