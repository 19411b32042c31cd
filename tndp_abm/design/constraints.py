"""A scenario's `constraints`, as bounds on each line and limits that several lines share.

Less service never uses more of a limit. So the constraints can be met if the least service meets them,
and any design can be repaired by taking service away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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


def line_choices(scenario: Scenario) -> tuple[Floats, Floats, Floats | None]:
    """Each line's least and greatest frequency, and the frequencies of the allowed headways if there is a list."""
    rules, line_ids = scenario.settings.constraints, list(scenario.frequencies)
    today = floats(scenario.lines["frequency"])
    lower, upper = (np.array(bound) for bound in frequency_bounds(scenario))
    for line in np.flatnonzero(_named(rules.fixed, line_ids, "constraints.fixed")):
        if not lower[line] <= today[line] <= upper[line]:
            raise InputError(
                f"Setting constraints.fixed: line '{line_ids[line]}' runs {today[line]:g} an hour, outside its bounds "
                f"of {lower[line]:g} to {upper[line]:g} in lines.csv. Widen them, or let the line change."
            )
        lower[line] = upper[line] = today[line]
    if not rules.headways_minutes:
        return floats(lower), floats(upper), None
    allowed = floats(np.unique(np.round(60 / floats(rules.headways_minutes), DIGITS)))
    for line in np.flatnonzero(lower < upper):  # a fixed line keeps its headway, listed or not
        fitting = allowed[(lower[line] - ROUNDING <= allowed) & (allowed <= upper[line] + ROUNDING)]
        if not len(fitting):
            raise InputError(
                f"Setting constraints.headways_minutes: none suits line '{line_ids[line]}', whose bounds allow "
                f"{60 / upper[line]:.3g} to {60 / lower[line]:.3g} minutes. Add one, or widen the bounds in lines.csv."
            )
        lower[line], upper[line] = fitting[0], fitting[-1]
    return floats(lower), floats(upper), allowed


def shared_limits(scenario: Scenario) -> list[Limit]:
    """The fleets, the budget and the shared tracks."""
    rules, lines = scenario.settings.constraints, scenario.lines
    given: list[tuple[Limit, float | str]] = []
    cycle_s = None
    if rules.fleet:
        network = Network(scenario)
        cycle_s = cycle_times_s(network, plan_at(network))
    for mode, vehicles in (rules.fleet or {}).items():
        setting, of_mode = f"constraints.fleet.{mode}", floats(lines["mode"] == mode)
        if not of_mode.any():
            raise InputError(f"Setting {setting}: no line has that mode. {suggest(mode, lines['mode'].unique())}")
        given.append((Limit(setting, "vehicles", of_mode, cycle_s), vehicles))
    if rules.budget is not None:
        costs = line_values(scenario, "operating_cost")
        given.append((Limit("constraints.budget", "in operating cost", costs), rules.budget))
    for name, track in (rules.shared_track or {}).items():
        setting = f"constraints.shared_track.{name}"
        on_track = floats(_named(track.lines, list(scenario.frequencies), f"{setting}.lines"))
        given.append((Limit(setting, "vehicles an hour", on_track), track.max_frequency))
    today = floats(lines["frequency"])
    return [replace(limit, most=limit.used(today) if isinstance(most, str) else most) for limit, most in given]


def check_feasible(scenario: Scenario, limits: Sequence[Limit], lower: Floats) -> None:
    """Name each limit that even the least service breaks, and whatever else has a part in that."""
    rules, bound = scenario.settings.constraints, frequency_bounds(scenario)[0]
    fixed = scenario.lines["line_id"].isin(rules.fixed).to_numpy()
    problems = []
    for limit in limits:
        if not limit.allows(lower):
            raised = (lower > bound) & (limit.weight > 0)
            remedies = ["lower min_frequency in lines.csv"]
            remedies += ["free a line in constraints.fixed"] * bool((raised & fixed).any())
            remedies += ["add a longer one to constraints.headways_minutes"] * bool((raised & ~fixed).any())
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
