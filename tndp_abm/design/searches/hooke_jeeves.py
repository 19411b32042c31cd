"""The Hooke-Jeeves search of the paper's section 4.1: a coordinate search with a shrinking step.

for each line l:  try f + step x e_l, then f - step x e_l, and keep the first that lowers Z
if no line gained:  step = step / 2, and stop once that is below min_step

That judges each design by one run, and so keeps lucky ones. The default search therefore confirms its answer. With d
the difference between a neighbour's Z and the best's on each of the n seeds that both have met, the neighbour with the
least

    mean(d) - 1.5 x noise / sqrt(n)

gets another seed, until none is below 0. One that is ahead after three seeds becomes the best, with new neighbours.
"""

import math
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace, TotalCost
from tndp_abm.design.searches.method import Method
from tndp_abm.service import Design

_MOST_ANNOUNCED = 64
_NEIGHBOURS = (1, -1, 2, -2)  # in units of min_step: a frequency that fits can lie beyond one that does not
_BENEFIT_OF_DOUBT = 1.5  # standard errors
_SEEDS_TO_WIN = 3
_SEEDS_TO_KNOW_THE_NOISE = 4
_CONFIRMING_RUNS = 30  # at most, and one for each neighbour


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


def confirmed_hooke_jeeves(objective: Objective, space: SearchSpace) -> Design:
    """The paper's search, and then more seeds for its answer and the neighbours that may be cheaper."""
    best = objective.design(hooke_jeeves(objective, space))
    objective.keep(best)
    more_runs = min(2 * objective.runs, _CONFIRMING_RUNS + len(_NEIGHBOURS) * len(space.free_lines))
    last_run = objective.runs + more_runs
    neighbours = _neighbours(objective, space, best)
    while objective.runs + 2 <= last_run:  # a seed may be new to both designs
        untried = [design for design in neighbours if design not in objective.evaluations]
        if untried:
            objective.expect(space.min_step, [(design, 0) for design in untried], last_run - objective.runs)
            objective(untried[0])
            continue
        differences = {design: _differences(objective, design, best) for design in neighbours}
        hopefuls = _hopefuls(differences, objective.rules.replications)
        if not hopefuls:
            break
        challenger = hopefuls[0]
        seed = len(differences[challenger])
        upcoming = [(best, seed), *((design, len(differences[design])) for design in hopefuls)]
        objective.expect(space.min_step, upcoming, last_run - objective.runs)
        latest = objective(challenger, replication=seed) - objective(best, replication=seed)
        has_enough_seeds = seed + 1 >= min(_SEEDS_TO_WIN, objective.rules.replications)
        if has_enough_seeds and sum(differences[challenger]) + latest < 0:
            best = challenger
            objective.keep(best)
            neighbours = _neighbours(objective, space, best)
    return best


def _neighbours(objective: Objective, space: SearchSpace, design: Design) -> list[Design]:
    moves = [Move(line, steps * space.min_step) for steps in _NEIGHBOURS for line in space.free_lines]
    moved = (objective.design(space.moved(design.frequencies, *move)) for move in moves)
    return [neighbour for neighbour in dict.fromkeys(moved) if neighbour != design]


def _differences(objective: Objective, design: Design, best: Design) -> list[float]:
    """On the seeds that both have met, which takes no run."""
    seeds = min(len(objective.evaluations[each].runs) for each in (design, best))
    return [objective(design, replication=n) - objective(best, replication=n) for n in range(seeds)]


def _hopefuls(differences: dict[Design, list[float]], most_seeds: int) -> list[Design]:
    """The neighbours that may yet be cheaper than the best, the likeliest first."""
    differences = {design: own for design, own in differences.items() if math.isfinite(own[0])}
    noise = _noise(differences.values())
    open_cases = {design: own for design, own in differences.items() if len(own) < most_seeds}
    if noise is None:
        return sorted(open_cases, key=lambda design: (len(open_cases[design]), fmean(open_cases[design])))
    bounds = {
        design: fmean(own) - _BENEFIT_OF_DOUBT * noise / math.sqrt(len(own)) for design, own in open_cases.items()
    }
    return sorted((design for design in bounds if bounds[design] < 0), key=bounds.__getitem__)


def _noise(differences: Iterable[list[float]]) -> float | None:
    """Their standard deviation from seed to seed, pooled over the neighbours. None if too few seeds tell."""
    squares = further_seeds = 0.0
    for own in differences:
        squares += len(own) * float(np.var(own))
        further_seeds += len(own) - 1
    return math.sqrt(squares / further_seeds) if further_seeds >= _SEEDS_TO_KNOW_THE_NOISE else None


HOOKE_JEEVES = Method(
    "hooke-jeeves",
    confirmed_hooke_jeeves,
    about="the paper's, confirmed on more seeds",
    expected_runs=lambda scenario: _CONFIRMING_RUNS + (10 + len(_NEIGHBOURS)) * len(scenario.lines),
    is_local=True,
)
