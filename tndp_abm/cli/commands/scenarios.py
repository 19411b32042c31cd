from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tndp_abm.cli import options
from tndp_abm.cli.display import note, print_table, progress_display

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 20


def scenarios() -> None:
    """List the built-in scenarios."""
    import pandas as pd

    from tndp_abm.scenario import builtin_scenarios

    print_table(pd.DataFrame(builtin_scenarios().items(), columns=["Name", "What it is"]), text_columns=2)


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The scenario or result to copy.")
    ] = "sioux-falls",
    changes: options.Changes = None,
) -> None:
    """Write a commented copy of a scenario, to edit."""
    options.read_scenario(source, changes).save(folder)
    print(f"Wrote {folder}. Edit scenario.toml and the CSV files, then run: tndp check {shlex.quote(str(folder))}")


def check(
    name: options.ScenarioName,
    changes: options.Changes = None,
    frequency: options.FrequencyTexts = None,
    headway: options.HeadwayTexts = None,
    paths: Annotated[bool, typer.Option("--paths", help="List every zone pair's paths too.")] = False,
) -> None:
    """Validate a scenario, and describe its network and who cannot be served."""
    scenario = options.read_scenario(name, changes, frequency, headway)
    from tndp_abm.jobs.check import check_scenario

    with progress_display() as show:
        found = check_scenario(scenario, on_progress=show)
    print(f"{scenario.name} is valid.\n")
    print("\n".join(f"{what + ':':<14}{size:>10,}" for what, size in found.sizes.items()) + "\n")
    _print(found.lines, text_columns=2)
    if paths:
        listed = found.paths.table()
        listed["minutes"] = listed.pop("time_s") / 60
        _print(listed, text_columns=4)
    if found.unserved.empty:
        print("Every passenger has a path.")
    else:
        unserved = found.unserved
        print(f"Unserved: {unserved['passengers'].sum():,.6g} passengers. Zone pairs with no path: {len(unserved):,}.")
        print("The largest:\n" if len(unserved) > _MOST_ROWS else "")
        _print(unserved.head(_MOST_ROWS), text_columns=3)
    for warning in found.warnings:
        note(f"Warning: {warning}")


def _print(table: pd.DataFrame, text_columns: int) -> None:
    print_table(
        table.round(2).rename(columns=lambda name: name.replace("_", " ").capitalize()), text_columns=text_columns
    )


COMMANDS = {"check": check, "new": new, "scenarios": scenarios}
