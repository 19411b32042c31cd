"""The standards' arithmetic on the gaps between vehicles, for the searches of frequencies and of routes alike.

A *passing* is a link and a second in one number, so that one sorted array holds many links' gaps.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats
from tndp_abm.core.jit import kernel
from tndp_abm.core.units import HOUR_S

PEAKS_S = (8 * HOUR_S, 17.5 * HOUR_S)  #: a peak band holds one of these times
ALIKE = 1.1  #: such as headways of 30 and 32 minutes
POINT = 1 << 24  #: a passing is its link times this, plus its second. No timetable spans so many

_ROUND_A_GAP_S = 1800  # today's gaps within this of a new one count as its own


class Spans(NamedTuple):
    """Stretches of time that are judged, each on one link, from a `first` passing to a `last`."""

    first: Ints
    last: Ints


@kernel
def long_gaps_s(passings: Ints, today: Ints, spans: Spans, factor: float, most_s: Floats) -> Floats:
    """For each span, by how much its gaps exceed `factor` times today's, and by how much both `most_s` and today's.

    The spans are in order, and do not overlap.
    """
    excess_s = np.zeros((len(most_s), 2))
    span = before = 0
    for i in range(1, len(passings)):
        start, end = passings[i - 1], passings[i]
        while span < len(most_s) and spans.last[span] <= start:
            span += 1
        if span == len(most_s) or end <= spans.first[span] or start // POINT != end // POINT:
            continue
        while before + 1 < len(today) and today[before + 1] <= start:
            before += 1
        # Only a gap in which a vehicle passes today can be longer than today's.
        if start < today[0] or end > today[-1] or before + 1 == len(today) or today[before + 1] >= end:
            continue
        own_s = nearby_s = 0
        j = before
        while j > 0 and today[j - 1] >= start - _ROUND_A_GAP_S:
            j -= 1
        while j + 1 < len(today) and (today[j] < end or today[j + 1] <= end + _ROUND_A_GAP_S):
            nearby_s = max(nearby_s, today[j + 1] - today[j])
            if j >= before and today[j] < end:
                own_s = max(own_s, today[j + 1] - today[j])
            j += 1
        excess_s[span, 0] += max(0, end - start - factor * nearby_s)
        excess_s[span, 1] += max(0, end - start - max(own_s, most_s[span]))
    return excess_s


def shortest_and_mean_gaps_s(passings: Ints, spans: Spans) -> tuple[Floats, Floats]:
    """In each span. Infinite where there is no gap."""
    first = np.searchsorted(passings, spans.first)
    last = np.searchsorted(passings, spans.last) - 1
    some = last > first
    shortest_s, mean_s = np.full((2, len(first)), np.inf)
    if some.any():
        first, last = first[some], last[some]
        gaps_s = np.diff(passings, append=passings[-1])
        shortest_s[some] = np.minimum.reduceat(gaps_s, np.column_stack([first, last]).ravel())[::2]
        mean_s[some] = (passings[last] - passings[first]) / (last - first)
    return floats(shortest_s), floats(mean_s)


def is_rarer_in_the_peak(now_s: tuple[float, float], today_s: tuple[float, float]) -> bool:
    """Each is a direction's headway in a peak band, and that in a band beside it."""
    return now_s[0] > ALIKE * max(1, today_s[0] / today_s[1]) * now_s[1]


class Turns:
    """Those of the `shared` spans in which vehicles take turns today: no gap is under half the mean."""

    def __init__(self, today: Ints, shared: Spans) -> None:
        shortest_s, mean_s = shortest_and_mean_gaps_s(today, shared)
        even = (shortest_s >= mean_s / 2) & (shortest_s < np.inf)
        self._spans = Spans(shared.first[even], shared.last[even])
        self.links = self._spans.first // POINT
        self._shortest_today_s = shortest_s[even]

    def bunching_s(self, passings: Ints) -> float:
        """By how much the shortest gaps are under both today's and half the mean."""
        shortest_s, mean_s = shortest_and_mean_gaps_s(passings, self._spans)
        return float((np.minimum(self._shortest_today_s, mean_s / 2) - shortest_s).clip(0).sum())
