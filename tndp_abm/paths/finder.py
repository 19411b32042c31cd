"""Finding each zone pair's cheapest paths under the model's path rules."""

from collections.abc import Collection, Sequence

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.core.units import to_ms
from tndp_abm.network.network import Network
from tndp_abm.paths import a_star as kernels
from tndp_abm.paths.path_set import Path, PathSet
from tndp_abm.paths.search_graph import UNREACHABLE, Arcs, SearchGraph, build_search_graph

_MOST_LABELS = 1 << 19  # partial paths that one zone pair's search may hold
_MOST_TIES = 200
_ANY_COST = UNREACHABLE // 2


class PathFinder:
    """Searches one network. It keeps scratch space, so each thread needs its own."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph = build_search_graph(network)
        self._max_legs = network.settings.network.max_legs
        self._max_detour_ms = to_ms(network.settings.network.max_detour_s)
        self._ride_direction = network.nodes.direction[network.rides.board]
        # Memory is only claimed as the search touches it.
        self._labels = np.empty((_MOST_LABELS, kernels.LABEL_COLUMNS), dtype=np.int64)
        self._heap = np.empty((_MOST_LABELS, 2), dtype=np.int64)
        self._visits = np.zeros((4 * _MOST_LABELS, 3), dtype=np.int64)
        self._stamp = 0

    def for_pairs(
        self, origin: Ints, destination: Ints, on_progress: OnProgress = ignore_progress, *, count: int | None = None
    ) -> PathSet:
        """The `count` cheapest paths (by default `learning.paths`) between these zones, given by number."""
        wanted = count or self.network.settings.learning.paths
        by_pair: list[Sequence[Path]] = [()] * len(origin)
        bounds, bounds_zone = ints([]), -1
        for done, pair in enumerate(np.argsort(destination, kind="stable").tolist()):
            start, end = int(origin[pair]), int(destination[pair])
            if end != bounds_zone:
                on_progress(Progress("paths", done, len(origin)))
                bounds, bounds_zone = (kernels.costs_to_go(self.graph, self.network.rides, end, self._max_legs), end)
            if start != end:
                by_pair[pair] = self._cheapest(self.graph, bounds, start, end, wanted)
        on_progress(Progress("paths", len(origin), len(origin)))
        return PathSet(self.network, origin, destination, by_pair)

    def from_platform(self, node: int, destination: int, avoid_lines: Collection[int] = ()) -> Path | None:
        """The cheapest way to a zone for someone who stands at a line node, without boarding some lines."""
        network, graph = self.network, self.graph
        avoided = np.isin(network.nodes.line[network.rides.member_board], list(avoid_lines))
        closed = np.minimum.reduceat(avoided, network.rides.member_start[:-1])
        graph = graph._replace(
            access=Arcs(ints([0, 1]), ints([network.node_station[node]]), ints([graph.alighting_ms]), ints([0])),
            ride_cost=ints(np.where(closed, UNREACHABLE, graph.ride_cost)),
        )
        bounds = kernels.costs_to_go(graph, network.rides, destination, self._max_legs)
        return next(iter(self._cheapest(graph, bounds, 0, destination, 1)), None)

    def may_join(self, path: Path, others: Sequence[Path]) -> bool:
        """Whether the path rules let `path` join a zone pair's paths, the first of which is the cheapest."""
        rides = self.network.rides
        return (
            len(path.rides) <= self._max_legs
            and path.cost_ms <= others[0].cost_ms + self._max_detour_ms
            and self._services(path) not in map(self._services, others)
            and kernels.obeys_rules(self.graph, rides, ints(path.rides))
        )

    def join_steps(self, cost_ms: int, steps_backwards: Sequence[tuple[int, int]]) -> Path:
        """A path from a search's steps, last first. Each is (ride, 0) or (NONE, the time of a walk)."""
        rides, walks_ms = [], [0]
        for ride, walk_ms in reversed(steps_backwards):
            if ride == kernels.NONE:
                walks_ms[-1] += walk_ms
            else:
                rides.append(ride)
                walks_ms[-1] += self.graph.boarding_ms
                walks_ms.append(self.graph.alighting_ms)
        return Path(cost_ms, tuple(rides), tuple(walks_ms))

    def _cheapest(self, graph: SearchGraph, bounds: Ints, origin: int, end: int, wanted: int) -> list[Path]:
        access = slice(graph.access.start[origin], graph.access.start[origin + 1])
        least = int((graph.access.cost[access] + bounds[-1, graph.access.head[access]]).min(initial=UNREACHABLE))
        if least >= UNREACHABLE:
            return []
        # A search under a low ceiling is much quicker, and usually enough.
        for ceiling in (least, least + self._max_detour_ms, _ANY_COST):
            if cheapest := self._search(graph, bounds, origin, end, 1, ceiling, any_legs=True):
                break
        else:
            return []
        others: list[Path] = []
        for detour_ms in (self._max_detour_ms // 4, self._max_detour_ms):
            if len(others) < wanted:
                ceiling = cheapest[0].cost_ms + detour_ms
                others = self._search(graph, bounds, origin, end, wanted, ceiling, any_legs=False)
        first = min(cheapest + others, key=self._rank)
        rest = [path for path in others if self._services(path) != self._services(first)]
        return [first, *sorted(rest, key=self._rank)][:wanted]

    def _search(
        self, graph: SearchGraph, bounds: Ints, origin: int, end: int, wanted: int, ceiling: int, any_legs: bool
    ) -> list[Path]:
        self._stamp += 1
        found = np.empty(wanted + _MOST_TIES, dtype=np.int64)
        scratch = self._labels, self._heap, self._visits, self._stamp
        count = kernels.search(
            graph, self.network.rides, bounds, origin, end, wanted, ceiling, any_legs, *scratch, found
        )
        return [self._read_path(label) for label in found[:count].tolist()]

    def _read_path(self, label: int) -> Path:
        cost_ms, steps = int(self._labels[label, kernels.COST]), []
        while label != kernels.NONE:
            label, _, ride, walk_ms = self._labels[label, : kernels.COST].tolist()
            steps.append((ride, walk_ms))
        return self.join_steps(cost_ms, steps)

    def _rank(self, path: Path) -> tuple[int, int, list[int], tuple[int, ...]]:
        """Cheapest first; ties go to fewer legs, then to line ids."""
        return path.cost_ms, len(path.rides), [self._ride_direction[ride] for ride in path.rides], path.rides

    def _services(self, path: Path) -> list[int]:
        return [self.network.rides.service[ride] for ride in path.rides]


def demand_pairs(network: Network) -> tuple[Ints, Ints]:
    """The origin and destination numbers of each zone pair that has passengers, in order."""
    demand = network.scenario.demand
    demand = demand[demand["passengers"] > 0]
    zones = len(network.zone_ids)
    pairs = np.unique(network.zone_numbers(demand["origin"]) * zones + network.zone_numbers(demand["destination"]))
    return ints(pairs // zones), ints(pairs % zones)
