"""What lifting each standard would save, by the cheap model and one pass from the chosen design."""

from tndp_abm.design.searches.guided.alternatives import Pricer
from tndp_abm.design.searches.guided.proposal import Costed, Table
from tndp_abm.design.standards import Standard, standards_that_may_bind
from tndp_abm.service.design import Design

_REACH = 3.0
_WORTH_NAMING = 0.0005  # of Z


def savings_if_lifted(pricer: Pricer, chosen: Design) -> dict[Standard, float] | None:
    """Those that bind, the dearest first. What the model would change even under all of them does not count."""
    standards = standards_that_may_bind(pricer.network)
    if not standards:
        return None
    least = _WORTH_NAMING * abs(pricer.objective(chosen))
    under_all = _least_cost(pricer, chosen)
    savings = {each: under_all - _least_cost(pricer.within(pricer.space.without(each)), chosen) for each in standards}
    return {each: saving for each, saving in sorted(savings.items(), key=lambda item: -item[1]) if saving > least}


def _least_cost(pricer: Pricer, chosen: Design) -> float:
    draft = pricer.draft(pricer.space.repaired_design(chosen))
    table = Table(pricer, Costed(draft, pricer.total_cost(draft)), draft.design, _REACH, pricer.report)
    return table.improved({}).cost
