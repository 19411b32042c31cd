"""Stops that are near each other."""

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints


def pairs_within(points: Floats, radius_m: float) -> Ints:
    """Rows of (i, j), with i < j, for points at most this far apart. Unknown positions are near nothing."""
    from scipy.spatial import KDTree  # slow to import

    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    return ints(known[KDTree(points[known]).query_pairs(radius_m, output_type="ndarray")])
