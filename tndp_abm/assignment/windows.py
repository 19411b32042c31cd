"""When each group may leave home.

The day is cut into departure intervals. Where it is long, a group has only the *window* of those that lie near its
desired arrival, so that tables grow with the groups alone. A group whose departure is given has one of its own.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.demand.population import Groups
from tndp_abm.scenario import Settings

#: How long before and after the time that would bring her there as desired, with no waits, anyone thinks of leaving.
_EARLIER_MS = 4 * HOUR_MS
_LATER_MS = 2 * HOUR_MS


def interval_edges_ms(settings: Settings, phase: float = 0) -> Ints:
    """Where the departure intervals start and end. The last may be short, and with a `phase` so is the first."""
    first_ms = to_ms(settings.time.first_departure)
    last_ms = to_ms(settings.time.last_departure)
    second_ms = first_ms + to_ms(int(phase * settings.time.interval_s) or settings.time.interval_s)
    return ints([first_ms, *range(second_ms, last_ms, to_ms(settings.time.interval_s)), last_ms])


def window_size(settings: Settings, intervals: int) -> int:
    """How many of the day's intervals a group chooses among."""
    return min(intervals, max(1, (_EARLIER_MS + _LATER_MS) // to_ms(settings.time.interval_s)))


class Windows(NamedTuple):
    """A group's intervals are the columns of its tables. If it has only one, all its columns stand for that."""

    edges_ms: Ints  #: the day's, and then both ends of each given departure
    first: Ints  #: each group's first edge
    size: Ints  #: each group's intervals
    #: Time flows evenly within an interval, and prices count whole milliseconds. Each stands for the instants just
    #: before it, so these edges are one later. Those of a given departure are not, as it may be one exact instant.
    priced_edges_ms: Ints

    def span_ms(self, group: Ints, column: Ints, *, priced: bool = False) -> tuple[Ints, Ints]:
        """When these groups' columns start and end."""
        edges_ms = self.priced_edges_ms if priced else self.edges_ms
        edge = self.first[group] + np.minimum(column, self.size[group] - 1)
        return edges_ms[edge], edges_ms[edge + 1]


def windows_of(groups: Groups, quickest_ms: Floats, day_edges_ms: Ints, size: int) -> Windows:
    """`quickest_ms` is each group's time from door to door, with no waits."""
    from_ms = groups.desired_arrival_s * SECOND_MS - quickest_ms - _EARLIER_MS
    first = np.clip(np.searchsorted(day_edges_ms, from_ms), 0, len(day_edges_ms) - 1 - size)
    is_given = groups.departure_is_given
    first[is_given] = len(day_edges_ms) + 2 * np.arange(is_given.sum())
    given_ms = np.column_stack([groups.leave_from_ms, groups.leave_until_ms])[is_given]
    return Windows(
        edges_ms=ints(np.append(day_edges_ms, given_ms)),
        first=ints(first),
        size=ints(np.where(is_given, 1, size)),
        priced_edges_ms=ints(np.append(day_edges_ms + 1, given_ms)),
    )
