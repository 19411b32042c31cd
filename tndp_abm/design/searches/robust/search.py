"""A search that sees through noise: Hooke-Jeeves with more moves, replications and a way out of local minima."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.constraints import DIGITS
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.hooke_jeeves import hooke_jeeves
from tndp_abm.design.searches.robust.cutbacks import best_hope, cut_back
from tndp_abm.design.searches.robust.leaps import Landscape, redrawn
from tndp_abm.design.searches.robust.referee import Referee
from tndp_abm.design.trial import Design

# The share of the runs by which each stage ends. The finals have what lies between and beyond the last two.
_DESCENT, _CUTBACKS, _LEAPS, _POLISH = 0.15, 0.35, 0.6, 0.95
_SCATTER = 0.07  # the share of the runs that the leaps begin by spreading over the whole space
_MOST_FINALISTS, _RUNS_A_FINALIST = 32, 16  # so that both finals fit in the runs that are left
_POLISH_STEPS = 4  # how many of the smallest steps each line is moved, up and down
_SHIFTS_A_LINE = 4  # most shifts in one sweep, for each line: all of them up to five lines


def robust(objective: Objective, space: SearchSpace) -> Design:
    """Descend from today's service, look for other valleys, hold a final among the best, and polish its winner."""
    return _Robust(objective, space).search()


class _Robust:
    def __init__(self, objective: Objective, space: SearchSpace) -> None:
        rules = objective.study.scenario.settings.search
        self.objective, self.space, self.lines = objective, space, space.free_lines
        self.referee = Referee(objective, rules.replications, rules.runs_per_line * max(1, len(self.lines)))
        self.rng = np.random.default_rng([objective.seed, 1])
        self.best: Design = tuple(space.start.tolist())

    def search(self) -> Design:
        self.objective.keep(self.best)
        if self.lines:
            self.descend(self.space.step, until=_DESCENT)
            self.try_cutbacks(until=_CUTBACKS)
            self.leap(until=_LEAPS)
            self.hold_final(seeds=2)
            self.polish(until=_POLISH)
            self.hold_final(seeds=max(2, self.referee.replications // 2))
        return self.best

    def descend(self, step: float, *, until: float) -> None:
        """Hooke-Jeeves. Only when no single line gains is service shifted between lines, and then the step halved."""
        while self.referee.spent < until:
            before = self.best
            self.sweep([((line, change),) for line in self.lines for change in (step, -step)], step, until)
            if self.best == before:
                self.sweep(self.shifts(step), step, until)
            if self.best != before:
                self.follow_pattern(before, until)
            elif step > self.space.min_step:
                step = self.space.min_step * max(1, math.floor(step / 2 / self.space.min_step))
            else:
                return

    def shifts(self, step: float) -> list[tuple[tuple[int, float], ...]]:
        """Moves that take a step of service from one line and give it to another."""
        pairs = self.rng.permutation(list(itertools.permutations(self.lines, 2))).tolist()
        return [((giver, -step), (taker, step)) for giver, taker in pairs[: _SHIFTS_A_LINE * len(self.lines)]]

    def sweep(self, moves: list[tuple[tuple[int, float], ...]], step: float, until: float) -> None:
        for number, move in enumerate(moves):
            if self.referee.spent >= until:
                return
            self.expect(step, map(self.after, moves[number:]))
            self.challenge(self.after(move))

    def after(self, move: tuple[tuple[int, float], ...]) -> Design:
        design = floats(self.best)
        for line, change in move:
            design = self.space.moved(design, line, change)
        return tuple(design.tolist())

    def follow_pattern(self, before: Design, until: float) -> None:
        """Repeat a sweep's whole change for as long as that gains."""
        change = floats(self.best) - floats(before)
        while self.referee.spent < until:
            if not self.challenge(tuple(self.space.repaired(np.round(self.best + change, DIGITS)).tolist())):
                return

    def try_cutbacks(self, *, until: float) -> None:
        """Cut each line back in turn, the most promising first. A line that passengers cannot spare costs one run."""
        if self.referee.spent >= until:
            return
        announcing = replace(self.space, announce=lambda step, upcoming, _: self.expect(step, upcoming))
        spaces = [cut_back(announcing, line) for line in self.lines]
        self.referee.expect(None, [tuple(space.start.tolist()) for space in spaces])
        for space in sorted(spaces, key=lambda space: self.objective(space.start)):
            if self.referee.spent < until and best_hope(self.objective, space) < self.objective(self.best):
                self.challenge(tuple(hooke_jeeves(self.objective, space).tolist()))

    def leap(self, *, until: float) -> None:
        """Look all over the space, and then wherever the runs so far make a gain likely."""
        scattered = round(_SCATTER * self.referee.runs)
        designs = [
            redrawn(self.space, self.best, self.rng.permutation(self.lines).tolist(), self.rng)
            for _ in range(scattered)
        ]
        while self.referee.spent < until:
            self.referee.expect(None, designs)
            for design in designs:
                self.objective(design)
            landscape = Landscape(self.space, *self.referee.standings(), self.referee.noise)
            for design in landscape.leaders(3):
                self.challenge(design)
            if not (designs := landscape.leaps(2 * len(self.lines), self.rng)):
                return

    def polish(self, *, until: float) -> None:
        """A frequency that fits the desired arrival can lie between two that do not, so look past the next step."""
        step = self.space.min_step
        changes = [sign * n * step for n in range(1, _POLISH_STEPS + 1) for sign in (1, -1)]
        self.sweep([((line, change),) for change in changes for line in self.lines], step, until)
        self.descend(step, until=until)

    def hold_final(self, *, seeds: int) -> None:
        """A design may have lost by bad luck, so the cheapest meet again on more seeds."""
        self.referee.expect(None, [])
        count = min(_MOST_FINALISTS, max(2, self.referee.runs // _RUNS_A_FINALIST))
        designs, costs, _ = self.referee.standings()
        cheapest = [designs[i] for i in np.argsort(costs, kind="stable")[:count]]
        finalists = list(dict.fromkeys([self.best, *cheapest]))[:count]
        self.best = self.referee.final(finalists, seeds)
        self.objective.keep(self.best)

    def expect(self, step: float, upcoming: Iterable[Design | Floats]) -> None:
        """Tell idle workers, if there are any, what is likely to be tried next."""
        soon = itertools.islice(upcoming, 16 if self.objective.workers else 0)
        self.referee.expect(step, [tuple(map(float, design)) for design in soon])

    def challenge(self, design: Design) -> bool:
        if wins := self.referee.beats(design, self.best):
            self.best = design
            self.objective.keep(design)
        return wins
