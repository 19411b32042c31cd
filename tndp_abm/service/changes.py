"""What a frequency means on a listed line: so many round trips more or fewer, and a spacing for each direction.

round trips = (frequency - listed frequency) x hours of the band, to the nearest whole one
"""

import math
from dataclasses import dataclass, field

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.geography import distance_m
from tndp_abm.core.units import HOUR_S, MINUTE_S
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES
from tndp_abm.scenario.rates import stop_points_m
from tndp_abm.service.bands import line_bands
from tndp_abm.service.stretches import Spacing, Stretch, stretches

_ONE_TERMINUS_M = 400  # for a mode that makes empty runs, such as between the stands of a bus station
_ONE_HEADWAY = 1.2  # the most by which two directions' usual gaps then differ
_NEAREST = 3  # headways, of which one may fit
_NEAR = 0.1  # of a headway
_HAIR = 1e-4  # listed frequencies have six decimals


@dataclass(frozen=True, eq=False)
class ListedLine:
    """In one band."""

    stretches: list[Stretch]
    listed_frequency: float
    step: float  #: the frequency that one round trip adds
    has_way_back: bool  #: whether each stretch ends where another starts, so that round trips strand no vehicle
    period_s: tuple[int, int]
    headways_s: list[int]
    is_regular: bool  #: by `standards.regular_times`
    typed: tuple[float, int] | None  #: the scenario's frequency, and the headway that a user typed for it
    _spacings: dict[tuple[int, int], list[Spacing]] = field(default_factory=dict)

    @property
    def fewest_round_trips(self) -> int:
        """Each direction keeps a trip."""
        return min(0, 1 - min((len(stretch.replaced) for stretch in self.stretches), default=1))

    def round_trips(self, frequency: float) -> int:
        """Those that this frequency adds. A half is rounded towards the listed service."""
        if not self.stretches:
            return 0
        exact = (frequency - self.listed_frequency) / self.step
        whole = math.floor(abs(exact) + 0.5 - _HAIR)
        return max(self.fewest_round_trips, whole if exact > 0 else -whole)

    def frequency(self, round_trips: int) -> float:
        if not round_trips:
            return self.listed_frequency
        unit = self.step / len(self.stretches)  # of one trip
        return round((round(self.listed_frequency / unit) + round_trips * len(self.stretches)) * unit, 6)

    def spacings(self, round_trips: int, frequency: float | None = None) -> list[Spacing]:
        """One for each stretch. A `frequency` between whole trips, such as 60 / 45, gives its headway if that fits."""
        asked_s = 0
        if self.typed and frequency == self.typed[0]:
            asked_s = self.typed[1]
        elif frequency and abs(frequency - self.frequency(round_trips)) > _HAIR:
            minutes = 60 / frequency
            asked_s = MINUTE_S * round(minutes) if abs(minutes - round(minutes)) < _HAIR else 0
        if (round_trips, asked_s) not in self._spacings:
            self._spacings[round_trips, asked_s] = self.spacings_for(round_trips, asked_s)
        return self._spacings[round_trips, asked_s]

    def spacings_for(self, round_trips: int, asked_s: int) -> list[Spacing]:
        """With the headway `asked_s` in each direction that it fits."""
        if self.is_regular:
            gaps_s = floats([stretch.usual_gap_s for stretch in self.stretches])
            has_one_headway = not gaps_s.max() > _ONE_HEADWAY * gaps_s.min()
            groups = [self.stretches] if has_one_headway else [[stretch] for stretch in self.stretches]
            regular = [each for group in groups for each in self._regular(group, round_trips, asked_s)]
            if len(regular) == len(self.stretches):
                return regular
        lopsided = len({len(stretch.replaced) for stretch in self.stretches}) > 1
        spacings = [
            stretch.spacing(
                len(stretch.replaced) + round_trips, self.headways_s, self.period_s, asked_s, lopsided=lopsided
            )
            for stretch in self.stretches
        ]
        return [spacing._replace(is_wanted=spacing.is_wanted and not self.is_regular) for spacing in spacings]

    def _regular(self, group: list[Stretch], round_trips: int, asked_s: int) -> list[Spacing]:
        """At the one headway that fits all these stretches best, or none."""

        def misfit(headway_s: int) -> float:
            return sum(abs(each.lacking(len(each.replaced) + round_trips, headway_s)) for each in group)

        allowed_s = self.headways_s or [MINUTE_S * minutes for minutes in CLOCK_FACE_MINUTES]
        for headway_s in filter(None, [asked_s, *sorted(allowed_s, key=misfit)[:_NEAREST]]):
            spacings = list(filter(None, (each.regular(len(each.replaced) + round_trips, headway_s) for each in group)))
            if len(spacings) == len(group):
                return spacings
        return []

    def choices(self, lower: float, upper: float) -> Floats:
        """The frequencies within these bounds at which it runs as listed, or fits an allowed headway both ways."""
        counts = range(self.round_trips(lower), self.round_trips(upper) + 1)
        fitting = [count for count in counts if not count or self._is_a_choice(count)]
        frequencies = floats([self.frequency(count) for count in fitting])
        return floats(frequencies[(lower - _HAIR <= frequencies) & (frequencies <= upper + _HAIR)])

    def _is_a_choice(self, round_trips: int) -> bool:
        """With regular times, today's headway with a trip more or less is none."""
        spacings = self.spacings(round_trips)
        usual_s = [stretch.usual_gap_s for stretch in self.stretches]
        is_todays = self.is_regular and all(map(is_near, usual_s, [each.headway_s for each in spacings]))
        return all(each.is_wanted for each in spacings) and not is_todays


def is_near(gap_s: float, headway_s: float) -> bool:
    return abs(gap_s - headway_s) <= _NEAR * headway_s


def listed_lines(network: Network) -> dict[int, ListedLine]:
    """By the number of their line band."""
    bands = line_bands(network)
    lines = network.scenario.lines
    directions = np.bincount(network.directions.line)[bands.line]
    typed = zip(bands.frequencies(lines).tolist(), bands.own(lines, "band_headways").tolist(), strict=True)
    typed_s = [(frequency, round(MINUTE_S * minutes)) if minutes > 0 else None for frequency, minutes in typed]
    headways_s = sorted({round(MINUTE_S * minutes) for minutes in network.settings.constraints.headways_minutes})
    points = stop_points_m(network.scenario.stops)
    runs_empty = line_values(network.scenario, "empty_speed_m_s")[bands.line] > 0
    return {
        number: ListedLine(
            stretches=own,
            listed_frequency=float(bands.listed_frequency[number]),
            step=float(len(own) / directions[number] * HOUR_S / (bands.end_s[number] - bands.start_s[number])),
            has_way_back=_has_way_back(network, own, points, _ONE_TERMINUS_M if runs_empty[number] else -1),
            period_s=(math.ceil(bands.start_s[number]), math.ceil(bands.end_s[number])),
            headways_s=headways_s,
            is_regular="regular_times" in network.settings.standards.in_force(),
            typed=typed_s[number],
        )
        for number, own in enumerate(stretches(network, bands))
        if not np.isnan(bands.listed_frequency[number])
    }


def _has_way_back(network: Network, own: list[Stretch], points: Floats, reach_m: float) -> bool:
    node_start = network.directions.node_start
    firsts = [network.nodes.stop[node_start[stretch.direction]] for stretch in own]
    for stretch in own:
        last = network.nodes.stop[node_start[stretch.direction + 1] - 1]
        apart_m = [0 if first == last else float(distance_m(points[first], points[last])) for first in firsts]
        near = [place for place, first in enumerate(firsts) if first == last or apart_m[place] <= reach_m]
        if not near:
            return False
        del firsts[min(near, key=apart_m.__getitem__)]
    return bool(own)
