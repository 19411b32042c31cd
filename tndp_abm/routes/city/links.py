"""The links that a new line may use. Each line's own are kept apart, with its times, platforms and stopping rules."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network

NO_LINE = -1
_SLOT_S = HOUR_S // 2


class AddedLink(NamedTuple):
    """One that no vehicle drives today."""

    start: int
    end: int
    run_s: int


class Links:
    """Link n leads from line node n to the next, and is unused at a direction's last node. Added links follow."""

    def __init__(self, network: Network, directions: Sequence[int], added: Sequence[AddedLink]) -> None:
        nodes, listed = network.nodes, network.listed
        starts, ends, runs_s = ints(added).reshape(-1, 3).T
        self.start = np.append(nodes.stop, starts)
        self.end = np.append(np.roll(nodes.stop, -1), ends)
        self.line = np.append(nodes.line, np.full(len(added), NO_LINE))
        self.length_m = np.append(np.roll(network.scenario.line_stops["length_m"], -1), np.full(len(added), np.nan))
        self.pickup = np.ones(len(self.start), dtype=bool)  #: at its start
        self.drop_off = self.pickup.copy()  #: at its end
        self.start_platform = self.start.copy()
        self.end_platform = self.end.copy()

        start_s, end_s = network.settings.time.period_s
        self._slots_s = np.arange(int(start_s), int(end_s) + 4 * HOUR_S, _SLOT_S)
        self._run_s = np.zeros((len(self.start), len(self._slots_s)), dtype=np.int64)
        self._run_s[len(nodes.stop) :] = runs_s[:, None]
        self._dwell_s = np.zeros_like(self._run_s)  # at its start
        usable = list(range(len(nodes.stop), len(self.start)))
        for direction in directions:
            own = np.arange(*network.directions.node_start[direction : direction + 2])[:-1]
            calls = listed.call_start[:-1][listed.direction == direction, None] + np.arange(len(own))  # [trip, link]
            self.pickup[own] = listed.pickup[calls].mean(axis=0) >= 0.5
            self.drop_off[own] = listed.drop_off[calls + 1].mean(axis=0) >= 0.5
            self.start_platform[own] = listed.platform[calls[len(calls) // 2]]
            self.end_platform[own] = listed.platform[calls[len(calls) // 2] + 1]
            self._take_times(own, calls, listed.arrive_ms // SECOND_MS, listed.leave_ms // SECOND_MS)
            usable += own.tolist()

        in_period = self._slots_s < end_s + HOUR_S
        self.usual_s = ints((self._run_s + self._dwell_s)[:, in_period].mean(axis=1).round())
        self.leaving: dict[int, list[int]] = defaultdict(list)  #: by stop
        for link in usable:
            self.leaving[int(self.start[link])].append(link)

    def _take_times(self, links: Ints, calls: Ints, arrive_s: Ints, leave_s: Ints) -> None:
        """In each half hour, those of the trip that passes nearest to its middle."""
        apart_s = np.abs(leave_s[calls][..., None] - (self._slots_s + _SLOT_S // 2))
        nearest = np.take_along_axis(calls.T, apart_s.argmin(axis=0), axis=1)  # [link, slot]
        self._run_s[links] = arrive_s[nearest + 1] - leave_s[nearest]
        self._dwell_s[links[1:]] = (leave_s - arrive_s)[nearest[1:]]

    def stops(self, links: Sequence[int]) -> list[int]:
        return [int(self.start[links[0]]), *self.end[list(links)].tolist()]

    def whole_minutes_s(self, links: Sequence[int]) -> int:
        """The usual time over these links."""
        return 60 * round(int(self.usual_s[list(links)].sum()) / 60)

    def times_s(self, links: Ints, departures_s: Ints) -> tuple[Ints, Ints]:
        """Arrivals and departures, as [trip, stop], of trips over these links."""
        passing_s = departures_s[:, None] + np.cumsum(self.usual_s[links]) - self.usual_s[links]
        slot = np.clip((passing_s - self._slots_s[0]) // _SLOT_S, 0, len(self._slots_s) - 1)
        steps_s = np.zeros((len(departures_s), len(links) + 1, 2), dtype=np.int64)
        steps_s[:, 1:, 0] = self._run_s[links, slot]
        steps_s[:, 1:-1, 1] = self._dwell_s[links, slot][:, 1:]
        times_s = departures_s[:, None] + steps_s.reshape(len(departures_s), 2 * len(links) + 2).cumsum(axis=1)
        return times_s[:, 0::2], times_s[:, 1::2]
