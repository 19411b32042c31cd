"""Finding each zone pair's cheapest paths under the model's path rules."""

from collections.abc import Collection, Sequence

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.core.units import to_ms
from tndp_abm.network.network import Network
from tndp_abm.paths import a_star
from tndp_abm.paths.path_set import Path, PathSet
from tndp_abm.paths.rules import obeys_rules
from tndp_abm.paths.search_graph import NONE, UNREACHABLE, Arcs, SearchGraph, search_graph_of

_MOST_TIES = 200
_ANY_COST = UNREACHABLE // 2


class PathFinder:
    """Searches one network. It keeps scratch space, so each thread needs its own."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph = search_graph_of(network)
        self._max_legs = network.settings.network.max_legs
        self._max_detour_ms = to_ms(network.settings.network.max_detour_s)
        self._ride_direction = network.nodes.direction[network.rides.board]
        self._scratch = a_star.new_scratch()
        self._label_parent = self._scratch.labels["parent"]
        self._label_ride = self._scratch.labels["ride"]
        self._label_walk_ms = self._scratch.labels["walk_ms"]
        self._label_cost = self._scratch.labels["cost"]
        self._stamp = 0

    def for_pairs(
        self,
        origin: Ints,
        destination: Ints,
        on_progress: OnProgress = ignore_progress,
        *,
        count: int | None = None,
        most_cost_ms: float | None = None,
    ) -> PathSet:
        """The `count` cheapest paths (by default `learning.paths`) between these zones, given by number.

        All but the first cost at most `most_cost_ms`: by default, `max_detour_s` more than the first.
        """
        wanted = count or self.network.settings.learning.paths
        by_pair: list[Sequence[Path]] = [()] * len(origin)
        bounds = ints([])
        bounds_zone = NONE
        for done, pair in enumerate(np.argsort(destination, kind="stable").tolist()):
            start = int(origin[pair])
            end = int(destination[pair])
            if end != bounds_zone:
                on_progress(Progress("paths", done, len(origin)))
                bounds = a_star.costs_to_go(self.graph, self.network.rides, end, self._max_legs)
                bounds_zone = end
            if start != end:
                most_ms = None if most_cost_ms is None else int(min(most_cost_ms, _ANY_COST))
                by_pair[pair] = self._cheapest(self.graph, bounds, start, end, wanted, most_ms)
        on_progress(Progress("paths", len(origin), len(origin)))
        return PathSet(self.network, origin, destination, by_pair)

    def from_platform(self, node: int, destination: int, avoid_lines: Collection[int] = ()) -> Path | None:
        """The cheapest way to a zone for someone who stands at a line node, without boarding some lines."""
        network = self.network
        graph = self.graph
        avoided = np.isin(network.nodes.line[network.rides.line_board], list(avoid_lines))
        closed = np.minimum.reduceat(avoided, network.rides.line_start[:-1])
        graph = graph._replace(
            access=Arcs(ints([0, 1]), ints([network.node_station[node]]), ints([graph.alighting_ms]), ints([0])),
            ride_cost=ints(np.where(closed, UNREACHABLE, graph.ride_cost)),
        )
        bounds = a_star.costs_to_go(graph, network.rides, destination, self._max_legs)
        return next(iter(self._cheapest(graph, bounds, 0, destination, 1)), None)

    def may_join(self, path: Path, others: Sequence[Path]) -> bool:
        """Whether the path rules let `path` join a zone pair's paths, the first of which is the cheapest."""
        rides = self.network.rides
        return (
            len(path.rides) <= self._max_legs
            and path.cost_ms <= others[0].cost_ms + self._max_detour_ms
            and self._line_sets(path) not in map(self._line_sets, others)
            and obeys_rules(self.graph, rides, ints(path.rides))
        )

    def join_steps(self, cost_ms: int, steps_backwards: Sequence[tuple[int, int]]) -> Path:
        """A path from a search's steps, last first. Each is (ride, 0) or (NONE, the time of a walk)."""
        rides = []
        walks_ms = [0]
        for ride, walk_ms in reversed(steps_backwards):
            if ride == NONE:
                walks_ms[-1] += walk_ms
            else:
                rides.append(ride)
                walks_ms[-1] += self.graph.boarding_ms
                walks_ms.append(self.graph.alighting_ms)
        return Path(cost_ms, tuple(rides), tuple(walks_ms))

    def _cheapest(
        self, graph: SearchGraph, bounds: Ints, origin: int, end: int, wanted: int, most_cost_ms: int | None = None
    ) -> list[Path]:
        access = slice(graph.access.start[origin], graph.access.start[origin + 1])
        least = int((graph.access.cost[access] + bounds[-1, graph.access.head[access]]).min(initial=UNREACHABLE))
        if least >= UNREACHABLE:
            return []
        # A search under a low ceiling is much quicker, and usually enough.
        for ceiling in (least, least + self._max_detour_ms, _ANY_COST):
            cheapest = self._search(graph, bounds, origin, end, 1, ceiling, any_legs=True)
            if cheapest:
                break
        else:
            return []
        others: list[Path] = []
        most_detour_ms = self._max_detour_ms if most_cost_ms is None else max(0, most_cost_ms - cheapest[0].cost_ms)
        for detour_ms in (
            min(most_detour_ms, self._max_detour_ms // 4),
            min(most_detour_ms, self._max_detour_ms),
            most_detour_ms,
        ):
            if len(others) < wanted:
                ceiling = cheapest[0].cost_ms + detour_ms
                others = self._search(graph, bounds, origin, end, wanted, ceiling, any_legs=False)
        first = min(cheapest + others, key=self._rank)
        rest = [path for path in others if self._line_sets(path) != self._line_sets(first)]
        return [first, *sorted(rest, key=self._rank)][:wanted]

    def _search(
        self, graph: SearchGraph, bounds: Ints, origin: int, end: int, wanted: int, ceiling: int, any_legs: bool
    ) -> list[Path]:
        self._stamp += 1
        found = np.empty(wanted + _MOST_TIES, dtype=np.int64)
        query = a_star.Query(origin, end, wanted, ceiling, any_legs, self._stamp)
        count = a_star.search(graph, self.network.rides, bounds, query, self._scratch, found)
        return [self._read_path(label) for label in found[:count].tolist()]

    def _read_path(self, label: int) -> Path:
        cost_ms = self._label_cost.item(label)
        steps = []
        while label != NONE:
            steps.append((self._label_ride.item(label), self._label_walk_ms.item(label)))
            label = self._label_parent.item(label)
        return self.join_steps(cost_ms, steps)

    def _rank(self, path: Path) -> tuple[int, int, list[int], tuple[int, ...]]:
        """Cheapest first; ties go to fewer legs, then to line ids."""
        return path.cost_ms, len(path.rides), [self._ride_direction[ride] for ride in path.rides], path.rides

    def _line_sets(self, path: Path) -> list[int]:
        return [self.network.rides.line_set[ride] for ride in path.rides]


def demand_pairs(network: Network) -> tuple[Ints, Ints]:
    """The origin and destination numbers of each zone pair that has passengers, in order."""
    demand = network.scenario.demand
    demand = demand[demand["passengers"] > 0]
    zones = len(network.zone_ids)
    pairs = np.unique(network.zone_numbers(demand["origin"]) * zones + network.zone_numbers(demand["destination"]))
    return ints(pairs // zones), ints(pairs % zones)
