"""Annealing on a city's design: two chains for the best, and a shorter one for each smaller step.

They run side by side in stretches. After each, a chain's prices rise if it has seldom kept to the limits or to the
standards. Once the two have found ways of their own, every chain may copy lines from another.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tndp_abm.execution.workers import Workers
from tndp_abm.routes.city.chain import Found, Outcome, Prices, Redrawing, Stretch
from tndp_abm.routes.city.cutting import within_limits
from tndp_abm.service.design import Design

_SMALLER_STEPS = (1, 3, 5)  # routes changed
_STEPS_A_ROUTE = 2700
_MOST_STEPS = 40_000
_MOST_CALLS = 6e8  # in all of a chain's timetables, so that a very large city takes fewer steps
_SHORTER = 10  # times, for a smaller step
_ROUNDS = 100
_COPY_FROM = 40  # round
_SETTLE_AT = 90  # round, in which a chain that is still out of bounds goes back to the best design
_TEMPERATURES = (0.007, 0.0005)  # over the number of routes
_LEAST_PRICES = Prices(0.12, 0.025)  # and so is the second
_PRICE_STEP = 1.25
_SELDOM = 0.3  # of a stretch
_STUCK = 20  # times the least price, at which it goes back too


@dataclass
class _Chain:
    most_changed: int | None
    steps: int  #: in a stretch
    design: Design
    prices: Prices


class CitySearch:
    """`best` holds the best design so far for each limit on the routes changed. The last limit is the user's own."""

    def __init__(self, redrawing: Redrawing, most_changed: int | None, effort: float, seed: int) -> None:
        self._city = city = redrawing.city
        self._seed = seed
        routes = redrawing.routes
        self._least_prices = Prices(_LEAST_PRICES.excess, _LEAST_PRICES.shortfall / routes)
        self._temperatures = (np.geomspace(*_TEMPERATURES, _ROUNDS + 1) / routes).tolist()
        steps = effort * min(_STEPS_A_ROUTE * routes, _MOST_STEPS, _MOST_CALLS / len(city.network.scenario.trips))
        smaller = [count for count in _SMALLER_STEPS if count < min(routes, most_changed or routes)]
        lengths = [(most_changed, steps)] * 2 + [(count, steps / _SHORTER) for count in smaller]
        self._chains = [_Chain(most, math.ceil(own / _ROUNDS), city.today, self._least_prices) for most, own in lengths]
        self.best: dict[int | None, Found | None] = dict.fromkeys([*smaller, most_changed])
        self._keep(redrawing.found(within_limits(redrawing, most_changed, seed)))

    @property
    def answer(self) -> Found:
        """The best so far within the user's own limit."""
        return [found for found in self.best.values() if found][-1]

    def run(self, workers: Workers[Stretch, Outcome], on_progress: Callable[[int, int], None]) -> None:
        """`on_progress` is given the steps that are done, and their total."""
        done, total = 0, _ROUNDS * sum(chain.steps for chain in self._chains)

        def report() -> None:
            on_progress(done, total)

        for number in range(_ROUNDS):
            outcomes = {}
            for ended in workers.each([self._stretch(number, i) for i in range(len(self._chains))], report):
                outcomes[ended.task.seed[-1]] = ended.result()
                done += ended.task.steps
                report()
            for i, chain in enumerate(self._chains):  # in order, so that no tie depends on which worker was quicker
                self._go_on(chain, outcomes[i], must_settle=number == _SETTLE_AT)
        report()

    def _stretch(self, number: int, i: int) -> Stretch:
        chain = self._chains[i]
        other = self._chains[not i] if number > _COPY_FROM else chain
        heat = self._temperatures[number], self._temperatures[number + 1]
        return Stretch(
            chain.design, other.design, chain.most_changed, chain.prices, heat, chain.steps, (self._seed, number, i)
        )

    def _go_on(self, chain: _Chain, outcome: Outcome, *, must_settle: bool) -> None:
        chain.design = outcome.last
        chain.prices = Prices(*map(_adjusted, chain.prices, outcome.kept, self._least_prices))
        is_stuck = max(np.divide(chain.prices, self._least_prices)) > _STUCK or (must_settle and not outcome.best)
        self._keep(outcome.best)
        if is_stuck and (best := self.best[chain.most_changed]):
            chain.design, chain.prices = best.design, self._least_prices

    def _keep(self, found: Found | None) -> None:
        for most, best in self.best.items():
            is_better = found and (not best or found.cost < best.cost)
            if found and is_better and self._city.routes_changed(found.design) <= (most or math.inf):
                self.best[most] = found


def _adjusted(price: float, share_kept: float, least: float) -> float:
    return price * _PRICE_STEP if share_kept < _SELDOM else max(least, price / _PRICE_STEP)
