"""Judging a chosen design on seeds that had no part in choosing it.

Every difference is taken seed by seed. A mean over n seeds has Student's 95% interval:

    mean +/- t(0.975, n - 1) x sd / sqrt(n)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.seeds import fresh_seeds
from tndp_abm.design.trial import Outcome, Trial
from tndp_abm.service import ServicePlan
from tndp_abm.service.design import Design, Headway

STAGE = "runs on fresh seeds"
_SEEDS_FOR_NO_CHANGE = 2
NUDGE = 0.25  # the share by which a line's frequency is changed, to see if it matters
SLIGHT = 0.005  # it hardly matters if that moves Z by less than this share,
SURELY_SLIGHT = 0.01  # and the whole interval is within this one


class Estimate(NamedTuple):
    """A mean, with its 95% interval."""

    mean: float
    low: float
    high: float


class FrequencyChange(NamedTuple):
    """The change in Z, as a share, with one line at another frequency."""

    frequency: float
    mean: float
    low: float
    high: float


class TimetableShift(NamedTuple):
    """The change in Z, as a share, with every vehicle this much later."""

    shift_s: float
    mean: float
    low: float
    high: float


class LineSensitivity(NamedTuple):
    hardly_matters: bool
    changes: list[FrequencyChange]


@dataclass(frozen=True)
class Assessment:
    seeds: int
    total_cost: Estimate
    baseline_total_cost: Estimate
    saving: Estimate  #: in Z, less any revenue that a search credits
    sensitivity_seeds: int  #: for `lines` and `shifts`
    lines: dict[str, LineSensitivity]  #: by id, for those that may change
    shifts: list[TimetableShift]
    before: list[Outcome]  #: of today's service on each seed, with its tally
    after: list[Outcome]


def estimate(values: Floats) -> Estimate:
    from scipy.special import stdtrit

    mean = float(values.mean())
    half_width = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))
    return Estimate(mean, mean - half_width, mean + half_width)


def judging_trials(objective: Objective, design: Design) -> list[Trial]:
    return _trials(objective.plan(design), fresh_seeds(objective.seed, objective.rules.fresh_seeds))


def trials_to_compare(objective: Objective, chosen: Design, today: Design) -> list[Trial]:
    """Today's and the chosen design's, seed by seed. Where listed trips stay as they are, there is little to judge."""
    pairs = list(zip(judging_trials(objective, today), judging_trials(objective, chosen), strict=True))
    is_today = chosen == today and objective.evaluator.study.network.listed.trip_ids
    return [trial for pair in pairs[: _SEEDS_FOR_NO_CHANGE if is_today else None] for trial in pair]


def fresh_user_cost(objective: Objective, design: Design) -> Estimate:
    """The passengers' cost under this design."""
    trials = judging_trials(objective, design)
    outcomes = objective.outcomes(trials, STAGE)
    return estimate(floats([outcomes[trial].user_cost for trial in trials]))


def assess(objective: Objective, chosen: Design, today: Design, *, nudges: bool = True) -> Assessment:
    """Z and the saving. With `nudges`, on half as many seeds, how Z answers to each line's frequency and the timing."""
    space = objective.space
    wanted = trials_to_compare(objective, chosen, today)
    seeds = [trial.seed for trial in wanted[::2]]
    few_seeds = seeds[: max(2, len(seeds) // 2)]
    chosen_plan = objective.plan(chosen)
    today_plan = objective.plan(today)
    nudged = {line: _nudged_plans(objective, chosen, line) for line in space.free_lines if nudges}
    shifted = _shifted_plans(objective, chosen) if nudges else {}

    # All runs are asked for at once, so that workers can share them.
    for variants in (*nudged.values(), shifted):
        for plan in variants.values():
            wanted += _trials(plan, few_seeds)
    outcomes = objective.outcomes(wanted, STAGE)

    def total_costs(plan: ServicePlan, on_seeds: Sequence[int]) -> Floats:
        return floats([outcomes[trial].total_cost for trial in _trials(plan, on_seeds)])

    def net_costs(plan: ServicePlan, on_seeds: Sequence[int]) -> Floats:
        return total_costs(plan, on_seeds) - floats([outcomes[trial].credit for trial in _trials(plan, on_seeds)])

    def relative_change(plan: ServicePlan) -> Estimate:
        base = net_costs(chosen_plan, few_seeds)
        return estimate((net_costs(plan, few_seeds) - base) / (abs(base.mean()) or 1))

    lines = {}
    for line, plans in nudged.items():
        changes = [FrequencyChange(frequency, *relative_change(plan)) for frequency, plan in plans.items()]
        lines[space.line_ids[line]] = LineSensitivity(all(map(_is_slight, changes)), changes)
    after = total_costs(chosen_plan, seeds)
    before = total_costs(today_plan, seeds)
    return Assessment(
        seeds=len(seeds),
        total_cost=estimate(after),
        baseline_total_cost=estimate(before),
        saving=estimate(net_costs(today_plan, seeds) - net_costs(chosen_plan, seeds)),
        sensitivity_seeds=len(few_seeds),
        lines=lines,
        shifts=[TimetableShift(shift_s, *relative_change(plan)) for shift_s, plan in shifted.items()],
        before=[outcomes[trial] for trial in _trials(today_plan, seeds)],
        after=[outcomes[trial] for trial in _trials(chosen_plan, seeds)],
    )


def _trials(plan: ServicePlan, seeds: Sequence[int]) -> list[Trial]:
    return [Trial(plan, seed, judged=True) for seed in seeds]


def _is_slight(change: FrequencyChange) -> bool:
    return abs(change.mean) < SLIGHT and max(-change.low, change.high) < SURELY_SLIGHT


def _nudged_plans(objective: Objective, chosen: Design, line: int) -> dict[float, ServicePlan]:
    """By frequency: less and more on one line, within its bounds but whatever the shared limits say."""
    frequencies = _nudged(objective.space, float(chosen.frequencies[line]), line)
    offset_s = chosen.offsets_s[line]
    return {each: objective.plan(chosen.with_line(line, Headway(each, offset_s))) for each in frequencies}


def _nudged(space: SearchSpace, frequency: float, line: int) -> list[float]:
    change = space.min_step * max(1, round(NUDGE * frequency / space.min_step))
    neighbours = [space.stepped(frequency, line, -change), space.stepped(frequency, line, change)]
    return [neighbour for neighbour in neighbours if not np.isclose(neighbour, frequency)]


def _shifted_plans(objective: Objective, chosen: Design) -> dict[float, ServicePlan]:
    """By seconds: the whole timetable earlier and later."""
    most_s = objective.rules.shift_s
    if not most_s:
        return {}
    return {share * most_s: objective.plan(chosen, share * most_s) for share in (-1, -0.5, 0.5, 1)}
