"""Settings from TOML and from dotted overrides, and back to commented TOML."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import BaseModel, ValidationError

from tndp_abm.core.csv_files import read_text
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.scenario.section import Section
from tndp_abm.scenario.settings import Settings

Location = Sequence[str | int]


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}. Mend that line; text and times need quotes.") from None


def check_bounds(settings: Settings, origin: str) -> None:
    parse_settings(settings.model_dump(exclude_none=True), origin)


def parse_settings(values: Mapping[str, Any], origin: str, text: str = "") -> Settings:
    """Check nested values. `origin` names their source in errors, and its `text` gives the row."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        messages = []
        for problem in error.errors():
            row = _row_of(problem["loc"], text)
            key = ".".join(map(str, problem["loc"]))
            place = f"{origin}, row {row}" if row else origin
            messages.append(f"{place}, {key}: {_explain(problem)}")
        raise InputError("\n".join(messages)) from None


def override(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Settings with changes such as `{"modes.tram.capacity": 250}`. `None` restores a default."""
    values = settings.model_dump(exclude_none=True)
    for keys, value in flatten(changes):
        table = values
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(f"Setting {'.'.join(keys)}: {key} is a value, not a section.")
        if keys == ("format",):
            raise InputError("Setting format: the format number describes the files and cannot be changed.")
        if value is None:
            table.pop(keys[-1], None)
        else:
            table[keys[-1]] = value.item() if isinstance(value, np.generic) else value
    return parse_settings(values, "Changed settings")


def flatten(changes: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value with its keys, from dotted keys, nested mappings or a mix of the two."""
    if not isinstance(changes, Mapping):
        raise InputError(f'settings must be a dictionary, such as {{"demand.scale": 2}}, not {changes!r}.')
    for key, value in changes.items():
        keys = (*above, str(key)) if above else tuple(str(key).split("."))
        if isinstance(value, Mapping) and value:
            yield from flatten(value, keys)
        else:
            yield keys, value


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split 'key=value'. Lists, tables and quoted text are TOML; the setting's type reads anything else."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"'{text}' is not KEY=VALUE. Write, for example, demand.scale=5.")
    if not value.startswith(("[", "{", '"', "'")):
        return key, value
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"Setting {key}: {value} is not a TOML value ({error}).") from None


def settings_toml(settings: Settings) -> str:
    """TOML with every value written out, and each one's meaning beside it."""
    values = settings.model_dump(exclude_none=True)
    blocks = [tomli_w.dumps({key: value for key, value in values.items() if not isinstance(value, dict | list)})]
    for name, section in settings:
        if isinstance(section, dict) and all(isinstance(item, Section) for item in section.values()):
            blocks += [_commented((name, key), item) for key, item in section.items()]
        elif isinstance(section, Section):
            blocks.append(_commented((name,), section))
        elif isinstance(section, dict):
            blocks.append(tomli_w.dumps({name: section}))
        elif isinstance(section, list):
            blocks += [f"[[{name}]]\n{tomli_w.dumps(item)}" for item in values[name]]
    return "\n".join(blocks)


def _commented(keys: tuple[str, ...], section: Section) -> str:
    def dumps(values: dict[str, Any]) -> str:
        for key in reversed(keys):
            values = {key: values}
        return tomli_w.dumps(values)

    values = section.model_dump(exclude_none=True)
    tables = {key: value for key, value in values.items() if _holds_tables(value)}
    text = dumps({})
    for key, value in values.items():
        if key not in tables:
            entry = f"{key} = {_on_one_line(value)}"
            meaning = type(section).model_fields[key].description
            text += f"{entry:<28} # {meaning}\n" if meaning else f"{entry}\n"
    for key, value in tables.items():
        block = dumps({key: value})
        text += block.removeprefix(dumps({})) if isinstance(value, list) else f"\n{block}"
    return text


def _on_one_line(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_on_one_line, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"x": value}).strip().removeprefix("x = ")


def _holds_tables(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(v, dict) for v in value))


def _explain(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "extra_forbidden":
        *above, key = problem["loc"]
        homes = [name for name in Settings.model_fields if key in _keys_at([name]) and [name] != above]
        hint = f"It belongs under [{homes[0]}]." if homes else suggest(str(key), _keys_at(above))
        return f"there is no such setting. {hint}"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] == "missing":
        return "this is missing. Add it."
    if problem["type"] in ("model_type", "dict_type"):
        return f"this is a section, not a value. {suggest('', _keys_at(problem['loc']))}"
    return f"{problem['input']!r} will not do. {problem['msg'].replace('Input', 'It', 1)}."


def _keys_at(location: Location) -> list[str]:
    """The settings that the section at this location has."""
    kind: Any = Settings
    for key in location:
        item_kind = (typing.get_args(kind) or [None])[-1]  # of a dictionary of sections, such as `modes`
        kind = kind.model_fields[key].annotation if _is_section(kind) else item_kind
        if _is_optional_section(kind):
            kind = next(filter(_is_section, typing.get_args(kind)))
    return list(kind.model_fields) if _is_section(kind) else []


def _is_section(kind: Any) -> bool:
    return typing.get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _is_optional_section(kind: Any) -> bool:
    return type(None) in typing.get_args(kind) and any(map(_is_section, typing.get_args(kind)))


def _row_of(location: Location, text: str) -> int | None:
    """The row of the TOML text that sets this key, or opens this section."""
    wanted = ".".join(key for key in location if isinstance(key, str))
    section = ""
    for number, line in enumerate(text.splitlines(), start=1):
        bare = re.sub(r"""[\s"']""", "", line.partition("#")[0])
        if bare.startswith("["):
            section = bare.strip("[]") + "."
        if section.startswith(wanted + ".") or section + bare.partition("=")[0] == wanted:
            return number
    return None
