"""A scenario's starting paths, searched for once in each process.

A sweep or the live page changes frequencies, capacities or demand levels, none of which changes the paths.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Sequence

import pandas as pd

from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.network.network import Network
from tndp_abm.paths.finder import PathFinder, demand_pairs
from tndp_abm.paths.path_set import Path, PathSet

_KEPT = 4
_recent: OrderedDict[str, Sequence[Sequence[Path]]] = OrderedDict()
_lock = threading.Lock()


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


def _digest(network: Network, pairs: bytes) -> str:
    """A digest of everything that the path search reads."""
    settings = network.settings
    scenario = network.scenario
    digest = hashlib.sha256(pairs)
    for array in (*network.nodes._replace(platform_capacity=network.nodes.line), network.lines.mode):
        digest.update(array.tobytes())
    digest.update(network.lines.fare.tobytes())
    for table in (scenario.zones, scenario.walks):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    rules = settings.walking, settings.network, settings.costs, settings.learning.paths, network.stop_ids
    digest.update(repr(rules).encode())
    return digest.hexdigest()
