"""A scenario's `constraints`: the frequencies that each line may take, and the limits that lines share.

A limit is a fleet, the budget, service hours or a track. Each says what every line uses of it, for an integer
program, and what a whole design uses.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import HOUR_S
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.design_settings import share_of_today
from tndp_abm.service import ServicePlan
from tndp_abm.service.changes import ListedLine
from tndp_abm.service.cost import line_costs, marginal_costs
from tndp_abm.service.design import DesignLike, frequencies_of
from tndp_abm.service.fleet import cycle_times_s, fleet, vehicles_needed
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.groundwork import groundwork_of

DIGITS = 9  # of a frequency, so that two ways of reaching a design give the same numbers
ROUNDING = 1e-7  # differences below this come from rounding alone


class LineChoices(NamedTuple):
    lower: Floats  #: each line's least frequency
    upper: Floats
    allowed: Floats | None  #: the frequencies of the allowed headways, if there is a list
    listed: dict[int, Floats]  #: each listed line's own frequencies, rising


def line_choices(network: Network) -> LineChoices:
    """The bounds in lines.csv, narrowed by `constraints.fixed`, the headways, and what listed lines can run."""
    rules = network.settings.constraints
    line_ids = network.line_ids
    today = floats(network.scenario.lines["frequency"])
    lower, upper = (np.array(bound) for bound in frequency_bounds(network.scenario))
    for line in np.flatnonzero(named_lines(rules.fixed, line_ids, "constraints.fixed")).tolist():
        if not lower[line] <= today[line] <= upper[line]:
            raise InputError(
                f"Setting constraints.fixed: line '{line_ids[line]}' runs {today[line]:g} an hour, outside its bounds "
                f"of {lower[line]:g} to {upper[line]:g} in lines.csv. Widen them, or let the line change."
            )
        lower[line] = today[line]
        upper[line] = today[line]

    is_free = named_lines(rules.free, line_ids, "constraints.free")
    allowed = floats(np.unique(np.round(60 / floats(rules.headways_minutes), DIGITS)))
    listed_lines = groundwork_of(network).listed_lines
    listed = {}
    for line, line_id in enumerate(line_ids):
        if line in listed_lines:
            own = listed_lines[line]
            fitting = listed[line] = _listed_choices(own, today[line], lower[line], upper[line], is_free[line])
        elif len(allowed) and lower[line] < upper[line]:  # a fixed line keeps its headway, allowed or not
            fitting = allowed[(lower[line] - ROUNDING <= allowed) & (allowed <= upper[line] + ROUNDING)]
        else:
            continue
        if not len(fitting):
            cause = "constraints.headways_minutes: none suits" if len(allowed) else "no whole number of trips suits"
            remedy = "Add one, or widen" if len(allowed) else "Widen"
            raise InputError(
                f"{'Setting' if len(allowed) else 'lines.csv:'} {cause} line '{line_id}', whose bounds allow "
                f"{60 / upper[line]:.3g} to {60 / lower[line]:.3g} minutes. {remedy} the bounds in lines.csv."
            )
        lower[line] = fitting[0]
        upper[line] = fitting[-1]
    return LineChoices(floats(lower), floats(upper), allowed if len(allowed) else None, listed)


def _listed_choices(line: ListedLine, today: float, lower: float, upper: float, is_free: bool) -> Floats:
    """Today's service is one, whatever its headway, unless the bounds rule it out."""
    if not lower - ROUNDING <= today <= upper + ROUNDING:
        return line.choices(lower, upper)
    if lower == upper or not (line.has_way_back or is_free):
        return floats([today])
    others = [each for each in line.choices(lower, upper) if line.round_trips(each) != line.round_trips(today)]
    return floats(sorted([today, *others]))


@dataclass(frozen=True, eq=False)
class Limit:
    """At most `most` of something that lines use."""

    setting: str
    unit: str
    weight: Floats  #: what each line uses for one vehicle an hour, or for one vehicle if `cycle_s` is given
    cycle_s: Floats | None = None
    most: float = np.inf

    def amounts(self, line: int, frequencies: ArrayLike) -> Floats:
        """What one line uses at each of these frequencies."""
        per_hour = floats(frequencies)
        units = per_hour if self.cycle_s is None else vehicles_needed(self.cycle_s[line], per_hour)
        return floats(self.weight[line] * units)

    def used(self, design: DesignLike) -> float:
        per_hour = frequencies_of(design)
        units = per_hour if self.cycle_s is None else vehicles_needed(self.cycle_s, per_hour)
        return float((self.weight * units).sum())

    def allows(self, design: DesignLike) -> bool:
        return self.used(design) <= self.most + ROUNDING * max(1, self.most / 100)

    def complaint(self, design: DesignLike) -> str:
        most, used = self.in_words(design)
        return f"{self.setting} allows {most} {self.unit}, not {used}"

    def in_words(self, design: DesignLike) -> list[str]:
        """The most and what this design uses, to two decimals if that tells them apart."""
        amounts = self.most, self.used(design)
        digits = 2 if abs(amounts[0] - amounts[1]) > 0.01 else 9
        return [f"{round(amount, digits):,.12g}" for amount in amounts]

    def near(self, design: DesignLike) -> "Limit":
        """A limit that is quick to check, and agrees with this one at this design."""
        return self


@dataclass(frozen=True, eq=False)
class PlanLimit(Limit):
    """Where trips are listed, vehicles pass between lines, so only the whole plan tells what is used.

    `amounts` are exact for today's service, and straight lines through that elsewhere.
    """

    network: Network = field(kw_only=True)
    by_line: Callable[[Network, ServicePlan], Floats] = field(kw_only=True)
    at_zero: Floats = field(kw_only=True)  #: where each line's straight line meets the frequency 0

    def amounts(self, line: int, frequencies: ArrayLike) -> Floats:
        return floats(self.at_zero[line] + super().amounts(line, frequencies))

    def used(self, design: DesignLike) -> float:
        return float(self.by_line(self.network, plan_at(self.network, design)).sum())

    def near(self, design: DesignLike) -> Limit:
        room = self.most - self.used(design)
        return Limit(self.setting, self.unit, self.weight, most=super().used(design) + room)


def budget_limit(network: Network) -> Limit:
    """How designs use a budget, before any amount is set."""
    setting, unit = "constraints.budget", "in operating cost"
    if not network.listed.trip_ids:
        return Limit(setting, unit, network.lines.operating_cost)
    return _plan_limit(network, setting, unit, marginal_costs(network, plan_at(network)).money, _money)


def shared_limits(network: Network) -> list[Limit]:
    """Those that the scenario's `constraints` set."""
    rules = network.settings.constraints
    given: list[tuple[Limit, float | str]] = []
    for mode, vehicles in (rules.fleet or {}).items():
        given.append((_fleet_limit(network, mode), vehicles))
    if rules.budget is not None:
        given.append((budget_limit(network), rules.budget))
    if rules.service_hours is not None:
        given.append((_hours_limit(network), rules.service_hours))
    for name, track in (rules.shared_track or {}).items():
        setting = f"constraints.shared_track.{name}"
        on_track = floats(named_lines(track.lines, network.line_ids, f"{setting}.lines"))
        given.append((Limit(setting, "vehicles an hour", on_track), track.max_frequency))
    return [replace(limit, most=_most(network, limit, amount)) for limit, amount in given]


def named_lines(names: Sequence[str], line_ids: Sequence[str], setting: str) -> Bools:
    for name in names:
        if name not in line_ids:
            hint = 'Write a list as ["A", "B"].' if "," in name else suggest(name, line_ids)
            raise InputError(f"Setting {setting}: there is no line '{name}'. {hint}")
    return np.array([line in names for line in line_ids])


def _most(network: Network, limit: Limit, amount: float | str) -> float:
    if not isinstance(amount, str):
        return amount
    most = share_of_today(amount) * limit.used(network.scenario.lines["frequency"])
    return float(math.floor(most + ROUNDING)) if limit.unit == "vehicles" else most


def _fleet_limit(network: Network, mode: str) -> Limit:
    setting = f"constraints.fleet.{mode}"
    of_mode = floats(network.scenario.lines["mode"] == mode)
    if not of_mode.any():
        raise InputError(f"Setting {setting}: no line has that mode. {suggest(mode, network.mode_names)}")
    plan = plan_at(network)
    if not network.listed.trip_ids:
        return Limit(setting, "vehicles", of_mode, cycle_times_s(network, plan))
    start_s, end_s = network.settings.time.period_s
    vehicles = marginal_costs(network, plan).hours * HOUR_S / (end_s - start_s)
    return _plan_limit(network, setting, "vehicles", of_mode * vehicles, partial(_vehicles, of_mode))


def _hours_limit(network: Network) -> Limit:
    setting, unit = "constraints.service_hours", "vehicle hours"
    hours = marginal_costs(network, plan_at(network)).hours
    return (
        _plan_limit(network, setting, unit, hours, _hours) if network.listed.trip_ids else Limit(setting, unit, hours)
    )


def _plan_limit(
    network: Network, setting: str, unit: str, weight: Floats, by_line: Callable[[Network, ServicePlan], Floats]
) -> PlanLimit:
    at_zero = by_line(network, plan_at(network)) - weight * floats(network.scenario.lines["frequency"])
    return PlanLimit(setting, unit, weight, network=network, by_line=by_line, at_zero=at_zero)


def _money(network: Network, plan: ServicePlan) -> Floats:
    return line_costs(network, plan).money


def _hours(network: Network, plan: ServicePlan) -> Floats:
    return line_costs(network, plan).hours


def _vehicles(of_mode: Floats, network: Network, plan: ServicePlan) -> Floats:
    return floats(of_mode * fleet(network, plan))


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
            if (raised & ~fixed).any() and scenario.settings.constraints.headways_minutes:
                remedies.append("add a longer one to constraints.headways_minutes")
            if len(scenario.trips):
                remedies.append("withdraw a line with --frequency LINE=0")
            most, needed = limit.in_words(lower)
            problems.append(
                f"Setting {limit.setting}: no design can keep to {most} {limit.unit}, as the least "
                f"service allowed needs {needed}. Raise it, or {', or '.join(remedies)}."
            )
    if problems:
        raise InputError("\n".join(problems))
