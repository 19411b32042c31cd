"""A scenario's starting paths, searched for once in each process, and only for the pairs that someone travels.

A sweep or the live page changes frequencies, capacities or demand levels, none of which changes the paths.
"""

import hashlib
import math
import threading
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.paths.finder import PathFinder, on_foot
from tndp_abm.paths.path_set import Path, PathArrays, PathSet

_MORE_PATHS = 15  # in a longer list, beyond `learning.paths`
_CEILING_STEP = 1.25


@dataclass
class _Found:
    """What is known of the paths on all networks that a search cannot tell apart."""

    searched: Ints = field(default_factory=lambda: ints([]))
    paths: tuple[Ints, Ints, PathArrays] | None = None  #: as in a `PathSet`
    longer_lists: dict[tuple[int, float], list[Path]] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


def starting_paths(network: Network, pairs: Pairs, wanted: Ints, on_progress: OnProgress = ignore_progress) -> PathSet:
    """The `learning.paths` cheapest paths of each wanted pair."""
    found = _found(_digest(network, pairs))
    with found.lock:
        paths = (
            PathSet(network, pairs.origin, pairs.destination, *found.paths)
            if found.paths
            else PathSet.of(network, pairs, {})
        )
        missing = np.setdiff1d(wanted, found.searched)
        if len(missing):
            paths = paths.extended(PathFinder(network).for_pairs(*pairs, on_progress, only=missing))
            found.paths = paths.pair, paths.cost_ms, paths.arrays
            found.searched = np.union1d(found.searched, missing)
    return paths.take(np.isin(paths.pair, wanted))


def whole_way_walks(network: Network, pairs: Pairs, wanted: Ints) -> PathSet:
    """Of the wanted pairs that have one."""
    origin, destination = pairs.origin[wanted], pairs.destination[wanted]
    walk_ms = network.whole_way.ms(origin, destination)
    can_walk = (walk_ms < NEVER_MS) & (origin != destination)
    walks = zip(wanted[can_walk].tolist(), walk_ms[can_walk].tolist(), strict=True)
    return PathSet.of(network, pairs, {pair: [on_foot(network, ms)] for pair, ms in walks})


def longer_lists(network: Network, pairs: Pairs, most_cost_ms: Floats) -> PathSet:
    """More of each pair's frequency-free paths, up to about its cost if that is above 0, whatever the detour."""
    lists = _found(_digest(network, pairs)).longer_lists
    count = network.settings.learning.paths + _MORE_PATHS
    finder = cache(partial(PathFinder, network))  # made only if a list is missing, as its scratch space is large
    by_pair = {}
    for pair in np.flatnonzero(most_cost_ms > 0).tolist():
        ceiling_ms = _CEILING_STEP ** math.ceil(math.log(most_cost_ms[pair], _CEILING_STEP))  # so that runs share lists
        if (pair, ceiling_ms) not in lists:
            origin, destination = pairs.origin.item(pair), pairs.destination.item(pair)
            lists[pair, ceiling_ms] = finder().up_to(origin, destination, count, ceiling_ms)
        by_pair[pair] = lists[pair, ceiling_ms]
    return PathSet.of(network, pairs, by_pair)


@lru_cache(maxsize=4)
def _found(digest: str) -> _Found:
    return _Found()


def _digest(network: Network, pairs: Pairs) -> str:
    """Of everything that the path search reads."""
    graph = network.search_graph
    digest = hashlib.sha256(repr((graph[3:-1], network.settings.network, network.settings.learning.paths)).encode())
    digest.update(repr((network.settings.walking, network.settings.costs.walk_weight)).encode())
    for array in (
        *pairs,
        network.whole_way.ms(*pairs),
        *graph.access,
        *graph.walks,
        graph.station_mode,
        network.rides.nodes,
    ):
        digest.update(array.tobytes())
    return digest.hexdigest()
