"""Runs whose passengers have a choice. Their reserve costs (`demand/reserves.py`) follow from what today costs them.

A group's *base* cost is the price of its cheapest choice once today's riders have learned today's service, for the same
seed and at `demand.scale` 1. It is at most twice that with room for all. So today's service carries today's trips, and
only where it plainly cannot does anyone stay away.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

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
_known_bases: dict[Hashable, Floats] = {}  # for all studies, as the page and sweeps make one for each change


class Today:
    """Today's service of a city, with stock agents and no toll."""

    def __init__(self, city: City) -> None:
        self._changed = city
        stock = Parts(learner=city.parts.learner, engine=city.parts.engine, cost=without_toll(city.parts.cost))
        quickest = Parts.of(city.scenario.settings, **replace(stock, engine="compiled").arguments)
        is_today = city.scenario.today is city.scenario and stock == city.parts
        self._city = city if is_today else City(city.scenario.today, quickest)
        self._is_scaled = city.scenario.settings.demand.scale != 1

    def start(self, timetable: Timetable, terms: Terms, *, gaps: bool) -> LearningRun:
        """A run of the city that is measured from today."""
        city = self._changed
        if city is self._city and not self._is_scaled and self._is_own(timetable):
            return self._start_own(timetable, terms, gaps=gaps)
        people = self._with_reserves(city.draw(terms.seed, terms.phases), self.base_costs(terms), terms.seed)
        return city.start(timetable, city.choices_on(timetable, city.choices_of(people)), terms, gaps=gaps)

    def base_costs(self, terms: Terms) -> Floats:
        """For each group as drawn. NaN for those with no path."""
        city = self._city
        if (self._identity, terms) not in _known_bases:
            day = self._start_own(self._timetable, terms, gaps=False).finish()
            if self._is_scaled:  # more or fewer passengers make other groups, which probes must price
                drawn = city.draw(terms.seed, terms.phases)
                choices = city.choices_on(self._timetable, city.choices_of(drawn))
                most = self._most(drawn, choices, self._timetable)
                self._remember(terms, most, cheapest_choices(self._timetable, day.service, choices, day.cost).price)
        return _known_bases[self._identity, terms]

    def _start_own(self, timetable: Timetable, terms: Terms, *, gaps: bool) -> LearningRun:
        city = self._city
        drawn = city.draw(terms.seed, terms.phases, scale=1)
        choices = city.choices_on(timetable, city.choices_of(drawn))
        most = self._most(drawn, choices, timetable)
        people = self._with_reserves(drawn, most, terms.seed, may_grow=False).served_in(choices.paths.pair)
        run = city.start(timetable, choices.with_population(people), terms, gaps=gaps)

        def remember() -> None:
            if run.days == terms.days and not self._is_scaled:
                self._remember(terms, most, least_prices_on(run.day))

        run.on_finish = remember
        return run

    def _with_reserves(self, drawn: Population, base: Floats, seed: int, *, may_grow: bool = True) -> Population:
        """A group that has no path today gains no riders, and its own put up with as much as the unserved pay."""
        network = self._city.network
        cost, is_new = draw_reserves(
            drawn.groups.size, base, network.settings.demand.elasticity, generators(seed).reserves
        )
        cost = np.where(is_new & (np.isnan(cost) | (not may_grow)), 0, cost)
        return drawn.with_reserves(Reserves(floats(np.nan_to_num(cost, nan=network.unserved_cost)), is_new))

    def _most(self, drawn: Population, choices: ChoiceSet, timetable: Timetable) -> Floats:
        """The highest base cost of each group as drawn."""
        most = np.full(len(drawn.groups.size), np.nan)
        with_room = free_flow_prices(choices, timetable, self._city.parts.cost)
        most[np.isin(drawn.groups.pair, choices.paths.pair)] = _MOST_CROWDING * with_room
        return most

    def _remember(self, terms: Terms, most: Floats, prices: Floats) -> None:
        """`prices` are those of the groups that have a path."""
        base = most.copy()
        base[~np.isnan(most)] = np.minimum(most[~np.isnan(most)], prices)
        _known_bases[self._identity, terms] = floats(base)
        if len(_known_bases) > _BASES_KEPT:
            _known_bases.pop(next(iter(_known_bases)), None)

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
