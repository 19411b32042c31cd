"""The one search of a timetable. It gives paths that may beat a given cost, or the journeys from everywhere to a zone.

`profile_search.py` has the method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.execution.threads import in_threads
from tndp_abm.network import Network
from tndp_abm.paths.candidates import candidates_from
from tndp_abm.paths.connections import Connections, connections_of
from tndp_abm.paths.path_set import Pairs, PathSet
from tndp_abm.paths.profile_search import OUT_OF_ROOM, search_all
from tndp_abm.paths.scan_records import GROUP, SEARCH, Scratch, new_scratch
from tndp_abm.scenario.settings import Costs
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures

_SEARCHES_AT_A_TIME = 32
_FIRST_SCRATCH = 1 << 15
_DEAREST_MS = 1e12
_LONGEST_JOURNEY_MS = 6 * HOUR_MS  # in a profile


class Seekers(NamedTuple):
    """One entry for each group that wants a cheaper path."""

    pair: Ints
    passenger_class: Ints
    desired_arrival_s: Floats  #: NaN if any will do
    cost_to_beat: Floats
    first_edge: Ints  #: of the departure intervals that it may take
    intervals: Ints


def candidate_paths(
    timetable: Timetable, departures: Departures, pairs: Pairs, seekers: Seekers, edges_ms: Ints, rates: Rates
) -> PathSet:
    """The paths that are the cheapest at some instant. `rates` are each class's."""
    network = timetable.network
    searches, groups = _searches(pairs, seekers, edges_ms, rates)
    longest_ms = groups["bound"].max(initial=0) / _least_weight(rates)
    connections = connections_of(timetable, departures, int(min(edges_ms.max() + longest_ms, timetable.horizon_ms)))

    def steps_of(some: Records) -> Records:
        scratch, count = _search(network, connections, edges_ms, some, groups)
        return scratch.steps[:count].copy()

    steps = []
    keeps_to_rules = []
    for some, keep_to_rules in _passes(searches, network):
        steps.append(np.concatenate(in_threads(steps_of, np.array_split(some, 1 + len(some) // _SEARCHES_AT_A_TIME))))
        keeps_to_rules.append(np.full(len(steps[-1]), keep_to_rules))
    return candidates_from(network, pairs, np.concatenate(steps), np.concatenate(keeps_to_rules))


class Profile(NamedTuple):
    """Every station's journeys to one zone, as the labels of `scan_records.py`."""

    labels: Records
    newest: Ints  #: each station's latest label, or NONE. Each names the one `older` than it.
    on_foot_ms: Ints  #: from each station, or UNREACHABLE


class Profiles:
    """For those who set out between two times, at the `costs` rates or a class's, and do not mind when they arrive.

    They count a wait as no dearer than riding, or they would ride about to pass the time.
    """

    def __init__(
        self, timetable: Timetable, departures: Departures, from_ms: int, until_ms: int, costs: Costs | None = None
    ) -> None:
        self.network = network = timetable.network
        self.connections = connections_of(timetable, departures, until_ms + _LONGEST_JOURNEY_MS)
        self._edges_ms = ints([from_ms, until_ms])
        costs = costs or network.settings.costs
        rates = Rates(*np.array([Rates.of(costs)]).T)._replace(early_per_hour=np.zeros(1))
        per_leg = network.lines.fare.max() + costs.transfer_penalty + costs.mode_change_penalty
        dearest = costs.travel_per_hour * _LONGEST_JOURNEY_MS / HOUR_MS + network.settings.network.max_legs * per_leg
        zones = np.arange(len(network.zone_ids))
        zeros = np.zeros_like(zones)
        everyone = Seekers(zones, zeros, np.full(len(zones), np.nan), np.full(len(zones), dearest), zeros, zeros + 1)
        searches, self._groups = _searches(Pairs(zones, zeros), everyone, self._edges_ms, rates)
        self.rates, _ = next(_passes(searches, network))  #: as one record of a search
        self.rates["lists_journeys"] = False

    def to(self, zone: int) -> Profile:
        return self._profile(self.connections, zone, clear=False)

    def by_every_vehicle_to(self, zone: int) -> Profile:
        """With labels, outside the stations' profiles, for the vehicles that others beat too."""
        arrivals = self.connections.arrivals.copy()
        arrivals["covers"] = False
        keep_all = np.ones_like(self.connections.boards_by_rule)
        profile = self._profile(self.connections._replace(arrivals=arrivals, boards_by_rule=keep_all), zone, clear=True)
        used = np.flatnonzero(profile.labels["time_ms"]).max(initial=-1) + 1
        return profile._replace(labels=profile.labels[:used].copy())

    def _profile(self, connections: Connections, zone: int, *, clear: bool) -> Profile:
        search = self.rates.copy()
        search["destination"] = zone
        scratch, _ = _search(self.network, connections, self._edges_ms, search, self._groups, clear=clear)
        return Profile(scratch.labels, ints(scratch.stations["newest"]), scratch.on_foot_ms)


def _searches(pairs: Pairs, seekers: Seekers, edges_ms: Ints, rates: Rates) -> tuple[Records, Records]:
    """One for each destination and class, and their groups."""
    destination = pairs.destination[seekers.pair]
    keys = np.column_stack([destination, seekers.passenger_class])
    order = np.lexsort(keys.T[::-1])
    first = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    money = HOUR_MS / rates.travel_per_hour

    groups = np.empty(len(order), dtype=GROUP)
    groups["pair"] = seekers.pair
    groups["origin"] = pairs.origin[seekers.pair]
    groups["first_edge"] = seekers.first_edge
    groups["intervals"] = seekers.intervals
    groups["bound"] = np.minimum(seekers.cost_to_beat * money[seekers.passenger_class], _DEAREST_MS)
    tolerance_s = rates.tolerance_s[seekers.passenger_class]
    groups["earliest_ms"] = (seekers.desired_arrival_s - tolerance_s) * SECOND_MS
    groups["latest_ms"] = (seekers.desired_arrival_s + tolerance_s) * SECOND_MS
    any_time = np.isnan(seekers.desired_arrival_s)
    last_ms = edges_ms[seekers.first_edge + seekers.intervals] + groups["bound"] / _least_weight(rates)
    groups["earliest_ms"][any_time] = edges_ms[seekers.first_edge][any_time]
    groups["latest_ms"][any_time] = last_ms[any_time]

    of_class = seekers.passenger_class[order[first]]
    searches = np.empty(len(first), dtype=SEARCH)
    searches["destination"] = destination[order[first]]
    searches["first_group"] = first
    searches["beyond_group"] = first + np.diff(first, append=len(order))
    searches["early"] = (rates.early_per_hour / rates.travel_per_hour)[of_class]
    searches["late"] = (rates.late_per_hour / rates.travel_per_hour)[of_class]
    searches["wait"] = rates.wait_weight[of_class]
    searches["walk"] = rates.walk_weight[of_class]
    searches["crowding"] = rates.crowding_weight[of_class] - 1
    searches["money"] = money[of_class]
    searches["transfer"] = (rates.transfer_penalty * money)[of_class]
    searches["mode_change"] = (rates.mode_change_penalty * money)[of_class]
    searches["is_true"] = searches["lists_journeys"] = True
    return searches, groups[order]


def _least_weight(rates: Rates) -> float:
    """Of any minute of a journey."""
    return float(max(min(1, rates.walk_weight.min(), rates.wait_weight.min()), 1e-3))


def _passes(searches: Records, network: Network) -> Iterator[tuple[Records, bool]]:
    """The searches to run, and whether their journeys must keep to the path rules.

    Where waiting or being early is dearer than moving, the cheapest journey goes round in circles. So the first pass
    counts those as no dearer. Where that understates waiting, a second counts it in full, and circles are left out.
    """
    thrifty = searches.copy()
    thrifty["wait"] = np.minimum(searches["wait"], np.minimum(1, searches["walk"]))
    thrifty["early"] = np.minimum(searches["early"], thrifty["wait"])
    understated = thrifty["wait"] < searches["wait"]
    thrifty["is_true"] = ~understated & (thrifty["early"] == searches["early"])
    yield thrifty, network.is_classic
    if understated.any():
        impatient = searches[understated]
        impatient["walk"] = np.maximum(impatient["walk"], impatient["wait"])
        impatient["early"] = np.minimum(impatient["early"], np.minimum(1, impatient["wait"]))
        impatient["is_true"] = False
        yield impatient, True


def _search(
    network: Network,
    connections: Connections,
    edges_ms: Ints,
    searches: Records,
    groups: Records,
    *,
    clear: bool = False,
) -> tuple[Scratch, int]:
    """The scratch space as the last search left it, and its number of steps. `clear` gives unused labels time 0."""
    size = _FIRST_SCRATCH
    while True:
        scratch = new_scratch(connections, network.search_graph, size)
        if clear:
            scratch.labels["time_ms"] = 0
        count = search_all(connections, network.search_graph, edges_ms, searches, groups, scratch)
        if count != OUT_OF_ROOM:
            return scratch, count
        size *= 8
