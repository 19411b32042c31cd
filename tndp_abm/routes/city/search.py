"""Annealing on a city's routes: two chains for the best plan, and one for each smaller step.

A plan's cost is what passengers pay, as a share of today's, with a small charge for each changed route. On the way
a chain may use too many hours or vehicles, at a price that rises as it cools. Only plans within the limits are kept.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.execution.workers import Workers
from tndp_abm.routes.annealing import anneal
from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.lines import Plan
from tndp_abm.routes.city.moves import Moves
from tndp_abm.routes.city.resources import Resources, Use
from tndp_abm.routes.city.riders import BLOCKS, Riders
from tndp_abm.routes.city.standards import RouteStandards
from tndp_abm.scenario import Scenario

SMALLER_STEPS = (1, 3, 5)  # routes changed

_STEPS_A_ROUTE = 2500
_MOST_STEPS = 60_000
_LONGEST_STRETCH = 1000
_LOOKS = (range(4), range(4, 14), range(14, BLOCKS))  # a move that is plainly bad on the first blocks needs no more
# These three are divided by the number of routes.
_CHARGE = 0.005
_FIRST_TEMPERATURE = 0.008
_LAST_TEMPERATURE = 0.0005
# Of passengers' cost, for all of today's hours, or all its vehicles.
_SPARE_HOURS_WORTH = 0.05
_EXCESS_PRICES = (0.15, 1.5)


class Found(NamedTuple):
    cost: float
    plan: Plan
    saving: float  #: by the cheap model, as a share of passengers' cost


class Stretch(NamedTuple):
    chain: int
    plan: Plan
    most_changed: int | None
    cooled: tuple[float, float]  #: at its start and end, from 0 to 1
    steps: int
    seed: tuple[int, ...]


@dataclass
class _Trial:
    """A plan, and what has been worked out about it."""

    plan: Plan
    paid: Floats | None = None
    use: Use | None = None
    empty_hours: Floats | float = 0.0


class Redrawing:
    """All that a worker needs. `demand` is a scenario with the passengers who steer."""

    def __init__(self, city: City, demand: Scenario, walk_m: float, seed: int) -> None:
        self.city = city
        self.today = tuple(city.today.values())
        calls, trips = service = city.service(self.today)
        self.routes = len({city.route_of[line] for line in city.today})
        self.resources = Resources(city, trips)
        self.standards = RouteStandards(city, service, walk_m)
        self.riders = Riders(city.network, demand, calls, np.random.default_rng(seed))

    def __call__(self, stretch: Stretch) -> tuple[Plan, Found | None]:
        """The plan that it ends on, and the best within the limits that it met."""
        moves = Moves(self.city, self.resources.depots.pool.tolist(), stretch.most_changed)
        excess_price = _between(*_EXCESS_PRICES, stretch.cooled[1])
        hot, cool = (_between(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, each) / self.routes for each in stretch.cooled)

        def move(trial: _Trial, rng: Generator) -> _Trial | None:
            plan = moves(trial.plan, rng)
            return _Trial(plan) if plan else None

        def rise(old: _Trial, new: _Trial, allowed: float) -> float:
            return self._rise(old, new, allowed, excess_price)

        best, last = None, self._worked_out(stretch.plan)
        for trial in anneal(last, move, rise, (hot, cool), stretch.steps, np.random.default_rng(stretch.seed)):
            if trial is not last and (found := self._found(trial)):
                best = min(best or found, found)
            last = trial
        return last.plan, best

    def found(self, plan: Plan) -> Found | None:
        """None if it uses too many hours or vehicles."""
        return self._found(self._worked_out(plan))

    def _found(self, trial: _Trial) -> Found | None:
        assert trial.paid is not None and trial.use is not None
        if (np.subtract(trial.use, self.resources.most) > 1e-9).any():
            return None
        paid = float(trial.paid.sum())
        return Found(paid + self._charge(trial.plan), trial.plan, 1 - paid)

    def _worked_out(self, plan: Plan) -> _Trial:
        calls, trips = self.city.service(plan)
        use = self.resources.use(trips)
        paid = self.riders.costs(self.riders.events(calls), calls, range(BLOCKS))
        return _Trial(plan, paid, use, use.hours - self.resources.hours_in_service(trips))

    def _rise(self, old: _Trial, new: _Trial, allowed: float, excess_price: float) -> float:
        """The quickest checks come first."""
        assert old.paid is not None and old.use is not None
        calls, trips = service = self.city.service(new.plan)
        if not self.standards.allow(service):
            return np.inf
        charge = self._charge(new.plan) - self._charge(old.plan) - self._price(old.use, excess_price)
        in_service = self.resources.hours_in_service(trips)
        at_best = Use(in_service + 0.7 * old.empty_hours, self.resources.most.vehicles)
        allowed -= charge + self._price(at_best, excess_price)

        events = self.riders.events(calls)
        new.paid = old.paid.copy()
        for blocks in _LOOKS:
            new.paid[blocks] = self.riders.costs(events, calls, blocks)
            dearer = (new.paid - old.paid)[: blocks.stop].ravel()
            error = dearer.std() * math.sqrt(len(dearer) * (1 - blocks.stop / BLOCKS))
            if (dearer.sum() - error / 2) * BLOCKS / blocks.stop > allowed:
                return np.inf
            if blocks is _LOOKS[0]:
                new.use = self.resources.use(trips)
                new.empty_hours = new.use.hours - in_service
                allowed -= self._price(new.use, excess_price) - self._price(at_best, excess_price)
                if (dearer.sum() - error / 2) * BLOCKS / blocks.stop > allowed:
                    return np.inf
        assert new.use is not None
        return float(dearer.sum()) + charge + self._price(new.use, excess_price)

    def _charge(self, plan: Plan) -> float:
        """So that a change which gains next to nothing is left out."""
        return _CHARGE * self.city.routes_changed(plan) / self.routes

    def _price(self, use: Use, excess_price: float) -> float:
        today, most = self.resources.today, self.resources.most
        hours = (use.hours - most.hours) / today.hours.sum()
        vehicles = (use.vehicles - most.vehicles) / today.vehicles.sum()
        return float(_SPARE_HOURS_WORTH * hours.sum() + excess_price * (hours.clip(0) + vehicles.clip(0) / 2).sum())


class CitySearch:
    """`best` holds the best plan so far for each limit on the routes changed. The last limit is the user's own."""

    def __init__(self, redrawing: Redrawing, most_changed: int | None, effort: float, seed: int) -> None:
        self._today = redrawing.today
        self._seed = seed
        routes = min(redrawing.routes, most_changed or redrawing.routes)
        smaller = [count for count in SMALLER_STEPS if count < routes]
        steps = effort * min(_MOST_STEPS, _STEPS_A_ROUTE * redrawing.routes)
        self._rounds = max(10, math.ceil(steps / _LONGEST_STRETCH))
        self._limits = [most_changed, most_changed, *smaller[::-1]]
        self._steps = [math.ceil(steps / self._rounds / (1 if chain < 2 else 4)) for chain in range(len(self._limits))]
        self.best = dict.fromkeys([*smaller, most_changed], redrawing.found(self._today))
        self._city = redrawing.city

    def run(self, workers: Workers[Stretch, tuple[Plan, Found | None]], on_progress: OnProgress) -> None:
        done, total = 0, self._rounds * sum(self._steps)

        def report() -> None:
            best = self.best[self._limits[0]]
            on_progress(Progress("plans", done, total, {"best_saving": best.saving} if best else {}))

        plans = [self._today] * len(self._limits)
        for number in range(self._rounds):
            cooled = number / self._rounds, (number + 1) / self._rounds
            if number == round(0.85 * self._rounds):
                plans = [
                    best.plan if (best := self.best[most]) else plan
                    for most, plan in zip(self._limits, plans, strict=True)
                ]
            stretches = [
                Stretch(chain, plans[chain], most, cooled, self._steps[chain], (self._seed, number, chain))
                for chain, most in enumerate(self._limits)
            ]
            for ended in workers.each(stretches, report):
                plans[ended.task.chain], found = ended.result()
                if found:
                    self._keep(found)
                done += ended.task.steps
                report()

    def _keep(self, found: Found) -> None:
        """Ties go by the plans themselves, and so not by the order in which workers end."""
        for most, best in self.best.items():
            if most is None or self._city.routes_changed(found.plan) <= most:
                self.best[most] = min(best or found, found)


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** share)
