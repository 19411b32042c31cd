"""A learned day as the map needs it, and what the viewer has chosen to watch in it."""

from functools import cached_property
from typing import Any

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.core.arrays import Ints, ints, sum_by
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import MINUTE_MS, NEVER_MS, SECOND_MS
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.layout import MapLayout

DEFAULT_STEP_S = 10


class Replay:
    def __init__(self, setup: Setup, day: Day, layout: MapLayout) -> None:
        self.setup = setup
        self.day = day
        self.layout = layout
        record = day.record
        self.network = record.timetable.network
        self.weight = day.choices.population.weight
        self.start_ms = record.timetable.start_ms
        self.end_ms = min(int(record.arrival_ms.max(initial=self.start_ms)), record.timetable.horizon_ms)
        legs = record.legs
        self.leg_node = self.network.rides.board[legs.ride]  #: where each leg's passenger queued
        self.leg_store = self.network.platforms.node_store[self.leg_node]
        wait_ms = np.minimum(legs.leave_ms, self.end_ms) - legs.reach_ms
        stores = self.network.platforms.node_store
        self.node_wait_ms = sum_by(self.leg_store, wait_ms, int(stores.max()) + 1)[stores]

        self.step_s: float = DEFAULT_STEP_S
        self.node = int(self.node_wait_ms.argmax())  #: the line node whose curves are shown
        self.passenger: int | None = None  #: the one being followed

    def keep_choices(self, earlier: "Replay") -> None:
        """Go on watching what was watched on another day, as far as it exists on this one."""
        self.step_s = earlier.step_s
        if earlier.layout is self.layout and self.node_wait_ms[earlier.node]:
            self.node = earlier.node
        if earlier.day.choices.population is self.day.choices.population:
            self.passenger = earlier.passenger

    def watch_stop(self, stop: int) -> None:
        """Choose the stop's line node with most waiting; if that is chosen already, its next."""
        nodes = [node for node in self.nodes_by_waiting if self.layout.stop[node] == stop]
        if nodes:
            self.node = nodes[(nodes.index(self.node) + 1) % len(nodes)] if self.node in nodes else nodes[0]

    def follow(self, text: str) -> None:
        """Follow the passenger with this id, which is the one in passengers.csv. Blank follows nobody."""
        text = text.strip()
        size = len(self.day.record.plans)
        if text and not (text.isdecimal() and len(text) < 12 and int(text) < size):
            advice = f"Give a number from 0 to {size - 1}." if size else "Nobody travels here."
            raise InputError(f"There is no passenger '{text}'. {advice}")
        self.passenger = int(text) if text else None

    def follow_someone(self, now_ms: int, *, left_behind: bool) -> None:
        """Follow another of those who are under way now, or failing that, of the whole day."""
        record = self.day.record
        if left_behind:
            legs = record.legs
            denied = legs.denied > 0
            queueing = (legs.reach_ms <= now_ms) & (legs.leave_ms > now_ms)
            today = np.unique(legs.passenger[denied])
            now = np.unique(legs.passenger[denied & queueing])
        else:
            today = np.arange(len(record.plans))
            now = np.flatnonzero((record.plans.departure_ms <= now_ms) & (record.arrival_ms > now_ms))
        if not len(today):
            raise InputError("Nobody was left behind on this day." if left_behind else "Nobody travels here.")
        rng = np.random.default_rng([now_ms % NEVER_MS, self.passenger or 0])
        self.passenger = int(rng.choice(now if len(now) else today))

    @cached_property
    def rush_ms(self) -> int:
        """The busiest whole minute. A queue counts for more than a ride, and most if it is left behind."""
        legs = self.day.record.legs
        minutes_ms = ints(np.arange(self.start_ms, self.end_ms + 1, MINUTE_MS))
        denied = legs.denied > 0
        riding = _between(legs.leave_ms, legs.alight_ms, minutes_ms)
        queueing = _between(legs.reach_ms, legs.leave_ms, minutes_ms)
        passed_ms = (legs.reach_ms + legs.leave_ms)[denied] // 2  # by when a vehicle has probably left them
        left_behind = _between(passed_ms, legs.leave_ms[denied], minutes_ms)
        return int(minutes_ms[np.argmax(riding + 1.5 * queueing + 2 * left_behind)])

    @cached_property
    def longest_queues(self) -> list[float]:
        """At each stop, all day."""
        legs = self.day.record.legs
        stop = self.layout.stop[self.leg_node]
        # An event for each leaving (-1) and joining (+1), by stop and then time. Each stop's events sum to 0.
        event_stop = np.tile(stop, 2)
        change = np.repeat([-1, 1], len(stop))
        order = np.lexsort([np.concatenate([legs.leave_ms, legs.reach_ms]), event_stop])
        longest = np.zeros(len(self.layout.xy))
        np.maximum.at(longest, event_stop[order], np.cumsum(change[order]))
        return list((longest * self.weight).tolist())

    @cached_property
    def nodes_by_waiting(self) -> list[int]:
        """The line nodes from which a vehicle goes on."""
        order = np.argsort(-self.node_wait_ms, kind="stable")
        return list(order[~np.isin(order, self.network.directions.node_start[1:] - 1)].tolist())

    @cached_property
    def node_choices(self) -> list[dict[str, Any]]:
        layout = self.layout
        network = self.network
        last_stop = layout.stop[network.directions.node_start[network.nodes.direction + 1] - 1]
        return [
            {
                "value": node,
                "text": f"{layout.titles[layout.stop[node]]}: line {network.line_ids[layout.line[node]]} "
                f"to {layout.titles[last_stop[node]]}",
            }
            for node in self.nodes_by_waiting
        ]

    @cached_property
    def span_s(self) -> list[float]:
        return [self.start_ms / SECOND_MS, self.end_ms / SECOND_MS]


def _between(from_ms: Ints, to_ms: Ints, at_ms: Ints) -> Ints:
    """How many of these spans hold each moment."""
    return ints(np.searchsorted(np.sort(from_ms), at_ms, "right") - np.searchsorted(np.sort(to_ms), at_ms, "right"))
