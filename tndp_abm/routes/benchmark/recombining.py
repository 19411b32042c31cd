"""A new set from the routes of many good ones, which annealing then mends.

Where routes are many, nearly everyone who has no good direct ride gets a journey with one transfer and no detour. A set
is then worth what its best direct ride saves each pair against that journey. Choosing a few routes from a pool by that
measure is a p-median problem, and tabu search can try every exchange of one route for another at each step.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import inlined, kernel
from tndp_abm.routes.benchmark.chain import QUICKEST, Outcome, Stretch, run_stretch
from tndp_abm.routes.benchmark.problem import Graph, Route, ScoredSet

_EXCHANGES = 400
_OUT_FOR = 10, 40  # exchanges after which a route that was taken out may come back: at least, and at most
_IN_FOR = 2, 7
_SAMPLES = 8


class Remix(NamedTuple):
    pool: tuple[Route, ...]  #: if empty, it only anneals
    fallback: ScoredSet  #: from which to anneal, unless the pool gives a set that is quicker than `worst_minutes`
    worst_minutes: float
    temperatures: tuple[float, float]
    steps: int
    seed: tuple[int, ...]


def run_remix(graph: Graph, remix: Remix) -> Outcome:
    """`met` has sets from all along the cooling, whose routes may join the pool."""
    last = remix.fallback
    if len(remix.pool) > 2 * len(last.routes):
        rng = np.random.default_rng(remix.seed)
        chosen = rng.choice(len(remix.pool), len(last.routes), replace=False)
        chosen = _exchange(*_savings(graph, remix.pool), len(graph.degree) ** 2, chosen, rng)
        mixed = run_stretch(graph, Stretch(tuple(remix.pool[i] for i in chosen), QUICKEST, (1, 1), 0, ())).last
        last = mixed if mixed.mean_minutes < remix.worst_minutes else last
    met = []
    for number, heat in enumerate(np.geomspace(*remix.temperatures, _SAMPLES).tolist()):
        stretch = Stretch(last.routes, QUICKEST, (heat, heat), remix.steps // _SAMPLES, (*remix.seed, number))
        last, front = run_stretch(graph, stretch)
        met += [last, front[-1]]
    return Outcome(last, met)


def _savings(graph: Graph, pool: tuple[Route, ...]) -> tuple[Ints, Ints, Floats]:
    """For each route, the pairs of nodes to which it gives a good direct ride, and what that saves their trips."""
    stops = np.array([[*route, *[-1] * (graph.max_stops - len(route))] for route in pool])
    at = np.cumsum(graph.ticks[np.roll(stops, 1, axis=1), stops] * (np.arange(graph.max_stops) > 0), axis=1)
    i, j = np.triu_indices(graph.max_stops, 1)
    one, other = np.minimum(stops[:, i], stops[:, j]), np.maximum(stops[:, i], stops[:, j])
    saved = graph.trips[one, other] * (graph.least_ticks[one, other] + graph.transfer - (at[:, j] - at[:, i]))
    is_good = (one >= 0) & (saved > 0)
    start = np.append(0, np.cumsum(is_good.sum(axis=1)))
    return start, (one * len(graph.degree) + other)[is_good], saved[is_good].astype(float)


@kernel
def _exchange(start: Ints, pair: Ints, saved: Floats, pairs: int, chosen: Ints, rng: Generator) -> Ints:
    """The best choice of routes that it meets. Each step makes the best exchange that undoes no recent one."""
    best, best_total = chosen.copy(), 0.0
    first, second = np.zeros(pairs), np.zeros(pairs)  # what the two best of the chosen routes save each pair
    owner = np.zeros(pairs, np.int64)  # the place of the best
    loss, made_good = np.zeros(len(chosen)), np.zeros(len(chosen))  # by place: if it goes, and by its successor
    out_until, in_until = np.zeros(len(start), np.int64), np.zeros(len(chosen), np.int64)
    for step in range(1, _EXCHANGES):
        first[:] = second[:] = loss[:] = total = 0.0
        for place in range(len(chosen)):
            for i in range(start[chosen[place]], start[chosen[place] + 1]):
                second[pair[i]] = max(second[pair[i]], min(first[pair[i]], saved[i]))
                if saved[i] > first[pair[i]]:
                    first[pair[i]], owner[pair[i]] = saved[i], place
        for each in range(pairs):
            loss[owner[each]] += first[each] - second[each]
            total += first[each]
        if total > best_total:
            best, best_total = chosen.copy(), total

        most, comes, goes = -np.inf, chosen[0], 0
        for route in range(len(start) - 1):
            made_good[:] = gain = 0.0
            for i in range(start[route], start[route + 1] if out_until[route] <= step else 0):
                own = np.uint64(pair[i])  # unsigned, so that numba does not look for a negative index
                gain += max(saved[i] - first[own], 0.0)
                made_good[np.uint64(owner[own])] += max(min(saved[i], first[own]) - second[own], 0.0)
            for place in range(len(chosen) if out_until[route] <= step else 0):
                change = gain + made_good[place] - loss[place]
                if (
                    change > most
                    and chosen[place] != route
                    and (in_until[place] <= step or total + change > best_total)
                ):
                    most, comes, goes = change, route, place
        out_until[chosen[goes]] = step + _between(_OUT_FOR, rng)
        chosen[goes], in_until[goes] = comes, step + _between(_IN_FOR, rng)
    return best


@inlined
def _between(ends: tuple[int, int], rng: Generator) -> int:
    return ends[0] + int(rng.random() * (ends[1] - ends[0]))
