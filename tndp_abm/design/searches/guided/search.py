"""A trust-region search, in which a cheap model proposes and the simulation corrects.

1. The model proposes all headways and offsets at once (`proposal.py`).
2. That design is simulated, and kept if it lowers

       Z = the model's journeys, as a mean over seeds + what the run's passengers paid beyond theirs + operating cost

   The model is thus only a control variate: it takes out the random draws of one seed's passengers and grids.
3. The difference corrects the model (`corrections.py`), and the region widens or shrinks.
4. Where runs are cheap and the model misses much, the simulation alone has the last word.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tndp_abm.assignment.seeds import moves_grids
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.guided.alternatives import Draft, Pricer
from tndp_abm.design.searches.guided.corrections import (
    Simulated,
    Surprise,
    corrections,
    misses_much,
    surprise_between,
    unexplained_lines,
)
from tndp_abm.design.searches.guided.lifting import savings_if_lifted
from tndp_abm.design.searches.guided.model import CheapModel
from tndp_abm.design.searches.guided.proposal import best_at_cost_factors, propose
from tndp_abm.design.searches.guided.reading import reading_of
from tndp_abm.design.searches.method import Method
from tndp_abm.design.searches.robust.comparison import PairedComparison
from tndp_abm.design.searches.robust.search import robust
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design

_MOST_ROUNDS = 8
_MOST_FAILURES = 3
_FIRST_REACH = 2.0  # a line's frequency may change by this factor
_MOST_REACH = 4.0
_WORTH_A_RUN = 0.0005  # of Z
_PROBE = 1.5  # the factor on the unexplained lines' frequencies
_FEW_LINES = 10
_USUAL_POLISH_RUNS = 400
_POLISH_WORK = 2e7  # days, times the passengers and the choices that each day handles
_LEAST_RUNS_A_LINE = 60  # with fewer there is no polish
_GOOD = 0.5  # of the gain that the model promised


def guided(objective: Objective, space: SearchSpace) -> Design:
    """Let the cheap model lead from the start, for as long as the simulation bears it out."""
    start = objective.design(space.start)
    if not space.free_lines:
        return start
    search = _GuidedSearch(objective, space, start)
    objective.best_at_cost_factors = partial(best_at_cost_factors, search.pricer)
    objective.savings_if_lifted = partial(savings_if_lifted, search.pricer)
    is_astray = misses_much(search.pricer, search.best)
    if is_astray:
        search.probe()
    search.follow_the_model()
    # Where the grids stand still, the best frequencies fit them and the queues in ways that only runs show.
    if unexplained_lines(search.pricer, search.best) and (is_astray or not search.pricer.sets_offsets):
        return _polished(objective, space, search.best.draft.design)
    return search.best.draft.design


def _polished(objective: Objective, space: SearchSpace, design: Design) -> Design:
    """The best design that the affordable runs can tell from this one, by the `robust` search.

    Its runs are rationed by their size and not by the clock, so that a seed has one answer.
    """
    choices = objective.evaluator.study.choices(objective.seed, comparing=True)
    days = objective.evaluations[design].runs[0].days
    work_of_a_run = days * (choices.groups.size.sum() + np.prod(choices.shape))
    affordable = int(_POLISH_WORK / work_of_a_run / len(space.free_lines))
    if affordable < _LEAST_RUNS_A_LINE:
        return design
    start = space.repaired(design)
    found = robust(objective, replace(space, start=start), min(affordable, objective.rules.runs_per_line))
    if design.offsets_s.any():  # which `robust` leaves out
        seeds = objective.rules.replications
        found = PairedComparison(objective, seeds, objective.runs + 2 * seeds).successive_halving(
            [design, found], seeds
        )
        objective.keep(found)
    return found


def _expected_runs(scenario: Scenario) -> int:
    polish = 0 if moves_grids(scenario, comparing=True) or len(scenario.lines) > _FEW_LINES else _USUAL_POLISH_RUNS
    return _MOST_ROUNDS + polish


GUIDED = Method(
    "guided",
    guided,
    about="quick, for a network of any size",
    expected_runs=_expected_runs,
)


class _GuidedSearch:
    def __init__(self, objective: Objective, space: SearchSpace, start: Design) -> None:
        self.objective = objective
        self.model = CheapModel(objective.evaluator.study, objective.seed)
        self.pricer = Pricer(objective, space, self.model)
        self.surprises: list[Surprise] = []
        self.reach = _FIRST_REACH
        self.keep(self.simulate(self.pricer.draft(start)))

    def probe(self) -> None:
        """Where passengers pay for something that the model lacks, see how that answers to the frequencies."""
        draft = self.best.draft
        space = self.pricer.space
        lines = unexplained_lines(self.pricer, self.best)
        for factor in (_PROBE, 1 / _PROBE):  # there may be no room for more
            frequencies = draft.design.frequencies.copy()
            for line in lines:
                frequencies[line] = space.stepped(frequencies[line], line, (factor - 1) * frequencies[line])
            design = space.runnable(frequencies)
            if design != draft.design and space.allows(design):
                self.challenge(self.pricer.draft(design))
                return

    def follow_the_model(self) -> None:
        failures = 0
        for done in range(_MOST_ROUNDS):
            self.objective.expect(None, (), min(3, _MOST_ROUNDS - done))
            least_gain = _WORTH_A_RUN * abs(self.objective(self.best.draft.design))
            self.pricer.offers_pairs = done > 0  # at first they would lead away from single changes that gain more
            self.pricer.correction = corrections(self.pricer, self.surprises)
            draft, promised = propose(self.pricer, self.best.draft, self.reach, least_gain, self.pricer.report)
            if promised <= least_gain and not failures and self.reach < _MOST_REACH:  # a deep cut may pay for more
                self.reach = _MOST_REACH
                continue
            if promised <= least_gain or draft.design in self.objective.evaluations:
                return
            gain = self.challenge(draft)
            if gain > _GOOD * promised:
                self.reach = min(self.reach**1.5, _MOST_REACH)
            else:
                self.reach = min(self.reach, math.exp(np.abs(self.surprises[-1].log_change).max())) ** 0.5
            failures += gain <= 0
            if failures == _MOST_FAILURES:
                return

    def challenge(self, draft: Draft) -> float:
        """Simulate a design, learn from it, and keep it if it gains. Return the gain."""
        tried = self.simulate(draft)
        gain = self.total_cost(self.best) - self.total_cost(tried)
        self.surprises.append(surprise_between(self.pricer, self.best, tried))
        if gain > 0:
            self.keep(tried)
        return gain

    def simulate(self, draft: Draft) -> Simulated:
        evaluator = self.objective.evaluator
        reading = evaluator.read(self.objective.trial(draft.design), partial(reading_of, evaluator.study))
        self.model.learn_paths(reading)
        return Simulated(draft, reading)

    def keep(self, simulated: Simulated) -> None:
        self.best = simulated
        self.objective.keep(simulated.draft.design)
        self.model.learn_crowding(simulated.reading, simulated.draft.vehicles)

    def total_cost(self, simulated: Simulated) -> float:
        """Z with the effect of the seed's random draws taken out."""
        return self.objective(simulated.draft.design) - self.model.seed_effect(simulated.draft.vehicles)
