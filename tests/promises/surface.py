"""What programs can rely on: public names with their members and arguments, commands, flags and settings.

To add new ones to the record, run: python -m tests.promises.surface
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import typer
from pydantic import BaseModel

import tndp_abm as tndp
from tndp_abm.cli.main import build_app
from tndp_abm.scenario import settings

_HERE = Path(__file__).parent
RELEASED = [_HERE / "surface.json", _HERE / "surface-0.2.json"]  # they never change
ADDED = _HERE / "surface-0.3.json"
#: Recorded with a release whose manual and course did not show them, so free to change.
NEVER_SHOWN = {
    "Leg.queue", "Network.common_lines", "PathSet.__init__", "PathSet.extended", "SuccessiveAverages.bytes_per_choice",
    "TransitModel.path_from_platform",
    *(f"LineNode.{name}" for name in ("__init__", "PutQueue", "last_inside", "take", "times_denied", "waiting_for")),
}  # fmt: skip


def arguments(function):
    """Such as ['scenario', '*seed=1']. A star marks those that are given only by name."""
    described = []
    for name, p in inspect.signature(function).parameters.items():
        if name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            plain = isinstance(p.default, str | int | float | None)
            default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=..."
            described.append("*" * (p.kind is p.KEYWORD_ONLY) + name + default)
    return described


def members(name, value):
    if inspect.isfunction(value):
        yield name, arguments(value)
    elif inspect.ismodule(value):
        for member in value.__all__:
            yield from members(f"{name}.{member}", getattr(value, member))
    else:
        yield name, []
    if inspect.isclass(value) and not issubclass(value, BaseModel):
        own = {k: v for base in value.__mro__[::-1] if "tndp_abm" in base.__module__ for k, v in vars(base).items()}
        fields = dict.fromkeys(f.name for f in dataclasses.fields(value)) if dataclasses.is_dataclass(value) else {}
        own.pop("observables", None)  # Mesa 3.5 adds this to every model class
        for key, member in (own | fields).items():
            if not key.startswith("_") or key == "__init__":
                yield f"{name}.{key}", arguments(member) if inspect.isfunction(member) else []


def surface():
    found = dict(entry for name in tndp.__all__ for entry in members(name, getattr(tndp, name)))
    for name, command in typer.main.get_command(build_app()).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag.startswith("--")]
        found |= {f"tndp {name}": [], **{f"tndp {name} {flag}": [] for flag in flags}}
    sections = {name: type(section) for name, section in tndp.Settings() if isinstance(section, BaseModel)}
    sections |= {"modes.NAME": settings.Mode, "classes.NAME": settings.PassengerClass, "city": settings.City}
    return found | {f"setting {name}.{key}": [] for name, section in sections.items() for key in section.model_fields}


def released():
    return {name: arguments for file in RELEASED for name, arguments in json.loads(file.read_text()).items()}


def additions():
    """What the manual or the course shows that is new, or has changed, since the last release."""
    root = _HERE.parents[1]
    pages = [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("notebooks/*.ipynb")]
    words = set(re.findall(r"[\w-]+", "".join(page.read_text(encoding="utf-8") for page in pages))) | {"__init__"}
    before = released()
    return {
        name: arguments
        for name, arguments in surface().items()
        if before.get(name) != arguments and re.split("[. ]", name)[-1] in words and name not in NEVER_SHOWN
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(additions().items()))
    ADDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
