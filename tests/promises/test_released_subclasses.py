"""Subclasses that use only what the manual of version 0.1 shows give the results that they gave then."""

from decimal import Decimal

import pytest

import tndp_abm as tndp


def day_with(kind):
    role = "passenger_class" if issubclass(kind, tndp.Passenger) else "vehicle_class"
    return tndp.assign("one-line", days=1, settings={"demand.scale": 2}, **{role: kind})


class Requeues(tndp.Passenger):
    def ride(self, leg):
        while True:
            ticket = self.join_queue(leg)
            yield ticket.alighted | self.env.timeout(700_000)
            if self.state != "waiting":
                break
            self.leave_queue()
            yield self.env.timeout(60_000)
        yield ticket.alighted


class Walks(tndp.Passenger):
    def ride(self, leg):
        yield self.env.timeout(1_800_000)


class LeavesOnArriving(tndp.Passenger):
    def travel(self):
        self.pos = (1, 2)
        yield from super().travel()
        self.remove()


class DwellsInDecimals(tndp.Vehicle):
    def dwell_ms(self):
        return Decimal(super().dwell_ms() + 500)


class HasLessRoom(tndp.Vehicle):
    @property
    def room(self):
        return 40 - self.load


class ReadsTheNetwork(tndp.Vehicle):
    def run_ms(self):
        return 2 * int(self.model.network.nodes.run_ms[self.node])


# Passengers' cost and denied boardings, as version 0.1 gave them.
@pytest.mark.parametrize(
    ("kind", "user_cost", "denied"),
    [
        (Requeues, 5394.7, 157),
        (Walks, 6626.6, 0),
        (LeavesOnArriving, 5383.7, 176),
        (DwellsInDecimals, 5385.6, 176),
        (HasLessRoom, 10782.9, 2054),
        (ReadsTheNetwork, 7141.4, 151),
    ],
)
def test_what_was_right_has_not_moved(kind, user_cost, denied):
    result = day_with(kind)
    assert (round(result.user_cost, 1), result.denied_boardings) == (user_cost, denied)
