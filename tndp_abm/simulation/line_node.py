"""The line node: a platform of limited size, where passengers board in the order that they came."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse, islice
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import simpy
from simpy.resources.store import StoreGet, StorePut

from tndp_abm.core.units import NEVER_MS
from tndp_abm.paths import Leg
from tndp_abm.service.boarding import NOT_BOARDED, place_in_queue

if TYPE_CHECKING:
    from tndp_abm.simulation.doors import Doors
    from tndp_abm.simulation.passenger import Passenger


class Ticket:
    """One passenger's place in one queue, and then the story of that leg."""

    __slots__ = (
        "alight_ms", "alight_node", "alighted", "board_node", "denied", "is_seated", "leave_ms", "leg", "passenger",
        "place", "reach_ms", "trip", "vehicles_before",
    )  # fmt: skip

    def __init__(self, passenger: Passenger, leg: Leg) -> None:
        self.passenger = passenger
        self.leg = leg
        self.reach_ms = passenger.now_ms
        self.place = place_in_queue(self.reach_ms, passenger.rank)
        self.alighted = simpy.Event(passenger.env)  #: happens when a vehicle lets the passenger off
        self.leave_ms = self.alight_ms = NEVER_MS
        self.trip = self.board_node = self.alight_node = NOT_BOARDED
        self.is_seated = False  #: on board already, from the vehicle's last trip, and so in no queue
        self.vehicles_before = 0  #: those that left before she joined the queue, and any that she has let go
        self.denied = 0  #: set on leaving the queue; until then ask `LineNode.times_denied`

    @property
    def boarded(self) -> bool:
        return self.trip != NOT_BOARDED

    @property
    def ended_as_planned(self) -> bool:
        return self.alight_node == self.leg.alight_at.get(self.board_node)

    def end(self, node: int, now_ms: int) -> None:
        """Note where and when the ride really ended."""
        self.alight_node = node
        self.alight_ms = now_ms
        if self.leave_ms == NEVER_MS:  # she is off again before the vehicle has left
            self.leave_ms = now_ms


#: Tells whether a passenger wants one particular vehicle of the lines that she waits for.
Wanted = Callable[[Ticket], bool] | None


class Queue:
    """Those who wait for the same set of lines."""

    def __init__(self) -> None:
        self.inside: deque[Ticket] = deque()
        self.length = 0  #: counts those outside the platform too
        self.vehicles_gone = 0


class Join(StorePut):
    """A passenger's request for a place on the platform."""

    def succeed(self, value: Any = None) -> Join:
        """Passengers wait for their vehicle and not for this, so it is done without troubling the clock."""
        self._ok = True
        self._value = value
        return self


class Take(StoreGet):
    """A vehicle's request for passengers. It succeeds at once, with as many as fit."""

    def __init__(self, line_node: LineNode, node: int, room: int, is_wanted: Wanted, *, leaves: bool = True) -> None:
        self.leaves = leaves  #: if so, those who stay have been denied boarding
        self.node = node
        self.room = room
        self.is_wanted = is_wanted
        super().__init__(line_node)


class _FastFront(deque[Any]):
    """SimPy pops waiting requests by index, which is slow at the front of a long list."""

    def pop(self, index: int = -1) -> Any:
        request = self[index]
        del self[index]
        return request


class LineNode(simpy.Store):
    """A SimPy store of tickets. Those who find it full wait outside, in order, in SimPy's `put_queue`.

    With any-line boarding, several lines' nodes share one store, which has a queue for each set of lines.

    Args:
        env: the model's SimPy environment.
        capacity: how many fit on the platform.

    Example:
        >>> record = tndp.Study("one-line", engine="compiled").start().step().record
        >>> model = tndp.TransitModel(record.timetable, record.plans)
        >>> model.run_until_ms(8 * 3_600_000 - 1)
        >>> platform = model.line_nodes[0]
        >>> 0 < len(platform.items) <= platform.capacity
        True
    """

    PutQueue = _FastFront

    def __init__(self, env: simpy.Environment, capacity: int) -> None:
        super().__init__(env, capacity)
        self.items: dict[Ticket, None] = {}  # type: ignore[assignment]  # in order, and quick to remove from
        self.queues: dict[int, Queue] = {}
        self.standing: list[Doors] = []  #: the vehicles at it, in order of arrival, on a lifelike day
        self._queues_for: dict[int, list[Queue]] = {}

    def join(self, ticket: Ticket) -> None:
        queue = self.queues.get(ticket.leg.queue) or self._open_queue(ticket.leg)
        queue.length += 1
        ticket.vehicles_before = queue.vehicles_gone
        if self.put_queue or self.is_full:
            Join(self, ticket)
        else:  # a request would be granted at once, so spare SimPy the work
            self._let_in(ticket)

    def take(self, node: int, room: int, is_wanted: Wanted = None) -> Take:
        """Ask for up to `room` of those inside who wait for line node `node`, and for whom `is_wanted` holds."""
        return Take(self, node, room, is_wanted)

    def withdraw(self, ticket: Ticket) -> None:
        """Take out someone who gives up, and let the next one in."""
        queue = self.queues[ticket.leg.queue]
        if ticket in self.items:
            del self.items[ticket]
            queue.inside.remove(ticket)
        else:
            next(request for request in self.put_queue if request.item is ticket).cancel()
        queue.length -= 1
        ticket.denied = self.times_denied(ticket)
        ticket.leave_ms = ticket.alight_ms = ticket.passenger.now_ms
        self._trigger_put(None)

    def times_denied(self, ticket: Ticket) -> int:
        """How many vehicles have left without someone who is still waiting."""
        if ticket.is_seated:
            return 0
        return self.queues[ticket.leg.queue].vehicles_gone - ticket.vehicles_before

    def waiting_for(self, node: int, is_wanted: Wanted = None) -> int:
        """How many wait for line node `node`, inside or outside, and of them only those for whom `is_wanted` holds."""
        if is_wanted is not None:
            return sum(map(is_wanted, self._tickets_for(node)))
        return sum([queue.length for queue in self._queues_for.get(node, ())])

    def _inside_for(self, node: int, is_wanted: Wanted) -> int:
        """As `waiting_for`, without those outside, who cannot reach the doors."""
        queues = self._queues_for.get(node, ())
        if is_wanted is None:
            return sum(len(queue.inside) for queue in queues)
        return sum(is_wanted(ticket) for queue in queues for ticket in queue.inside)

    @property
    def is_full(self) -> bool:
        return len(self.items) >= self._capacity

    def last_inside(self) -> Ticket:
        return next(reversed(self.items))

    def _tickets_for(self, node: int) -> Iterator[Ticket]:
        for queue in self._queues_for.get(node, ()):
            yield from queue.inside
        yield from (request.item for request in self.put_queue if node in request.item.leg.alight_at)

    def _let_in(self, ticket: Ticket) -> None:
        self.items[ticket] = None
        self.queues[ticket.leg.queue].inside.append(ticket)

    def _open_queue(self, leg: Leg) -> Queue:
        queue = self.queues[leg.queue] = Queue()
        for node in leg.alight_at:
            self._queues_for.setdefault(node, []).append(queue)
        return queue

    # SimPy calls the next two for each waiting request, for as long as they return True.

    def _do_put(self, event: StorePut) -> bool:
        if self.is_full:
            return False
        self._let_in(event.item)
        event.succeed()
        return True

    def _do_get(self, event: Take) -> bool:  # type: ignore[override]
        queues = self._queues_for.get(event.node, [])
        in_order: Iterable[Ticket] = heapq.merge(*(queue.inside for queue in queues), key=attrgetter("place"))
        if event.is_wanted is not None:
            in_order = filter(event.is_wanted, in_order)
        if event.is_wanted is not None and event.leaves:
            for ticket in filterfalse(event.is_wanted, self._tickets_for(event.node)):
                ticket.vehicles_before += 1  # a vehicle that she lets go does not deny her
        taken = list(islice(in_order, event.room))
        for ticket in taken:
            queue = self.queues[ticket.leg.queue]
            queue.inside.remove(ticket)  # she is at or near its front
            queue.length -= 1
            del self.items[ticket]
            ticket.denied = queue.vehicles_gone - ticket.vehicles_before
        for queue in queues:
            queue.vehicles_gone += event.leaves
        event.succeed(taken)
        return True
