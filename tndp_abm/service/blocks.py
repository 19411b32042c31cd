"""Which trips each vehicle runs. Vehicles are shared within one mode and agency; see `matching.py` for the rule."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.cache import per_network
from tndp_abm.network.lines import line_values
from tndp_abm.network.listed import NO_TRIP
from tndp_abm.scenario.rates import stop_points_m
from tndp_abm.service.matching import Pool, best_links, nearest_links
from tndp_abm.service.plan import ServicePlan

NO_BLOCK = -1


class Blocks(NamedTuple):
    """One entry for each trip of a plan."""

    block: Ints  #: its vehicle, numbered by first departure, or NO_BLOCK
    next_trip: Ints  #: of that vehicle, or NO_TRIP. Riders stay seated where the plan's `next_trip` is the same.
    empty_ms: Ints  #: the empty run to that next trip
    empty_m: Floats


class _Depots(NamedTuple):
    """One entry for each line."""

    pool: Ints  #: equal for lines of one mode and agency
    layover_s: Ints
    empty_speed_m_s: Floats
    points_m: Floats  #: by stop


def blocks(network: Network, plan: ServicePlan, *, whole_plan: bool = False) -> Blocks:
    """The fewest vehicles for the trips that overlap the period.

    With `whole_plan`, the earlier and later trips get blocks too, by a quicker rule. The period's stay as they are.
    """
    covered = overlaps_period(network, plan)
    next_trip = _linked(network, plan, plan.trips.next_trip, covered, best_links)
    if whole_plan:
        covered = np.ones_like(covered)
        next_trip = _linked(network, plan, next_trip, covered, nearest_links)

    depots = _depots(network)
    first_stop, last_stop = _end_stops(network, plan)
    matched = np.flatnonzero((next_trip != plan.trips.next_trip) & (last_stop != first_stop[next_trip]))
    empty_m, empty_s = np.zeros((2, len(next_trip)))
    apart_m = distance_m(depots.points_m[last_stop[matched]], depots.points_m[first_stop[next_trip[matched]]])
    empty_m[matched] = DETOUR * apart_m
    empty_s[matched] = empty_m[matched] / depots.empty_speed_m_s[network.directions.line[plan.trips.direction[matched]]]
    block = _numbered(next_trip, covered, plan.trips.departure_ms)
    return Blocks(block, next_trip, ints(empty_s * SECOND_MS), floats(empty_m))


def overlaps_period(network: Network, plan: ServicePlan) -> Bools:
    start_s, end_s = network.settings.time.period_s
    return (plan.departure_s < end_s) & ((plan.end_s > start_s) | (plan.departure_s >= start_s))


def _linked(network: Network, plan: ServicePlan, fixed: Ints, covered: Bools, link: Callable[[Pool], Ints]) -> Ints:
    """The `fixed` links, and those that `link` finds among the covered trips of each pool."""
    depots = _depots(network)
    line = network.directions.line[plan.trips.direction]
    first_stop, last_stop = _end_stops(network, plan)
    needs_vehicle = ~np.isin(np.arange(len(line)), fixed)
    next_trip = fixed.copy()
    for number in np.unique(depots.pool[line[covered]]):
        trips = np.flatnonzero(covered & (depots.pool[line] == number))
        trips = trips[np.lexsort((plan.end_s[trips], plan.departure_s[trips]))]
        pool = Pool(
            line=line[trips],
            departure_s=plan.departure_s[trips],
            ready_s=plan.end_s[trips] + depots.layover_s[line[trips]],
            first_stop=first_stop[trips],
            last_stop=last_stop[trips],
            needs_vehicle=needs_vehicle[trips],
            frees_vehicle=fixed[trips] == NO_TRIP,
            points_m=depots.points_m,
            empty_speed_m_s=float(depots.empty_speed_m_s[line[trips[0]]]),
        )
        links = link(pool)
        next_trip[trips[links != NO_TRIP]] = trips[links[links != NO_TRIP]]
    return ints(next_trip)


def _numbered(next_trip: Ints, covered: Bools, departure_ms: Ints) -> Ints:
    next_trip = np.where(covered & covered[next_trip], next_trip, NO_TRIP)
    trips = np.flatnonzero(covered & ~np.isin(np.arange(len(covered)), next_trip))
    trips = trips[np.argsort(departure_ms[trips], kind="stable")]
    vehicles = np.arange(len(trips))
    block = np.full(len(covered), NO_BLOCK)
    while len(trips):
        block[trips] = vehicles
        goes_on = next_trip[trips] != NO_TRIP
        trips = next_trip[trips[goes_on]]
        vehicles = vehicles[goes_on]
    return ints(block)


def _end_stops(network: Network, plan: ServicePlan) -> tuple[Ints, Ints]:
    node_start = network.directions.node_start
    stop = network.nodes.stop
    return stop[node_start[plan.trips.direction]], stop[node_start[plan.trips.direction + 1] - 1]


@per_network
def _depots(network: Network) -> _Depots:
    scenario = network.scenario
    agency = scenario.lines.get("gtfs_agency_id", pd.Series("", index=scenario.lines.index))
    return _Depots(
        pool=ints(pd.factorize(agency)[0] * len(network.mode_names) + network.lines.mode),
        layover_s=ints(np.ceil(line_values(scenario, "layover_s"))),
        empty_speed_m_s=line_values(scenario, "empty_speed_m_s"),
        points_m=stop_points_m(scenario.stops),
    )
