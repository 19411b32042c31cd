"""A record of a sweep's or a search's inputs, to tell whether saved runs belong to it."""

import functools
import inspect
import json
from collections.abc import Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from tndp_abm._version import __version__
from tndp_abm.execution.journal import short_digest
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.line_names import UNSEEN_LINES
from tndp_abm.scenario.settings_file import flatten


def inputs_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """All that decides a result, by name and as JSON. The user's own code is there as digests."""
    return dict(json.loads(json.dumps({"the version of tndp_abm": __version__, **options}, default=_own_code)))


def scenario_inputs(scenario: Scenario) -> dict[str, Any]:
    """Its settings by name, a digest of each table, and one of any other service from which its riders are measured."""
    settings = scenario.settings.model_dump(mode="json", exclude={"name", "description", "source"})
    if unseen := scenario.settings.source.get(UNSEEN_LINES):  # the one note that a search obeys
        settings["source"] = {UNSEEN_LINES: unseen}
    tables = {f"{name}.csv": short_digest(table.to_csv(index=False)) for name, table in scenario.tables.items()}
    if scenario.settings.demand.elasticity and scenario.today is not scenario:
        tables["the scenario of today"] = digest_of(scenario_inputs(scenario.today))
    return {".".join(keys): value for keys, value in flatten(settings)} | tables


def digest_of(values: Any) -> str:
    return short_digest(json.dumps(values, default=_own_code))


def _name(part: object) -> str:
    return getattr(part, "__name__", type(part).__name__)


def _own_code(part: object) -> str:
    function = getattr(part, "func", part)  # inside a partial
    home = getattr(function, "__module__", "")
    return f"{_name(part)} {short_digest(_outline(part, home, ()))}"


def _outline(part: Any, home: str, within: tuple[int, ...]) -> str:
    """Text that changes when the user's code, or a value that it reads, does. A pickle's bytes would change
    from one process to the next as well. Code from modules other than `home` counts only by its name.
    """

    def of(*items: Any) -> str:
        return f"({', '.join(_outline(item, home, (*within, id(part))) for item in items)})"

    if part is None or isinstance(part, str | bytes | int | float | np.generic):
        return repr(part)
    if id(part) in within or inspect.ismodule(part):
        return _name(part)
    if isinstance(part, np.ndarray):
        return of(part.tolist())
    if isinstance(part, Mapping):
        return of(*part.items())
    if isinstance(part, list | tuple):
        return of(*part)
    if isinstance(part, set | frozenset):
        return repr(sorted(map(of, part)))
    if isinstance(part, functools.partial):
        return of(part.func, part.args, part.keywords)
    if isinstance(part, property | staticmethod | classmethod) or inspect.ismethod(part):
        return of(*(getattr(part, name, None) for name in ("fget", "__func__", "__self__")))
    if isinstance(part, CodeType):
        return of(part.co_code, part.co_consts, part.co_names)
    if isinstance(part, FunctionType) and part.__module__ == home:
        read = inspect.getclosurevars(part)
        values = sorted([*read.nonlocals.items(), *read.globals.items()], key=lambda item: item[0])
        return of(part.__code__, part.__defaults__, part.__kwdefaults__, values)
    if isinstance(part, type) and part.__module__ == home:
        return of(part.__bases__, {k: v for k, v in vars(part).items() if callable(v) or not k.startswith("__")})
    return of(type(part), getattr(part, "__dict__", None)) if type(part).__module__ == home else _name(part)
