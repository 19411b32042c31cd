"""Arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tndp_abm.core.errors import InputError

if TYPE_CHECKING:
    from tndp_abm.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario folder, or a name from `tndp scenarios`.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any setting, such as demand.scale=5. Repeatable."),
]
FrequencyTexts = Annotated[
    list[str] | None,
    typer.Option("--frequency", metavar="[LINE=]N", help="Vehicles an hour, on all lines or on one. Repeatable."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Result folder. [default: a new one in results/]")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed and inputs give the same result.")]
LearnerName = Annotated[
    str | None, typer.Option(metavar="NAME", help="How passengers learn: {learners}. [default: learning.learner]")
]
EngineName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="agents (Mesa and SimPy), or compiled: the same result, much sooner. [default: learning.engine]",
    ),
]
WithReport = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def with_choices(help_text: str) -> str:
    """Fill in {learners} and {methods}. This waits until help is shown, as it loads the whole library."""
    if "{learners}" in help_text:
        from tndp_abm.assignment import LEARNERS

        *others, last = LEARNERS
        return help_text.format(learners=f"{', '.join(others)} or {last}")
    if "{methods}" in help_text:
        from tndp_abm.design import METHODS

        *others, last = (f"{method.name} ({method.about})" for method in METHODS.values())
        return help_text.format(methods=f"{', '.join(others)} or {last}")
    return help_text


def read_scenario(name: str, changes: list[str] | None, frequencies: list[str] | None = None) -> Scenario:
    """The scenario with `--set` and `--frequency` applied. A line's own frequency beats the common one."""
    from tndp_abm.scenario import load_scenario
    from tndp_abm.scenario.settings_file import parse_assignment
    from tndp_abm.scenario.tables import read_frequency

    scenario = load_scenario(name, dict(map(parse_assignment, changes or [])))
    for text in sorted(frequencies or [], key=lambda text: "=" in text):
        line, equals, number = text.rpartition("=")
        try:
            value = read_frequency(number.strip())
        except ValueError as error:
            raise InputError(f"--frequency {text}: {error}") from None
        scenario = scenario.with_frequencies({line.strip(): value} if equals else value)
    return scenario
