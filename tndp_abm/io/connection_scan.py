"""Where and when a listed timetable takes a passenger: a connection scan (Dibbelt et al.), for sizing an import.

It errs on the safe side. A transfer takes the longest minimum time that its stop has, and none is made at a stop with a
ban. So every journey that it finds can really be made.

It stays beside `paths/scan.py` as it also runs forwards. That one would need a goal for every stop to tell where one
origin leads, which in a city of 6,000 stops takes several times as long as the whole import.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, group_by, ints
from tndp_abm.core.jit import kernel
from tndp_abm.core.units import SECOND_MS
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import ends_trip, listed_calls


class _Connections(NamedTuple):
    """One entry for each ride from a stop to the next, in order of leaving."""

    trip: Ints
    from_stop: Ints
    to_stop: Ints
    leave_s: Floats
    arrive_s: Floats
    pickup: Ints
    drop_off: Ints
    goes_on_as: Ints  #: the trip that riders are on afterwards


class _Transfers(NamedTuple):
    transfer_s: Floats  #: for each stop, besides any walk
    walk_start: Ints  #: the walks from each stop, with one of no length to itself
    walk_stop: Ints
    walk_s: Floats


class ConnectionScan:
    """With `backwards`, time runs the other way: a scan starts where journeys end, and finds when they must leave."""

    def __init__(self, scenario: Scenario, *, backwards: bool = False) -> None:
        self._sign = -1 if backwards else 1
        self._connections = _connections(scenario, backwards)
        self._transfers = _transfers(scenario, backwards)
        self._trips = int(self._connections.trip.max()) + 1

    def times_s(self, stops: Ints, start_s: float, limit_s: float) -> Floats:
        """For each stop, the earliest arrival from one of `stops`, with at least one ride; or the latest departure.

        Only rides that leave between the two times count. A stop that they do not reach is infinitely far.
        """
        start_s *= self._sign
        first, end = np.searchsorted(self._connections.leave_s, [start_s, self._sign * limit_s]).tolist()
        return floats(
            self._sign * _scan(self._connections, self._transfers, self._trips, stops, start_s * 1.0, first, end)
        )


@kernel
def _scan(
    connections: _Connections, transfers: _Transfers, trips: int, origins: Ints, start_s: float, first: int, end: int
) -> Floats:
    reached_s = np.full(len(transfers.transfer_s), np.inf)
    alighted_s = np.full(len(transfers.transfer_s), np.inf)
    ready_s = np.full(len(transfers.transfer_s), np.inf)  # to board
    for origin in origins:
        for walk in range(transfers.walk_start[origin], transfers.walk_start[origin + 1]):
            stop = transfers.walk_stop[walk]
            ready_s[stop] = min(ready_s[stop], start_s + transfers.walk_s[walk])
    is_on_board = np.zeros(trips, dtype=np.bool_)
    for i in range(first, end):
        can_board = connections.pickup[i] and ready_s[connections.from_stop[i]] <= connections.leave_s[i]
        if not (can_board or is_on_board[connections.trip[i]]):
            continue
        is_on_board[connections.goes_on_as[i]] = True
        alighted = connections.to_stop[i]
        if not connections.drop_off[i] or connections.arrive_s[i] >= alighted_s[alighted]:
            continue
        alighted_s[alighted] = connections.arrive_s[i]
        for walk in range(transfers.walk_start[alighted], transfers.walk_start[alighted + 1]):
            stop = transfers.walk_stop[walk]
            time_s = connections.arrive_s[i] + transfers.walk_s[walk]
            reached_s[stop] = min(reached_s[stop], time_s)
            ready_s[stop] = min(ready_s[stop], time_s + transfers.transfer_s[alighted])
    return reached_s


def _connections(scenario: Scenario, backwards: bool) -> _Connections:
    calls = listed_calls(scenario)
    links = scenario.transfers[scenario.transfers["rule"] == "stay-seated"]
    if backwards:
        calls = _swapped(_swapped(calls[::-1], "pickup", "drop_off"), "arrive_ms", "leave_ms")
        links = _swapped(links, "from_trip", "to_trip")
    sign = -1 if backwards else 1
    leave_s = sign * calls["leave_ms"].to_numpy() / SECOND_MS
    arrive_s = sign * calls["arrive_ms"].to_numpy() / SECOND_MS
    stop = pd.Index(scenario.stops["stop_id"]).get_indexer(calls["stop_id"])
    trip, trip_ids = pd.factorize(calls["trip_id"])
    next_trip = np.arange(len(trip_ids))
    next_trip[trip_ids.get_indexer(links["from_trip"])] = trip_ids.get_indexer(links["to_trip"])

    is_last = ends_trip(calls)
    tail = np.flatnonzero(~is_last)
    tail = tail[np.argsort(leave_s[tail], kind="stable")]
    head = tail + 1
    return _Connections(
        trip=ints(trip[tail]),
        from_stop=ints(stop[tail]),
        to_stop=ints(stop[head]),
        leave_s=floats(leave_s[tail]),
        arrive_s=floats(arrive_s[head]),
        pickup=ints(calls["pickup"].to_numpy()[tail]),
        drop_off=ints(calls["drop_off"].to_numpy()[head]),
        goes_on_as=ints(np.where(is_last[head], next_trip[trip[tail]], trip[tail])),
    )


def _transfers(scenario: Scenario, backwards: bool) -> _Transfers:
    stops = pd.Index(scenario.stops["stop_id"])
    walking = scenario.settings.walking
    rules = scenario.transfers
    walks = scenario.walks
    if backwards:
        rules = _swapped(rules, "from_stop", "to_stop")
        walks = _swapped(walks, "from_stop", "to_stop")
    rule_s = rules["min_s"].fillna(0).where(rules["rule"] != "banned", np.inf)
    transfer_s = np.full(len(stops), (walking.alighting_m + walking.boarding_m) / walking.speed_m_s)
    np.maximum.at(transfer_s, stops.get_indexer(rules["from_stop"]), rule_s.to_numpy())

    start = stops.get_indexer(walks["from_stop"])
    end = stops.get_indexer(walks["to_stop"])
    walk_s = walks["walk_s"].fillna(walks["length_m"] / walking.speed_m_s).to_numpy()
    back = walks["two_way"].to_numpy()
    itself = np.arange(len(stops))
    walk_start, order = group_by(ints(np.concatenate([itself, start, end[back]])), len(stops))
    return _Transfers(
        transfer_s=floats(transfer_s),
        walk_start=walk_start,
        walk_stop=ints(np.concatenate([itself, end, start[back]])[order]),
        walk_s=floats(np.concatenate([np.zeros(len(stops)), walk_s, walk_s[back]])[order]),
    )


def _swapped(table: pd.DataFrame, one: str, other: str) -> pd.DataFrame:
    return table.rename(columns={one: other, other: one})
