"""A scenario's `constraints`, as bounds on each line and limits that several lines share.

Less service never uses more of a limit. So the constraints can be met if the least service meets them,
and any design can be repaired by taking service away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds, line_values
from tndp_abm.scenario import Scenario
from tndp_abm.service.fleet import cycle_times_s, vehicles_needed
from tndp_abm.service.frequencies import plan_at

DIGITS = 9  # of a frequency, so that two ways of reaching a design give the same numbers
ROUNDING = 1e-7  # differences below this come from rounding alone


@dataclass(frozen=True, eq=False)
class Limit:
    """At most `most` of something that lines use."""

    setting: str
    unit: str
    weight: Floats  #: what each line uses for one vehicle an hour, or for one vehicle if `cycle_s` is given
    cycle_s: Floats | None = None
    most: float = np.inf

    def used(self, frequencies: Floats) -> float:
        amounts = frequencies if self.cycle_s is None else vehicles_needed(self.cycle_s, frequencies)
        return float((self.weight * amounts).sum())

    def allows(self, frequencies: Floats) -> bool:
        return self.used(frequencies) <= self.most + ROUNDING * max(1, self.most / 100)

    def complaint(self, frequencies: Floats) -> str:
        return f"{self.setting} allows {self.most:,.10g} {self.unit}, not {self.used(frequencies):,.10g}"


class LineChoices(NamedTuple):
    lower: Floats  #: each line's least frequency
    upper: Floats
    allowed: Floats | None  #: the frequencies of the allowed headways, if there is a list


def line_choices(scenario: Scenario) -> LineChoices:
    """The bounds in lines.csv, narrowed by `constraints.fixed` and `constraints.headways_minutes`."""
    rules = scenario.settings.constraints
    line_ids = list(scenario.frequencies)
    today = floats(scenario.lines["frequency"])
    lower, upper = (np.array(bound) for bound in frequency_bounds(scenario))
    for line in np.flatnonzero(_named(rules.fixed, line_ids, "constraints.fixed")):
        if not lower[line] <= today[line] <= upper[line]:
            raise InputError(
                f"Setting constraints.fixed: line '{line_ids[line]}' runs {today[line]:g} an hour, outside its bounds "
                f"of {lower[line]:g} to {upper[line]:g} in lines.csv. Widen them, or let the line change."
            )
        lower[line] = today[line]
        upper[line] = today[line]
    if not rules.headways_minutes:
        return LineChoices(floats(lower), floats(upper), None)
    allowed = floats(np.unique(np.round(60 / floats(rules.headways_minutes), DIGITS)))
    for line in np.flatnonzero(lower < upper):  # a fixed line keeps its headway, listed or not
        fitting = allowed[(lower[line] - ROUNDING <= allowed) & (allowed <= upper[line] + ROUNDING)]
        if not len(fitting):
            raise InputError(
                f"Setting constraints.headways_minutes: none suits line '{line_ids[line]}', whose bounds allow "
                f"{60 / upper[line]:.3g} to {60 / lower[line]:.3g} minutes. Add one, or widen the bounds in lines.csv."
            )
        lower[line] = fitting[0]
        upper[line] = fitting[-1]
    return LineChoices(floats(lower), floats(upper), allowed)


def budget_limit(scenario: Scenario) -> Limit:
    """How designs use a budget, before any amount is set."""
    return Limit("constraints.budget", "in operating cost", line_values(scenario, "operating_cost"))


def shared_limits(scenario: Scenario) -> list[Limit]:
    """The fleets, the budget and the shared tracks."""
    rules = scenario.settings.constraints
    lines = scenario.lines
    today = floats(lines["frequency"])
    limits = []

    def add(limit: Limit, most: float | str) -> None:
        limits.append(replace(limit, most=limit.used(today) if isinstance(most, str) else most))  # "today"

    cycle_s = None
    if rules.fleet:
        network = Network(scenario)
        cycle_s = cycle_times_s(network, plan_at(network))
    for mode, vehicles in (rules.fleet or {}).items():
        setting = f"constraints.fleet.{mode}"
        of_mode = floats(lines["mode"] == mode)
        if not of_mode.any():
            raise InputError(f"Setting {setting}: no line has that mode. {suggest(mode, lines['mode'].unique())}")
        add(Limit(setting, "vehicles", of_mode, cycle_s), vehicles)
    if rules.budget is not None:
        add(budget_limit(scenario), rules.budget)
    for name, track in (rules.shared_track or {}).items():
        setting = f"constraints.shared_track.{name}"
        on_track = floats(_named(track.lines, list(scenario.frequencies), f"{setting}.lines"))
        add(Limit(setting, "vehicles an hour", on_track), track.max_frequency)
    return limits


def check_feasible(scenario: Scenario, limits: Sequence[Limit], lower: Floats) -> None:
    """Name each limit that even the least service breaks, and whatever else has a part in that."""
    min_frequency, _ = frequency_bounds(scenario)
    fixed = scenario.lines["line_id"].isin(scenario.settings.constraints.fixed).to_numpy()
    problems = []
    for limit in limits:
        if not limit.allows(lower):
            raised = (lower > min_frequency) & (limit.weight > 0)
            remedies = ["lower min_frequency in lines.csv"]
            if (raised & fixed).any():
                remedies.append("free a line in constraints.fixed")
            if (raised & ~fixed).any():
                remedies.append("add a longer one to constraints.headways_minutes")
            problems.append(
                f"Setting {limit.setting}: no design can keep to {limit.most:,.10g} {limit.unit}, as the least "
                f"service allowed needs {limit.used(lower):,.10g}. Raise it, or {', or '.join(remedies)}."
            )
    if problems:
        raise InputError("\n".join(problems))


def _named(names: Sequence[str], line_ids: Sequence[str], setting: str) -> Bools:
    for name in names:
        if name not in line_ids:
            hint = 'Write a list as ["A", "B"].' if "," in name else suggest(name, line_ids)
            raise InputError(f"Setting {setting}: there is no line '{name}'. {hint}")
    return np.array([line in names for line in line_ids])
