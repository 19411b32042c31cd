"""Annealing with the user's own move or score. They are Python, and so is this loop."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from tndp_abm.core.errors import InputError
from tndp_abm.routes.annealing import anneal
from tndp_abm.routes.benchmark.chain import FORBIDDEN, Prices, Stretch, run_stretch
from tndp_abm.routes.benchmark.problem import Route, RouteProblem, ScoredSet

#: From routes, as lists of the instance's ids, to others, or to None if it finds no change.
Move: TypeAlias = Callable[[list[list[int]], Generator], Sequence[Sequence[int]] | None]
#: Less is better.
Score: TypeAlias = Callable[[ScoredSet], float]

_ANY_CONNECTED_SET = Prices(0.0, 1e-12, FORBIDDEN)


class OwnSearch:
    def __init__(self, problem: RouteProblem, move: Move | None, score: Score | None) -> None:
        self._problem = problem
        self._own_move = move
        self._own_score = score
        self.has_own_parts = bool(move or score)
        self._node_of = {node_id: node for node, node_id in enumerate(problem.ids)}

    def score(self, scored: ScoredSet) -> float:
        if self._own_score is None:
            return scored.mean_minutes
        score = float(self._own_score(scored._replace(routes=self._problem.named(scored.routes))))
        if np.isnan(score):
            raise InputError("Your score gave nan. It must give a number, which may be infinity for a set to avoid.")
        return score

    def best_so_far(self, best: ScoredSet, steps: int, rng: Generator) -> Iterator[ScoredSet]:
        """After each step. The temperature follows from how much some trial moves change the score."""
        trials = filter(None, (self._move(best, rng) for _ in range(100)))
        rises = [rise for trial in trials if 0 < (rise := abs(self.score(trial) - self.score(best))) < np.inf]
        usual_rise = float(np.median(rises or [1e-9]))
        for scored in anneal(best, self._step, (usual_rise / 5, usual_rise / 200), steps, rng):
            best = min(best, scored, key=self.score)
            yield best

    def _step(self, old: ScoredSet, allowed: float, rng: Generator) -> ScoredSet | None:
        new = self._move(old, rng)
        return new if new and self.score(new) <= self.score(old) + allowed else None

    def _move(self, scored: ScoredSet, rng: Generator) -> ScoredSet | None:
        """The user's and the stock moves take turns at random. A set that breaks the limits is passed over."""
        if self._own_move is None or rng.random() < 0.5:
            return self._after(scored.routes, 1, rng)
        moved = self._own_move([list(route) for route in self._problem.named(scored.routes)], rng)
        if moved is None:
            return None
        try:
            routes = tuple(tuple(self._node_of[node_id] for node_id in route) for route in moved)
        except (KeyError, TypeError):
            raise InputError(f"Your move gave {moved!r:.200}. It must give lists of the nodes' ids, or None.") from None
        is_allowed = len(routes) == self._problem.count and all(map(self._problem.allows, routes))
        return self._after(routes, 0, rng) if is_allowed else None

    def _after(self, routes: tuple[Route, ...], stock_moves: int, rng: Generator) -> ScoredSet | None:
        stretch = Stretch(routes, _ANY_CONNECTED_SET, (1.0, 1.0), stock_moves, (int(rng.integers(2**62)),))
        last = run_stretch(self._problem.graph, stretch).last
        return last if last.mean_minutes < np.inf else None
