"""The passenger: leaves home, walks, queues, rides, and arrives."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Literal

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import NEVER_MS
from tndp_abm.paths import Leg
from tndp_abm.paths.legs import legs_of
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Point, Process
from tndp_abm.simulation.clock import PASSENGERS_TURN, Turn
from tndp_abm.simulation.line_node import Ticket
from tndp_abm.simulation.mishaps import LegStart, carry_on, leave_vehicle
from tndp_abm.simulation.own_classes import Watched

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel

State = Literal["at home", "walking", "waiting", "riding", "arrived", "gave up"]


class Passenger(MovingAgent):
    """Follows one day's plan. To behave otherwise, subclass it and override `ride`.

    Args:
        model: the day that she travels in, which makes her.
        number: her place in the day's `Plans`.
        path: her path's number in the path set.
        departure_ms: when she leaves home.
        rank: her turn among those who reach a platform in the same millisecond.

    Example:
        >>> class Dawdler(tndp.Passenger):
        ...     def ride(self, leg):
        ...         yield self.env.timeout(60_000)  # a minute at the kiosk, before she queues
        ...         yield from super().ride(leg)
        >>> slow, usual = (tndp.assign("one-line", days=1, passenger_class=kind) for kind in (Dawdler, None))
        >>> round(slow.passengers["walk_s"].mean() - usual.passengers["walk_s"].mean())
        60
    """

    def __init__(self, model: TransitModel, number: int, path: int, departure_ms: int, rank: int) -> None:
        super().__init__(model)
        self.number = number  #: her place in the day's `Plans`
        self.path = path
        self.departure_ms = departure_ms
        self.rank = rank
        self.state: State = "at home"
        self.legs_ahead = model.plans.paths.legs(path)
        self.last_walk_ms = model.plans.paths[path].walks_ms[-1]
        self.tickets: list[Ticket] = []  #: one for each queue joined so far
        self.got_off: Call | None = None  #: where she left her last vehicle
        self.arrival_ms = NEVER_MS
        self._leg: Leg | None = None  # that she is on, or walking to
        self._left_home_ms = departure_ms
        self._gave_up_ms = NEVER_MS
        self._rerouted_ms = NEVER_MS

    def travel(self) -> Process:
        """The whole trip, from door to door."""
        yield self.env.timeout(max(0, self.departure_ms - self.env.now))
        if self._gave_up_ms != NEVER_MS:
            return
        self.state = "walking"
        self._left_home_ms = self.now_ms
        while self.legs_ahead:
            leg = self._leg = self.legs_ahead[0]
            self.legs_ahead = self.legs_ahead[1:]
            earlier_tickets = len(self.tickets)
            seat = self._keep_seat(leg)
            if seat is None:
                yield Turn(self.env, self._walk_ms(leg), PASSENGERS_TURN + self.rank)
            start = earlier_tickets, self.env.now, self.legs_ahead, self.last_walk_ms
            if seat is None:
                yield from self.ride(leg)
            else:
                yield seat.alighted
            if len(self.tickets) == earlier_tickets or not self.tickets[-1].ended_as_planned:
                yield from carry_on(self, LegStart(*start))
        self._leg = None
        yield self.env.timeout(self.last_walk_ms)
        if self._gave_up_ms == NEVER_MS:
            self.state = "arrived"
            self.arrival_ms = self.now_ms
            self.model.count_arrival()

    def ride(self, leg: Leg) -> Process:
        """Queue for a vehicle, which takes the passenger on board and lets them off again."""
        ticket = self.join_queue(leg)
        yield ticket.alighted

    def join_queue(self, leg: Leg) -> Ticket:
        """Start waiting for a vehicle of this leg. The ticket's `alighted` is the event of getting off again."""
        ticket = Ticket(self, leg)
        if self._gave_up_ms != NEVER_MS:  # she was removed on her way here
            return ticket
        self.state = "waiting"
        self.tickets.append(ticket)
        self.model.line_node_of_queue[leg.queue].join(ticket)
        return ticket

    def _keep_seat(self, leg: Leg) -> Ticket | None:
        """Stay on board, if the vehicle goes on as a trip that makes this leg."""
        if self.model.choice is None or self.got_off is None:
            return None
        seated = self.model.seated_riders.get(self.model.choice.seated_trip(leg, self.got_off))
        if seated is None:
            return None
        self.state = "riding"
        ticket = Ticket(self, leg)
        ticket.is_seated = True
        self.tickets.append(ticket)
        seated.append(ticket)
        return ticket

    def _walk_ms(self, leg: Leg) -> int:
        if self.model.choice is None or self.got_off is None:
            return leg.walk_ms
        return self.model.choice.walk_ms(leg, self.got_off, self.now_ms)

    # The stock passenger never uses what follows. It is here for subclasses.

    def leave_queue(self) -> None:
        """Stop waiting. Next join a queue, set `legs_ahead` or take time to walk the leg; otherwise she gives up."""
        if self.state != "waiting":
            raise RuntimeError(f"A passenger who is {self.state} cannot leave a queue.")
        ticket = self.tickets[-1]
        self.model.line_node_of_queue[ticket.leg.queue].withdraw(ticket)
        self.state = "walking"

    def reroute(self, avoid_lines: Collection[str] | None = None) -> bool:
        """Leave the queue for the cheapest other way to the destination. If there is none, stay: False.

        By default the new way avoids every line that this passenger has queued for in vain.
        """
        network = self.model.network
        paths = self.model.plans.paths
        if avoid_lines is None:
            in_vain = [node for ticket in self.tickets if not ticket.boarded for node in ticket.leg.alight_at]
            avoided = frozenset(network.nodes.line[in_vain].tolist())
        else:
            for line_id in avoid_lines:
                if line_id not in network.line_ids:
                    raise InputError(
                        f"There is no line {line_id!r} to avoid. {suggest(str(line_id), network.line_ids)}"
                    )
            avoided = frozenset(network.line_ids.index(line_id) for line_id in avoid_lines)
        here = next(iter(self.tickets[-1].leg.alight_at))
        path = self.model.path_from_platform(here, int(paths.destination[paths.pair[self.path]]), avoided)
        if path is None:
            return False
        self.leave_queue()
        self.legs_ahead = legs_of(network, path.rides, path.walks_ms)
        self.last_walk_ms = path.walks_ms[-1]
        self._rerouted_ms = self.now_ms
        if self.env.active_process in (None, self.model.stepper):  # called from `step`, while her trip sleeps
            self.tickets[-1].alighted.succeed()
        return True

    def give_up(self) -> None:
        """Abandon the trip, wherever she is. She never arrives, and pays at least `costs.unserved`."""
        if self.arrival_ms != NEVER_MS or self._gave_up_ms != NEVER_MS:
            return
        if self.state == "waiting":
            self.leave_queue()
        elif self.state == "riding":
            leave_vehicle(self)
        self.state = "gave up"
        self.legs_ahead = ()
        self._gave_up_ms = self.now_ms
        self._left_home_ms = min(self._left_home_ms, self.now_ms)
        self.model.count_arrival()

    _give_up = give_up  # as the model calls it, since a subclass may use the name for something of its own

    def remove(self) -> None:
        """Take her out of the model. If she has not arrived, she gives up."""
        self._give_up()
        super().remove()

    def __init_subclass__(cls, **options: Any) -> None:
        """A subclass with its own `travel` does not say when she leaves home, so watch her `state` for that."""
        super().__init_subclass__(**options)
        if cls.travel is not Passenger.travel and not hasattr(cls, "state"):
            cls.state = Watched("state", Passenger._note_leaving_home)  # type: ignore[assignment]

    def _note_leaving_home(self, state: State, next_state: State) -> None:
        if (state, next_state) == ("at home", "walking"):
            self._left_home_ms = self.now_ms

    def _locate(self) -> Point:
        return self.model.space.of_passenger(self)
