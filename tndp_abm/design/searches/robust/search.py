"""A search that sees through noise and local minima. Every step is a paired comparison with the best so far.

1. Descent: Hooke-Jeeves with pattern moves, and shifts of service from one line to another.
2. Cutbacks: a coarse descent with one line at its least.
3. Global sampling, screened by a Gaussian process.
4. A final among the cheapest designs, by successive halving.
5. A polish with the smallest steps, and a second final.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from tndp_abm.design.choices import DIGITS
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.hooke_jeeves import Move, hooke_jeeves, without_idle_changes
from tndp_abm.design.searches.method import Method
from tndp_abm.design.searches.robust.comparison import PairedComparison
from tndp_abm.design.searches.robust.global_sampling import promising, redrawn
from tndp_abm.design.searches.surface import Surface
from tndp_abm.service.design import Design, DesignLike

# The share of the runs by which each stage ends. The finals have what lies between and beyond the last two.
_DESCENT_ENDS = 0.15
_CUTBACKS_END = 0.35
_SAMPLING_ENDS = 0.6
_POLISH_ENDS = 0.95

_UNSCREENED_SHARE = 0.07  # of the runs: the first sample, which is spread over the whole space
_MOST_FINALISTS = 32
_RUNS_PER_FINALIST = 16  # so that both finals fit in the runs that are left
_POLISH_STEPS = 4  # how many of the smallest steps each line is moved, up and down
_SHIFTS_PER_LINE = 4  # most shifts in one sweep, for each line: all of them up to five lines
_MOST_ANNOUNCED = 16


def robust(objective: Objective, space: SearchSpace, runs_per_line: int | None = None) -> Design:
    """Descend from today's service, look for other valleys, hold a final among the best, and polish its winner."""
    return _RobustSearch(objective, space, runs_per_line or objective.rules.runs_per_line).search()


ROBUST = Method(
    "robust",
    robust,
    about="slower, and sees through noise",
    expected_runs=lambda scenario: scenario.settings.search.runs_per_line * len(scenario.lines),
    is_nudged=True,
)


class _RobustSearch:
    """Each stage goes on `until` a share of the runs has been spent."""

    def __init__(self, objective: Objective, space: SearchSpace, runs_per_line: int) -> None:
        self.objective = objective
        self.space = space
        self.lines = space.free_lines
        run_budget = runs_per_line * max(1, len(self.lines))
        self.comparison = PairedComparison(objective, objective.rules.replications, run_budget)
        self.rng = np.random.default_rng([objective.seed, 1])
        self.best = self.space.design(space.start)

    def search(self) -> Design:
        self.objective.keep(self.best)
        if self.lines:
            self.descend(self.space.step, until=_DESCENT_ENDS)
            self.try_cutbacks(until=_CUTBACKS_END)
            self.sample_globally(until=_SAMPLING_ENDS)
            self.hold_final(seeds=2)
            self.polish(until=_POLISH_ENDS)
            self.hold_final(seeds=max(2, self.comparison.replications // 2))
            self.best = self.space.design(without_idle_changes(self.objective, self.space, self.best.frequencies))
            self.objective.keep(self.best)
        return self.best

    def descend(self, step: float, *, until: float) -> None:
        """Only when no single line gains is service shifted between lines, and only then is the step halved."""
        min_step = self.space.min_step
        while self.comparison.share_spent < until:
            before = self.best
            self.sweep([[Move(line, change)] for line in self.lines for change in (step, -step)], step, until)
            if self.best == before:
                self.sweep(self.shifts(step), step, until)
            if self.best != before:
                self.follow_pattern(before, until)
            elif step > min_step:
                step = min_step * max(1, math.floor(step / 2 / min_step))
            else:
                return

    def shifts(self, step: float) -> list[list[Move]]:
        """Pairs of moves that take a step of service from one line and give it to another."""
        pairs = self.rng.permutation(list(itertools.permutations(self.lines, 2))).tolist()
        most = _SHIFTS_PER_LINE * len(self.lines)
        return [[Move(giver, -step), Move(taker, step)] for giver, taker in pairs[:most]]

    def sweep(self, candidates: list[list[Move]], step: float, until: float) -> None:
        """Try each candidate's moves on the best design so far."""
        for number, moves in enumerate(candidates):
            if self.comparison.share_spent >= until:
                return
            self.expect(step, map(self.best_after, candidates[number:]))
            self.challenge(self.best_after(moves))

    def best_after(self, moves: Sequence[Move]) -> Design:
        frequencies = self.best.frequencies
        for move in moves:
            frequencies = self.space.moved(frequencies, move.line, move.change)
        return self.space.design(frequencies)

    def follow_pattern(self, before: Design, until: float) -> None:
        """Repeat a sweep's whole change for as long as that gains."""
        change = self.best.frequencies - before.frequencies
        while self.comparison.share_spent < until:
            further = self.space.repaired(np.round(self.best.frequencies + change, DIGITS))
            if not self.challenge(self.space.design(further)):
                return

    def try_cutbacks(self, *, until: float) -> None:
        """Cut each line back in turn, the most promising first. A line that passengers cannot spare costs one run."""
        if self.comparison.share_spent >= until:
            return
        announcing = replace(self.space, announce=lambda step, upcoming, _: self.expect(step, upcoming))
        spaces = [cut_back(announcing, line) for line in self.lines]
        self.comparison.expect(None, [self.space.design(space.start) for space in spaces])
        for space in sorted(spaces, key=lambda space: self.objective(space.start)):
            if self.comparison.share_spent >= until:
                return
            if optimistic_cost(self.objective, space) < self.objective(self.best):
                self.challenge(self.space.design(hooke_jeeves(self.objective, space)))

    def sample_globally(self, *, until: float) -> None:
        """Look all over the space, and then wherever the runs so far make a gain likely."""
        designs = []
        for _ in range(round(_UNSCREENED_SHARE * self.comparison.run_budget)):
            all_lines = self.rng.permutation(self.lines).tolist()
            designs.append(redrawn(self.space, self.best.frequencies, all_lines, self.rng))
        while self.comparison.share_spent < until:
            self.comparison.expect(None, designs)
            for design in designs:
                self.objective(design)
            surface = Surface(self.objective)
            for design in surface.cheapest(3):
                self.challenge(design)
            designs = promising(self.space, surface, self.objective.evaluations, 2 * len(self.lines), self.rng)
            if not designs:
                return

    def polish(self, *, until: float) -> None:
        """A frequency that fits the desired arrival can lie between two that do not, so look past the next step."""
        step = self.space.min_step
        changes = [sign * n * step for n in range(1, _POLISH_STEPS + 1) for sign in (1, -1)]
        self.sweep([[Move(line, change)] for change in changes for line in self.lines], step, until)
        self.descend(step, until=until)

    def hold_final(self, *, seeds: int) -> None:
        """A design may have lost by bad luck, so the cheapest meet again on more seeds."""
        self.comparison.expect(None, [])
        count = min(_MOST_FINALISTS, max(2, self.comparison.run_budget // _RUNS_PER_FINALIST))
        finalists = list(dict.fromkeys([self.best, *Surface(self.objective).cheapest(count)]))[:count]
        self.best = self.comparison.successive_halving(finalists, seeds)
        self.objective.keep(self.best)

    def expect(self, step: float, upcoming: Iterable[DesignLike]) -> None:
        """Tell idle workers, if there are any, what is likely to be tried next."""
        count = _MOST_ANNOUNCED if self.objective.evaluator.looks_ahead else 0
        self.comparison.expect(step, [self.space.design(design) for design in itertools.islice(upcoming, count)])

    def challenge(self, design: Design) -> bool:
        """Whether this design beats the best so far, and so takes its place."""
        wins = self.comparison.beats(design, self.best)
        if wins:
            self.best = design
            self.objective.keep(design)
        return wins


def cut_back(space: SearchSpace, line: int) -> SearchSpace:
    """The space for a coarse descent with this line at its least, and the others starting from their most.

    Frequency has economies of scale: the more riders share a line, the more often it pays to run. So two routes that
    can replace each other make two valleys, and no small move leads from one to the other.

    From above, any line with service to spare can give it up alone. From below, all the lines of a route would
    have to rise together.
    """
    upper = space.upper.copy()
    upper[line] = space.lower[line]
    steps_across = max(2, float((upper - space.lower).max()) / space.min_step)
    step = space.min_step * 2 ** math.floor(math.log2(steps_across / 2))
    min_step = min(step, max(space.min_step, space.step / 2))
    return replace(space, upper=upper, start=space.repaired(upper), step=step, min_step=min_step)


def optimistic_cost(objective: Objective, space: SearchSpace) -> float:
    """Z if passengers fared as well as with this space's most service, and the operator paid for its least."""
    user_cost = objective(space.start) - objective.operating_cost(space.start)
    return user_cost + objective.operating_cost(space.lower)
