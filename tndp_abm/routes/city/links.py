"""The links that a redrawn line may drive. Each line's own are kept apart, with their times, platforms and rules."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, group_by, ints, place_in_row, row_of, sum_by
from tndp_abm.core.units import MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.service.groundwork import groundwork_of

NO_LINE = -1


class AddedLink(NamedTuple):
    """One that no vehicle drives today."""

    start: int
    end: int
    run_s: int


class Drives(NamedTuple):
    """Each time that a link is driven today, by link and then by time. An added link has one."""

    start: Ints
    leave_s: Ints
    dwell_s: Ints  #: before it leaves
    run_s: Ints


class Links:
    """Link n leads from line node n to the next, and is unused at a direction's last node. Added links follow."""

    def __init__(self, network: Network, is_kept: Bools, added: Sequence[AddedLink]) -> None:
        nodes, listed = network.nodes, network.listed
        starts, ends, runs_s = ints(added).reshape(-1, 3).T
        self.start = np.append(nodes.stop, starts)
        self.end = np.append(np.roll(nodes.stop, -1), ends)
        self.line = np.append(nodes.line, np.full(len(added), NO_LINE))
        self.length_m = np.append(np.roll(network.scenario.line_stops["length_m"], -1), np.full(len(added), np.nan))
        self._pool: list[int] = groundwork_of(network).depots.pool.tolist()
        count = len(self.start)

        place = place_in_row(listed.call_start)
        node = network.directions.node_start[listed.direction[row_of(listed.call_start)]] + place
        call = np.flatnonzero(np.roll(place, -1))
        call = call[np.argsort(listed.leave_ms[call], kind="stable")]
        link = np.append(node[call], np.arange(len(nodes.stop), count))
        arrive_s, leave_s = listed.arrive_ms // SECOND_MS, listed.leave_ms // SECOND_MS
        columns = leave_s[call], ((leave_s - arrive_s) * (place > 0))[call], arrive_s[call + 1] - leave_s[call]
        start, by_link = group_by(link, count)
        every = (np.append(own, more) for own, more in zip(columns, (0 * runs_s, 0 * runs_s, runs_s), strict=True))
        self.drives = Drives(start, *(ints(column[by_link]) for column in every))

        self._count = drives = np.maximum(1, np.diff(start))
        self.usual_s = ints(sum_by(link[by_link], self.drives.dwell_s + self.drives.run_s, count) / drives + 0.5)
        #: at its start, as most of its trips have it
        self.pickup = sum_by(node[call], listed.pickup[call] == 0, count) <= drives / 2
        #: at its end
        self.drop_off = sum_by(node[call], listed.drop_off[call + 1] == 0, count) <= drives / 2
        self.start_platform, self.end_platform = self.start.copy(), self.end.copy()
        self.start_platform[node[call]], self.end_platform[node[call]] = listed.platform[[call, call + 1]]

        self._leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number in np.flatnonzero((np.diff(start) > 0) & ~np.append(is_kept, False)[self.line]).tolist():
            for pool in set(self._pool) if self.line[number] == NO_LINE else [self._pool[self.line[number]]]:
                self._leaving[pool, int(self.start[number])].append(number)
        self._chosen: dict[tuple[int, int, int], int | None] = {}

    def leaving(self, stop: int, line: int) -> list[int]:
        """Those that this line may drive: added ones, and those of the lines with which it shares vehicles."""
        return self._leaving[self._pool[line], stop]

    def along(self, stops: Sequence[int], line: int) -> list[int] | None:
        """From each stop to the next, the line's own link or else the busiest. None if one is missing."""
        links = []
        for stop, onward in pairwise(stops):
            if (line, stop, onward) not in self._chosen:
                options = [link for link in self.leaving(stop, line) if self.end[link] == onward]
                own = [link for link in options if self.line[link] == line]
                self._chosen[line, stop, onward] = max(own or options, key=self._count.item, default=None)
            if (link := self._chosen[line, stop, onward]) is None:
                return None
            links.append(link)
        return links

    def whole_minutes_s(self, stops: Sequence[int], line: int) -> int:
        """The usual time along these stops."""
        return MINUTE_S * round(sum(map(self.usual_s.item, self.along(stops, line) or [])) / MINUTE_S)
