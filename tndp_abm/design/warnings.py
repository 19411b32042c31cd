"""What a search's answer does not say, though a planner might think so."""

from collections.abc import Iterator

import numpy as np

from tndp_abm.core.arrays import floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.network import Network
from tndp_abm.service.design import Design
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.warnings import some_lines

_MUCH_HELD = 0.1  # of the period's trips
_MUCH_UNUSED = 0.05
_MUCH_DEARER = 0.02
_SPENT = ("constraints.service_hours", "constraints.budget")


def search_warnings(objective: Objective, chosen: Design) -> list[str]:
    space = objective.space
    if space.room is None or space.today is None:
        return []
    warnings = list(_held_lines(space, space.room.network))
    if objective.operator_counts:
        return warnings
    spent = {limit.setting: limit for limit in space.limits if limit.setting in _SPENT}
    if not spent:
        warnings.append(
            "The search ignored operating cost (search.objective), and no budget or hours limit it. "
            "Give --budget or --service-hours."
        )
    elif all(limit.used(chosen) < (1 - _MUCH_UNUSED) * limit.most for limit in spent.values()):
        uses = " and ".join(f"{each.used(chosen):,.0f} of the {each.most:,.0f} {each.unit}" for each in spent.values())
        warnings.append(
            f"The plan uses only {uses} allowed. The search found no gain in more service that fits "
            "the headways, the lines' bounds, the track and any other limit."
        )
    if list(spent) == ["constraints.service_hours"]:
        hours = spent["constraints.service_hours"]
        money = space.room.budget
        before, after = (money.used(design) / (hours.used(design) or 1) for design in (space.today, chosen))
        if after > (1 + _MUCH_DEARER) * before:
            warnings.append(
                f"Hours have moved to dearer lines or modes: an hour costs {after / before - 1:.0%} more than today. "
                "To hold the money too, add --budget."
            )
    return warnings


def _held_lines(space: SearchSpace, network: Network) -> Iterator[str]:
    """Those that the user did not fix, but that have no way back."""
    rules = network.settings.constraints
    trips = np.bincount(network.directions.line) * floats(network.scenario.lines["frequency"])
    held = [
        number
        for number, line in groundwork_of(network).listed_lines.items()
        if line.stretches and not line.has_way_back and space.line_ids[number] not in (*rules.fixed, *rules.free)
    ]
    if trips[held].sum() > _MUCH_HELD * trips.sum():
        names = [space.line_ids[number] for number in sorted(held, key=lambda number: -trips[number])]
        yield (
            f"The search could not change {trips[held].sum() / trips.sum():.0%} of the period's trips, which have no "
            f"way back on their line: {some_lines(names)}. Naming a line in constraints.free lets it change."
        )
