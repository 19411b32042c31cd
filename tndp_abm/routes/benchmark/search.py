"""Many chains of annealing. Four seek the quickest set, and the others each put a price on route minutes.

They cool together, in rounds. A round's stretches run side by side, and each has a seed of its own, so the answer does
not depend on who runs them. Now and then a chain takes over its neighbour's set, if that is cheaper at its own prices.
No price leads into a hollow of the front, so short chains then each seek the quickest set within some route minutes.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.execution.workers import Workers
from tndp_abm.routes.benchmark.chain import Outcome, Prices, Stretch, run_stretch
from tndp_abm.routes.benchmark.problem import Route, RouteProblem, ScoredSet

STAGE = "route sets"
FORBIDDEN = 1e9  # the price of a pair of stops with no journey

_QUICK_CHAINS = 4
_PRICED_CHAINS = 15
_QUICK_SHARE = 0.7  # of all steps
_COOLING = 15  # the first temperature over the last
_TAKEOVERS = 6
_FILLING_ROUNDS = 10
_FILLING_CHAINS = 24
_FILLING_STEPS = 20_000
_LONGEST_STRETCH = 200_000  # steps, which take a second or two


class _Chain(NamedTuple):
    prices: Prices
    temperature: float  #: at the start
    steps: int


class _Round(NamedTuple):
    share: float  #: of each chain's steps
    cooled: tuple[float, float]  #: at its start and end, where 0 is the first temperature and 1 the last
    start: str  #: from the chain's "own" set, its "neighbour's" if that is cheaper, or the "best" of the front


class FrontSearch:
    """`front` holds the best sets so far, from the quickest to the shortest: each beats all others on one count."""

    def __init__(self, problem: RouteProblem, effort: float, seed: int) -> None:
        self._problem = problem
        self._seed = seed
        self._chains = list(_chains(problem, effort))
        self._rounds = list(_rounds(self._chains[0].steps))
        self._filling_steps = math.ceil(min(effort * _FILLING_STEPS, self._chains[0].steps / 15))
        self._done = 0
        self.steps = sum(math.ceil(each.share * chain.steps) for each in self._rounds for chain in self._chains)
        self.steps += _FILLING_ROUNDS * _FILLING_CHAINS * self._filling_steps
        self.front = [_connected_set(problem, seed)]

    def run(self, workers: Workers[Stretch, Outcome], on_progress: OnProgress) -> None:
        def report() -> None:
            on_progress(Progress(STAGE, self._done, self.steps, {"best_minutes": self.front[0].mean_minutes}))

        def side_by_side(stretches: list[Stretch]) -> list[ScoredSet]:
            last = {}
            for ended in workers.each(stretches, report):
                last[ended.task], met = ended.result()
                self.front = front_of([*self.front, *met])
                self._done += ended.task.steps
                report()
            return [last[stretch] for stretch in stretches]

        sets = self.front[:1] * len(self._chains)
        for number, this_round in enumerate(self._rounds):
            sets = side_by_side([self._stretch(i, number, this_round, sets) for i in range(len(sets))])
        for number in range(_FILLING_ROUNDS):
            side_by_side([self._filling(i, number) for i in range(_FILLING_CHAINS)])

    def _stretch(self, i: int, number: int, this_round: _Round, sets: list[ScoredSet]) -> Stretch:
        prices, temperature, steps = self._chains[i]
        neighbour = sets[min(i + 1, len(sets) - 1) if (i + number) % 2 else max(i - 1, 0)]
        choices = {"own": [sets[i]], "neighbour's": [sets[i], neighbour], "best": self.front}[this_round.start]
        first, last = (temperature / _COOLING**cooled for cooled in this_round.cooled)
        steps = math.ceil(this_round.share * steps)
        return Stretch(min(choices, key=prices.of).routes, prices, (first, last), steps, (self._seed, number, i))

    def _filling(self, i: int, number: int) -> Stretch:
        """A minute beyond its limit costs a few times what one saves on that part of the front."""
        means, lengths = np.array([each[1:] for each in reversed(self.front)]).T
        share = (i + number / _FILLING_ROUNDS) / _FILLING_CHAINS
        limit = float(np.floor(lengths[0] + (lengths[-1] - lengths[0]) * share**1.5))
        slower, quicker = np.interp([0.9 * limit, 1.1 * limit], lengths, means)
        saving = float(slower - quicker) / (0.2 * limit or 1)
        prices = Prices(1.0, 2.5 * saving + 1e-9, FORBIDDEN, limit)
        first = 0.7 * _temperature(self._problem, saving)
        start = min(self.front, key=prices.of).routes
        return Stretch(
            start, prices, (first, first / 3), self._filling_steps, (self._seed, len(self._rounds) + number, i)
        )


def front_of(sets: Iterable[ScoredSet]) -> list[ScoredSet]:
    """Ties go by the routes themselves, and so not by the order in which workers end."""
    front: list[ScoredSet] = []
    for each in sorted(sets, key=lambda each: (round(each.mean_minutes, 9), each.route_minutes, each.routes)):
        if not front or each.route_minutes < front[-1].route_minutes:
            front.append(each)
    return front


def _chains(problem: RouteProblem, effort: float) -> Iterator[_Chain]:
    """A small network needs few steps, and a large one can afford few. Prices and temperatures follow its scale."""
    nodes = len(problem.ids)
    steps = effort * min(3.3 * nodes**5, 90e6 / (1 + (nodes / 127) ** 2))
    for _ in range(_QUICK_CHAINS):
        yield _Chain(
            Prices(1.0, 0.0, FORBIDDEN), _temperature(problem, 0), math.ceil(steps * _QUICK_SHARE / _QUICK_CHAINS)
        )

    steps = math.ceil(steps * (1 - _QUICK_SHARE) / (_PRICED_CHAINS + 1))
    short_set_minutes = 0.6 * problem.link_minutes * max(nodes - 1, problem.count * (problem.min_stops - 1))
    for price in (np.geomspace(0.004, 8, _PRICED_CHAINS) * problem.least_mean_minutes / short_set_minutes).tolist():
        yield _Chain(Prices(1.0, price, FORBIDDEN), _temperature(problem, price), steps)
    yield _Chain(Prices(0.0, 1.0, FORBIDDEN), 0.4 * problem.link_minutes, steps)


def _temperature(problem: RouteProblem, route_minute: float) -> float:
    """To start from: about what a move that does little harm costs."""
    return 1 / (len(problem.ids) * math.sqrt(problem.count)) + 0.4 * problem.link_minutes * route_minute


def _rounds(steps: int) -> Iterator[_Round]:
    """A quick cooling, so that an early stop has a good answer; then the slow one; then a descent from the best."""
    yield _Round(min(0.02, _LONGEST_STRETCH / steps), (0.0, 1.0), "own")
    between_takeovers = 2 * math.ceil(steps / _LONGEST_STRETCH / _TAKEOVERS / 2) + 1  # odd, so that sides alternate
    count = _TAKEOVERS * between_takeovers
    for number in range(count):
        start = "own" if number % between_takeovers else "neighbour's"
        yield _Round(0.95 / count, (number / count, (number + 1) / count), start)
    for _ in range(2):
        yield _Round(min(0.015, _LONGEST_STRETCH / steps), (1.0, 2.0), "best")


def _connected_set(problem: RouteProblem, seed: int) -> ScoredSet:
    """Copies of one route, annealed until no stop is cut off."""
    routes = (_any_route(problem, np.random.default_rng(seed)),) * problem.count
    nodes = len(problem.ids)
    for attempt in range(12):
        stretch = Stretch(routes, Prices(0.0, 0.0, 1.0), (nodes / 3, nodes / 30), 100 * 2**attempt, (seed, attempt))
        last, met = run_stretch(problem.graph, stretch)
        if met:
            return met[0]
        routes = last.routes
    raise InputError(f"No {problem.limits} were found that connect all {nodes} nodes. Allow more routes or more stops.")


def _any_route(problem: RouteProblem, rng: Generator) -> Route:
    """Of the fewest stops. A walk gets furthest if it goes first to the nodes with the fewest ways on."""
    linked = np.isfinite(problem.minutes)
    for _ in range(1000):
        route = [int(rng.integers(len(linked)))]
        is_free = np.arange(len(linked)) != route[0]
        while len(onward := np.flatnonzero(linked[route[-1]] & is_free)):
            ways_on = (linked[onward] & is_free).sum(axis=1)
            route.append(int(onward[np.argmin(ways_on + 3 * rng.random(len(onward)))]))
            is_free[route[-1]] = False
            if len(route) == problem.min_stops:
                return tuple(route)
    raise InputError(f"No route of {problem.min_stops} stops was found that calls nowhere twice. Allow fewer stops.")
