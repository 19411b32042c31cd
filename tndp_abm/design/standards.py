"""The standards as a planner names them, and a network on which one is lifted."""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from tndp_abm.network import Network
from tndp_abm.service.groundwork import groundwork_of


class Standard(NamedTuple):
    name: str
    settings: tuple[str, ...]  #: under [standards]

    @property
    def how_to_lift(self) -> str:
        return ", ".join(f"standards.{setting}" for setting in self.settings) or "constraints.free"


NO_WAY_BACK = Standard("trips with no way back stay", ())
_STANDARDS = (
    Standard("the longest gap", ("gap_factor", "gap_minutes", "rail_gap_minutes")),
    Standard("lines take turns", ("take_turns",)),
    Standard("peaks are no rarer", ("peaks",)),
    Standard("regular times", ("regular_times",)),
    Standard("hours and vehicles by mode", ("by_mode",)),
    Standard("first and last trips stay", ("first_and_last",)),
    Standard("the most load", ("max_load",)),
)


def standards_that_may_bind(network: Network) -> list[Standard]:
    settings = network.settings
    groundwork = groundwork_of(network)
    if not settings.standards.apply or not groundwork.listed_lines:
        return []
    in_force = set(settings.standards.in_force())
    if len(groundwork.bands.edges_s) == 2:
        in_force.discard("peaks")
    if settings.constraints.service_hours is None:
        in_force.discard("by_mode")
    holds_some = any(line.stretches and not line.has_way_back for line in groundwork.listed_lines.values())
    return [each for each in _STANDARDS if in_force.intersection(each.settings)] + [NO_WAY_BACK] * holds_some


def without(network: Network, standard: Standard) -> Network:
    if standard is NO_WAY_BACK:
        return with_rules(network, "constraints", free=network.line_ids)
    return with_rules(network, "standards", **dict.fromkeys(standard.settings, False))


def with_rules(network: Network, section: str, **changes: Any) -> Network:
    """A quick copy, with other settings of a kind that the network's arrays do not depend on."""
    changed = copy(network)
    rules = getattr(network.settings, section).model_copy(update=changes)
    changed.settings = network.settings.model_copy(update={section: rules})
    changed.scenario = replace(network.scenario, settings=changed.settings)
    changed.groundwork = None
    return changed
