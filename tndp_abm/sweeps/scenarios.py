"""Where each point's scenario comes from: one for the whole sweep, a list of them, or a function that makes one."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.folder import builtin_folder
from tndp_abm.scenario.migration import SETTINGS_FILE
from tndp_abm.sweeps.variables import Point, is_variable, labelled

OneSource: TypeAlias = Scenario | Result | PathLike
Source: TypeAlias = OneSource | Iterable[OneSource] | Mapping[str, OneSource] | Callable[..., OneSource]
_COLUMNS = ("point", "replication", "seed", "status", "error", "scenario")  # of runs.csv


class Scenarios:
    """Each is loaded or made once, in this process, and given the sweep's fixed `settings`.

    A folder is looked for from `home`, if that is given, so that a sweep file means the same from any directory.
    """

    def __init__(self, source: Source | None, settings: Mapping[str, Any], home: Path | None = None) -> None:
        self._settings = settings
        self._home = home
        self._source: Any = source
        self._named: dict[str, Any] = {}
        self._loaded: dict[str, Scenario] = {}
        self._parameters = inspect.signature(source).parameters if callable(source) else {}
        self.listed: list[str] | None = None  #: the values of the variable `scenario`, if the source is a list
        if isinstance(source, Mapping):
            self._named = {str(name): each for name, each in source.items()}
            self.listed = list(self._named)
        elif isinstance(source, Iterable) and not isinstance(source, str):
            self.listed = [self.name(each) for each in source]

    def name(self, source: Any) -> str:
        """What the tables call this value of the variable `scenario`. Two of one name are told apart by a number."""
        if isinstance(source, str | os.PathLike):
            name = source if isinstance(source, str) else Path(source).as_posix()
            self._named.setdefault(name, source)
            return name
        name = first_choice = self._load(source).name
        number = 1
        while self._named.setdefault(name, source) is not source:
            number += 1
            name = f"{first_choice} ({number})"
        return name

    def decides(self, name: str) -> bool:
        """Whether this variable picks the scenario, or is an argument of the function that makes it."""
        if name == "scenario" or name.startswith("scenario."):
            return name == "scenario" or callable(self._source)
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in self._parameters.values())
        is_argument = name in self._parameters or (takes_any and name.isidentifier() and not is_variable(name))
        return is_argument and name not in _COLUMNS

    @property
    def is_fixed(self) -> bool:
        """Whether the source leaves no room for the variable `scenario`."""
        return self._source is not None and self.listed is None

    @property
    def arguments(self) -> list[str]:
        return list(self._parameters)

    def takes_whole_number(self, name: str) -> bool:
        parameter = self._parameters.get(name.removeprefix("scenario."))
        return parameter is not None and parameter.annotation in (int, "int")

    def at(self, point: Point) -> Scenario:
        """The same object for all points that agree in the variables that decide it."""
        chosen = {name: point[name] for name in sorted(point) if self.decides(name)}
        key = repr(labelled(chosen))
        if key not in self._loaded:
            self._loaded[key] = self._load(self._source_at(chosen)).with_settings(self._settings)
        return self._loaded[key]

    def _source_at(self, chosen: Point) -> Any:
        if callable(self._source):
            arguments = {name.removeprefix("scenario."): value for name, value in chosen.items()}
            try:
                inspect.signature(self._source).bind(**arguments)
            except TypeError as error:
                raise InputError(f"The function that makes the scenario cannot be called: {error}.") from None
            return self._source(**arguments)
        if "scenario" in chosen:
            return self._named[chosen["scenario"]]
        if self._source is None:
            raise InputError('No scenario is named. In a file, add scenario = "sioux-falls", for example, at the top.')
        return self._source

    def _load(self, source: Any) -> Scenario:
        if self._home is not None and isinstance(source, str):
            is_builtin = (builtin_folder() / source / SETTINGS_FILE).is_file()
            is_beside = (self._home / source / SETTINGS_FILE).is_file()
            source = (builtin_folder() if is_builtin and not is_beside else self._home) / source
        return load_scenario(source)
