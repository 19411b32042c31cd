"""Each group's cheapest choice in the whole network: any path, at its mean price over an interval.

A connection scan proposes the paths that are cheapest at some instant. For a few zone pairs, the most crowded first,
a longer list of frequency-free paths adds those that are never the best at an instant, or hide behind one that the
path rules forbid. Probes then price them all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.probes import probe_costs, some_probe_arrives
from tndp_abm.assignment.repricing import memory_of, prices_on
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.demand.cost import CostFunction, Rates, generalised_cost
from tndp_abm.demand.population import Groups, Population
from tndp_abm.paths import Path, PathSet
from tndp_abm.paths.starting import longer_list
from tndp_abm.paths.timetable_paths import Travellers, candidate_paths
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures, free_flow
from tndp_abm.service.frequencies import plan_at

_LISTED_PAIRS = 50
_GROUPS_AT_A_TIME = 20_000


class Cheapest(NamedTuple):
    price: Floats  #: for each group
    new_paths: dict[int, list[Path]]  #: by zone pair: those that give some group that price, and were not known


def cheapest_choices(
    timetable: Timetable, departures: Departures, choices: ChoiceSet, cost: CostFunction, prices: Floats, denied: Floats
) -> Cheapest:
    """`prices` are those of the known choices, and `denied` is each zone pair's denied boardings."""
    known_price = _least(choices, prices)
    memory = memory_of(choices, timetable, departures, cost)
    may_gain = np.ones(len(known_price), dtype=bool)
    if memory and memory.least_possible is not None:
        may_gain = known_price > memory.least_possible
    if not may_gain.any():
        return Cheapest(known_price, {})
    # The searches know only the built-in cost. So under a user's own, they may miss what is cheapest by that.
    to_beat = known_price
    if cost is not generalised_cost:
        to_beat = _least(choices, probe_costs(departures, choices, generalised_cost))
    paths = choices.paths
    seekers = replace(choices.population, groups=choices.groups.where(may_gain))
    candidates = _scanned(timetable, departures, paths, seekers, to_beat[may_gain])
    for pair, listed in _listed(paths, seekers.groups, to_beat[may_gain], denied).items():
        candidates.setdefault(pair, []).extend(listed)

    unknown: list[Sequence[Path]] = [()] * len(paths.by_pair)
    for pair, found in candidates.items():
        by_rides = {path.rides: path for path in found}
        for path in paths.by_pair[pair]:
            by_rides.pop(path.rides, None)
        unknown[pair] = list(by_rides.values())
    others = PathSet(paths.network, paths.origin, paths.destination, unknown)
    price, path_number = _cheapest_of(others, departures, choices.population, cost)
    wins = price < known_price - 1e-9 * np.abs(known_price)
    new_paths: dict[int, list[Path]] = {}
    for number in np.unique(path_number[wins]).tolist():
        new_paths.setdefault(int(others.pair[number]), []).append(others[number])
    return Cheapest(floats(np.where(wins, price, known_price)), new_paths)


def with_timetable_paths(choices: ChoiceSet, timetable: Timetable, cost: CostFunction) -> ChoiceSet:
    """These choices, with each group's cheapest path by the timetable, were there room for everyone."""
    departures = free_flow(timetable)
    choices = ChoiceSet(choices.population, choices.paths)  # with a memory of its own
    prices = prices_on(timetable, departures, choices, cost)
    nobody_denied = np.zeros(len(choices.paths.by_pair))
    cheapest = cheapest_choices(timetable, departures, choices, cost, prices, nobody_denied)
    grown = with_more_paths(choices, choices.paths.extended(cheapest.new_paths))
    if grown.price_memory:
        grown.price_memory = grown.price_memory._replace(least_possible=cheapest.price)
    return grown


def with_more_paths(choices: ChoiceSet, paths: PathSet) -> ChoiceSet:
    """The same passengers with `paths`, which extends theirs."""
    grown = ChoiceSet(choices.population, paths)
    if choices.price_memory:
        grown.price_memory = choices.price_memory.for_more_paths(grown, choices)
    return grown


def served_as_listed(paths: PathSet) -> PathSet:
    """The paths by which someone can arrive on the listed trips. For a pair with none, the scan seeks one."""
    network = paths.network
    lines = network.scenario.lines
    timetable = Timetable(network, plan_at(network, lines["listed_frequency"].fillna(lines["frequency"]).to_numpy()))
    departures = free_flow(timetable)
    by_pair = _arriving(paths, departures)

    lost = np.array([not found for found in by_pair]) & (paths.origin != paths.destination)
    if lost.any():
        everyone = _one_from_each_pair(paths)
        searching = replace(everyone, groups=everyone.groups.where(lost))
        found = _scanned(timetable, departures, paths, searching, floats(np.full(lost.sum(), np.inf)))
        candidates = PathSet(network, paths.origin, paths.destination, [found.get(i, ()) for i in range(len(lost))])
        for pair, arriving in enumerate(_arriving(candidates, departures)):
            by_pair[pair] += sorted(arriving)[:1]
    return PathSet(network, paths.origin, paths.destination, by_pair)


def _least(choices: ChoiceSet, prices: Floats) -> Floats:
    return choices.min_by_group(prices.min(axis=1))


def _scanned(
    timetable: Timetable, departures: Departures, paths: PathSet, population: Population, to_beat: Floats
) -> dict[int, list[Path]]:
    groups = population.groups
    travellers = Travellers(
        pair=groups.pair,
        origin=paths.origin[groups.pair],
        destination=paths.destination[groups.pair],
        desired_arrival_s=groups.desired_arrival_s,
        passenger_class=groups.passenger_class,
        cost_to_beat=to_beat,
    )
    return candidate_paths(timetable, departures, travellers, Rates(*population.class_rates.T)._asdict())


def _listed(paths: PathSet, groups: Groups, to_beat: Floats, denied: Floats) -> Mapping[int, Sequence[Path]]:
    """More frequency-free paths: for every pair if there are few, and otherwise for the most crowded."""
    settings = paths.network.settings
    pairs = np.unique(groups.pair)
    if len(paths.by_pair) > _LISTED_PAIRS:
        crowded = pairs[denied[pairs] > 0]
        pairs = crowded[np.argsort(-denied[crowded], kind="stable")[:_LISTED_PAIRS]]
    dearest_ms = np.zeros(len(paths.by_pair))
    np.maximum.at(dearest_ms, groups.pair, to_beat * HOUR_MS / settings.costs.travel_per_hour)
    # Those paths are ranked with a nominal wait at each boarding, which a lucky one does not have.
    nominal_ms = settings.network.max_legs * to_ms(settings.network.nominal_wait_s) * settings.costs.wait_weight
    return {pair: longer_list(paths, pair, dearest_ms[pair] + nominal_ms) for pair in pairs.tolist()}


def _cheapest_of(
    paths: PathSet, departures: Departures, population: Population, cost: CostFunction
) -> tuple[Floats, Ints]:
    """Each group's least price on these paths, and the path that has it. The price is infinite if it has none."""
    groups = population.groups
    price = np.full(len(groups.size), np.inf)
    path_number = np.zeros(len(groups.size), dtype=np.int64)
    with_paths = np.flatnonzero(_has_paths(paths, groups))
    for first in range(0, len(with_paths), _GROUPS_AT_A_TIME):
        some = with_paths[first : first + _GROUPS_AT_A_TIME]
        chosen = np.isin(np.arange(len(price)), some)
        choices = ChoiceSet(replace(population, groups=groups.where(chosen)), paths)
        costs = probe_costs(departures, choices, cost).min(axis=1)
        option = choices.cheapest_option(costs)
        price[some] = costs[option]
        path_number[some] = choices.option_path[option]
    return price, path_number


def _has_paths(paths: PathSet, groups: Groups) -> Bools:
    return np.asarray(np.diff(paths.arrays.pair_start)[groups.pair] > 0)


def _one_from_each_pair(paths: PathSet) -> Population:
    """A passenger for each zone pair, who does not mind when she arrives."""
    settings = paths.network.settings
    count = len(paths.by_pair)
    groups = Groups(ints(np.arange(count)), ints(np.zeros(count)), floats(np.zeros(count)), ints(np.ones(count)))
    rates = Rates.of(settings.costs)._replace(early_per_hour=0, late_per_hour=0, wait_weight=1, walk_weight=1)
    return Population(groups, groups.where(np.zeros(count, dtype=bool)), [""], floats([rates]), 1.0)


def _arriving(paths: PathSet, departures: Departures) -> list[list[Path]]:
    """For each pair, those of its paths on which a probe arrives before service ends."""
    by_pair: list[list[Path]] = [[] for _ in paths.by_pair]
    for number in np.flatnonzero(some_probe_arrives(departures, paths)).tolist():
        by_pair[paths.pair[number]].append(paths[number])
    return by_pair
