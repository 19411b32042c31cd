"""Path growth: the paths that were cheapest on a day join the choices."""

from dataclasses import replace

import numpy as np

from tndp_abm.assignment.day import Day, cheapest_choice, same_day
from tndp_abm.core.arrays import group_by, ints
from tndp_abm.network import Network
from tndp_abm.paths import Path, PathFinder, PathSet
from tndp_abm.paths.dijkstra import Searches, cheapest_paths


class PathGrower:
    """The paper's way, by Dijkstra's search. That knows nothing of listed trips, common lines or transfer rules."""

    def __init__(self, network: Network) -> None:
        self.finder = PathFinder(network)
        self._seen: set[tuple[int, tuple[int, ...]]] = set()

    def grow(self, day: Day) -> Day:
        """The same day, with the new paths among its choices."""
        paths = day.choices.paths
        if not paths.network.is_classic:
            return with_cheapest_paths(day)
        middle_rank = (len(day.record.plans) + 1) // 2
        additions: dict[int, list[Path]] = {}
        for pair, path in cheapest_paths(self.finder, day.service, _searches(day), middle_rank):
            if (pair, path.rides) not in self._seen:
                self._seen.add((pair, path.rides))
                if self.finder.may_join(path, [*paths.of_pair(pair), *additions.get(pair, ())]):
                    additions.setdefault(pair, []).append(path)
        return with_paths(day, paths.extended(PathSet.of(paths.network, paths.pairs, additions)))


def _searches(day: Day) -> Searches:
    """One from the middle of each interval in which someone left each origin."""
    choices = day.choices
    paths = choices.paths
    plans = day.record.plans
    intervals = len(choices.edges_ms) - 1
    interval = np.searchsorted(choices.edges_ms, plans.departure_ms, side="right") - 1
    pair, interval = np.divmod(np.unique(paths.pair[plans.path] * intervals + interval), intervals)
    searches, search_of = np.unique(paths.origin[pair] * intervals + interval, return_inverse=True)
    pair_start, order = group_by(search_of, len(searches))
    origin, interval = np.divmod(searches, intervals)
    middle_ms = (choices.edges_ms[:-1] + choices.edges_ms[1:]) // 2
    return Searches(ints(origin), ints(middle_ms[interval]), pair_start, ints(pair[order]), paths.destination)


def with_cheapest_paths(day: Day) -> Day:
    """The same day, with each group's cheapest path in the whole network among its choices."""
    return with_paths(day, day.choices.paths.extended(cheapest_choice(day).new_paths))


def with_paths(day: Day, grown: PathSet) -> Day:
    """The same day, had passengers known of the paths in `grown`, which extends theirs."""
    paths = day.choices.paths
    if grown is paths:
        return day
    plans = day.record.plans
    shift = (grown.pair_start - paths.pair_start)[paths.pair[plans.path]]
    record = replace(day.record, plans=replace(plans, paths=grown, path=plans.path + shift))
    wiser = same_day(day, record, day.choices.with_paths(grown))
    if day.cheapest is not None:
        wiser.cheapest = day.cheapest._replace(new_paths=day.cheapest.new_paths.without(grown))
    return wiser
