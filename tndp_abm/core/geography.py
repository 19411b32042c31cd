"""Positions in metres, and the distances between them."""

from typing import Any

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, ints

EARTH_RADIUS_M = 6_371_000
DETOUR = 1.3  #: the length of a walk or an empty run, over the straight line


def points_m(lat: Any, lon: Any) -> Floats:
    """Positions in space. Within a city, the straight line between two is the distance on the ground."""
    north = np.radians(floats(lat))
    east = np.radians(floats(lon))
    around = np.cos(north)
    return floats(EARTH_RADIUS_M * np.column_stack([around * np.cos(east), around * np.sin(east), np.sin(north)]))


def distance_m(one: Floats, other: Floats) -> Any:
    return np.linalg.norm(one - other, axis=-1)


def pairs_within(points: Floats, radius_m: float) -> Ints:
    """Rows of (i, j), with i < j, for points at most this far apart. Unknown positions are near nothing."""
    from scipy.spatial import KDTree  # slow to import

    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    return ints(known[KDTree(points[known]).query_pairs(radius_m, output_type="ndarray")])
