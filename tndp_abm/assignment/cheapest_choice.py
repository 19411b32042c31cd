"""Each group's cheapest choice in the whole network: any path, at its mean price over an interval.

A profile search proposes the paths that are cheapest at some instant. Where there are few zone pairs, a longer list of
frequency-free paths adds those that are never the best at an instant, or hide behind one that the path rules forbid.
Then they are all priced.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, afresh, interval_edges_ms
from tndp_abm.assignment.probes import Offers, least_prices
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.assignment.traces import someone_arrives
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, starts, take_rows
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.demand.cost import CostFunction, Rates, generalised_cost
from tndp_abm.demand.population import Groups, Population
from tndp_abm.paths import Path, PathSet
from tndp_abm.paths.candidates import Candidates
from tndp_abm.paths.starting import longer_list
from tndp_abm.paths.timetable_paths import Travellers, candidate_paths
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures, free_flow
from tndp_abm.service.frequencies import plan_at

_FEW_PAIRS = 50
_ROUNDING = 1e-9  # prices that differ by this share are the same


class Cheapest(NamedTuple):
    price: Floats  #: for each group
    new_paths: dict[int, list[Path]]  #: by zone pair: those that give some group that price, and were not known


def cheapest_choices(timetable: Timetable, departures: Departures, choices: ChoiceSet, cost: CostFunction) -> Cheapest:
    """On one day's vehicles."""
    with prices_on(departures, choices, cost) as prices:
        price = choices.min_by_group(prices.least)
    may_gain = np.ones(len(price), dtype=bool)
    is_on_time = departures.call_leave_ms is timetable.leave_ms and departures.call_arrive_ms is timetable.arrive_ms
    if choices.least_possible is not None and is_on_time:
        may_gain = _is_less(choices.least_possible, price)
    if not may_gain.any():
        return Cheapest(floats(price), {})

    # The searches know only the built-in cost. So under a user's own, they may miss what is cheapest by that.
    to_beat = price
    paths = choices.paths
    if cost is not generalised_cost:
        known = Offers(paths.arrays, choices.option_path, choices.option_group)
        to_beat = choices.min_by_group(least_prices(departures, choices, known, generalised_cost))
    seekers = replace(choices.population, groups=choices.groups.where(may_gain))
    sources = [_searched(timetable, departures, choices.edges_ms, paths, seekers, to_beat[may_gain])]
    if len(paths.by_pair) <= _FEW_PAIRS:
        sources.insert(0, _listed(paths, seekers.groups, to_beat[may_gain]))

    unknown = [candidates.not_among(paths) for candidates in sources]
    source = np.full(len(price), -1)
    number = np.zeros(len(price), dtype=np.int64)
    for i, candidates in enumerate(unknown):
        group, path, least = _cheapest_of(candidates, departures, choices, ints(np.flatnonzero(may_gain)), cost)
        wins = _is_less(least, price[group])
        price[group[wins]] = least[wins]
        source[group[wins]] = i
        number[group[wins]] = path[wins]
    new_paths: dict[int, list[Path]] = {}
    for i, candidates in enumerate(unknown):
        for pair, found in candidates.take(ints(np.unique(number[source == i]))).by_pair(paths.network).items():
            new_paths.setdefault(pair, []).extend(found)
    return Cheapest(floats(price), new_paths)


def with_timetable_paths(choices: ChoiceSet, timetable: Timetable, cost: CostFunction) -> ChoiceSet:
    """These choices, with each group's cheapest path by the timetable, were there room for everyone."""
    choices = afresh(choices)
    cheapest = cheapest_choices(timetable, free_flow(timetable), choices, cost)
    grown = with_more_paths(choices, choices.paths.extended(cheapest.new_paths))
    rates = Rates(*choices.population.class_rates.T)
    delay_never_pays = np.all(rates.early_per_hour <= rates.travel_per_hour * np.minimum(1, rates.wait_weight))
    if cost is generalised_cost and delay_never_pays:
        grown.least_possible = cheapest.price
    return grown


def with_more_paths(choices: ChoiceSet, paths: PathSet) -> ChoiceSet:
    """The same passengers with `paths`, which extends theirs."""
    grown = ChoiceSet(choices.population, paths)
    grown.prices_exactly = choices.prices_exactly
    grown.least_possible = choices.least_possible
    if choices.price_memory:
        grown.price_memory = choices.price_memory.for_more_paths(grown, choices)
    return grown


def served_as_listed(paths: PathSet) -> PathSet:
    """The paths by which someone can arrive on the listed trips. For a pair with none, the search seeks one."""
    network = paths.network
    lines = network.scenario.lines
    timetable = Timetable(network, plan_at(network, lines["listed_frequency"].fillna(lines["frequency"]).to_numpy()))
    departures = free_flow(timetable)
    by_pair: list[list[Path]] = [[] for _ in paths.by_pair]
    for number in np.flatnonzero(someone_arrives(departures, paths.arrays, network.start_ms)).tolist():
        by_pair[paths.pair[number]].append(paths[number])

    lost = np.array([not found for found in by_pair]) & (paths.origin != paths.destination)
    if lost.any():
        everyone = _one_from_each_pair(paths)
        seekers = replace(everyone, groups=everyone.groups.where(lost))
        edges_ms = interval_edges_ms(network.settings)
        found = _searched(timetable, departures, edges_ms, paths, seekers, floats(np.full(lost.sum(), np.inf)))
        arriving = found.take(ints(np.flatnonzero(someone_arrives(departures, found.arrays, network.start_ms))))
        for pair, own in arriving.by_pair(network).items():
            by_pair[pair].append(min(own))
    return PathSet(network, paths.origin, paths.destination, by_pair)


def _is_less(price: Floats, other: Floats) -> Bools:
    return np.asarray(price < other - _ROUNDING * np.abs(other))


def _searched(
    timetable: Timetable, departures: Departures, edges_ms: Ints, paths: PathSet, seekers: Population, to_beat: Floats
) -> Candidates:
    groups = seekers.groups
    travellers = Travellers(
        pair=groups.pair,
        origin=paths.origin[groups.pair],
        destination=paths.destination[groups.pair],
        desired_arrival_s=groups.desired_arrival_s,
        passenger_class=groups.passenger_class,
        cost_to_beat=to_beat,
    )
    return candidate_paths(timetable, departures, edges_ms, travellers, Rates(*seekers.class_rates.T)._asdict())


def _listed(paths: PathSet, groups: Groups, to_beat: Floats) -> Candidates:
    """More frequency-free paths for these groups' pairs."""
    settings = paths.network.settings
    dearest_ms = np.zeros(len(paths.by_pair))
    np.maximum.at(dearest_ms, groups.pair, to_beat * HOUR_MS / settings.costs.travel_per_hour)
    # Those paths are ranked with a nominal wait at each boarding, which a lucky one does not have.
    nominal_ms = settings.network.max_legs * to_ms(settings.network.nominal_wait_s) * settings.costs.wait_weight
    by_pair: list[Sequence[Path]] = [()] * len(paths.by_pair)
    for pair in np.unique(groups.pair).tolist():
        by_pair[pair] = longer_list(paths, pair, dearest_ms[pair] + nominal_ms)
    listed = PathSet(paths.network, paths.origin, paths.destination, by_pair)
    return Candidates(listed.pair, listed.arrays)


def _cheapest_of(
    candidates: Candidates, departures: Departures, choices: ChoiceSet, groups: Ints, cost: CostFunction
) -> tuple[Ints, Ints, Floats]:
    """Those of these groups that have a candidate, each one's cheapest, and its least price."""
    pair_start = starts(np.bincount(candidates.pair, minlength=len(choices.paths.by_pair)))
    offer_start, path = take_rows(pair_start, choices.groups.pair[groups])
    group = ints(groups[row_of(offer_start)])
    least = least_prices(departures, choices, Offers(candidates.arrays, path, group), cost)
    first = offer_start[:-1][np.diff(offer_start) > 0]
    is_least = least == np.minimum.reduceat(least, first).repeat(np.diff(first, append=len(least)))
    cheapest = np.minimum.reduceat(np.where(is_least, np.arange(len(least)), len(least)), first)
    return group[cheapest], path[cheapest], least[cheapest]


def _one_from_each_pair(paths: PathSet) -> Population:
    """A passenger for each zone pair, who does not mind when she arrives."""
    settings = paths.network.settings
    count = len(paths.by_pair)
    groups = Groups(ints(np.arange(count)), ints(np.zeros(count)), floats(np.zeros(count)), ints(np.ones(count)))
    rates = Rates.of(settings.costs)._replace(early_per_hour=0, late_per_hour=0, wait_weight=1, walk_weight=1)
    return Population(groups, groups.where(np.zeros(count, dtype=bool)), [""], floats([rates]), 1.0)
