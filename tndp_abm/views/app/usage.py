"""How a day used each stop, link and line. Counts are of simulated passengers; `weight` scales them back."""

from functools import cached_property

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, sum_by
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import board_node
from tndp_abm.service.boarding import NOT_BOARDED


class Usage:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.record = day.record
        self.timetable = day.record.timetable
        self.network = self.timetable.network
        self.weight = day.choices.population.weight
        legs = self.record.legs
        #: the line node where each leg's passenger boarded, or else the first that she would have taken
        self.leg_node = ints(np.where(legs.trip == NOT_BOARDED, board_node(legs.ride), legs.board_node))
        self.leg_stop = self.network.nodes.stop[self.leg_node]
        self.leg_wait_ms = np.minimum(legs.leave_ms, self.timetable.horizon_ms) - legs.reach_ms

    @property
    def busiest_stop(self) -> int:
        return int(sum_by(self.leg_stop, self.leg_wait_ms, len(self.network.stop_ids)).argmax())

    def queue_key(self, node: int) -> str:
        """Stands for a line's direction in any scenario that has it."""
        nodes = self.network.nodes
        return f"{self.network.directions.label[nodes.direction[node]]}:{self.network.line_ids[nodes.line[node]]}"

    def legs_at(self, stop: int, queue: str = "") -> Bools:
        """Those who queued at a stop: all, or those for one line's direction."""
        nodes = [
            node
            for node in np.flatnonzero(self.network.nodes.stop == stop).tolist()
            if queue in ("", self.queue_key(node))
        ]
        return np.isin(self.leg_node, nodes)

    def calls_of(self, direction: int) -> Ints:
        """A row for each of its stops, and a column for each trip."""
        first, beyond = self.network.directions.node_start[direction : direction + 2]
        call_start = self.timetable.call_start
        trips = call_start[first + 1] - call_start[first]
        return ints(np.arange(call_start[first], call_start[beyond]).reshape(beyond - first, trips))

    @cached_property
    def loads(self) -> Floats:
        """On leaving each call."""
        boarded, alighted = self.record.boardings()
        loads = np.zeros(len(boarded))
        for direction in range(len(self.network.directions.line)):
            calls = self.calls_of(direction)
            loads[calls] = np.cumsum(boarded[calls] - alighted[calls], axis=0)
        return loads

    @cached_property
    def fullest(self) -> Floats:
        """For each line node, the greatest share of its capacity with which a vehicle left."""
        fullest = np.zeros(len(self.network.nodes.stop))
        np.maximum.at(fullest, row_of(self.timetable.call_start), self.loads / np.maximum(self.record.capacity, 1))
        return fullest

    @cached_property
    def left_behind(self) -> Floats:
        """For each line node, the boardings that its vehicles denied."""
        return sum_by(row_of(self.timetable.call_start), self.record.calls.left_behind, len(self.network.nodes.stop))

    @cached_property
    def longest_queues(self) -> Floats:
        """At each stop, all day."""
        legs = self.record.legs
        # An event for each leaving (-1) and joining (+1), by stop and then time. Each stop's events sum to 0.
        event_stop = np.tile(self.leg_stop, 2)
        change = np.repeat([-1, 1], len(self.leg_stop))
        order = np.lexsort([np.concatenate([legs.leave_ms, legs.reach_ms]), event_stop])
        longest = np.zeros(len(self.network.stop_ids))
        np.maximum.at(longest, event_stop[order], np.cumsum(change[order]))
        return floats(longest)

    def counts_at(self, time_ms: int) -> dict[str, int]:
        """How many passengers were in each state, scaled back."""
        left, ended, arrived, queued, boarded, alighted = (
            int(np.searchsorted(events_ms, time_ms, side="right")) for events_ms in self._events_ms
        )
        counts = {
            "at home": len(self.record.plans) - left,
            "walking": left - ended - queued + alighted,
            "waiting": queued - boarded,
            "riding": boarded - alighted,
            "arrived": arrived,
        }
        return {state: round(number * self.weight) for state, number in counts.items()}

    @cached_property
    def _events_ms(self) -> list[Ints]:
        record = self.record
        legs = record.legs
        ended_ms = np.minimum(record.arrival_ms, NEVER_MS if record.incidents is None else record.incidents.gave_up_ms)
        events_ms = record.left_home_ms, ended_ms, record.arrival_ms, legs.reach_ms, legs.leave_ms, legs.alight_ms
        return [np.sort(each) for each in events_ms]
