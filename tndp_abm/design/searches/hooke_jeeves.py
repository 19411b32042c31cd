"""The Hooke-Jeeves search of the paper's section 4.1: a coordinate search with a shrinking step.

for each line l:  try f + step x e_l, then f - step x e_l, and keep the first that lowers Z
if no line gained:  step = step / 2, and stop once that is below min_step
"""

import math
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.search import SearchSpace, TotalCost
from tndp_abm.design.searches.method import Method

_MOST_ANNOUNCED = 64


class Move(NamedTuple):
    line: int
    change: float  #: in vehicles an hour


def hooke_jeeves(total_cost: TotalCost, space: SearchSpace) -> Floats:
    """Try each line a step up, then a step down, and keep any gain. Halve the step when a sweep gains nothing.

    Args:
        total_cost: gives Z for an array of frequencies.
        space: where to start, the steps, and which designs are allowed.

    Returns:
        The best frequencies found, in the order of `space.line_ids`.

    Example:
        >>> space = tndp.SearchSpace.of(tndp.load_scenario("one-line"))
        >>> tndp.hooke_jeeves(lambda frequencies: abs(frequencies[0] - 7), space).tolist()
        [7.0]
    """
    best = space.start
    least_cost = total_cost(best)
    step = space.step
    while step >= space.min_step:
        improved = False
        moves = [Move(line, change) for line in range(len(best)) for change in (step, -step)]
        while moves:
            _announce(space, best, moves, step, improved)
            move = moves.pop(0)
            trial = space.moved(best, move.line, move.change)
            cost = total_cost(trial)
            if cost < least_cost:
                best = trial
                least_cost = cost
                improved = True
                moves = [other for other in moves if other.line != move.line]
        if not improved:
            step /= 2
    return without_idle_changes(total_cost, space, best)


def without_idle_changes(total_cost: TotalCost, space: SearchSpace, best: Floats) -> Floats:
    """These frequencies, with each listed line put back to today's service where that is allowed and costs the same.

    A change that gains nothing is not worth a new timetable.
    """
    if space.today is None:
        return best
    for line in filter(space.is_listed, np.flatnonzero(best != space.today).tolist()):
        put_back = best.copy()
        put_back[line] = space.today[line]
        if space.allows(put_back) and math.isclose(total_cost(put_back), total_cost(best), rel_tol=1e-12):
            best = put_back
    return best


def _announce(space: SearchSpace, best: Floats, moves: list[Move], step: float, improved: bool) -> None:
    """Most trials fail, so expect the rest of the sweep to start from the same design."""
    sweeps_left = math.floor(math.log2(step / space.min_step))
    if improved:
        sweeps_left += 1
    upcoming = (space.moved(best, move.line, move.change) for move in moves[:_MOST_ANNOUNCED])
    space.announce(step, upcoming, len(moves) + 2 * len(best) * sweeps_left)


HOOKE_JEEVES = Method("hooke-jeeves", hooke_jeeves, about="the paper's", is_local=True)
