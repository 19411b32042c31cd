"""What a passenger does when a leg does not end at the stop where she meant to get off."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import NO_RIDE
from tndp_abm.paths import Leg
from tndp_abm.paths.legs import legs_of
from tndp_abm.service.boarding import NOT_BOARDED
from tndp_abm.simulation.agent import Process
from tndp_abm.simulation.line_node import Ticket

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger


@dataclass(slots=True)
class LegStart:
    """How things stood when she reached the platform."""

    tickets: int
    time_ms: float
    legs_ahead: tuple[Leg, ...]
    last_walk_ms: int


def carry_on(passenger: Passenger, start: LegStart) -> Process:
    """Nobody gets further than she rode or walked: she makes up the rest of the leg, or gives up."""
    if passenger.state == "waiting":
        passenger.leave_queue()
    elif passenger.state == "riding":
        yield passenger.tickets[-1].alighted
    if passenger._gave_up_ms != NEVER_MS:
        return
    ticket = passenger.tickets[-1] if len(passenger.tickets) > start.tickets else None
    if ticket is not None and ticket.boarded:
        yield from _reach_her_stop(passenger, ticket)
        return
    has_walked = passenger.now_ms > (start.time_ms if ticket is None else ticket.alight_ms)
    same_way = passenger.legs_ahead is start.legs_ahead and passenger.last_walk_ms == start.last_walk_ms
    was_rerouted = start.time_ms <= passenger._rerouted_ms < NEVER_MS
    if same_way and not (has_walked or was_rerouted):
        passenger._give_up()


def leave_vehicle(passenger: Passenger) -> None:
    """Take a rider off at once. The record has her get off at the stop that the vehicle is at or heading for."""
    model = passenger.model
    ticket = passenger.tickets[-1]
    if not ticket.boarded:  # she sits between two trips
        next(seated for seated in model.seated_riders.values() if ticket in seated).remove(ticket)
        ticket.end(NOT_BOARDED, passenger.now_ms)
        return
    vehicle = model.depot.vehicles[ticket.trip]
    for riders in vehicle.riders.values():
        if ticket in riders:
            riders.remove(ticket)
            vehicle.load -= 1
    ticket.end(vehicle.node, passenger.now_ms)


def _reach_her_stop(passenger: Passenger, ticket: Ticket) -> Process:
    """Short of it, she queues for the same line. Past it, or where that takes nobody on, she walks."""
    model = passenger.model
    network = model.network
    wanted = ticket.leg.alight_at[ticket.board_node]
    if ticket.alight_node == NOT_BOARDED:  # a subclass let her off by its own means
        vehicle = model.depot.vehicles[ticket.trip]
        is_moving = not model.log.has_reached(ticket.trip, vehicle.node)
        ticket.end(vehicle.node - is_moving, min(ticket.alight_ms, passenger.now_ms))
        passenger.state = "walking"
        if ticket.alight_node != wanted:
            model.log.doubt(vehicle, "lets riders off by editing `riders`", "put_riders_off()")
    here = ticket.alight_node
    if here == wanted:
        return
    passenger.got_off = None
    pairs = network.common_lines
    ride = pairs.single_ride.item(pairs.pair_start[here] + wanted - here - 1) if here < wanted else NO_RIDE
    if ride == NO_RIDE:
        yield passenger.env.timeout(abs(network.walk_along_ms.item(wanted) - network.walk_along_ms.item(here)))
    else:
        passenger.legs_ahead = (*legs_of(network, (ride,), (0, 0)), *passenger.legs_ahead)
