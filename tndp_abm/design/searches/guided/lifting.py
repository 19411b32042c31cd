"""What lifting each standard would save.

The cheap model makes one pass from the chosen design without that standard, and a run then checks what it found.
"""

from tndp_abm.design.searches.guided.alternatives import Pricer
from tndp_abm.design.searches.guided.proposal import Costed, Table
from tndp_abm.design.standards import Standard, standards_that_may_bind
from tndp_abm.design.trial import Trial
from tndp_abm.service.design import Design
from tndp_abm.service.frequencies import plan_at

STAGE = "runs without a standard"
_REACH = 3.0
_WORTH_NAMING = 0.0005  # of Z


def savings_if_lifted(pricer: Pricer, chosen: Design) -> dict[Standard, float] | None:
    """Those that bind, the dearest first. Each saving is the lesser of the model's and the run's."""
    standards = standards_that_may_bind(pricer.network)
    if not standards:
        return None
    objective = pricer.objective
    least = _WORTH_NAMING * abs(objective(chosen))
    under_all = _best_near(pricer.within(pricer.space), chosen).cost  # what it would change anyway does not count
    hopefuls = {}
    for standard in standards:
        lifted = pricer.within(pricer.space.without(standard))
        draft, cost = _best_near(lifted, chosen)
        if under_all - cost > least and lifted.space.allows(draft.design):
            hopefuls[standard] = Trial(plan_at(lifted.network, draft.design), objective.seed), draft, under_all - cost

    outcomes = objective.outcomes([trial for trial, _, _ in hopefuls.values()], STAGE)
    as_chosen = objective(chosen) - pricer.model.seed_effect(pricer.draft(chosen).vehicles)
    savings = {}
    for standard, (trial, draft, promised) in hopefuls.items():
        simulated = outcomes[trial].net_user_cost + draft.operating_cost - pricer.model.seed_effect(draft.vehicles)
        savings[standard] = min(promised, as_chosen - simulated)
    return {each: saving for each, saving in sorted(savings.items(), key=lambda item: -item[1]) if saving > least}


def _best_near(pricer: Pricer, chosen: Design) -> Costed:
    draft = pricer.draft(pricer.space.repaired_design(chosen))
    return Table(pricer, Costed(draft, pricer.total_cost(draft)), draft.design, _REACH, pricer.report).improved({})
