"""What a search's answer does not say, though a planner might think so."""

from collections.abc import Iterator

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.design.loads import full_trips
from tndp_abm.design.objective import Objective
from tndp_abm.design.room import Room
from tndp_abm.service.design import Design
from tndp_abm.service.warnings import some_lines

_MUCH_UNUSED = 0.05
_OVER_THE_LOAD = 1.05
_SPENT = ("constraints.service_hours", "constraints.budget")


def search_warnings(objective: Objective, chosen: Design, day: Day) -> list[str]:
    space = objective.space
    if space.room is None or space.today is None:
        return []
    warnings = [*_rare_in_the_peak(space.room, chosen), *_overloaded(space.room, day)]
    if objective.operator_counts:
        return warnings
    spent = {limit.setting: limit for limit in space.limits if limit.setting.startswith(_SPENT)}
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
    return warnings


def _rare_in_the_peak(room: Room, chosen: Design) -> Iterator[str]:
    rarer = list(room.standards.rarer_than_beside(room.layout(chosen))) if room.standards else []
    names = [room.bands.ids[number] for number in rarer]
    if rarer:
        yield (
            f"The peak would be served less often than the hours beside it on {some_lines(names)}"
            ", as a plan changes only its period's trips. To plan those hours too, import the whole day."
        )


def _overloaded(room: Room, day: Day) -> Iterator[str]:
    """Riders move as service does, and some lines cannot grow."""
    most = room.network.settings.standards.in_force().get("max_load")
    if most and room.choices:
        filled, trips = full_trips(day)
        loads = (filled / np.maximum(trips, 1)).max(axis=1)
        over = [f"{room.bands.ids[n]} ({loads[n]:.0%})" for n in room.choices if loads[n] > _OVER_THE_LOAD * most]
        if over:
            yield f"Under the plan, the load is above standards.max_load on {some_lines(over)}."
