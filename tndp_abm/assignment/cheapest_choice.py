"""Each group's cheapest choice in the whole network: any path, at its mean price over an interval.

The timetable search proposes the paths that are cheapest at some instant. Where there are few zone pairs, a longer list
of frequency-free paths adds those that are never the best at an instant, or hide behind one that the path rules forbid.
Then they are all priced.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, afresh
from tndp_abm.assignment.probes import Offers, least_prices
from tndp_abm.assignment.repricing import prices_on
from tndp_abm.assignment.traces import someone_arrives
from tndp_abm.assignment.windows import interval_edges_ms
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, take_rows
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.demand.cost import CostFunction, Rates, generalised_cost
from tndp_abm.paths import PathSet
from tndp_abm.paths.starting import longer_lists
from tndp_abm.paths.timetable_search import Seekers, candidate_paths
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures, free_flow
from tndp_abm.service.frequencies import plan_at

_FEW_PAIRS = 50
_ROUNDING = 1e-9  # prices that differ by this share are the same


class Cheapest(NamedTuple):
    price: Floats  #: for each group
    new_paths: PathSet  #: those that give some group that price, and were not known


def cheapest_choices(timetable: Timetable, departures: Departures, choices: ChoiceSet, cost: CostFunction) -> Cheapest:
    """On one day's vehicles."""
    paths = choices.paths
    with prices_on(departures, choices, cost) as prices:
        price = choices.min_by_group(prices.least)
    group = np.arange(len(price))
    if choices.least_possible is not None and departures.on_time:
        group = group[_is_less(choices.least_possible, price)]
    if not len(group):
        return Cheapest(floats(price), paths.take(group))

    # The searches know only the built-in cost. So under a user's own, they may miss what is cheapest by that.
    to_beat = price
    if cost is not generalised_cost:
        known = Offers(paths.arrays, choices.option_path, choices.option_group)
        to_beat = choices.min_by_group(least_prices(departures, choices, known, generalised_cost))
    groups = choices.groups
    windows = choices.windows
    everyone = groups.pair, groups.passenger_class, groups.desired_arrival_s, to_beat, windows.first, windows.size
    seekers = Seekers._make(column[group] for column in everyone)
    rates = Rates(*choices.population.class_rates.T)
    candidates = candidate_paths(timetable, departures, paths.pairs, seekers, windows.edges_ms, rates)
    if len(paths.origin) <= _FEW_PAIRS:
        listed = _listed(paths, seekers)
        candidates = listed.extended(candidates.without(listed))
    candidates = candidates.without(paths)

    group, path, least = _cheapest_of(candidates, departures, choices, ints(group), cost)
    wins = _is_less(least, price[group])
    price[group[wins]] = least[wins]
    return Cheapest(floats(price), candidates.take(np.unique(path[wins])))


def with_timetable_paths(choices: ChoiceSet, timetable: Timetable, cost: CostFunction) -> ChoiceSet:
    """These choices, with each group's cheapest path by the timetable, were there room for everyone."""
    choices = afresh(choices)
    cheapest = cheapest_choices(timetable, free_flow(timetable), choices, cost)
    grown = choices.with_paths(choices.paths.extended(cheapest.new_paths))
    rates = Rates(*choices.population.class_rates.T)
    delay_never_pays = np.all(rates.early_per_hour <= rates.travel_per_hour * np.minimum(1, rates.wait_weight))
    if cost is generalised_cost and delay_never_pays:
        grown.least_possible = cheapest.price
    return grown


def served_as_listed(paths: PathSet, wanted: Ints) -> PathSet:
    """The paths by which someone can arrive on the listed trips. For a wanted pair with none, the search seeks one."""
    network = paths.network
    lines = network.scenario.lines
    timetable = Timetable(network, plan_at(network, lines["listed_frequency"].fillna(lines["frequency"]).to_numpy()))
    departures = free_flow(timetable)
    served = paths.take(someone_arrives(departures, paths.arrays, network.start_ms))
    lost = np.setdiff1d(wanted[paths.origin[wanted] != paths.destination[wanted]], served.pair)
    if not len(lost):
        return served

    edges_ms = interval_edges_ms(network.settings)
    zeros = np.zeros_like(lost)
    anyone = Seekers(
        lost, zeros, np.full(len(lost), np.nan), np.full(len(lost), np.inf), zeros, zeros + len(edges_ms) - 1
    )
    rates = Rates.of(network.settings.costs)._replace(early_per_hour=0, late_per_hour=0, wait_weight=1, walk_weight=1)
    found = candidate_paths(timetable, departures, paths.pairs, anyone, edges_ms, Rates(*floats([rates]).T))
    found = found.take(someone_arrives(departures, found.arrays, network.start_ms))
    cheapest_first = np.lexsort((found.cost_ms, found.pair))
    return served.extended(found.take(cheapest_first[np.unique(found.pair, return_index=True)[1]]))


def _is_less(price: Floats, other: Floats) -> Bools:
    return np.asarray(price < other - _ROUNDING * np.abs(other))


def _listed(paths: PathSet, seekers: Seekers) -> PathSet:
    """More frequency-free paths for the seekers' pairs."""
    settings = paths.network.settings
    # Those paths are ranked with a nominal wait at each boarding, which a lucky one does not have.
    nominal_ms = settings.network.max_legs * to_ms(settings.network.nominal_wait_s) * settings.costs.wait_weight
    dearest_ms = np.zeros(len(paths.origin))
    to_beat_ms = seekers.cost_to_beat * HOUR_MS / settings.costs.travel_per_hour
    np.maximum.at(dearest_ms, seekers.pair, np.maximum(1, to_beat_ms + nominal_ms))
    return longer_lists(paths.network, paths.pairs, dearest_ms)


def _cheapest_of(
    candidates: PathSet, departures: Departures, choices: ChoiceSet, groups: Ints, cost: CostFunction
) -> tuple[Ints, Ints, Floats]:
    """Those of these groups that have a candidate, each one's cheapest, and its least price."""
    offer_start, path = take_rows(candidates.pair_start, choices.groups.pair[groups])
    group = ints(groups[row_of(offer_start)])
    least = least_prices(departures, choices, Offers(candidates.arrays, path, group), cost)
    first = offer_start[:-1][np.diff(offer_start) > 0]
    is_least = least == np.minimum.reduceat(least, first).repeat(np.diff(first, append=len(least)))
    cheapest = np.minimum.reduceat(np.where(is_least, np.arange(len(least)), len(least)), first)
    return group[cheapest], path[cheapest], least[cheapest]
