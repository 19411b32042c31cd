"""Mean times and costs between all zones, on one day's vehicles.

Probes leave each zone in the middle of every minute of the period. Each knows the timetable, and takes the journey that
costs least from that instant, with no charge for being early or late. A figure is the mean over those that arrive.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.limits import check_limit
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import Journeys, Rates, generalised_cost
from tndp_abm.execution.threads import in_threads
from tndp_abm.network.search_graph import NONE, Arcs
from tndp_abm.paths.scan import (
    LEG,
    LONGEST_JOURNEY_MS,
    MOST_LEGS,
    CostsToGo,
    any_time,
    cost_to_go,
    follow,
    scan,
    walk_by_stations_ms,
    walk_to_ms,
)
from tndp_abm.paths.time_graph import DEAREST, STAYS_SEATED, events_of, time_graph
from tndp_abm.paths.timetable_search import weights_of, without_circles
from tndp_abm.paths.travel_times import minutes_ms, with_walks_between_zones
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures
from tndp_abm.service.vehicle_choice import first_at_least

_PARTS = ("ride_s", "wait_s", "walk_s", "transfers", "fare")
FIGURES = (*_PARTS, "cost", "reachable", "first_wait_s")

_MOST_PAIRS = 10_000_000
_ZONES_AT_A_TIME = 16
#: Sums over the probes of one pair of zones.
_TOTAL = record_type(**dict.fromkeys([*_PARTS, "mode_changes", "crowded_s", "first_wait_s", "arrivals"], np.float64))
#: The cheapest start for a probe: to a platform `node` after so long a walk. `cost` has the clock added.
_START = record_type(cost=np.float64, node=np.int64, walk_ms=np.int64)


class _Probes(NamedTuple):
    leave_ms: Ints
    from_zones: Arcs
    to_zones: Arcs
    station_mode: Ints
    destination: Ints  #: of each goal
    whole_way_ms: Ints  #: on foot, for each goal and origin
    starts: Records  #: these two are scratch space
    legs: Records


def skim_table(timetable: Timetable, departures: Departures, on_progress: OnProgress) -> pd.DataFrame:
    """A row for each origin and destination, in the order of the zones, with `FIGURES`. NaN if no probe arrives."""
    network = timetable.network
    zones = np.arange(len(network.zone_ids))
    check_limit(len(zones) ** 2, _MOST_PAIRS, "pairs of zones", "Import the demand with --zones, to have fewer.")
    rates = Rates.of(network.settings.costs)
    leave_ms = minutes_ms(network.settings)
    until_ms = leave_ms[-1] + LONGEST_JOURNEY_MS
    graph = time_graph(timetable, events_of(timetable, departures, until_ms), without_circles(weights_of(rates)))
    walks = network.chained_walks
    whole_way = with_walks_between_zones(network.scenario).whole_way

    def totals_to(destination: Ints) -> Records:
        whole_way_ms = ints([whole_way.ms(zones, zone) for zone in destination])
        scratch = np.empty(len(leave_ms) + 1, _START), np.empty(MOST_LEGS, LEG)
        ends = walks.from_zones, walks.to_zones, network.station_mode, ints(destination), whole_way_ms
        totals = np.zeros(whole_way_ms.shape, _TOTAL)
        costs = scan(graph, walks.to_zones, any_time(destination), leave_ms[0], until_ms)
        _send_probes(costs, _Probes(leave_ms, *ends, *scratch), totals)
        return totals

    parts = []
    for some in np.array_split(zones, 1 + len(zones) // (8 * _ZONES_AT_A_TIME)):
        on_progress(Progress("zones", int(some[0]), len(zones)))
        parts += in_threads(totals_to, np.array_split(some, 1 + len(some) // _ZONES_AT_A_TIME))
    on_progress(Progress("zones", len(zones), len(zones)))
    totals = np.concatenate(parts).T.copy()
    totals[zones, zones] = 0
    totals["arrivals"][zones, zones] = len(leave_ms)

    sums = pd.DataFrame(totals.ravel())
    means = sums.div(sums["arrivals"].replace(0, np.nan), axis=0)
    journeys = Journeys(0, 0, **{name: means[name] for name in (*_PARTS, "mode_changes", "crowded_s")})
    table = means.assign(cost=generalised_cost(journeys, rates), reachable=sums["arrivals"] / len(leave_ms))
    zone_ids = np.array(network.zone_ids, dtype=object)
    ends = pd.DataFrame({"origin": zone_ids.repeat(len(zones)), "destination": np.tile(zone_ids, len(zones))})
    return ends.join(table[list(FIGURES)])


@kernel
def _send_probes(costs: CostsToGo, probes: _Probes, totals: Records) -> None:
    for goal in range(len(totals)):
        for origin in range(totals.shape[1]):
            _offer_starts(costs, probes, origin, goal)
            _add_up(costs, probes, origin, goal, totals[goal, origin])


@inlined
def _offer_starts(costs: CostsToGo, probes: _Probes, origin: int, goal: int) -> None:
    """Put in `starts[n]` the cheapest of the departures that just the first n probes are in time for."""
    events = costs.graph.events
    weights = costs.graph.weights
    departures = events.departures
    leave_ms = probes.leave_ms
    for start in probes.starts:
        start.cost = np.inf
    for arc in range(probes.from_zones.start[origin], probes.from_zones.start[origin + 1]):
        walk_ms = probes.from_zones.ms[arc] + events.boarding_ms
        first, beyond = departures.start[probes.from_zones.head[arc]], departures.start[probes.from_zones.head[arc] + 1]
        in_time = 0
        for departure in range(first_at_least(departures.time_ms, first, beyond, leave_ms[0] + walk_ms), beyond):
            home_ms = departures.time_ms[departure] - walk_ms
            node = variable(events.calls[departures.call[departure]].platform)
            to_go = cost_to_go(costs, node, goal)
            if to_go > DEAREST or in_time == len(leave_ms):  # a platform node counts the later departures too
                break
            in_time = first_at_least(leave_ms, in_time, len(leave_ms), home_ms + 1)
            start = probes.starts[in_time]
            cost = to_go + weights.walk * walk_ms + weights.wait * home_ms
            if cost < start.cost:
                start.cost, start.node, start.walk_ms = cost, node, walk_ms


@inlined
def _add_up(costs: CostsToGo, probes: _Probes, origin: int, goal: int, total: Records) -> None:
    """Take the probes from the last to the first. Those in a row with one start make one journey."""
    weights = costs.graph.weights
    destination = probes.destination[goal]
    walk_ms = walk_by_stations_ms(probes.from_zones, probes.to_zones, origin, destination)
    walk_ms = min(walk_ms, probes.whole_way_ms[goal, origin])
    best = probes.starts[len(probes.leave_ms)]
    riders = 0
    sum_of_leave_ms = 0
    for minute in range(len(probes.leave_ms) - 1, -1, -1):
        if walk_ms < NEVER_MS and weights.walk * walk_ms <= best.cost - weights.wait * probes.leave_ms[minute]:
            total.walk_s += walk_ms / SECOND_MS
            total.arrivals += 1
        elif best.cost < np.inf:
            riders += 1
            sum_of_leave_ms += probes.leave_ms[minute]
        if minute == 0 or probes.starts[minute].cost < best.cost - 1:
            if riders:
                _add_journey(costs, probes, best, goal, (riders, sum_of_leave_ms / riders), total)
            best = probes.starts[minute]
            riders = sum_of_leave_ms = 0


@helper
def _add_journey(
    costs: CostsToGo, probes: _Probes, start: Records, goal: int, who: tuple[int, float], total: Records
) -> None:
    """`who` is the number of probes that make it, and their mean time of leaving."""
    events = costs.graph.events
    riders, time_ms = who
    seconds = riders / SECOND_MS
    legs = probes.legs[: follow(costs, start.node, goal, probes.legs)]
    walk_ms = float(start.walk_ms)
    last_station = NONE
    for leg in legs:
        on, off = events.calls[leg.board], events.calls[leg.alight]
        if leg.walk_ms != STAYS_SEATED:
            walk_ms = min(walk_ms + leg.walk_ms, on.leave_ms - time_ms)  # a timed transfer cuts it short
            total.walk_s += seconds * walk_ms
            total.wait_s += seconds * (on.leave_ms - time_ms - walk_ms)
            total.fare += riders * on.fare
            if last_station == NONE:
                total.first_wait_s += seconds * (on.leave_ms - time_ms - walk_ms)
            else:
                total.transfers += riders
                total.mode_changes += riders * (probes.station_mode[last_station] != probes.station_mode[on.station])
            time_ms = float(on.leave_ms)
        total.ride_s += seconds * (off.arrive_ms - time_ms)
        total.crowded_s += seconds * (off.crowded_by_arrival_ms - on.crowded_by_leaving_ms)
        time_ms = float(off.arrive_ms)
        walk_ms = float(events.alighting_ms + events.boarding_ms)
        last_station = variable(off.station)
    if len(legs):
        total.walk_s += seconds * (
            events.alighting_ms + walk_to_ms(probes.to_zones, last_station, probes.destination[goal])
        )
        total.arrivals += riders
