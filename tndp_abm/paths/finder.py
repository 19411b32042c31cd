"""Finding each zone pair's cheapest frequency-free paths, under the model's path rules."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.core.units import NEVER_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.network.rides import board_node, line_count, lines_of
from tndp_abm.network.search_graph import NONE, UNREACHABLE
from tndp_abm.paths import a_star
from tndp_abm.paths.costs_to_go import costs_to_go
from tndp_abm.paths.path_set import Path, PathSet
from tndp_abm.paths.rules import obey_rules

_MOST_TIES = 200
_ANY_COST = UNREACHABLE // 2


def on_foot(network: Network, walk_ms: int) -> Path:
    return Path(round(walk_ms * network.settings.costs.walk_weight), (), (walk_ms,))


class PathFinder:
    """Searches one network. It keeps scratch space, so each thread needs its own."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph = network.search_graph
        self._max_legs = network.settings.network.max_legs
        self._max_detour_ms = to_ms(network.settings.network.max_detour_s)
        self._direction = network.nodes.direction.tolist()
        self._station = network.node_station.tolist()
        self._directions_of = cache(partial(_directions_of_ride, network))  # a method would keep the scratch alive
        self._scratch = a_star.new_scratch(network.rides)
        self._labels = {name: self._scratch.labels[name] for name in ("parent", "ride", "walk_ms", "cost")}
        self._stamp = 0

    def for_pairs(
        self,
        origin: Ints,
        destination: Ints,
        on_progress: OnProgress = ignore_progress,
        *,
        count: int | None = None,
        only: Ints | None = None,
    ) -> PathSet:
        """The `count` cheapest paths (by default `learning.paths`) of these pairs of zones, or of `only` some."""
        wanted = count or self.network.settings.learning.paths
        pairs = np.arange(len(origin)) if only is None else only
        by_pair = {}
        bounds_zone = NONE
        pairs = pairs[np.argsort(destination[pairs], kind="stable")]
        whole_way_ms = self.network.whole_way.ms(origin[pairs], destination[pairs]).tolist()
        for done, pair in enumerate(pairs.tolist()):
            start = int(origin[pair])
            end = int(destination[pair])
            if end != bounds_zone:
                on_progress(Progress("paths", done, len(pairs)))
                bounds = self._costs_to(end)
                bounds_zone = end
            if start != end:
                by_pair[pair] = self._with_walk(self._cheapest(bounds, start, end, wanted), whole_way_ms[done])
        on_progress(Progress("paths", len(pairs), len(pairs)))
        return PathSet.of(self.network, Pairs(origin, destination), by_pair)

    def up_to(self, origin: int, destination: int, count: int, most_cost_ms: float) -> list[Path]:
        """The `count` cheapest paths between two zones. All but the first cost at most this, whatever the detour."""
        return self._cheapest(
            self._costs_to(destination), origin, destination, count, int(min(most_cost_ms, _ANY_COST))
        )

    def may_join(self, path: Path, others: Sequence[Path]) -> bool:
        """Whether the path rules let `path` join a zone pair's paths, the first of which is the cheapest."""
        return (
            len(path.rides) <= self._max_legs
            and path.cost_ms <= others[0].cost_ms + self._max_detour_ms
            and self._line_sets(path) not in map(self._line_sets, others)
            and bool(obey_rules(PathSet.of(self.network, Pairs(ints([0]), ints([0])), {0: [path]})).any())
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

    def _with_walk(self, paths: list[Path], walk_ms: int) -> list[Path]:
        """With the walk of the whole way, if there is one, and none by way of stops is shorter."""
        walk = on_foot(self.network, walk_ms)
        if walk_ms == NEVER_MS or any(not path.rides and path < walk for path in paths):
            return paths
        return sorted([walk, *(path for path in paths if path.rides)], key=self._rank)

    def _costs_to(self, destination: int) -> Ints:
        return costs_to_go(self.graph, self.network.rides, destination, self._max_legs)

    def _cheapest(self, bounds: Ints, origin: int, end: int, wanted: int, most_ms: int | None = None) -> list[Path]:
        arcs = self.graph.access
        access = slice(arcs.start[origin], arcs.start[origin + 1])
        least = int((arcs.cost[access] + bounds[-1, arcs.head[access]]).min(initial=UNREACHABLE))
        if least >= UNREACHABLE:
            return []
        # A search under a low ceiling is much quicker, and usually enough.
        for ceiling in (least, least + self._max_detour_ms, _ANY_COST):
            cheapest = self._search(bounds, a_star.Query(origin, end, 1, ceiling, True, self._new_stamp()))
            if cheapest:
                break
        else:
            return []
        others: list[Path] = []
        most_detour_ms = self._max_detour_ms if most_ms is None else max(0, most_ms - cheapest[0].cost_ms)
        for detour_ms in (self._max_detour_ms // 4, self._max_detour_ms, most_detour_ms) if wanted > 1 else [0]:
            if len(others) < wanted:
                ceiling = cheapest[0].cost_ms + min(detour_ms, most_detour_ms)
                others = self._search(bounds, a_star.Query(origin, end, wanted, ceiling, False, self._new_stamp()))
        first = min(cheapest + others, key=self._rank)
        rest = [path for path in others if self._line_sets(path) != self._line_sets(first)] if wanted > 1 else []
        return [first, *sorted(rest, key=self._rank)][:wanted]

    def _new_stamp(self) -> int:
        self._stamp += 1
        return self._stamp

    def _search(self, bounds: Ints, query: a_star.Query) -> list[Path]:
        found = np.empty(query.wanted + _MOST_TIES, dtype=np.int64)
        count = a_star.search(self.graph, self.network.rides, bounds, query, self._scratch, found)
        return [self._read_path(label) for label in found[:count].tolist()]

    def _read_path(self, label: int) -> Path:
        cost_ms = self._labels["cost"].item(label)
        steps = []
        while label != NONE:
            steps.append((self._labels["ride"].item(label), self._labels["walk_ms"].item(label)))
            label = self._labels["parent"].item(label)
        return self.join_steps(cost_ms, steps)

    def _rank(self, path: Path) -> tuple[int, int, list[int], list[tuple[int, int]]]:
        """Cheapest first; ties go to fewer legs, then to line ids, and then to stop ids."""
        directions = [self._direction[board_node(ride)] for ride in path.rides]
        return path.cost_ms, len(path.rides), directions, [(self._station[board_node(r)], r) for r in path.rides]

    def _line_sets(self, path: Path) -> list[list[int]]:
        return [self._directions_of(ride) for ride in path.rides]


def _directions_of_ride(network: Network, ride: int) -> list[int]:
    nodes = [board_node(ride)] if line_count(ride) == 1 else lines_of(network.rides, ints([ride])).board
    return [network.nodes.direction.item(node) for node in nodes]
