"""A stretch of annealing on a city's design.

A design's cost is what passengers pay, as a share of today's, with a small charge for each change. On the way a chain
may use too many hours or vehicles, or fall short of the standards, at a price. Only designs that do neither are kept.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats
from tndp_abm.core.errors import InputError
from tndp_abm.routes.annealing import anneal
from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.moves import Moves, without_joins
from tndp_abm.routes.city.resources import Resources, Use
from tndp_abm.routes.city.riders import BLOCKS, STRATA, TRACED, Riders
from tndp_abm.routes.city.standards import Shortfall
from tndp_abm.routes.city.trips import Service, Services
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design

# A move that is plainly bad on the first blocks of riders needs no more.
_LOOKS = (range(STRATA), range(STRATA, TRACED.start), range(TRACED.start, 6 * STRATA), range(6 * STRATA, BLOCKS))
_CHARGE = 0.003  # for each changed route, over the number of routes; half as much for each detour and each join
_HOURS_WORTH = 0.1  # of passengers' cost, for all of today's hours
_DOUBT = 0.5  # standard errors
_LEAST_EMPTY = 0.7  # of the empty running before a move
_OWN_MOVES = 0.3  # of all
_MOST_GAIN = 0.08  # from one move, over the number of routes


#: The user's own, from a design to another, or to None if it finds no change.
Move: TypeAlias = Callable[[Design, Generator], Design | None]
#: The user's own: what a design adds to the passengers' cost, as a share of today's.
Score: TypeAlias = Callable[[Design], float]


class Prices(NamedTuple):
    """As shares of passengers' cost."""

    excess: float  #: for as many hours or vehicles too many as today has in all
    shortfall: float  #: for the square root of the minutes by which the standards are missed


class Stretch(NamedTuple):
    design: Design
    other: Design  #: whose lines it may copy
    most_changed: int | None
    prices: Prices
    temperatures: tuple[float, float]  #: at its start and at its end
    steps: int
    seed: tuple[int, ...]


class Found(NamedTuple):
    """A design that keeps to the limits and the standards."""

    design: Design
    cost: float
    saving: float  #: by the cheap model, as a share of passengers' cost


class Outcome(NamedTuple):
    last: Design
    best: Found | None
    kept: tuple[float, float]  #: the share of its steps within the limits, and within the standards


@dataclass(eq=False)
class _Trial:
    """A design, and what has been worked out about it. The last three start as guesses."""

    design: Design
    service: Service
    charge: float
    shortfall: float
    hours_in_service: Floats
    use: Use
    paid: Floats  #: [block, lane]
    crowding: Floats  #: by line


class Redrawing:
    """All that a worker needs. `demand` is a scenario with the passengers who steer."""

    def __init__(self, city: City, demand: Scenario, walk_m: float, seed: int) -> None:
        self.city = city
        self.own_move: Move | None = None
        self.own_score: Score | None = None
        self.routes = len({city.route_of[line] for line in city.todays_ways})
        self.moves = Moves(city)
        self.services = Services(city)
        today = self.services.of(city.today)
        self.resources = Resources(city, today.trips)
        self.shortfall = Shortfall(city, today, walk_m)
        self.riders = Riders(city.network, demand, today, np.random.default_rng(seed))
        self._paid_today = 1 + float(self._worked_out(city.today).crowding.sum())

    def __call__(self, stretch: Stretch) -> Outcome:
        def step(old: _Trial, allowed: float, rng: Generator) -> _Trial | None:
            if self.own_move and rng.random() < _OWN_MOVES:
                design = self._moved_by_user(old.design, stretch.most_changed, rng)
            else:
                design = self.moves(old.design, stretch.other, stretch.most_changed, rng)
            return self._if_within(design, old, allowed, stretch.prices) if design else None

        last = self._worked_out(stretch.design)
        best, keeps, kept = self._found(last), self._keeps(last), []
        for trial in anneal(last, step, stretch.temperatures, stretch.steps, np.random.default_rng(stretch.seed)):
            if trial is not last:
                last, keeps, found = trial, self._keeps(trial), self._found(trial)
                best = found if found and (not best or found.cost < best.cost) else best
            kept.append(keeps)
        within_limits, within_standards = np.mean(kept, axis=0).tolist()
        return Outcome(last.design, best, (within_limits, within_standards))

    def found(self, design: Design) -> Found | None:
        return self._found(self._worked_out(design))

    def score(self, design: Design) -> float:
        score = float(self.own_score(design)) if self.own_score else 0.0
        if math.isnan(score):
            raise InputError("Your score gave nan. It must give a number, which may be infinity for a design to avoid.")
        return score

    def _moved_by_user(self, design: Design, most_changed: int | None, rng: Generator) -> Design | None:
        """One that breaks the rules is passed over."""
        moved = self.own_move(design, rng) if self.own_move else None
        if not isinstance(moved, Design | None):
            raise InputError(f"Your move gave {moved!r:.200}. It must give a design, or None.")
        if not moved or not self.city.is_sound(moved):
            return None
        return moved if self.city.routes_changed(moved) <= (most_changed or math.inf) else None

    def _keeps(self, trial: _Trial) -> tuple[bool, bool]:
        return not self.resources.excess(trial.use), not trial.shortfall

    def _found(self, trial: _Trial) -> Found | None:
        if not all(self._keeps(trial)):
            return None
        paid = float(trial.paid.sum() + trial.crowding.sum())
        return Found(trial.design, paid + trial.charge, 1 - paid / self._paid_today)

    def _begun(self, design: Design, use: Use, paid: Floats, crowding: Floats) -> _Trial:
        service = self.services.of(design)
        design = _without_idle_joins(design, service)
        hours, shortfall = self.resources.hours_in_service(service.trips), self.shortfall.minutes(service)
        return _Trial(design, service, self._charge(design), shortfall, hours, use, paid, crowding)

    def _worked_out(self, design: Design) -> _Trial:
        service = self.services.of(design)
        events, loads = self.riders.events(service), np.zeros(len(service.calls))
        paid = np.concatenate([self.riders.costs(events, blocks, loads) for blocks in _LOOKS])
        return self._begun(design, self.resources.use(service.trips), paid, self.riders.crowding(service, loads))

    def _if_within(self, design: Design, old: _Trial, allowed: float, prices: Prices) -> _Trial | None:
        """None if it costs over `allowed` more than the old one. The quickest checks come first."""
        new = self._begun(design, old.use, old.paid.copy(), old.crowding)
        allowed -= new.charge - old.charge if new.charge != old.charge else 0  # both may be infinite
        allowed -= prices.shortfall * (math.sqrt(new.shortfall) - math.sqrt(old.shortfall))
        most_gain = _MOST_GAIN / self.routes + prices.excess * self.resources.excess(old.use)
        if new.design == old.design or allowed < -most_gain:
            return None
        allowed += self._price(old.use, prices)

        # At best it needs no more vehicles and a little less empty running, and its further trips end any crowding.
        empty_hours = _LEAST_EMPTY * (old.use.hours - old.hours_in_service)
        new.use = Use(new.hours_in_service + empty_hours, self.resources.most.vehicles)
        trips, old_trips = (np.bincount(each.service.trips["line"], minlength=len(old.crowding)) for each in (new, old))
        relief = old.crowding[trips > old_trips].sum()

        events, loads = self.riders.events(new.service), np.zeros(len(new.service.calls))
        for blocks in _LOOKS:
            new.paid[blocks] = self.riders.costs(events, blocks, loads)
            at_best = _at_best((new.paid - old.paid)[: blocks.stop]) - relief
            if blocks is _LOOKS[0] and at_best + self._price(new.use, prices) <= allowed:
                new.use = self.resources.use(new.service.trips)
            if at_best + self._price(new.use, prices) > allowed:
                return None
        new.crowding = self.riders.crowding(new.service, loads)
        dearer = (new.paid - old.paid).sum() + (new.crowding - old.crowding).sum()
        return new if dearer + self._price(new.use, prices) <= allowed else None

    def _charge(self, design: Design) -> float:
        """So that a change which gains next to nothing is left out."""
        today = self.city.today.lines
        details = sum(
            len(line.joins) + (n >= len(today) or line.stops != today[n].stops) for n, line in enumerate(design.lines)
        )
        return _CHARGE * (self.city.routes_changed(design) + details / 2) / self.routes + self.score(design)

    def _price(self, use: Use, prices: Prices) -> float:
        hours = float(use.hours.sum() / self.resources.today.hours.sum())
        return _HOURS_WORTH * hours + prices.excess * self.resources.excess(use)


def _at_best(dearer: Floats) -> float:
    """What all riders would pay more, going by the first blocks' lanes."""
    share = len(dearer) / BLOCKS
    return float(dearer.sum() - _DOUBT * dearer.std() * math.sqrt(dearer.size * (1 - share))) / share


def _without_idle_joins(design: Design, service: Service) -> Design:
    """Those at which no trip meets another."""
    ways = service.trips["way"][service.trips["joins"]].tolist()
    made = {(design.lines[way // 2].id, way % 2) for way in ways}
    return without_joins(design, lambda line, join: (line.id, join.direction) not in made)
