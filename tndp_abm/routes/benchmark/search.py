"""Many chains of annealing, in three phases.

1. Cooling. Four chains seek the quickest set, and the others each put a price on route minutes. Now and then a chain
   takes over its neighbour's set, if that is cheaper at its own prices.
2. Filling. Short, warm chains start from all along the front, and leave there any better set that they meet.
3. Recombining. A small network soon freezes, so the steps that are left go to many quick coolings, and then to new
   sets from their best routes.

Chains run side by side in stretches. Each has a seed of its own, so the answer does not depend on who runs it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.execution.workers import Workers
from tndp_abm.routes.benchmark.chain import FORBIDDEN, QUICKEST, Outcome, Prices, Stretch, run_stretch
from tndp_abm.routes.benchmark.problem import Graph, Route, RouteProblem, ScoredSet
from tndp_abm.routes.benchmark.recombining import Remix, run_remix

_QUICK_CHAINS = 4
_PRICED_CHAINS = 15  # and one more, for the shortest set
_COOLING = 15  # the first temperature over the last
_TAKEOVERS = 6
_FILLING_ROUNDS = 13
_FILLING_CHAINS = 24
_REMIXES = 8  # side by side
_MOST_REMIX_ROUNDS = 280
_POOL = 1000  # routes
_FRESH = 10  # times as many steps as a remix
_FRESH_SHARE = 0.5  # of the phase's time. A remix spends about half of its own on choosing
_HOT, _WARM, _COLD = 0.9, 0.3, 0.07  # of the first temperature
_WORSE = 20  # first temperatures above the best set, beyond which a choice from the pool is not worth mending
_LONGEST_STRETCH = 200_000  # steps, which take a second or two

Task: TypeAlias = Stretch | Remix
#: Runs tasks, and returns their outcomes in order.
_SideBySide: TypeAlias = Callable[[Sequence[Task]], list[Outcome]]


def run_task(graph: Graph, task: Task) -> Outcome:
    return run_remix(graph, task) if isinstance(task, Remix) else run_stretch(graph, task)


class _Steps(NamedTuple):
    """For one chain."""

    quick: int
    priced: int
    filling: int
    remix: int
    fresh_rounds: int
    remix_rounds: int

    @classmethod
    def of(cls, problem: RouteProblem, effort: float) -> "_Steps":
        """A small network needs few, and a large one can afford few."""
        nodes = len(problem.ids)
        total = effort * min(max(500_000, nodes**7 / 150), 170e6 / (1 + (nodes / 76) ** 2))
        priced = math.ceil(min(total / 50, effort * 1e6))
        each_quick = max(1, math.ceil((total - priced * (_PRICED_CHAINS + 1)) / _QUICK_CHAINS))
        size = (problem.count * problem.graph.max_stops) ** 2
        quick = min(each_quick, 35 * size + _LONGEST_STRETCH)
        filling = math.ceil(min(effort * 20_000, total / 50))
        rounds = min(_QUICK_CHAINS * (each_quick - quick) / _REMIXES / size, effort * _MOST_REMIX_ROUNDS)
        return cls(
            quick, priced, filling, size, int(_FRESH_SHARE * rounds / _FRESH), int((1 - _FRESH_SHARE) * rounds / 2)
        )

    @property
    def total(self) -> int:
        remixes = _REMIXES * self.remix * (_FRESH * self.fresh_rounds + self.remix_rounds)
        cooling = _QUICK_CHAINS * self.quick + (_PRICED_CHAINS + 1) * self.priced
        return cooling + _FILLING_ROUNDS * _FILLING_CHAINS * self.filling + remixes


class _Round(NamedTuple):
    share: float  #: of each chain's steps
    cooled: tuple[float, float]  #: at its start and end, where 0 is the first temperature and 1 the last
    start: str  #: from the chain's "own" set, its "neighbour's" if that is cheaper, or the "best" of the front


class FrontSearch:
    """`front` holds the best sets so far, from the quickest to the shortest: each beats all others on one count."""

    def __init__(self, problem: RouteProblem, effort: float, seed: int) -> None:
        self._problem = problem
        self._seed = seed
        self._steps = _Steps.of(problem, effort)
        self.steps_done = 0
        self.front = [_connected_set(problem, seed)]

    def run(self, workers: Workers[Task, Outcome], on_progress: OnProgress) -> None:
        def report() -> None:
            done, total = self.steps_done, self._steps.total
            on_progress(Progress("route sets", min(done, total), total, {"best_minutes": self.front[0].mean_minutes}))

        def side_by_side(tasks: Sequence[Task]) -> list[Outcome]:
            outcomes = {}
            for ended in workers.each(tasks, report):
                outcomes[ended.task.seed] = outcome = ended.result()
                self.front = front_of([*self.front, *outcome.met])
                self.steps_done += ended.task.steps
                report()
            return [outcomes[task.seed] for task in tasks]

        self._cool(side_by_side)
        for number in range(_FILLING_ROUNDS):
            side_by_side([self._filling(number, chain) for chain in range(_FILLING_CHAINS)])
        self._recombine(side_by_side)

    def _cool(self, side_by_side: _SideBySide) -> None:
        chains = list(self._chains())
        sets = self.front[:1] * len(chains)
        for number, (share, cooled, start) in enumerate(_rounds(self._steps.quick)):
            stretches = []
            for i, (prices, temperature, steps) in enumerate(chains):
                neighbour = sets[min(i + 1, len(sets) - 1) if (i + number) % 2 else max(i - 1, 0)]
                choices = {"own": [sets[i]], "neighbour's": [sets[i], neighbour], "best": self.front}[start]
                routes = min(choices, key=prices.of).routes
                heat = temperature / _COOLING ** cooled[0], temperature / _COOLING ** cooled[1]
                stretches.append(Stretch(routes, prices, heat, math.ceil(share * steps), (self._seed, 1, number, i)))
            sets = [outcome.last for outcome in side_by_side(stretches)]

    def _chains(self) -> Iterator[tuple[Prices, float, int]]:
        """Each one's prices, first temperature and steps. They follow the network's scale."""
        problem = self._problem
        yield from [(QUICKEST, self._temperature(0), self._steps.quick)] * _QUICK_CHAINS
        short_set = 0.6 * problem.link_minutes * max(len(problem.ids) - 1, problem.count * (problem.min_stops - 1))
        for price in (np.geomspace(0.004, 8, _PRICED_CHAINS) * problem.least_mean_minutes / short_set).tolist():
            yield Prices(1.0, price, FORBIDDEN), self._temperature(price), self._steps.priced
        yield Prices(0.0, 1.0, FORBIDDEN), 0.4 * problem.link_minutes, self._steps.priced

    def _filling(self, number: int, chain: int) -> Stretch:
        """It roams round one length, at the price that a route minute has there.

        No price leads into a deep hollow of the front, so in the last round only minutes beyond that length cost.
        """
        means, lengths = np.array([each[1:] for each in reversed(self.front)]).T
        share = (chain + number * 0.618 % 1) / _FILLING_CHAINS
        length = float(np.floor(lengths[0] + (lengths[-1] - lengths[0]) * share**1.5))
        slower, quicker = np.interp([0.9 * length, 1.1 * length], lengths, means)
        saving = float(slower - quicker) / (0.2 * length or 1) + 1e-9
        is_limited = number == _FILLING_ROUNDS - 1
        prices = Prices(1.0, 2.5 * saving, FORBIDDEN, length) if is_limited else Prices(1.0, saving, FORBIDDEN)
        heat = 0.4 * self._temperature(saving)
        routes = min(self.front, key=Prices(1.0, 2.5 * saving, FORBIDDEN, length).of).routes
        return Stretch(routes, prices, (heat, heat), self._steps.filling, (self._seed, 2, number, chain))

    def _recombine(self, side_by_side: _SideBySide) -> None:
        """The pool holds the routes of the quickest sets that were met."""
        steps, heat = self._steps, self._temperature(0)
        minutes: dict[Route, float] = {}  # of each route's quickest set
        for number in range(steps.fresh_rounds + steps.remix_rounds):
            pool = tuple(sorted(minutes, key=minutes.__getitem__)[:_POOL])
            if number < steps.fresh_rounds:
                remix = Remix((), self.front[0], np.inf, (_HOT * heat, _COLD * heat), _FRESH * steps.remix, ())
            else:
                worst_minutes = self.front[0].mean_minutes + _WORSE * heat
                remix = Remix(pool, self.front[0], worst_minutes, (_WARM * heat, _COLD * heat), steps.remix, ())
            for outcome in side_by_side([remix._replace(seed=(self._seed, 3, number, i)) for i in range(_REMIXES)]):
                for routes, mean_minutes, _ in outcome.met:
                    for route in (min(route, route[::-1]) for route in routes):
                        minutes[route] = min(mean_minutes, minutes.get(route, np.inf))

    def _temperature(self, route_minute: float) -> float:
        """To start from, at this price: about what a move that does little harm costs."""
        problem = self._problem
        return 1 / (len(problem.ids) * math.sqrt(problem.count)) + 0.4 * problem.link_minutes * route_minute


def front_of(sets: Iterable[ScoredSet]) -> list[ScoredSet]:
    """Ties go by the routes themselves, and so not by the order in which workers end."""
    front: list[ScoredSet] = []
    for each in sorted(sets, key=lambda each: (round(each.mean_minutes, 9), each.route_minutes, each.routes)):
        if not front or each.route_minutes < front[-1].route_minutes:
            front.append(each)
    return front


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
