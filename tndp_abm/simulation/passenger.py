"""The passenger: leaves home, walks, queues, rides, and arrives."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from copy import deepcopy
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import NEVER_MS
from tndp_abm.paths.legs import Leg, leg_between
from tndp_abm.service.boarding import NOT_BOARDED
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Process
from tndp_abm.simulation.board import Departure
from tndp_abm.simulation.clock import PASSENGERS_TURN, Turn
from tndp_abm.simulation.ticket import Ticket
from tndp_abm.simulation.vehicle import Vehicle

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel

State = Literal["at home", "walking", "waiting", "riding", "arrived", "gave up"]


class Passenger(MovingAgent):
    """Follows one day's plan. To behave otherwise, subclass it.

    Override `ride` to change how she waits. Override `reach_stop`, `left_behind`, `hear_of_cancellation` or `step`
    to `take` one of her `departures`, or to call `reroute` or `give_up`.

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
        self.departure_ms = self.left_home_ms = departure_ms  #: as planned, and as it was
        self.arrival_ms = self.gave_up_ms = NEVER_MS
        self.rank = rank
        self.state: State = "at home"
        self.leg: Leg | None = None  #: that she is making, or walking to
        self.legs_ahead, self.last_walk_ms = model.itineraries[path]
        self.ticket: Ticket | None = None  #: for `leg`, once she queues
        self.tickets: list[Ticket] = []  #: one for each queue joined so far
        self.got_off: Call | None = None  #: where she left her last vehicle
        self._at_stop_ms = departure_ms  # when she reaches the stop where `leg` starts
        self._rest_of_plan = self.legs_ahead, self.last_walk_ms  # after `leg`
        self._dropped_legs: tuple[Leg, ...] = ()  # by `take`

    # The trip.

    def travel(self) -> Process:
        """The whole trip, from door to door."""
        if self.departure_ms > self.env.now:
            yield self.env.timeout(self.departure_ms - self.env.now)
        self.leave_home()
        for leg in self.legs():
            if self.got_off and (seat := self._keep_seat(leg, self.got_off)):
                yield seat.alighted
            else:
                yield self.walk(leg)
                yield from self.ride(leg)
            if self._is_off_course():
                yield from self._recover()
        yield self.env.timeout(self.last_walk_ms)
        self.arrive()

    def leave_home(self) -> None:
        if self.state == "at home":
            self.state = "walking"
            self.left_home_ms = self.now_ms

    def legs(self) -> Iterator[Leg]:
        """Take them from `legs_ahead` one by one, as she may change her mind on the way."""
        while self.legs_ahead:
            self.leg, self.legs_ahead = self.legs_ahead[0], self.legs_ahead[1:]
            self.ticket = None
            self._rest_of_plan = self.legs_ahead, self.last_walk_ms
            yield self.leg
        self.leg = None

    def walk(self, leg: Leg) -> Turn:
        """The event of reaching the leg's platform."""
        walk_ms = leg.walk_ms
        if self.model.choice and self.got_off:  # a timed connection waits for her
            walk_ms = self.model.choice.walk_ms(leg, self.got_off, self.now_ms)
        self._at_stop_ms = self.now_ms + walk_ms
        return Turn(self.env, walk_ms, PASSENGERS_TURN + self.rank)

    def ride(self, leg: Leg) -> Process:
        """Queue for a vehicle, which takes her on board and lets her off again."""
        ticket = self.join_queue(leg)
        yield ticket.alighted

    def join_queue(self, leg: Leg) -> Ticket:
        """Start waiting for a vehicle of this leg. The ticket's `alighted` is the event of getting off again."""
        ticket = Ticket(self, leg)
        if self.leg is leg and self.ticket is None:
            self.reach_stop()
        if self.state == "gave up" or (self._dropped_legs and leg is self._dropped_legs[-1]):  # she changed her mind
            ticket.alighted.succeed()
            return ticket
        self.state = "waiting"
        self.leg = leg
        self.ticket = ticket
        self.tickets.append(ticket)
        ticket.platform.join(ticket)
        return ticket

    def arrive(self) -> None:
        if self.state != "gave up":
            self.state = "arrived"
            self.arrival_ms = self.now_ms
            self.model.count_arrival()

    # Moments to think again. The stock passenger lets them pass.

    def reach_stop(self) -> None:
        """Called at the stop where `leg` starts, just before she queues."""

    def left_behind(self, vehicle: Vehicle) -> None:
        """Called when a vehicle that she wanted leaves without her. She is still in the queue."""

    def hear_of_cancellation(self, line_id: str, due_ms: int) -> None:
        """Called as she waits, when a trip that she wanted, due to leave her stop at `due_ms`, is cancelled."""

    # What she may then do.

    def departures(self, avoid_lines: Collection[str] = ()) -> list[Departure]:
        """The board at the stop that she is at, or walking to, in order of leaving. At home or on board it is empty.

        It has a row for each line that would get her there: the first of its vehicles that she can expect to get on.
        """
        known = self.model.network.line_ids
        for line_id in avoid_lines:
            if line_id not in known:
                raise InputError(f"There is no line {line_id!r} to avoid. {suggest(str(line_id), known)}")
        if self._leg_to_choose() is None:
            return []
        return self.model.board.departures(self, max(self.now_ms, self._at_stop_ms), frozenset(avoid_lines))

    def take(self, departure: Departure) -> bool:
        """Go by a row of her board, and return whether that changes her path. For the same ride she keeps her place."""
        leg = self._leg_to_choose()
        if leg is None:
            return False
        if departure.node != leg.node:
            raise InputError(
                f"{self!r} cannot take a departure from another platform's board. Call departures() again."
            )
        paths = self.model.routine.paths_of(departure.steps)
        if not paths:
            return False
        legs, last_walk_ms = paths.legs(0), paths[0].walks_ms[-1]
        board_node, alight_node, _ = departure.steps[0]
        if legs and (legs[0].ride == leg.ride or leg.alight_at.get(board_node) == alight_node):
            legs = legs[1:]
            if [each.ride for each in legs] == [each.ride for each in self.legs_ahead]:
                return False
            self._rest_of_plan = legs, last_walk_ms
        else:
            if self.state == "waiting":
                self.leave_queue()
            self._dropped_legs += (leg,)
            self.leg = None
        self.legs_ahead, self.last_walk_ms = legs, last_walk_ms
        return True

    def reroute(self, avoid_lines: Collection[str] | None = None) -> bool:
        """Take the cheapest other path from the stop that she is at, or walking to. If there is none, go on: False.

        By default the new path avoids this leg's lines, and any that she has turned away from before.
        """
        if avoid_lines is None:
            in_vain = [self.leg, *self._dropped_legs, *(ticket.leg for ticket in self.tickets if not ticket.boarded)]
            avoid_lines = [line_id for leg in in_vain if leg for line_id in leg.line_ids]
        board = self.departures(avoid_lines)
        return bool(board) and self.take(min(board, key=attrgetter("cost")))

    def leave_queue(self) -> None:
        """Stop waiting. Next join a queue, set `legs_ahead` or take time to walk the leg; otherwise she gives up."""
        if self.state != "waiting":
            raise RuntimeError(f"A passenger who is {self.state} cannot leave a queue.")
        ticket = self.tickets[-1]
        ticket.platform.withdraw(ticket)
        ticket.stop_waiting()
        ticket.end(NOT_BOARDED, self.now_ms)
        self.state = "walking"

    def give_up(self) -> None:
        """Abandon the trip, wherever she is. She pays her reserve cost and the time lost, or `costs.unserved`."""
        if self.state in ("arrived", "gave up"):
            return
        if self.state == "waiting":
            self.leave_queue()
        elif self.state == "riding":
            self.model.depot.take_off(self.tickets[-1])
        self.state = "gave up"
        self.leg = None
        self.legs_ahead = ()
        self.gave_up_ms = self.now_ms
        self.left_home_ms = min(self.left_home_ms, self.now_ms)
        self.model.count_arrival()

    def remove(self) -> None:
        """Take her out of the model. If she has not arrived, she gives up."""
        self.give_up()
        super().remove()

    # What she knows.

    @cached_property
    def origin(self) -> str:
        """The id of the zone, or the stop, that she sets out from."""
        paths = self.model.plans.paths
        return self.model.network.zone_ids[int(paths.origin[paths.pair[self.path]])]

    @cached_property
    def destination(self) -> str:
        paths = self.model.plans.paths
        return self.model.network.zone_ids[int(paths.destination[paths.pair[self.path]])]

    @property
    def class_name(self) -> str:
        """Her class in the demand, or "" if she has none."""
        return self.model.plans.class_of(self.number)

    @property
    def desired_arrival_s(self) -> float:
        """NaN if her departure is given."""
        return self.model.plans.desired_arrival_s_of(self.number)

    @property
    def stop_id(self) -> str | None:
        """The stop that she is at, or that she or her vehicle comes to next. None if there is no such stop."""
        if self.state == "riding" and self.tickets[-1].boarded:
            return str(self.tickets[-1].vehicle.stop_id)
        if self.ticket and self.ticket.boarded:  # she has got off
            return self.leg and self.model.stop_id_of(self.ticket.alight_node)
        return self.leg and self.leg.from_stop

    @property
    def times_denied(self) -> int:
        """How many vehicles have left her behind today."""
        return sum(ticket.denied for ticket in self.tickets)

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """What she keeps here today is there again tomorrow."""
        return deepcopy(self.model.plans.memories.get(self.model.plans.person_of(self.number), {}))

    def __repr__(self) -> str:
        at_stop = f" at {self.stop_name}" if self.state == "waiting" else ""
        return f"<{type(self).__name__} {self.number} from {self.origin} to {self.destination}: {self.state}{at_stop}>"

    # Through trips, and legs that go wrong.

    def _leg_to_choose(self) -> Leg | None:
        """`leg`, for as long as she has not boarded."""
        return None if self.state == "riding" or (self.ticket and self.ticket.boarded) else self.leg

    def _keep_seat(self, leg: Leg, got_off: Call) -> Ticket | None:
        """Stay on board, if her vehicle goes on as a trip that makes this leg."""
        if self.model.choice is None:
            return None
        seated = self.model.depot.seated_riders.get(self.model.choice.seated_trip(leg, got_off))
        if seated is None:
            return None
        self.state = "riding"
        self.ticket = Ticket(self, leg)
        self.ticket.is_seated = True
        self.ticket.stop_waiting()
        self.tickets.append(self.ticket)
        seated.append(self.ticket)
        return self.ticket

    def _is_off_course(self) -> bool:
        """Whether `leg` has failed to take her to its last stop."""
        ticket = self.ticket
        return ticket is None or ticket.alight_node != ticket.leg.alight_at.get(ticket.board_node)

    def _recover(self) -> Process:
        """Nobody gets further than she rode or walked: she makes up the rest of the leg, or gives up."""
        if self.state == "waiting" and self.tickets[-1].reach_ms < self.now_ms:  # `ride` lost patience
            self.leave_queue()
        while self.state in ("waiting", "riding"):
            yield self.tickets[-1].alighted
        if self.leg is None:  # she has rerouted, or given up
            return
        if self.ticket and self.ticket.boarded:
            yield from self._go_on_from_wrong_stop(self.ticket)
            return
        has_walked = self.now_ms > (self.ticket.alight_ms if self.ticket else self._at_stop_ms)
        if not has_walked and self._rest_of_plan == (self.legs_ahead, self.last_walk_ms):
            self.give_up()

    def _go_on_from_wrong_stop(self, ticket: Ticket) -> Process:
        """Short of her stop, she queues for the same line. Past it, or where that takes nobody on, she walks."""
        network = self.model.network
        here, wanted = ticket.alight_node, ticket.leg.alight_at[ticket.board_node]
        if here == wanted:
            return
        self.got_off = None
        if rest := leg_between(network, here, wanted):
            self.legs_ahead = (rest, *self.legs_ahead)
        else:
            yield self.env.timeout(abs(network.walk_along_ms.item(wanted) - network.walk_along_ms.item(here)))
