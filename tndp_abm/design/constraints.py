"""The limits that lines share: a fleet, the budget, service hours or a track.

Each says what every line uses of it, for an integer program, and what a whole design uses.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import HOUR_S
from tndp_abm.design.choices import ROUNDING, band_bounds, named_lines
from tndp_abm.network import Network
from tndp_abm.scenario.design_settings import share_of_today
from tndp_abm.service import ServicePlan
from tndp_abm.service.cost import line_costs, marginal_costs, operating_cost
from tndp_abm.service.design import DesignLike, frequencies_of
from tndp_abm.service.fleet import cycle_times_s, fleet, vehicles_needed, vehicles_spare
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.groundwork import groundwork_of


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

    `amounts` are straight lines, which for the budget pass through today's.
    """

    network: Network = field(kw_only=True)
    use: Callable[[ServicePlan], float] = field(kw_only=True)
    at_zero: Floats | None = field(default=None, kw_only=True)  #: where each straight line meets the frequency 0

    def amounts(self, line: int, frequencies: ArrayLike) -> Floats:
        return floats(super().amounts(line, frequencies) + (0 if self.at_zero is None else self.at_zero[line]))

    def used(self, design: DesignLike) -> float:
        return float(self.use(plan_at(self.network, design)))

    def near(self, design: DesignLike) -> Limit:
        room = self.most - self.used(design)
        return Limit(self.setting, self.unit, self.weight, most=super().used(design) + room)


def budget_limit(network: Network) -> Limit:
    """How designs use a budget, before any amount is set."""
    setting, unit = "constraints.budget", "in operating cost"
    if not network.listed.trip_ids:
        return Limit(setting, unit, network.lines.operating_cost)
    bands = groundwork_of(network).bands
    weight = marginal_costs(network, plan_at(network)).money
    on_the_line = np.bincount(bands.line, weight * groundwork_of(network).today.frequencies)
    at_zero = (line_costs(network, plan_at(network)).money - on_the_line) / np.diff(bands.line_start)
    use = partial(operating_cost, network)
    return PlanLimit(setting, unit, weight, network=network, use=use, at_zero=at_zero[bands.line])


def shared_limits(network: Network) -> list[Limit]:
    """Those that the scenario's `constraints` set. A fleet or a track has one for each band, all of one `setting`."""
    rules = network.settings.constraints
    today = groundwork_of(network).today
    limits: list[Limit] = []

    def add(alike: Sequence[Limit], amount: float | str) -> None:
        if isinstance(amount, str):
            amount = share_of_today(amount) * max(limit.used(today) for limit in alike)
            amount = float(math.floor(amount + ROUNDING)) if alike[0].unit == "vehicles" else amount
        limits.extend(replace(limit, most=amount) for limit in alike)

    for mode, vehicles in (rules.fleet or {}).items():
        add(_fleet_limits(network, mode, f"constraints.fleet.{mode}"), vehicles)
    if rules.budget is not None:
        add([budget_limit(network)], rules.budget)
    if rules.service_hours is not None:
        hours = _hours_limit(network)
        if "by_mode" in network.settings.standards.in_force() and network.listed.trip_ids:
            given = rules.service_hours
            share = share_of_today(given) if isinstance(given, str) else given / (hours.used(today) or 1)
            for mode in dict.fromkeys(network.scenario.lines["mode"]):
                add([_hours_limit(network, mode)], f"{100 * share}%")
                if mode not in (rules.fleet or {}):
                    add(_fleet_limits(network, mode, f"standards.by_mode ({mode})"), f"{100 * max(1, share)}%")
        else:
            add([hours], rules.service_hours)
    for name, track in (rules.shared_track or {}).items():
        setting = f"constraints.shared_track.{name}"
        on_track = named_lines(network, track.lines, f"{setting}.lines")
        add(
            [Limit(setting, "vehicles an hour", floats(on_track & now)) for _, now in _spans(network)],
            track.max_frequency,
        )
    return limits


def tightest(limits: Sequence[Limit], design: DesignLike) -> list[Limit]:
    """Of each setting's limits, the one of which this design uses most."""
    settings = dict.fromkeys(limit.setting for limit in limits)
    alike = ([limit for limit in limits if limit.setting == setting] for setting in settings)
    return [max(own, key=lambda limit: limit.used(design)) if len(own) > 1 else own[0] for own in alike]


def _spans(network: Network) -> Iterator[tuple[tuple[float, float], Bools]]:
    """Each band, and the line bands that run in it."""
    bands = groundwork_of(network).bands
    for start_s, end_s in pairwise(bands.edges_s.tolist()):
        yield (start_s, end_s), (bands.start_s < end_s) & (start_s < bands.end_s)


def _fleet_limits(network: Network, mode: str, setting: str) -> list[Limit]:
    of_mode = floats(network.scenario.lines["mode"] == mode)
    if not of_mode.any():
        raise InputError(f"Setting {setting}: no line has that mode. {suggest(mode, network.mode_names)}")
    if not network.listed.trip_ids:
        return [Limit(setting, "vehicles", of_mode, cycle_times_s(network, plan_at(network)))]
    bands = groundwork_of(network).bands
    weight = (
        of_mode[bands.line] * marginal_costs(network, plan_at(network)).hours * HOUR_S / (bands.end_s - bands.start_s)
    )
    whole_fleet = lru_cache(4)(lambda plan: (of_mode * fleet(network, plan)).sum())

    def use(span_s: tuple[float, float], plan: ServicePlan) -> float:
        return float(whole_fleet(plan) - vehicles_spare(network, plan, network.mode_names.index(mode), span_s))

    return [
        PlanLimit(setting, "vehicles", floats(weight * now), network=network, use=partial(use, span_s))
        for span_s, now in _spans(network)
    ]


def _hours_limit(network: Network, mode: str | None = None) -> Limit:
    setting = "constraints.service_hours" + (f" ({mode})" if mode and len(network.mode_names) > 1 else "")
    counts = floats((network.scenario.lines["mode"] == mode) | (mode is None))
    weight = counts[groundwork_of(network).bands.line] * marginal_costs(network, plan_at(network)).hours
    if not network.listed.trip_ids:
        return Limit(setting, "vehicle hours", weight)
    return PlanLimit(
        setting,
        "vehicle hours",
        weight,
        network=network,
        use=lambda plan: float(counts @ line_costs(network, plan).hours),
    )


def remedies(network: Network, limit: Limit, least: Floats) -> list[str]:
    """What else, besides the standards, keeps the least service above this limit."""
    rules = network.settings.constraints
    raised = (least > band_bounds(network)[0]) & (limit.weight > 0)
    fixed = named_lines(network, rules.fixed, "constraints.fixed")
    found = ["lower min_frequency in lines.csv"]
    if (raised & fixed).any():
        found.append("free a line in constraints.fixed")
    if (raised & ~fixed).any() and rules.headways_minutes:
        found.append("add a longer one to constraints.headways_minutes")
    if network.listed.trip_ids:
        found.append("withdraw a line with --frequency LINE=0")
    return found
