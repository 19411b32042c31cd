"""A search that sees through noise: Hooke-Jeeves with more moves, replications and a way out of local minima."""

import itertools
import math

import numpy as np

from tndp_abm.core.arrays import floats
from tndp_abm.design.constraints import DIGITS
from tndp_abm.design.leaps import Landscape, redrawn
from tndp_abm.design.objective import Objective
from tndp_abm.design.referee import Referee
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.trial import Design

# The share of the runs by which each stage ends. The final has the rest.
_FIRST_DESCENT, _SCATTER, _LEAPS, _LAST_DESCENT = 0.2, 0.07, 0.72, 0.86
_FINALISTS = 8
_SHIFTS_A_LINE = 4  # most shifts in one sweep, for each line: all of them up to five lines


def robust(objective: Objective, space: SearchSpace) -> Design:
    """Descend from today's service, leap to other valleys, descend again, and hold a final among the best."""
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
            self.descend(self.space.step, until=_FIRST_DESCENT)
            self.leap(until=_LEAPS)
            self.descend(self.space.min_step, until=_LAST_DESCENT)
            self.hold_final()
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
            upcoming = moves[number : number + (16 if self.objective.workers else 0)]
            self.referee.expect(step, [self.after(later) for later in upcoming])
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
            landscape = self.landscape()
            for design in landscape.leaders(3):
                self.challenge(design)
            if not (designs := landscape.leaps(2 * len(self.lines), self.rng)):
                return

    def hold_final(self) -> None:
        """A design may have lost by bad luck, so the leaders meet again on more seeds."""
        self.referee.expect(None, [])
        finalists = list(dict.fromkeys([self.best, *self.landscape().leaders(_FINALISTS)]))[:_FINALISTS]
        self.best = self.referee.final(finalists, self.referee.replications)
        self.objective.keep(self.best)

    def challenge(self, design: Design) -> bool:
        if wins := self.referee.beats(design, self.best):
            self.best = design
            self.objective.keep(design)
        return wins

    def landscape(self) -> Landscape:
        return Landscape(self.space, *self.referee.standings(), self.referee.noise)
