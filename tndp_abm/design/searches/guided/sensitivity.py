"""Which lines' answers hang on the operating costs, by the cheap model alone."""

from collections.abc import Sequence

from tndp_abm.assignment import LearningRun
from tndp_abm.core.progress import Progress
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Design
from tndp_abm.design.searches.guided.model import CheapModel
from tndp_abm.design.searches.guided.options import Pricer
from tndp_abm.design.searches.guided.proposal import Costed, Table
from tndp_abm.design.searches.guided.reading import reading_of

_REACH = 1.5  # a third on the costs moves the best frequency by about its square root


def best_at_cost_factors(
    objective: Objective, run: LearningRun, chosen: Design, factors: Sequence[float]
) -> list[Design]:
    """For each factor on all operating costs, the model's best design near `chosen`, whose run this is.

    Each line's change is priced with the others as chosen, and shared limits hold only roughly. So compare an answer
    with that for the factor 1.
    """
    if not objective.space.free_lines:
        return [chosen for _ in factors]
    study = objective.evaluator.study
    reading = reading_of(study, run)
    model = CheapModel(study, objective.seed)
    pricer = Pricer(objective, objective.space, model)
    draft = pricer.draft(chosen)
    model.learn_ways(reading)
    model.learn_crowding(reading, draft.vehicles)

    def report(done: int, lines: int) -> None:
        objective.evaluator.on_progress(Progress("lines priced", done, lines))

    table = Table(pricer, Costed(draft, 0), chosen, _REACH, report)
    return [table.best_at(factor) for factor in factors]
