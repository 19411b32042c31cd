"""Where each stop goes on a map, whether or not the scenario says."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tndp_abm.core.arrays import Bools, Floats, Ints, floats
from tndp_abm.scenario import Scenario

_METRES_PER_DEGREE = 111_195
_LANDMARKS = 60
_MOST_STOPS_TO_RELAX = 250


def stop_positions(scenario: Scenario, links: Ints) -> tuple[Floats, bool]:
    """Each stop's x and y, and whether they are in metres. `links` has a row for each pair of stops joined."""
    xy = on_map(scenario.stops, scenario.stops)
    known = ~np.isnan(xy[:, 0])
    joined = sparse.csr_matrix((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(len(xy), len(xy)))
    joined = (joined + joined.T).sign()
    if not known.any() or not np.ptp(xy[known], axis=0).any():
        return _invented(joined), False
    return (xy if known.all() else _among_neighbours(xy, known, joined)), True


def on_map(places: pd.DataFrame, stops: pd.DataFrame) -> Floats:
    """The x and y of stops or zones, in metres, on the map of these stops. NaN where a place has no position."""
    if stops["lat"].count() <= stops["x"].count():
        return floats(places[["x", "y"]]).copy()
    east = (places["lon"] - stops["lon"].dropna().iloc[0] + 180) % 360 - 180  # a network may cross the date line
    shrink = np.cos(np.radians(stops["lat"].mean()))
    return floats(_METRES_PER_DEGREE * np.column_stack([east * shrink, places["lat"] - stops["lat"].mean()]))


def _invented(joined: sparse.csr_matrix) -> Floats:
    """A drawing in which stops lie about as far apart as the links between them number.

    Pivot multidimensional scaling: the two main axes of the centred, squared hop counts to some landmark stops.
    A small network is then relaxed by Kamada and Kawai's springs.
    """
    size = joined.shape[0]
    if size < 3:
        return floats([(i, 0) for i in range(size)])
    small = size <= _MOST_STOPS_TO_RELAX
    landmarks = np.arange(size) if small else np.linspace(0, size - 1, _LANDMARKS).astype(int)
    hops = dijkstra(joined, indices=landmarks, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2
    xy = _main_axes(squares - squares.mean(axis=1, keepdims=True))
    xy = xy * hops.max() / np.ptp(xy[:, 0])
    xy += np.random.default_rng(0).normal(0, 0.05, xy.shape)  # parts stops that would coincide
    if small:
        wanted = {i: dict(enumerate(row)) for i, row in enumerate(hops.tolist())}
        relaxed = nx.kamada_kawai_layout(nx.empty_graph(size), dist=wanted, pos=dict(enumerate(xy)))
        xy = _main_axes(floats(list(relaxed.values())))
    return xy if xy[0, 0] <= xy[-1, 0] else -xy


def _main_axes(points: Floats) -> Floats:
    vectors, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return floats(vectors[:, :2] * lengths[:2])


def _among_neighbours(xy: Floats, known: Bools, joined: sparse.csr_matrix) -> Floats:
    """Put each stop that lacks a position between the stops that it is joined to."""
    xy[~known] = xy[known].mean(axis=0)
    degree = floats(joined.sum(axis=1)).reshape(-1, 1)
    free = ~known & (degree[:, 0] > 0)
    for _ in range(200):
        xy[free] = (joined @ xy)[free] / degree[free]
    angle = 2.4 * np.arange(len(xy))  # a dead end would otherwise lie on its neighbour
    nudge = 0.04 * np.ptp(xy, axis=0).max() * np.column_stack([np.cos(angle), np.sin(angle)])
    return floats(xy + nudge * (~known[:, None] & (degree < 2)))
