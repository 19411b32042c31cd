"""Leaving a listed line as it is wins a tie: a change that gains nothing is not worth a new timetable."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.search import SearchSpace, TotalCost


def without_idle_changes(total_cost: TotalCost, space: SearchSpace, frequencies: ArrayLike) -> Floats:
    """This design, with each listed line put back to today's service where that is allowed and costs the same."""
    best = floats(frequencies)
    if space.today is None:
        return best
    for line in filter(space.is_listed, np.flatnonzero(best != space.today).tolist()):
        put_back = best.copy()
        put_back[line] = space.today[line]
        if space.allows(put_back) and math.isclose(total_cost(put_back), total_cost(best), rel_tol=1e-12):
            best = put_back
    return best
