"""Arguments that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from tndp_abm.scenario import Scenario
    from tndp_abm.scenario.scenario import Frequencies

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario or result folder, or a name from `tndp scenarios`.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any setting, such as demand.scale=5. Repeatable."),
]
FrequencyTexts = Annotated[
    list[str] | None,
    typer.Option(
        "--frequency", metavar="[LINE=]N", help="Vehicles an hour, on all lines or on one; 0 withdraws it. Repeatable."
    ),
]
HeadwayTexts = Annotated[
    list[str] | None,
    typer.Option(
        "--headway", metavar="[LINE=]MINUTES", help="Minutes between vehicles, on all lines or on one. Repeatable."
    ),
]
ServiceHours = Annotated[
    str | None,
    typer.Option(metavar="MOST", help="The best service for so many vehicle hours: today, 90% of today's, or N."),
]
FleetTexts = Annotated[
    list[str] | None,
    typer.Option("--fleet", metavar="[MODE=]MOST", help="Most vehicles: today, 90% of today's, or N. Repeatable."),
]
Days = Annotated[
    int | None,
    typer.Option(metavar="N", help="Days of learning. [default: learning.days, or the learner's own setting]"),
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


def read_changes(changes: list[str] | None) -> dict[str, Any]:
    """`--set` as Python takes it."""
    from tndp_abm.scenario.settings_file import parse_assignment

    return dict(map(parse_assignment, changes or []))


def read_fleet(texts: list[str] | None) -> dict[str, str] | None:
    """`--fleet` as Python takes it."""
    return {mode.strip(): most for mode, _, most in (text.rpartition("=") for text in texts or [])} or None


def read_scenario(
    name: str, changes: list[str] | None, frequencies: list[str] | None = None, headways: list[str] | None = None
) -> Scenario:
    """The scenario with `--set`, `--frequency` and `--headway` applied."""
    from tndp_abm.scenario import load_scenario

    scenario = load_scenario(name, read_changes(changes))
    if not frequencies and not headways:
        return scenario
    from tndp_abm.jobs.what_if import with_service

    return with_service(scenario, *read_service(scenario, frequencies, headways))


def read_service(
    scenario: Scenario, frequencies: list[str] | None, headways: list[str] | None
) -> tuple[Frequencies | None, Frequencies | None]:
    """`--frequency` and `--headway` as Python takes them. A line's own value beats one for all."""
    from tndp_abm.scenario.tables import read_any_frequency, read_frequency, read_headway

    by_frequency = _by_line("--frequency", frequencies, read_any_frequency, read_frequency)
    by_headway = _by_line("--headway", headways, read_headway, read_headway)
    named = {*by_frequency, *by_headway} - {None}
    others = [line for line, frequency in scenario.frequencies.items() if frequency and line not in named]

    def as_argument(values: dict[str | None, float]) -> Frequencies | None:
        own = {line: value for line, value in values.items() if line is not None}
        if None not in values:
            return own or None
        return dict.fromkeys(others, values[None]) | own if own else values[None]

    return as_argument(by_frequency), as_argument(by_headway)


def _by_line(
    flag: str, texts: list[str] | None, read_one: Callable[[str], float], read_all: Callable[[str], float]
) -> dict[str | None, float]:
    """The key None stands for all lines."""
    from tndp_abm.scenario.cells import given_number

    values = {}
    for text in texts or []:
        line, equals, number = text.rpartition("=")
        values[line.strip() if equals else None] = given_number(
            f"{flag} {text}", number, read_one if equals else read_all
        )
    return values
