"""The flags that limit a search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tndp_abm.scenario import Scenario

ServiceHours = Annotated[
    str | None,
    typer.Option(metavar="MOST", help="The best service for so many vehicle hours: today, 90% of today's, or N."),
]
Budget = Annotated[str | None, typer.Option(metavar="MOST", help="The same, for so much operating cost.")]
FleetTexts = Annotated[
    list[str] | None,
    typer.Option("--fleet", metavar="[MODE=]MOST", help="Most vehicles: today, 90% of today's, or N. Repeatable."),
]


def read_limits(scenario: Scenario, service_hours: str | None, budget: str | None, fleet: list[str] | None) -> Scenario:
    """The scenario with these flags applied. A mode's own fleet beats one for all."""
    from tndp_abm.scenario.limits import fleet_by_mode, with_limits

    given = {mode.strip(): most for mode, _, most in (text.rpartition("=") for text in fleet or [])}
    for_all = fleet_by_mode(scenario, given.pop("")) if "" in given else {}
    return with_limits(scenario, service_hours, budget, for_all | given or None)
