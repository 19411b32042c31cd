"""A scenario's starting paths, searched for once in each process.

A sweep or the live page changes frequencies, capacities or demand levels, none of which changes the paths.
"""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import ints
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.network.network import Network
from tndp_abm.paths.finder import PathFinder, demand_pairs
from tndp_abm.paths.path_set import Path, PathSet

_KEPT = 4
_recent: OrderedDict[str, Sequence[Sequence[Path]]] = OrderedDict()
_lock = threading.Lock()

_MORE_PATHS = 15  # in a longer list, beyond `learning.paths`
_CEILING_STEP = 1.25
_longer_lists: WeakKeyDictionary[Network, dict[tuple[int, int, float], Sequence[Path]]] = WeakKeyDictionary()


def starting_paths(network: Network, on_progress: OnProgress = ignore_progress) -> PathSet:
    """The `learning.paths` cheapest paths of every zone pair that has passengers."""
    origin, destination = demand_pairs(network)
    key = _digest(network, origin.tobytes() + destination.tobytes())
    with _lock:
        by_pair = _recent.get(key)
    if by_pair is not None:
        return PathSet(network, origin, destination, by_pair)
    paths = PathFinder(network).for_pairs(origin, destination, on_progress)
    with _lock:
        _recent[key] = paths.by_pair
        if len(_recent) > _KEPT:
            _recent.popitem(last=False)
    return paths


def longer_list(paths: PathSet, pair: int, most_cost_ms: float) -> Sequence[Path]:
    """More of a pair's frequency-free paths, up to about this cost and whatever `max_detour_s` says."""
    network = paths.network
    ceiling_ms = _CEILING_STEP ** math.ceil(math.log(max(1, most_cost_ms), _CEILING_STEP))  # so that runs share lists
    origin = ints([paths.origin[pair]])
    destination = ints([paths.destination[pair]])
    key = origin.item(), destination.item(), ceiling_ms
    lists = _longer_lists.setdefault(network, {})
    if key not in lists:
        count = network.settings.learning.paths + _MORE_PATHS
        found = PathFinder(network).for_pairs(origin, destination, count=count, most_cost_ms=ceiling_ms)
        lists[key] = found.by_pair[0]
    return lists[key]


def _digest(network: Network, pairs: bytes) -> str:
    """A digest of everything that the path search reads."""
    settings = network.settings
    scenario = network.scenario
    digest = hashlib.sha256(pairs)
    for array in (*network.nodes._replace(platform_capacity=network.nodes.line), network.lines.mode):
        digest.update(array.tobytes())
    digest.update(np.unique(network.listed.direction).tobytes())
    digest.update(network.lines.fare.tobytes())
    digest.update(network.rides.line_board.tobytes() + network.rides.line_alight.tobytes())  # a withdrawn line has none
    for table in (scenario.zones, scenario.walks):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    rules = settings.walking, settings.network, settings.costs, settings.learning.paths, network.stop_ids
    digest.update(repr(rules).encode())
    return digest.hexdigest()
