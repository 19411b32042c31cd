"""Judging a chosen design on seeds that had no part in choosing it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.trial import Design, Trial, fresh_seeds

STAGE = "runs on fresh seeds"
NUDGE = 0.25  # the share by which a line's frequency is changed, to see if it matters
# It hardly matters if that moves Z by less than the first share, and the whole interval is within the second.
SLIGHT, SURELY_SLIGHT = 0.005, 0.01


def estimate(values: Floats) -> dict[str, float]:
    """The mean, with Student's 95% interval."""
    from scipy.special import stdtrit

    mean = float(values.mean())
    error = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))
    return {"mean": mean, "low": mean - error, "high": mean + error}


def fresh_user_costs(objective: Objective, designs: Sequence[Design], count: int) -> Floats:
    """The passengers' cost: a row for each design, and a column for each of `count` fresh seeds."""
    rows = [[Trial(design, seed, objective.days) for seed in fresh_seeds(objective.seed, count)] for design in designs]
    outcomes = objective.outcomes([trial for row in rows for trial in row], STAGE)
    return floats([[outcomes[trial].user_cost for trial in row] for row in rows])


def assess(objective: Objective, chosen: Design, today: Design) -> dict[str, Any]:
    """Z and the saving; and, on half as many seeds, how Z answers to each line's frequency and to the timing.

    Every difference is taken seed by seed.
    """
    rules, line_ids = objective.study.scenario.settings.search, objective.space.line_ids
    seeds = fresh_seeds(objective.seed, rules.fresh_seeds)
    few = seeds[: max(2, len(seeds) // 2)]
    nudged = {line: _nudged(objective, chosen, line) for line in objective.space.free_lines}
    shifts_s = [rules.shift_s * share for share in (-1, -0.5, 0.5, 1) if rules.shift_s]

    def trials(design: Design, on: Sequence[int], shift_s: float = 0) -> list[Trial]:
        return [Trial(design, seed, objective.days, shift_s) for seed in on]

    wanted = trials(chosen, seeds) + trials(today, seeds)
    wanted += [trial for designs in nudged.values() for design in designs for trial in trials(design, few)]
    wanted += [trial for shift_s in shifts_s for trial in trials(chosen, few, shift_s)]
    outcomes = objective.outcomes(wanted, STAGE)

    def total_costs(design: Design, on: Sequence[int], shift_s: float = 0) -> Floats:
        user_costs = floats([outcomes[trial].user_cost for trial in trials(design, on, shift_s)])
        return user_costs + objective.study.network.operating_cost(floats(design))

    def change(design: Design, shift_s: float = 0) -> dict[str, float]:
        base = total_costs(chosen, few)
        return estimate((total_costs(design, few, shift_s) - base) / (abs(base.mean()) or 1))

    lines = {}
    for line, designs in nudged.items():
        changes = [{"frequency": design[line], **change(design)} for design in designs]
        slight = all(abs(c["mean"]) < SLIGHT and max(-c["low"], c["high"]) < SURELY_SLIGHT for c in changes)
        lines[line_ids[line]] = {"hardly_matters": slight, "changes": changes}
    after, before = total_costs(chosen, seeds), total_costs(today, seeds)
    return {
        "seeds": len(seeds),
        "total_cost": estimate(after),
        "baseline_total_cost": estimate(before),
        "saving": estimate(before - after),
        "sensitivity_seeds": len(few),
        "lines": lines,
        "shifts": [{"shift_s": shift_s, **change(chosen, shift_s)} for shift_s in shifts_s],
    }


def _nudged(objective: Objective, chosen: Design, line: int) -> list[Design]:
    """The design with less and with more on one line, within its bounds but whatever the shared limits say."""
    space = objective.space
    change = space.min_step * max(1, round(NUDGE * chosen[line] / space.min_step))
    frequencies = [space.stepped(chosen[line], line, sign * change) for sign in (-1, 1)]
    return [(*chosen[:line], f, *chosen[line + 1 :]) for f in frequencies if not np.isclose(f, chosen[line])]
