"""Runs whose passengers have a choice. Their reserve costs (`demand/reserves.py`) follow from what today costs them.

A group's *base* cost is what it expects to pay once today's riders have learned today's service, for the same seed and
at `demand.scale` 1. It is at most twice its cost with room for all. So today's service carries today's trips, and only
where it plainly cannot do many stay away. Today's own figures then come from a second run, made as any other plan's
is, so that no comparison is flattered by how passengers came to settle.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment.cheapest_choice import cheapest_choices
from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.city import City, Terms
from tndp_abm.assignment.parts import Parts
from tndp_abm.assignment.revenue import without_toll
from tndp_abm.assignment.run import LearningRun
from tndp_abm.assignment.seeds import generators
from tndp_abm.assignment.turnout import free_flow_prices, least_prices_on
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.demand.population import Population
from tndp_abm.demand.reserves import Reserves, draw_reserves
from tndp_abm.service import Timetable

_MOST_CROWDING = 2.0
_BASES_KEPT = 40


class _Bases(NamedTuple):
    """One entry for each group as drawn. NaN if it has no path today."""

    cost: Floats
    with_room: Floats


_known_bases: dict[Hashable, _Bases] = {}  # for all studies, as the page and sweeps make one for each change


def forget_bases() -> None:
    _known_bases.clear()


def _remember(key: Hashable, bases: _Bases) -> None:
    _known_bases[key] = bases
    if len(_known_bases) > _BASES_KEPT:
        _known_bases.pop(next(iter(_known_bases)), None)


class Today:
    """Today's service of a city, with stock agents and no toll."""

    def __init__(self, city: City) -> None:
        self._changed = city
        stock = Parts(learner=city.parts.learner, engine=city.parts.engine, cost=without_toll(city.parts.cost))
        quickest = Parts.of(city.scenario.settings, **replace(stock, engine="compiled").arguments)
        is_today = city.scenario.today is city.scenario and stock == city.parts
        self._city = city if is_today else City(city.scenario.today, quickest)

    def start(self, timetable: Timetable, terms: Terms, *, gaps: bool) -> LearningRun:
        """A run of the city that is measured from today."""
        city = self._changed
        drawn = city.draw(terms.seed, terms.phases)
        choices = city.choices_on(timetable, city.choices_of(drawn))
        if (self._identity, terms) not in _known_bases:
            is_today = city is self._city and self._is_own(timetable)
            _remember((self._identity, terms), self._learn_bases(terms, choices if is_today else None))
        people = self._with_reserves(drawn, _known_bases[self._identity, terms], terms.seed)
        return city.start(timetable, choices.with_population(people.served_in(choices.paths.pair)), terms, gaps=gaps)

    def _learn_bases(self, terms: Terms, choices: ChoiceSet | None) -> _Bases:
        """Pass the passengers' `choices` on today's service, if they are at hand."""
        city = self._city
        timetable = self._timetable
        drawn = city.draw(terms.seed, terms.phases)
        choices = choices or city.choices_on(timetable, city.choices_of(drawn))
        bases = self._highest_bases(drawn, choices)
        if city.scenario.settings.demand.scale == 1:
            run = self._todays_run(drawn, choices, bases, terms)
            expected = getattr(run.learner, "expected_costs", least_prices_on)(run.finish())
        else:  # more or fewer passengers make other groups, which probes must price
            usual = city.draw(terms.seed, terms.phases, scale=1)
            theirs = city.choices_on(timetable, city.choices_of(usual))
            day = self._todays_run(usual, theirs, self._highest_bases(usual, theirs), terms).finish()
            expected = cheapest_choices(timetable, day.service, choices, day.cost).price
        has_path = ~np.isnan(bases.cost)
        bases.cost[has_path] = np.minimum(bases.cost[has_path], expected)
        return bases

    def _todays_run(self, drawn: Population, choices: ChoiceSet, bases: _Bases, terms: Terms) -> LearningRun:
        people = self._with_reserves(drawn, bases, terms.seed, may_grow=False).served_in(choices.paths.pair)
        return self._city.start(self._timetable, choices.with_population(people), terms, gaps=False)

    def _highest_bases(self, drawn: Population, choices: ChoiceSet) -> _Bases:
        with_room = np.full(len(drawn.groups.size), np.nan)
        has_path = np.isin(drawn.groups.pair, choices.paths.pair)
        with_room[has_path] = free_flow_prices(choices, self._timetable, self._city.parts.cost)
        return _Bases(_MOST_CROWDING * with_room, with_room)

    def _with_reserves(self, drawn: Population, bases: _Bases, seed: int, *, may_grow: bool = True) -> Population:
        """A group that has no path today gains no riders, and its own put up with as much as the unserved pay."""
        network = self._city.network
        riders = drawn.groups.size
        cost, is_new = draw_reserves(riders, bases.cost, network.settings.demand.elasticity, generators(seed).reserves)
        cost = np.nan_to_num(np.where(is_new & (np.isnan(cost) | (not may_grow)), 0, cost), nan=network.unserved_cost)
        crowding = np.nan_to_num(bases.cost - bases.with_room).repeat(2 * riders)
        return drawn.with_reserves(Reserves(floats(cost), is_new, floats(crowding)))

    def _is_own(self, timetable: Timetable) -> bool:
        return all(map(np.array_equal, timetable.plan.trips, self._timetable.plan.trips))

    @cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self._city.network)

    @cached_property
    def _identity(self) -> Hashable:
        scenario = self._city.scenario
        parts = self._city.parts
        if parts.cost is not generalised_cost or not isinstance(parts.learner, str):
            return object()  # a user's own code may have changed by the next study
        tables = [pd.util.hash_pandas_object(table, index=False).sum() for table in scenario.tables.values()]
        return repr((tables, scenario.settings, parts.learner))
