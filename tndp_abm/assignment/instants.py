"""Probes who leave at given instants, with given ranks. The paper's learners price by ten of them:

price of an interval and path = mean cost of PROBES probes, which leave at the middles of its equal parts
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.traces import Traces, journey_at
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, variable
from tndp_abm.core.units import SECOND_MS
from tndp_abm.demand.cost import Journeys, generalised_cost, rates_of_class

_FIELDS = len(Journeys._fields)
PROBES = 10  #: for each interval and path
#: Ranks are spread out, and unrelated to departure order: a probe that won every tie would wait too little.
PROBE_RANKS = (3 * np.arange(PROBES) % PROBES + 0.5) / PROBES


class Probes(NamedTuple):
    start_ms: Ints  #: in order
    rank: Ints


def rank_among(passengers: int, share: Floats) -> Ints:
    """The first passenger rank that stands behind a probe whose own rank, from 0 to 1, is `share`."""
    return ints(np.floor(share * passengers + 0.5))


def ten_probes(edges_ms: Ints, passengers: int) -> Probes:
    """Those of each interval in turn."""
    start_ms = edges_ms[:-1, None] + np.diff(edges_ms)[:, None] * (np.arange(PROBES) + 0.5) / PROBES
    return Probes(ints(start_ms.ravel()), ints(np.tile(rank_among(passengers, PROBE_RANKS), len(start_ms))))


def journeys_at(traces: Traces, probes: Probes, traced: Ints, desired_s: Floats) -> Journeys:
    """The journeys of all the probes on each of these paths in turn, which are positions in `traces`."""
    fields = np.empty((len(Journeys._fields), len(traced) * len(probes.rank)))
    _describe(traces, probes, ints(traced), floats(desired_s), fields)
    return Journeys(*fields)


@kernel
def _describe(traces: Traces, probes: Probes, traced: Ints, desired_s: Floats, fields: Floats) -> None:
    count = len(probes.rank)
    for row in range(len(traced)):
        _describe_one(traces, probes, traced[row], desired_s[row], fields, row * count)


@helper
def _describe_one(traces: Traces, probes: Probes, traced: int, desired_s: float, fields: Floats, first: int) -> None:
    """Write one path's journeys in the columns from `first` on."""
    span = traces.piece_start[traced]
    for i in range(len(probes.rank)):
        while traces.pieces[span].until_ms <= probes.start_ms[i]:
            span += 1
        piece = span
        while traces.pieces[piece].until_rank <= probes.rank[i]:
            piece += 1
        journey = journey_at(traces.pieces[piece], float(probes.start_ms[i]), desired_s, traces.horizon_ms)
        for field in range(len(journey)):
            fields[field, first + i] = journey[field]


@kernel
def price_by_ten(
    traces: Traces, probes: Probes, offers: Records, class_rates: Floats, unserved_cost: float, prices: Floats
) -> None:
    """Fill in the offers' rows of `prices`, by the built-in cost. See `probes.py`."""
    fields = np.empty((_FIELDS, len(probes.rank)))
    each = np.empty(len(probes.rank))
    described = -1
    for offer in offers:
        if offer.traced != described:
            described = offer.traced
            _describe_one(traces, probes, described, offer.desired_s, fields, variable(0))
        rates = rates_of_class(class_rates, offer.passenger_class)
        desired_s = offer.desired_s
        for i in range(len(each)):
            each[i] = generalised_cost(_journey(fields, i, desired_s), rates)
        if unserved_cost > 0:
            for i in range(len(each)):
                if fields[0, i] == traces.horizon_ms / SECOND_MS:
                    each[i] = max(each[i], unserved_cost)
        for interval in range(prices.shape[1]):
            total = 0.0
            for i in range(PROBES):
                total += each[interval * PROBES + i]
            prices[offer.row, interval] = total / PROBES


@inlined
def _journey(fields: Floats, i: int, desired_s: float) -> Journeys:
    return Journeys(
        arrival_s=fields[0, i],
        desired_arrival_s=desired_s,
        walk_s=fields[2, i],
        wait_s=fields[3, i],
        ride_s=fields[4, i],
        transfers=fields[5, i],
        mode_changes=fields[6, i],
        fare=fields[7, i],
        crowded_s=fields[8, i],
    )
