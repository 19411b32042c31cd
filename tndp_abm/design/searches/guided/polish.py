"""The last word, by simulation alone, where runs are cheap and the model misses much.

That is so on a small crowded network, or under a noisy learner. The `robust` search then goes on from the model's
design. Its runs are rationed by their size and not by the clock, so that a seed has one answer.
"""

from dataclasses import replace

import numpy as np

from tndp_abm.core.arrays import floats
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Design, SearchSpace
from tndp_abm.design.searches.robust.comparison import PairedComparison
from tndp_abm.design.searches.robust.search import robust
from tndp_abm.service.offsets import offsets_of

_WORK = 2e7  # days, times the passengers and the choices that each day handles
_LEAST_RUNS_A_LINE = 60


def polished(objective: Objective, space: SearchSpace, design: Design) -> Design:
    """The best design that the affordable runs can tell from this one."""
    choices = objective.evaluator.study.choices(objective.seed, comparing=True)
    days = objective.evaluations[design].runs[0].days
    work_of_a_run = days * (choices.groups.size.sum() + np.prod(choices.shape))
    affordable = int(_WORK / work_of_a_run / len(space.free_lines))
    if affordable < _LEAST_RUNS_A_LINE:
        return design
    start = floats(space.repaired(design))
    found = robust(objective, replace(space, start=start), min(affordable, objective.rules.runs_per_line))
    if offsets_of(design).any():  # which `robust` leaves out
        seeds = objective.rules.replications
        found = PairedComparison(objective, seeds, objective.runs + 2 * seeds).successive_halving(
            [design, found], seeds
        )
        objective.keep(found)
    return found
