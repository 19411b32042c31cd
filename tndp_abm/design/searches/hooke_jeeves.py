"""The Hooke-Jeeves search of the paper's section 4.1: a coordinate search with a shrinking step.

for each line l:  try f + step x e_l, then f - step x e_l, and keep the first that lowers Z
if no line gained:  step = step / 2, and stop once that is below min_step

That judges each design by one run, and so keeps lucky ones. The default search therefore goes on, for up to twice as
many runs again. It fits a surface to all its runs (`surface.py`), and runs whichever design may be cheapest: one of the
best few, or one of those with a line changed. It grows less hopeful as its runs are spent.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace, TotalCost
from tndp_abm.design.searches.method import Method
from tndp_abm.design.searches.surface import Surface
from tndp_abm.service import Design

_MOST_ANNOUNCED = 64
_MOST_REFINING_RUNS = 27  # and the next for each line
_REFINING_RUNS_A_LINE = 4
_PARENTS = 3  # the best designs, whose neighbours are in view
_STEPS = (1, 2, 3, 4, 5, 6, 8)  # to a neighbour, each way, in units of min_step
_MOST_NEIGHBOURS = 60  # of one design; a large network's are sampled
_HOPE = (0.7, 2.3)  # standard deviations, for the last run and for the first half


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


def without_idle_changes(
    total_cost: TotalCost, space: SearchSpace, best: Floats, *, every_line: bool = False
) -> Floats:
    """These frequencies, with each listed line put back to today's service where that is allowed and costs the same.

    A change that gains nothing is not worth a new timetable.
    """
    if space.today is None:
        return best
    changed = np.flatnonzero(best != space.today).tolist()
    for line in changed if every_line else filter(space.is_listed, changed):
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


def refined_hooke_jeeves(objective: Objective, space: SearchSpace) -> Design:
    """The paper's search on quiet runs, and then more of them wherever those so far make a gain likely."""
    if not space.free_lines:
        return objective.design(space.start)
    objective.replications_are_quiet = True
    total_cost = partial(objective, replication=1)
    hooke_jeeves(total_cost, replace(space, announce=partial(objective.announce, replication=1)))
    neighbours = cache(partial(_neighbours, objective, space))
    runs = min(2 * objective.runs, _MOST_REFINING_RUNS + _REFINING_RUNS_A_LINE * len(space.free_lines))
    for left in range(runs, 0, -1):
        surface = Surface(objective)
        parents = surface.cheapest(_PARENTS)
        objective.keep(parents[0])
        in_view = list(dict.fromkeys(design for parent in parents for design in neighbours(parent)))
        hopefuls = surface.ranked(in_view, hope=float(np.interp(left, (1, runs / 2), _HOPE)))
        trials = list(islice(_trials(objective, hopefuls, parents[0]), _MOST_ANNOUNCED))
        if not trials:
            break
        objective.expect(space.min_step, trials, left)
        objective(trials[0][0], replication=trials[0][1])
    (best,) = Surface(objective).cheapest(1)
    best = objective.design(
        without_idle_changes(total_cost, space, best.frequencies, every_line=not objective.operator_counts)
    )
    objective.keep(best)
    return best


def _neighbours(objective: Objective, space: SearchSpace, design: Design) -> list[Design]:
    """With the design itself. A frequency that fits can lie beyond several that do not."""
    frequencies = design.frequencies
    changes = [sign * steps * space.min_step for steps in _STEPS for sign in (1, -1)]
    distinct = {
        (line, space.stepped(frequencies[line], line, change)): Move(line, change)
        for line in space.free_lines
        for change in changes
    }
    moves = list(distinct.values())
    sample = np.random.default_rng([objective.seed, objective.runs]).permutation(len(moves))[:_MOST_NEIGHBOURS]
    return [design, *(objective.design(space.moved(frequencies, *moves[i])) for i in sample)]


def _trials(objective: Objective, designs: list[Design], best: Design) -> Iterator[tuple[Design, int]]:
    """Each on its next replication. One that no design has met goes to the best first, or it would tell nothing."""
    latest = {design: max(tried.runs) for design, tried in objective.evaluations.items()}
    for design in designs:
        replication = latest.get(design, 0) + 1
        if replication > objective.rules.replications:
            continue
        if replication > max(latest.values()):
            yield best, latest[best] + 1
        yield design, replication


HOOKE_JEEVES = Method(
    "hooke-jeeves",
    refined_hooke_jeeves,
    about="the paper's, then refined on more seeds",
    expected_runs=lambda scenario: _MOST_REFINING_RUNS + (10 + _REFINING_RUNS_A_LINE) * len(scenario.lines),
    is_local=True,
)
