"""Fit a table of trips to counts by maximum entropy (Van Zuylen and Willumsen, 1980).

Count k sees the share P[k, i] of pair i's trips. Of all tables that give the counts c, the most likely one, given
a prior t, has one factor for each count:

    trips[i] = t[i] * exp(sum over k of P[k, i] * log_factor[k])

Where the counts are entries and exits, this is the table that iterative proportional fitting reaches. Real counts
contradict one another, so each may be missed at a cost of miss^2 / (2 * variance). The log factors then minimise

    sum(trips) - c . log_factor + sum(variance * log_factor^2) / 2

which is convex, and has its minimum whatever the counts are.
"""

from typing import Any

import numpy as np

from tndp_abm.core.arrays import Floats, floats

#: A count's variance for each passenger counted. To double the trips that it sees, a count is missed by 0.07%.
VARIANCE_PER_PASSENGER = 0.001
_LARGEST_EXPONENT = 50


def fit_to_counts(prior: Floats, shares: Any, counts: Floats) -> Floats:
    """Each pair's trips. `shares` is a sparse matrix, with a row for each count and a column for each pair.

    The prior gives only the pattern: it is first scaled, so that the counts see as many passengers as they hold.
    """
    from scipy.optimize import minimize  # slow to import

    can_be_met = shares @ prior > 0
    shares = shares[np.flatnonzero(can_be_met)]
    counts = counts[can_be_met]
    if len(counts) == 0:
        return prior
    if counts.sum() > 0:
        prior = prior * counts.sum() / (shares @ prior).sum()
    variance = VARIANCE_PER_PASSENGER * (counts + 1)
    unit = 1 / np.sqrt(counts + 1)  # in these units, large and small counts converge alike

    def trips_at(log_factor: Floats) -> Floats:
        return floats(prior * np.exp(np.minimum(shares.T @ log_factor, _LARGEST_EXPONENT)))

    def objective_and_gradient(scaled: Floats) -> tuple[float, Floats]:
        log_factor = scaled * unit
        trips = trips_at(log_factor)
        objective = trips.sum() - counts @ log_factor + variance @ log_factor**2 / 2
        gradient = shares @ trips - counts + variance * log_factor
        return objective, gradient * unit

    options = {"maxiter": 5_000, "ftol": 1e-14, "gtol": 1e-4}
    best = minimize(objective_and_gradient, np.zeros(len(counts)), jac=True, method="L-BFGS-B", options=options)
    return trips_at(best.x * unit)
