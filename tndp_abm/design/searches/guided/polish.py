"""The last word, by simulation alone, where runs are cheap and the model misses much.

That is so on a small crowded network, or under a noisy learner. The `robust` search then goes on from the model's
design. Its runs are rationed by their size and not by the clock, so that a seed has one answer.
"""

from dataclasses import replace

import numpy as np

from tndp_abm.core.arrays import floats
from tndp_abm.design.search import Design
from tndp_abm.design.searches.guided.corrections import Simulated, doubtful_lines
from tndp_abm.design.searches.guided.options import Pricer
from tndp_abm.design.searches.robust.search import robust

_WORK = 3e7  # days, times the passengers and the choices that each day handles
_LEAST_RUNS_A_LINE = 60


def polished(pricer: Pricer, best: Simulated) -> Design:
    """The best design that the affordable runs can tell from this one."""
    objective = pricer.objective
    design = best.draft.design
    if pricer.sets_offsets or not doubtful_lines(pricer, best):  # `robust` would lose the offsets
        return design
    choices = objective.evaluator.study.choices(objective.seed, comparing=True)
    days = objective.evaluations[design].runs[0].days
    work_of_a_run = days * (choices.groups.size.sum() + np.prod(choices.shape))
    affordable = int(_WORK / work_of_a_run / len(pricer.space.free_lines))
    if affordable < _LEAST_RUNS_A_LINE:
        return design
    return robust(
        objective, replace(pricer.space, start=floats(design)), min(affordable, objective.rules.runs_per_line)
    )
