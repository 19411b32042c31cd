"""What transfers.csv says about changing from one vehicle to another."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Ints, starts
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.network.layout import Layout
from tndp_abm.network.listed import ListedTrips

ANY = -1  # in place of a route, a trip or a platform
NO_RULE = -1
_UNKNOWN = -2  # an id that no trip has
_LEEWAY_MS = 100  # listed times may have been moved by a few milliseconds; see `listed.py`

RULE = record_type(
    to_stop=np.int64,
    from_route=np.int64,
    to_route=np.int64,
    from_trip=np.int64,
    to_trip=np.int64,
    from_platform=np.int64,
    to_platform=np.int64,
    least_ms=np.int64,  # from one vehicle's arrival until the next leaves; NEVER_MS for a ban
    is_timed=np.int64,
)


class TransferRules(NamedTuple):
    """The first of a stop's rules that fits a change decides it."""

    stop_start: Ints  #: the rules for changes from each stop, the most specific first
    rule: Records


def build_transfer_rules(network: Layout, listed: ListedTrips) -> TransferRules:
    table = network.scenario.transfers
    table = table[table["rule"] != "stay-seated"]
    rule = np.zeros(len(table), dtype=RULE)
    if table.empty:
        return TransferRules(starts(np.zeros(len(network.stop_ids), dtype=np.int64)), rule)

    stops = pd.Index(network.stop_ids)
    rule["to_stop"] = stops.get_indexer(table["to_stop"])
    for end in ("from", "to"):
        for kind, ids in (("route", listed.route_ids), ("trip", listed.trip_ids), ("platform", listed.platform_ids)):
            names = table[f"{end}_{kind}"]
            number = pd.Index(ids, dtype=object).get_indexer(names)
            rule[f"{end}_{kind}"] = np.select([names == "", number < 0], [ANY, _UNKNOWN], number)
    least_ms = np.rint(table["min_s"].fillna(0) * SECOND_MS) - _LEEWAY_MS
    rule["least_ms"] = np.select([table["rule"] == "banned", table["rule"] == "minimum"], [NEVER_MS, least_ms], 0)
    rule["is_timed"] = table["rule"] == "timed"

    from_stop = stops.get_indexer(table["from_stop"])
    order = np.lexsort((-rule["least_ms"], -_specificity(rule), from_stop))
    return TransferRules(starts(np.bincount(from_stop, minlength=len(stops))), rule[order])


def _specificity(rule: Records) -> Ints:
    """The GTFS reference's order: a named trip outweighs two named routes. Platforms settle ties."""
    score = np.zeros(len(rule), dtype=np.int64)
    for end in ("from", "to"):
        score += np.select([rule[f"{end}_trip"] != ANY, rule[f"{end}_route"] != ANY], [30, 10], 0)
        score += rule[f"{end}_platform"] != ANY
    return score
