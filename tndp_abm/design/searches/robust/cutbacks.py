"""A way out of local minima: cut one line back, and let the others take its passengers.

Frequency has economies of scale: the more riders share a line, the more often it pays to run. So two routes that
can replace each other make two valleys, and no small move leads from one to the other.
"""

import math
from dataclasses import replace

from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace


def cut_back(space: SearchSpace, line: int) -> SearchSpace:
    """The space for a coarse descent with this line at its least, and the others starting from their most.

    From above, any line with service to spare can give it up alone. From below, all the lines of a route would
    have to rise together.
    """
    upper = space.upper.copy()
    upper[line] = space.lower[line]
    steps_across = max(2, float((upper - space.lower).max()) / space.min_step)
    step = space.min_step * 2 ** math.floor(math.log2(steps_across / 2))
    min_step = min(step, max(space.min_step, space.step / 2))
    return replace(space, upper=upper, start=space.repaired(upper), step=step, min_step=min_step)


def optimistic_cost(objective: Objective, space: SearchSpace) -> float:
    """Z if passengers fared as well as with this space's most service, and the operator paid for its least."""
    user_cost = objective(space.start) - objective.operating_cost(space.start)
    return user_cost + objective.operating_cost(space.lower)
