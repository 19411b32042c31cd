"""Which lines' answers hang on the operating costs, by the cheap model alone."""

from collections.abc import Sequence

from tndp_abm.design.search import Design
from tndp_abm.design.searches.guided.options import Pricer, changed, option_in
from tndp_abm.design.searches.guided.proposal import Costed, Table

_REACH = 1.5  # a third on the costs moves the best frequency by about its square root


def best_at_cost_factors(pricer: Pricer, chosen: Design, factors: Sequence[float]) -> list[Design]:
    """For each factor on all operating costs, `chosen` with the changes that this factor alone makes worthwhile.

    Each line's change is priced with the others as chosen.
    """
    table = Table(pricer, Costed(pricer.draft(chosen), 0), chosen, _REACH, lambda done, lines: None)
    as_assumed = table.best_at(1)
    answers = []
    for factor in factors:
        best = table.best_at(factor)
        moved = [
            line
            for line in pricer.space.free_lines
            if (best[line] - chosen[line]) * (best[line] - as_assumed[line]) > 0
        ]
        answer = chosen
        for line in sorted(moved, key=lambda line: best[line] > chosen[line]):  # cuts first, as they make room
            with_change = changed(answer, option_in(best, line))
            if pricer.space.allows(with_change):
                answer = with_change
        answers.append(answer)
    return answers
