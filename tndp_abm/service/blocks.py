"""Which trips each vehicle runs. Vehicles are shared within one mode and agency; `matching.py` has the rule."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, ints
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.matching import Work, empty_runs, linked, nearest_links
from tndp_abm.service.plan import ServicePlan

NO_BLOCK = -1


class Blocks(NamedTuple):
    """One entry for each trip of a plan."""

    block: Ints  #: its vehicle, numbered by first departure, or NO_BLOCK
    next_trip: Ints  #: of that vehicle, or NO_TRIP. Riders stay seated where the plan's `next_trip` is the same.
    empty_ms: Ints  #: the empty run to that next trip
    empty_m: Floats


def blocks(network: Network, plan: ServicePlan, *, whole_plan: bool = False) -> Blocks:
    """The fewest vehicles for the trips that overlap the period.

    With `whole_plan`, the earlier and later trips get blocks too, by a quicker rule. The period's stay as they are.
    """
    depots = groundwork_of(network).depots
    work = _work(network, plan)
    seated = plan.trips.next_trip
    covered = work.overlaps(*network.settings.time.period_s)
    next_trip = linked(depots, work, seated, covered)
    if whole_plan:
        covered = np.ones_like(covered)
        next_trip = linked(depots, work, next_trip, covered, nearest_links)
    empty_m, empty_s = empty_runs(depots, work, seated, next_trip)
    block = _numbered(next_trip, covered, plan.trips.departure_ms)
    return Blocks(block, next_trip, ints(empty_s * SECOND_MS), empty_m)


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


def _work(network: Network, plan: ServicePlan) -> Work:
    direction = plan.trips.direction
    node_start = network.directions.node_start
    return Work(
        line=network.directions.line[direction],
        departure_s=plan.departure_s,
        end_s=plan.end_s,
        first_stop=network.nodes.stop[node_start[direction]],
        last_stop=network.nodes.stop[node_start[direction + 1] - 1],
    )
