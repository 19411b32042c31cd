"""Fit a table of trips to counts by maximum entropy (Van Zuylen and Willumsen, 1980).

Count k sees the share P[k, i] of pair i's trips. Of all tables that give the counts c, the most likely one, given
a prior t, has one factor for each count:

    trips[i] = t[i] * exp(sum over k of P[k, i] * log_factor[k])

Where the counts are entries and exits, this is the table that iterative proportional fitting reaches. Real counts
contradict one another, so each may be missed at a cost of miss^2 / (2 * variance). The log factors then minimise

    sum(trips) - c . log_factor + sum(variance * log_factor^2) / 2

which is convex, and has its minimum whatever the counts are.

Counts have a clock: an entry is counted when a trip starts, and an exit when it ends. Where they have times, the table
has a column for each slot of arrival, and a count sees a pair's passengers some minutes before they arrive.
"""

from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats

#: A count's variance for each passenger counted. To double the trips that it sees, a count is missed by 0.07%.
VARIANCE_PER_PASSENGER = 0.001
_LARGEST_EXPONENT = 50
#: Counts by the hour are held more loosely, as the minutes by which they lead the arrivals are only a mean.
_TIMED_VARIANCE_PER_PASSENGER = 0.02
_SMOOTHING_S = 1200


class Sightings(NamedTuple):
    """An entry for each count and each pair that it sees."""

    observation: Ints  #: the number of the count
    pair: Ints
    share: Floats  #: of the pair's passengers
    lead_s: Floats  #: from being counted to arriving


class TimedCounts(NamedTuple):
    totals: Floats  #: of each count, over all the spans
    place: Ints  #: of each count: a stop's boardings, or its alightings, on whatever route
    by_span: Floats  #: a row for each place, and a column for each span
    from_s: Floats  #: of each span
    until_s: Floats


def fit_to_counts(prior: Floats, shares: Any, counts: Floats, per_passenger: float = VARIANCE_PER_PASSENGER) -> Floats:
    """Each pair's trips. `shares` is a sparse matrix, with a row for each count and a column for each pair.

    The prior gives only the pattern: it is first scaled, so that the counts see as many passengers as they hold.
    """
    from scipy.optimize import minimize  # slow to import

    can_be_met = shares @ prior > 0
    shares = shares[np.flatnonzero(can_be_met)]
    variance = (per_passenger * (counts + 1))[can_be_met]
    counts = counts[can_be_met]
    if len(counts) == 0:
        return prior
    if counts.sum() > 0:
        prior = prior * counts.sum() / (shares @ prior).sum()
    unit = 1 / np.sqrt(counts + 1)  # in these units, large and small counts converge alike

    def trips_at(log_factor: Floats) -> Floats:
        return floats(prior * np.exp(np.minimum(shares.T @ log_factor, _LARGEST_EXPONENT)))

    def objective_and_gradient(scaled: Floats) -> tuple[float, Floats]:
        log_factor = scaled * unit
        trips = trips_at(log_factor)
        objective = trips.sum() - counts @ log_factor + variance @ log_factor**2 / 2
        gradient = shares @ trips - counts + variance * log_factor
        return objective, gradient * unit

    options = {"maxiter": 1_000, "ftol": 1e-14, "gtol": 1e-3}
    best = minimize(objective_and_gradient, np.zeros(len(counts)), jac=True, method="L-BFGS-B", options=options)
    return trips_at(best.x * unit)


def fit_over_time(prior: Floats, seen: Sightings, counts: TimedCounts, edges_s: Floats) -> Floats:
    """Trips with a row for each pair, and a column for each slot of arrival between the edges.

    The first fit steps up and down with the counts' hours. Smoothed, it is the prior of the second.
    """
    from scipy import sparse  # slow to import

    # shares[count and span, pair and slot]
    blocks = []
    for lead_s in np.unique(seen.lead_s):
        own = seen.lead_s == lead_s
        who = sparse.coo_array(
            (seen.share[own], (seen.observation[own], seen.pair[own])), (len(counts.totals), len(prior))
        )
        when = overlap(edges_s[:-1] - lead_s, edges_s[1:] - lead_s, counts.from_s, counts.until_s).T
        blocks.append(sparse.kron(who, sparse.coo_array(when), format="coo"))
    data, row, column = (np.concatenate([getattr(block, key) for block in blocks]) for key in ("data", "row", "col"))
    count, span = np.divmod(row, len(counts.from_s))
    of_place = len(counts.totals) + counts.place[count] * len(counts.from_s) + span
    targets = np.concatenate([counts.totals, counts.by_span.ravel()])
    cells = np.concatenate([count, of_place]), np.tile(column, 2)
    shares = sparse.csr_array((np.tile(data, 2), cells), (len(targets), blocks[0].shape[1]))
    variance = _TIMED_VARIANCE_PER_PASSENGER if seen.lead_s.any() else VARIANCE_PER_PASSENGER

    length_s = np.diff(edges_s)
    middle_s = edges_s[:-1] + length_s / 2
    blur = np.exp(-(((middle_s[:, None] - middle_s) / _SMOOTHING_S) ** 2) / 2)
    blur *= length_s / (length_s @ blur)  # which leaves an even flow as it is
    trips = np.outer(prior, length_s / length_s.sum())
    for _ in range(2):
        trips = fit_to_counts((trips @ blur).ravel(), shares, targets, variance).reshape(trips.shape)
    return floats(trips)


def overlap(from_s: Floats, until_s: Floats, others_from_s: Floats, others_until_s: Floats) -> Floats:
    """The share of each span (rows) that lies in each of the others (columns)."""
    common_s = np.minimum(until_s[:, None], others_until_s) - np.maximum(from_s[:, None], others_from_s)
    return floats(common_s.clip(min=0) / (until_s - from_s)[:, None])


def thinned(trips: Floats, most_rows: int) -> Floats:
    """The same totals by pair, with a small pair's trips gathered into a few slots, without bias.

    Each pair is cut into equal lots, which go to its slots by systematic sampling.
    """
    totals = trips.sum(axis=1, keepdims=True)
    lots = np.maximum(1, np.ceil(totals / min(1, totals.sum() / most_rows)))
    running = np.cumsum(trips, axis=1)
    running /= np.maximum(running[:, -1:], 1e-300)
    passed = np.floor(running * lots + np.random.default_rng(0).random(totals.shape))
    return floats(np.diff(passed, prepend=0) * totals / lots)
