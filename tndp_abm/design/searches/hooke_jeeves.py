"""The Hooke-Jeeves search of the paper's section 4.1."""

import math

from tndp_abm.core.arrays import Floats
from tndp_abm.design.search import SearchSpace, TotalCost


def hooke_jeeves(total_cost: TotalCost, space: SearchSpace) -> Floats:
    """Try each line a step up, then a step down, and keep any gain. Halve the step when a sweep gains nothing."""
    best, least = space.start, total_cost(space.start)
    step = space.step
    while step >= space.min_step:
        improved = False
        moves = [(line, change) for line in range(len(best)) for change in (step, -step)]
        while moves:
            _announce(space, best, moves, step, improved)
            line, change = moves.pop(0)
            trial = space.moved(best, line, change)
            if (cost := total_cost(trial)) < least:
                best, least, improved = trial, cost, True
                moves = [move for move in moves if move[0] != line]
        if not improved:
            step /= 2
    return best


def _announce(space: SearchSpace, best: Floats, moves: list[tuple[int, float]], step: float, again: bool) -> None:
    """Most trials fail, so expect the rest of the sweep to start from the same design."""
    sweeps_left = math.floor(math.log2(step / space.min_step)) + again
    upcoming = (space.moved(best, *move) for move in moves[:64])
    space.announce(step, upcoming, len(moves) + 2 * len(best) * sweeps_left)
