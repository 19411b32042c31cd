"""The last word, by simulation alone: a coordinate search with paired comparisons, on the doubtful lines.

A line is *doubtful* if its riders paid much that the cheap model's journeys leave out, as on a crowded network or
under a noisy learner. Runs are rationed by their size and not by the clock, so that a seed has one answer. A large
network gets none, and one so small that `robust` takes seconds gets that.
"""

from dataclasses import replace

import numpy as np

from tndp_abm.core.arrays import floats, ints, sum_by
from tndp_abm.design.search import Design
from tndp_abm.design.searches.guided.corrections import Simulated
from tndp_abm.design.searches.guided.options import Pricer, changed
from tndp_abm.design.searches.robust.comparison import PairedComparison
from tndp_abm.design.searches.robust.search import robust

# Work is days, times the passengers and the choices that each day handles.
_POLISH_WORK = 3e7
_ROBUST_WORK = 1e7
_LEAST_RUNS_A_LINE = 8
_MOST_RUNS_A_LINE = 40
_DOUBTFUL = 0.01  # of what its riders pay
_SHARE_BEFORE_FINAL = 0.7
_MOST_FINALISTS = 8
_RUNS_PER_FINALIST = 24
_STEPS = (-8, -4, -2, -1, 1, 2, 4, 8)  # places in a line's list of choices
_OFFSETS = 4


def polished(pricer: Pricer, best: Simulated) -> Design:
    """The best design that the affordable runs can tell from this one."""
    objective = pricer.objective
    space = pricer.space
    work = _work_of_a_run(pricer, best)
    lines = _doubtful_lines(pricer, best)[: int(_POLISH_WORK / work / _LEAST_RUNS_A_LINE)]
    if not lines:
        return best.draft.design
    if not pricer.sets_offsets and work * objective.rules.runs_per_line * len(space.free_lines) <= _ROBUST_WORK:
        return robust(objective, replace(space, start=floats(best.draft.design)))
    runs = min(int(_POLISH_WORK / work), min(_MOST_RUNS_A_LINE, objective.rules.runs_per_line) * len(lines))
    comparison = PairedComparison(objective, objective.rules.replications, objective.runs + runs)
    design = best.draft.design
    while (winner := _first_winner(comparison, design, _neighbours(pricer, design, lines))) is not None:
        design = winner
        objective.keep(design)
    design = _final(comparison, design, finalists=min(_MOST_FINALISTS, runs // _RUNS_PER_FINALIST))
    objective.keep(design)
    return design


def _work_of_a_run(pricer: Pricer, best: Simulated) -> float:
    objective = pricer.objective
    choices = objective.evaluator.study.choices(objective.seed, comparing=True)
    days = objective.evaluations[best.draft.design].runs[0].days
    return float(days * (choices.groups.size.sum() + np.prod(choices.shape))) or 1


def _doubtful_lines(pricer: Pricer, best: Simulated) -> list[int]:
    """The most doubtful first. A line that nobody rode is among them if any other is."""
    reading = best.reading
    pair, line, count = (ints(reading["boardings"][name]) for name in ("pair", "line", "count"))
    share = count / sum_by(pair, count, 0)[pair]
    left_out = np.abs(
        sum_by(line, share * pricer.model.left_out(reading, best.draft.vehicles)[pair], len(best.draft.design))
    )
    paid = np.abs(sum_by(line, share * np.array(reading["pair_cost"])[pair], len(best.draft.design)))
    if not (left_out > _DOUBTFUL * paid).any():
        return []
    doubtful = [number for number in pricer.space.free_lines if left_out[number] >= _DOUBTFUL * paid[number]]
    return sorted(doubtful, key=lambda number: -left_out[number])


def _neighbours(pricer: Pricer, design: Design, lines: list[int]) -> list[Design]:
    """One line moves, with the model's best offset, and others give way under a limit. The likeliest come first."""
    space = pricer.space
    draft = pricer.draft(design)
    neighbours = []
    for line in lines:
        choices = space.choices[line]
        here = np.abs(choices - design[line]).argmin()
        places = np.unique(np.clip(here + _STEPS, 0, len(choices) - 1))
        for options in pricer.options(draft, line, choices[places[places != here]].tolist(), _OFFSETS):
            neighbours.append(space.repaired_design(changed(design, options[0].option), keep=line))
    return sorted(dict.fromkeys(neighbours), key=lambda neighbour: pricer.total_cost(pricer.draft(neighbour)))


def _first_winner(comparison: PairedComparison, design: Design, challengers: list[Design]) -> Design | None:
    for number, challenger in enumerate(challengers):
        if comparison.share_spent >= _SHARE_BEFORE_FINAL:
            break
        comparison.expect(None, challengers[number:])
        if comparison.beats(challenger, design):
            return challenger
    return None


def _final(comparison: PairedComparison, design: Design, finalists: int) -> Design:
    """A design may have lost by bad luck, so the cheapest meet again on more seeds."""
    seen = comparison.observations()
    cheapest = [seen.designs[i] for i in np.argsort(seen.mean_costs, kind="stable")]
    comparison.expect(None, [])
    return comparison.successive_halving(list(dict.fromkeys([design, *cheapest]))[: max(1, finalists)], seeds=3)
