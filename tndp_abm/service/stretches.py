"""The part of a listed line that a plan may replace, and the even headways that fit there.

A *stretch* is one direction's trips in a band, less the fixed ones. Its first stays if an earlier band leads up to
it, and so do the day's first and last under that standard. At each end it has a *boundary headway* to a
trip that stays, or is *open*: the line does not run beyond it, so no new trip does. n new trips fit at a headway h if

    |n - (span / h + open ends / 2)| < 1
    min(h / 2, today's gap) <= each boundary headway <= max(h, today's gaps)       so there is no clash and no hole
    a trip leaves within h / 2 of each open end

If the trips that stay are too far apart for that, a boundary headway may be 1.25 h.
Where a line's directions differ, few pairs of headways would keep that difference. So there n may be one less, if the
boundary headways still hold. Under `standards.regular_times` the boundary headways alone decide, one may be as short
as a third of today's, and trips leave on the minute.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints
from tndp_abm.core.units import HOUR_S, MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.service.bands import LineBands

_LONGEST_BOUNDARY = 1.25  # headways


class Spacing(NamedTuple):
    """Trips at an even headway, and when the first of them may leave."""

    trips: int
    headway_s: int
    earliest_s: int
    latest_s: int
    best_s: int  #: which makes the two boundary headways equal, or keeps the trip at an open end
    fits: bool = True  #: False if no headway met the rules above
    is_wanted: bool = True  #: whether the headway is on the list, if there is one
    is_alike: bool = False  #: whether all keep the usual run times: a slower one would open a gap of over an hour


@dataclass(frozen=True, eq=False)
class Stretch:
    """Times are whole seconds from midnight."""

    direction: int
    trips: Ints  #: positions among the listed trips, by time. New trips copy these
    departure_s: Ints
    usual_trip: int  #: of those, the one that takes the median time
    on_rail: bool
    free: slice  #: those of them that new trips replace
    before_s: int | None  #: the last departure before it, unless that end is open
    after_s: int | None
    from_s: int  #: the span in which new trips leave
    until_s: int  #: which ends with this second at an open end, and otherwise just before it

    @property
    def replaced(self) -> Ints:
        return self.trips[self.free]

    @cached_property
    def gaps_s(self) -> Ints:
        """Today's, with the boundary headways."""
        times_s = [self.before_s, *self.departure_s[self.free].tolist(), self.after_s]
        return ints(np.diff([time_s for time_s in times_s if time_s is not None]))

    @cached_property
    def usual_gap_s(self) -> float:
        return float(np.median(self.gaps_s)) if len(self.gaps_s) else math.nan

    def nearest_trips(self, departure_s: Ints) -> Ints:
        """For each of these times, the position in `trips` of the real trip that is nearest."""
        return np.searchsorted(self.borders_s, departure_s, side="right")

    @cached_property
    def borders_s(self) -> Ints:
        """The first second that is nearer to each trip than to the one before it."""
        return (self.departure_s[:-1] + self.departure_s[1:]) // 2 + 1

    def thinned(self, trips: int) -> Ints:
        """So many of its trips: the middle one of each of as many equal parts."""
        return self.replaced[(2 * np.arange(trips) + 1) * len(self.replaced) // (2 * trips)]

    def trips_at(self, headway_s: float) -> float:
        """How many trips fill it at this headway."""
        return (self.until_s - self.from_s) / headway_s + self._open_ends / 2

    def spacing(
        self, trips: int, headways_s: Sequence[int], period_s: tuple[int, int], asked_s: int, *, lopsided: bool
    ) -> Spacing:
        """The first that fits of: `asked_s`, the listed headways, whole minutes, and whole seconds."""
        even_s = self._even_headway_s(trips)
        for headway_s in self._headways_s(trips, even_s, headways_s, asked_s):
            may_lack = 2 if lopsided and headway_s in headways_s else 1
            fills = headway_s > 0 and -1 < self.trips_at(headway_s) - trips < may_lack
            spacing = fills and (self._fitted(trips, headway_s, 1) or self._fitted(trips, headway_s, _LONGEST_BOUNDARY))
            if spacing:
                return spacing._replace(is_wanted=not headways_s or headway_s in headways_s)
        # Only a user can ask for this much, such as more trips on a line that runs once.
        from_s, until_s = (self.from_s, self.until_s) if even_s >= MINUTE_S else period_s
        headway_s = max(1, (until_s - from_s) // trips)
        first_s = from_s + headway_s // 2
        return Spacing(trips, headway_s, from_s, from_s + headway_s - 1, first_s, fits=False, is_wanted=False)

    def lacking(self, trips: int, headway_s: int) -> float:
        """How many more trips would make each boundary headway a whole one."""
        first_s = self.from_s - headway_s if self.before_s is None else max(self.before_s, self.from_s - headway_s / 2)
        last_s = self.until_s + headway_s if self.after_s is None else min(self.after_s, self.until_s + headway_s / 2)
        return (last_s - first_s) / headway_s - 1 - trips

    def regular(self, trips: int, headway_s: int) -> Spacing | None:
        """So many trips at this headway and on the minute, if they fit."""
        if self.lacking(trips, headway_s) > 2 * (_LONGEST_BOUNDARY - 1) + self._open_ends / 2:
            return None
        is_alike = headway_s == HOUR_S and not self.on_rail
        for spacing in filter(
            None, (self._fitted(trips, headway_s, longest, 1 / 3) for longest in (1, _LONGEST_BOUNDARY))
        ):
            earliest_s = MINUTE_S * math.ceil(spacing.earliest_s / MINUTE_S)
            latest_s = MINUTE_S * math.floor(spacing.latest_s / MINUTE_S)
            if earliest_s <= latest_s:
                best_s = min(max(spacing.best_s, earliest_s), latest_s)
                return spacing._replace(earliest_s=earliest_s, latest_s=latest_s, best_s=best_s, is_alike=is_alike)
        return None

    @property
    def _open_ends(self) -> int:
        return (self.before_s is None) + (self.after_s is None)

    def _even_headway_s(self, trips: int) -> float:
        span_s = self.until_s - self.from_s
        if self._open_ends != 1:
            return span_s / max(1, trips - self._open_ends / 2)
        # From the open end to the trip beyond the other end, unless that would take trips out of the span.
        first_s = self.from_s if self.before_s is None else self.before_s
        last_s = self.until_s if self.after_s is None else self.after_s
        return min((last_s - first_s) / trips, span_s / (trips - 1 / 2))

    def _headways_s(self, trips: int, even_s: float, headways_s: Sequence[int], asked_s: int) -> Iterator[int]:
        yield asked_s
        if headways_s:
            minutes_s = [MINUTE_S * whole(even_s / MINUTE_S) for whole in (math.floor, math.ceil)]
            for options_s in (headways_s, minutes_s):
                yield from sorted(options_s, key=lambda headway_s: abs(headway_s - even_s))
        yield math.floor(even_s)
        if self.before_s is not None and self.after_s is not None:
            yield (self.after_s - self.before_s) // (trips + 1)

    def _fitted(self, trips: int, headway_s: int, longest_boundary: float, least_of_today: float = 1) -> Spacing | None:
        length_s = (trips - 1) * headway_s
        longest_s = max(int(longest_boundary * headway_s), int(np.diff(self.departure_s[self.free]).max(initial=0)))
        if self.before_s is None:
            first = self.from_s, self.from_s + headway_s // 2
        else:
            boundary_s = int(self.gaps_s[0])
            first = (
                self.before_s + min(headway_s // 2, int(least_of_today * boundary_s)),
                self.before_s + max(longest_s, boundary_s),
            )
        if self.after_s is None:
            last = self.until_s - headway_s // 2, self.until_s
        else:
            boundary_s = int(self.gaps_s[-1])
            last = (
                self.after_s - max(longest_s, boundary_s),
                min(self.after_s - min(headway_s // 2, int(least_of_today * boundary_s)), self.until_s - 1),
            )
        earliest_s = max(first[0], self.from_s, last[0] - length_s)
        latest_s = min(first[1], last[1] - length_s)
        if earliest_s > latest_s:
            return None
        if self.before_s is None:
            best_s = earliest_s
        elif self.after_s is None:
            best_s = latest_s
        else:
            best_s = (self.before_s + self.after_s - length_s) // 2
        return Spacing(trips, headway_s, earliest_s, latest_s, min(max(best_s, earliest_s), latest_s))


def whole_period_s(network: Network) -> tuple[int, int]:
    start_s, end_s = network.settings.time.period_s
    return math.ceil(start_s), math.ceil(end_s)


def stretches(network: Network, bands: LineBands) -> list[list[Stretch]]:
    """Each line band's stretches. A direction with no trip that may change has none."""
    listed = network.listed
    departure_s = listed.departure_ms // SECOND_MS
    start, by_direction = group_by(listed.direction, len(network.directions.line))
    found: list[list[Stretch]] = [[] for _ in bands.ids]
    for direction, line in enumerate(network.directions.line.tolist()):
        trips = by_direction[start[direction] : start[direction + 1]]
        trips = trips[np.argsort(departure_s[trips], kind="stable")]
        for number in bands.of_line(line):
            band_s = math.ceil(bands.start_s[number]), math.ceil(bands.end_s[number])
            stretch = _stretch(network, direction, trips, band_s)
            if stretch:
                found[number].append(stretch)
    return found


def _stretch(network: Network, direction: int, trips: Ints, band_s: tuple[int, int]) -> Stretch | None:
    """A direction's stretch, if it has one. Where fixed trips divide the others, it is their longest unbroken run."""
    standards = network.settings.standards.in_force()
    times_s = network.listed.departure_ms[trips] // SECOND_MS
    start_s, end_s = band_s
    free = np.flatnonzero((start_s <= times_s) & (times_s < end_s) & (network.listed.is_fixed[trips] == 0))
    if not len(free):
        return None
    own = max(np.split(free, np.flatnonzero(np.diff(free) > 1) + 1), key=len)
    first_s, last_s = times_s[own[[0, -1]]].tolist()
    gap_before_s = first_s - times_s[own[0] - 1] if own[0] > 0 else math.inf
    gap_after_s = times_s[own[-1] + 1] - last_s if own[-1] + 1 < len(trips) else math.inf
    usual_gap_s = np.diff(times_s[own]).max() if len(own) > 1 else min(gap_before_s, gap_after_s, end_s - start_s)
    pause_s = max(HOUR_S, 2 * usual_gap_s)  # across a longer gap, the line is not running
    runs_before, runs_after = gap_before_s <= pause_s, gap_after_s <= pause_s

    keeps_ends = "first_and_last" in standards and (first_s < last_s or runs_before or runs_after)
    keeps_first = whole_period_s(network)[0] <= first_s - gap_before_s < start_s if runs_before else keeps_ends
    keeps_last = keeps_ends and not runs_after
    if keeps_first and not runs_after and first_s == last_s:
        return None
    before_s = first_s if keeps_first else first_s - int(gap_before_s) if runs_before else None
    after_s = last_s if keeps_last else last_s + int(gap_after_s) if runs_after else None
    # A trip that stays within the band takes half of the gap beside it, unless the boundary headways alone decide.
    is_regular = "regular_times" in standards
    replaced = slice(int(keeps_first), len(own) - int(keeps_last))
    inner_s = times_s[own][replaced].tolist() or [((before_s or 0) + (after_s or 0)) // 2]
    from_s, until_s = first_s, last_s
    if before_s is not None:
        from_s = start_s if before_s < start_s else before_s + 1 if is_regular else (before_s + inner_s[0]) // 2
    if after_s is not None:
        until_s = end_s if after_s >= end_s else after_s if is_regular else (inner_s[-1] + after_s) // 2 + 1
    durations_ms = (network.listed.end_ms - network.listed.departure_ms)[trips[own]]
    usual_trip = int(trips[own][np.argsort(durations_ms, kind="stable")[len(own) // 2]])
    mode = network.mode_names[network.lines.mode[network.directions.line[direction]]]
    return Stretch(
        direction=direction,
        trips=ints(trips[own]),
        departure_s=ints(times_s[own]),
        usual_trip=usual_trip,
        on_rail=network.settings.mode(mode).min_separation_s > 0,
        free=replaced,
        before_s=before_s,
        after_s=after_s,
        from_s=from_s,
        until_s=until_s,
    )
