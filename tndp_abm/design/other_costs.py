"""What a search would have chosen at other operating costs. It takes no further simulation.

The guided search asks its cheap model. For the others, with operating costs multiplied by k, a design that was tried
beats the chosen one if

    (its passenger cost - the chosen one's) + k x (its operating cost - the chosen one's) < 0

Such moves are taken in the order of their gain, each line at most once, for as long as the result is allowed.
"""

import numpy as np

from tndp_abm.design.objective import Evaluation, Objective
from tndp_abm.service.design import Design

#: Operating costs a third lower and a third higher.
COST_FACTORS = (2 / 3, 4 / 3)


def answers_at(objective: Objective, chosen: Design) -> list[Design]:
    """One design for each of `COST_FACTORS`, or none if the search has not got far enough to tell."""
    if objective.best_at_cost_factors and objective.operator_counts:
        return objective.best_at_cost_factors(chosen, COST_FACTORS)
    if chosen not in objective.evaluations or len(objective.evaluations) < 2:
        return []
    return [_from_designs_tried(objective, objective.evaluations[chosen], factor) for factor in COST_FACTORS]


def _from_designs_tried(objective: Objective, chosen: Evaluation, factor: float) -> Design:
    def change(tried: Evaluation, factor: float) -> float:
        """On the seeds that both met."""
        both = tried.runs.keys() & chosen.runs.keys()
        passengers = np.mean([tried.runs[seed].net_user_cost - chosen.runs[seed].net_user_cost for seed in both])
        return float(passengers) + factor * (tried.operating_cost - chosen.operating_cost)

    rivals = [tried for tried in objective.evaluations.values() if tried.allowed and tried.runs.keys() & chosen.runs]
    # One that looks better at the assumed costs too says nothing about those costs.
    better = [tried for tried in rivals if change(tried, factor) < 0 <= change(tried, 1)]
    start = chosen.design.frequencies
    answer = start
    for tried in sorted(better, key=lambda tried: change(tried, factor)):
        moves = tried.design.frequencies != start
        moved = np.where(moves, tried.design.frequencies, answer)
        if (answer == start)[moves].all() and objective.space.allows(moved):
            answer = moved
    return chosen.design if answer is start else objective.space.design(answer)
