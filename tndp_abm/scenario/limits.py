"""The limits that a planner names most, as the settings that they stand for."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from tndp_abm.core.errors import InputError
from tndp_abm.scenario.design_settings import is_of_today
from tndp_abm.scenario.scenario import Scenario

#: A number, "today", or a share of today's such as "90%".
Most: TypeAlias = float | str


def with_limits(
    scenario: Scenario,
    service_hours: Most | None = None,
    budget: Most | None = None,
    fleet: Most | Mapping[str, Most] | None = None,
) -> Scenario:
    """The scenario with these constraints. Hours or a budget also make `search.objective` "passengers", if unset."""
    limits: dict[str, Any] = {"service_hours": service_hours, "budget": budget}
    limits = {name: most for name, most in limits.items() if most is not None}
    changes: dict[str, Any] = {}
    if limits and scenario.settings.search.objective is None:
        changes["search"] = {"objective": "passengers"}
    if fleet is not None:
        limits["fleet"] = _fleet_by_mode(scenario, fleet)
    return scenario.with_settings(changes | {"constraints": limits}) if limits else scenario


def _fleet_by_mode(scenario: Scenario, fleet: Most | Mapping[str, Most]) -> dict[str, Most]:
    """A limit with no mode, or with a blank one, holds for each mode that has none of its own."""
    by_mode = dict(fleet) if isinstance(fleet, Mapping) else {"": fleet}
    if "" not in by_mode:
        return by_mode
    for_all = by_mode.pop("")
    modes = scenario.lines["mode"].unique().tolist()
    if len(modes) > 1 and not is_of_today(for_all):
        raise InputError(
            f"A fleet of {for_all}: of which mode? There are {', '.join(modes)}. "
            f"Name one, such as --fleet {modes[0]}=30, or give a share of today's for each, such as 90%."
        )
    return dict.fromkeys(modes, for_all) | by_mode
