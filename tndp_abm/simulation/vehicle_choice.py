"""How a Mesa passenger decides which vehicles to take. `service/vehicle_choice.py` is the same, compiled."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tndp_abm.core.arrays import NO_TRIP
from tndp_abm.network.transfer_rules import ANY
from tndp_abm.paths import Leg
from tndp_abm.service.schedule import Schedule
from tndp_abm.service.vehicle_choice import Call


class VehicleChoice:
    """Answers from the timetable. `got_off` is where she left her last vehicle, or None if she comes from home."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.is_plain: list[bool] = schedule.nodes["is_plain"].tolist()  #: line nodes whose trips are all alike
        self._has_rules: list[bool] = schedule.nodes["has_rules"].tolist()
        self._answers: dict[tuple[int, Call, Call | None], bool] = {}  # many passengers ask the same

    def seated_trip(self, leg: Leg, got_off: Call) -> int:
        """The trip that her vehicle goes on as, if it makes this leg. Otherwise NO_TRIP."""
        trip = self.schedule.trips[got_off.trip]
        if trip["next_trip"] == NO_TRIP or got_off.node != trip["last_node"] or trip["next_node"] not in leg.alight_at:
            return NO_TRIP
        destination = Call(int(trip["next_trip"]), leg.alight_at[trip["next_node"]])
        return destination.trip if self._entry(destination)["drop_off"] else NO_TRIP

    def walk_ms(self, leg: Leg, got_off: Call, now_ms: int) -> int:
        """The leg's walk, cut short if a timed connection leaves meanwhile."""
        if not self._has_rules[leg.node]:
            return leg.walk_ms
        waits_ms = [leg.walk_ms]
        for vehicle in self._leaving(leg, now_ms, now_ms + leg.walk_ms):
            rule = self._rule(got_off, vehicle)
            if rule is not None and rule["is_timed"] and self._can_use(leg, vehicle, got_off):
                waits_ms.append(self._leave_ms(vehicle) - now_ms)
        return min(waits_ms)

    def will_board(self, leg: Leg, vehicle: Call, got_off: Call | None) -> bool:
        """Whether she can use this vehicle, and no later one that she can use arrives sooner."""
        question = leg.ride, vehicle, got_off if self._has_rules[vehicle.node] else None
        if question not in self._answers:
            self._answers[question] = self._can_use(leg, vehicle, got_off) and not any(
                self._can_use(leg, other, got_off) for other in self._overtaking(leg, vehicle)
            )
        return self._answers[question]

    def may_change(self, got_off: Call | None, vehicle: Call) -> bool:
        """Whether the transfer rules allow it."""
        rule = None if got_off is None else self._rule(got_off, vehicle)
        if got_off is None or rule is None or rule["least_ms"] <= 0:
            return True
        return bool(self._leave_ms(vehicle) - self._arrive_ms(got_off) >= rule["least_ms"])

    def _overtaking(self, leg: Leg, vehicle: Call) -> Iterator[Call]:
        """The leg's vehicles that leave after this one and arrive before it."""
        leave_ms = self._leave_ms(vehicle)
        arrive_ms = self._arrive_ms(Call(vehicle.trip, leg.alight_at[vehicle.node]))
        for other in self._leaving(leg, leave_ms, arrive_ms):
            is_later = (self._leave_ms(other), other.trip) > (leave_ms, vehicle.trip)
            if is_later and self._arrive_ms(Call(other.trip, leg.alight_at[other.node])) < arrive_ms:
                yield other

    def _leaving(self, leg: Leg, from_ms: int, until_ms: int) -> Iterator[Call]:
        schedule = self.schedule
        for node in leg.alight_at:
            calls = slice(schedule.call_start[node], schedule.call_start[node + 1])
            first, beyond = np.searchsorted(schedule.leave_ms_in_order[calls], (from_ms, until_ms))
            for trip in schedule.trip_in_order[calls][first:beyond].tolist():
                yield Call(trip, node)

    def _can_use(self, leg: Leg, vehicle: Call, got_off: Call | None) -> bool:
        destination = Call(vehicle.trip, leg.alight_at[vehicle.node])
        is_served = self._entry(vehicle)["pickup"] and self._entry(destination)["drop_off"]
        return bool(is_served) and self.may_change(got_off, vehicle)

    def _rule(self, got_off: Call, gets_on: Call) -> Any:
        """The most specific transfer rule that fits this transfer, or None."""
        if not self._has_rules[gets_on.node]:
            return None
        schedule = self.schedule
        stop = schedule.nodes["stop"][got_off.node]
        rules = schedule.rules.rule[schedule.rules.stop_start[stop] : schedule.rules.stop_start[stop + 1]]
        fits = rules["to_stop"] == schedule.nodes["stop"][gets_on.node]
        for end, call in (("from", got_off), ("to", gets_on)):
            trip = schedule.trips[call.trip]
            actual = {"route": trip["route"], "trip": trip["listed"], "platform": self._entry(call)["platform"]}
            for kind, number in actual.items():
                fits &= (rules[f"{end}_{kind}"] == ANY) | (rules[f"{end}_{kind}"] == number)
        return rules[fits.argmax()] if fits.any() else None

    def _entry(self, call: Call) -> Any:
        return self.schedule.entries[self.schedule.trips["entry_offset"][call.trip] + call.node]

    def _arrive_ms(self, call: Call) -> int:
        return int(self.schedule.arrive_ms[self.schedule.call_offset[call.node] + call.trip])

    def _leave_ms(self, call: Call) -> int:
        return int(self.schedule.leave_ms[self.schedule.call_offset[call.node] + call.trip])
