"""Whether a learner of the user's own has come to rest. Logit choosers, say, keep a gap even there."""

import numpy as np

from tndp_abm.assignment import LEARNERS, LearningRun
from tndp_abm.core.arrays import floats

_LEAST_DAYS = 8
_TOLERATED_DRIFT = 0.01  # of the passenger cost, from one quarter of the run to the next


def is_at_fixed_point(run: LearningRun) -> bool:
    """The learner's own word counts if it has one. The built-in ones aim at a gap of 0, and are judged by that."""
    if type(run.learner) in LEARNERS.values():
        return False
    if run.converged is not None:
        return run.converged
    return run.settled or (len(run.history) >= _LEAST_DAYS and _cost_is_level(run) and _choices_repeat(run))


def _cost_is_level(run: LearningRun) -> bool:
    quarter = len(run.history) // 4
    costs = floats([row["user_cost"] for row in run.history[-2 * quarter :]])
    drift = abs(costs[quarter:].mean() - costs[:quarter].mean())
    standard_error = np.diff(costs).std() / np.sqrt(quarter)
    return bool(drift <= max(_TOLERATED_DRIFT * abs(costs.mean()), 2 * standard_error))


def _choices_repeat(run: LearningRun) -> bool:
    """Pearson's chi-squared test that the last two days' choices were drawn with the same chances.

    A crowd that swings between two equal lines fails it, though its cost is level.
    """
    day = run.latest
    if day is None or run.previous_plans is None or run.previous_plans.paths is not day.record.plans.paths:
        return False
    _, alternative = np.unique([day.cells, day.choices.cells(run.previous_plans)], return_inverse=True)
    used = alternative.max(initial=0) + 1
    today, yesterday = (np.bincount(each, minlength=used) for each in alternative.reshape(2, -1))
    chi_squared = np.sum((today - yesterday) ** 2 / np.maximum(today + yesterday, 1))
    return bool(chi_squared <= used + 3 * np.sqrt(2 * used))
