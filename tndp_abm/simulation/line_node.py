"""The line node: a platform of limited size, where passengers board in the order that they came."""

import simpy
from simpy.resources.store import StoreGet, StorePut

from tndp_abm.simulation.ticket import Ticket


class Take(StoreGet):
    """A vehicle's `get`, for all its new riders at once."""

    def __init__(self, line_node: simpy.Store, tickets: list[Ticket]) -> None:
        self.tickets = tickets
        super().__init__(line_node)


class LineNode(simpy.Store):
    """A SimPy store of tickets. Those who find it full wait outside, in order, in SimPy's `put_queue`.

    With any-line boarding, several lines' nodes share one store.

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

    vehicles_gone = 0  #: that everyone here wanted; to count them once is quicker than to tell each of a long queue

    @property
    def is_full(self) -> bool:
        return len(self.items) >= self.capacity

    @property
    def queue(self) -> list[Ticket]:
        """Everyone who waits, in order: those on the platform, and then those outside."""
        return self.items + [request.item for request in self.put_queue]

    def join(self, ticket: Ticket) -> None:
        if self.put_queue or len(self.items) >= self._capacity:
            self.put(ticket)
        else:  # as `put` would do, but without an event that nobody waits for
            self.items.append(ticket)

    def take(self, tickets: list[Ticket]) -> Take:
        """Get these from the platform. SimPy then lets in as many from outside."""
        return Take(self, tickets)

    def withdraw(self, ticket: Ticket) -> None:
        """Take out someone who stops waiting, and let the next one in."""
        if ticket in self.items:
            self.items.remove(ticket)
            self._trigger_put(None)
        else:
            next(request for request in self.put_queue if request.item is ticket).cancel()

    # SimPy calls these two for each request that waits, and goes on to the next for as long as they return True.

    def _do_put(self, event: StorePut) -> bool:
        super()._do_put(event)
        return event.triggered

    def _do_get(self, event: Take) -> bool:  # type: ignore[override]
        taken = set(event.tickets)
        self.items = [ticket for ticket in self.items if ticket not in taken]
        event.succeed(event.tickets)
        return True
