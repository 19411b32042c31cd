"""Agent subclasses written for version 0.1 still run, also those that use names which have since gained a meaning."""

from decimal import Decimal

import pytest

import tndp_abm as tndp


def day_with(kind):
    role = "passenger_class" if issubclass(kind, tndp.Passenger) else "vehicle_class"
    return tndp.assign("one-line", days=1, settings={"demand.scale": 2}, **{role: kind})


class StepTakesAnArgument(tndp.Passenger):
    def step(self, time_ms):
        return self.env.timeout(time_ms)

    def ride(self, leg):
        yield self.step(1000)
        yield from super().ride(leg)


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


class StepIsANumber(tndp.Vehicle):
    step = 500

    def dwell_ms(self):
        return Decimal(super().dwell_ms() + self.step)


class HasItsOwnCancel(tndp.Vehicle):
    put_riders_off = False

    def cancel(self):
        self.remove()

    def run(self):
        if self.trip % 5 == 3:
            self.cancel()
            return
        yield from super().run()


class HasItsOwnStateAndReachStop(tndp.Vehicle):
    @property
    def state(self):
        return "full" if self.room == 0 else "free"

    def reach_stop(self, node):
        self.seen = node

    def dwell_ms(self):
        self.reach_stop(self.node)
        return super().dwell_ms()


class HasLessRoom(tndp.Vehicle):
    @property
    def room(self):
        return 40 - self.load


class ReadsTheNetwork(tndp.Vehicle):
    def run_ms(self):
        return 2 * int(self.model.network.nodes.run_ms[self.node])


class BoardsTwice(tndp.Vehicle):
    def take_riders_on(self):
        yield from super().take_riders_on()
        yield self.env.timeout(30_000)
        yield from super().take_riders_on()


# Passengers' cost and denied boardings, as version 0.1 gave them.
@pytest.mark.parametrize(
    ("kind", "user_cost", "denied"),
    [
        (StepTakesAnArgument, 5384.2, 175),
        (Requeues, 5394.7, 157),
        (Walks, 6626.6, 0),
        (LeavesOnArriving, 5383.7, 176),
        (StepIsANumber, 5385.6, 176),
        (HasItsOwnCancel, 8199.2, 951),
        (HasItsOwnStateAndReachStop, 5383.7, 176),
        (HasLessRoom, 10782.9, 2054),
        (ReadsTheNetwork, 7141.4, 151),
        (BoardsTwice, 5421.2, 331),
    ],
)
def test_what_was_right_has_not_moved(kind, user_cost, denied):
    result = day_with(kind)
    assert (round(result.user_cost, 1), result.denied_boardings) == (user_cost, denied)


def test_give_up_may_be_a_number():
    class Impatient(tndp.Passenger):
        give_up = 300_000

        def ride(self, leg):
            ticket = self.join_queue(leg)
            yield ticket.alighted | self.env.timeout(self.give_up)
            if self.state == "waiting":
                self.leave_queue()
                return
            yield ticket.alighted

    result = day_with(Impatient)
    assert result.summary["passengers"]["gave_up"] == 800 - result.loads["boarded"].sum() > 0


def test_skip_stop_may_be_a_stop():
    class Express(tndp.Vehicle):
        skip_stop = 1

        def __init__(self, model, trip):
            super().__init__(model, trip)
            self.route = [node for node in self.route if trip % 2 or node != self.skip_stop]

    assert set(day_with(Express).loads.query("status == 'skipped'")["stop_id"]) == {"market"}
