"""What a frequency means on a listed line: so many round trips more or fewer, and a spacing for each direction.

round trips = (frequency - listed frequency) x hours of the period, to the nearest whole one
"""

import math
from dataclasses import dataclass, field

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.geography import distance_m
from tndp_abm.core.units import HOUR_S, MINUTE_S
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.scenario.rates import stop_points_m
from tndp_abm.service.stretches import Spacing, Stretch, stretches, whole_period_s

_ONE_TERMINUS_M = 400  # for a mode that makes empty runs, such as between the stands of a bus station
_HAIR = 1e-4  # listed frequencies have six decimals


@dataclass(frozen=True, eq=False)
class ListedLine:
    stretches: list[Stretch]
    listed_frequency: float
    step: float  #: the frequency that one round trip adds
    has_way_back: bool  #: whether each stretch ends where another starts, so that round trips strand no vehicle
    period_s: tuple[int, int]
    headways_s: list[int]
    _spacings: dict[tuple[int, int], list[Spacing]] = field(default_factory=dict)

    @property
    def fewest_round_trips(self) -> int:
        """Each direction keeps a trip."""
        return 1 - min((len(stretch.trips) for stretch in self.stretches), default=1)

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
        if frequency and abs(frequency - self.frequency(round_trips)) > _HAIR:
            minutes = 60 / frequency
            asked_s = MINUTE_S * round(minutes) if abs(minutes - round(minutes)) < _HAIR else 0
        if (round_trips, asked_s) not in self._spacings:
            lopsided = len({len(stretch.trips) for stretch in self.stretches}) > 1
            self._spacings[round_trips, asked_s] = [
                stretch.spacing(
                    len(stretch.trips) + round_trips, self.headways_s, self.period_s, asked_s, lopsided=lopsided
                )
                for stretch in self.stretches
            ]
        return self._spacings[round_trips, asked_s]

    def choices(self, lower: float, upper: float) -> Floats:
        """The frequencies within these bounds at which it runs as listed, or fits an allowed headway both ways."""
        counts = range(self.round_trips(lower), self.round_trips(upper) + 1)
        fitting = [count for count in counts if not count or all(each.is_wanted for each in self.spacings(count))]
        frequencies = floats([self.frequency(count) for count in fitting])
        return floats(frequencies[(lower - _HAIR <= frequencies) & (frequencies <= upper + _HAIR)])


def listed_lines(network: Network) -> dict[int, ListedLine]:
    """By line number."""
    start_s, end_s = network.settings.time.period_s
    directions = np.bincount(network.directions.line)
    frequencies = floats(network.scenario.lines["listed_frequency"])
    headways_s = sorted({round(MINUTE_S * minutes) for minutes in network.settings.constraints.headways_minutes})
    points = stop_points_m(network.scenario.stops)
    runs_empty = line_values(network.scenario, "empty_speed_m_s") > 0
    return {
        line: ListedLine(
            stretches=own,
            listed_frequency=float(frequencies[line]),
            step=len(own) / int(directions[line]) * HOUR_S / (end_s - start_s),
            has_way_back=_has_way_back(network, own, points, _ONE_TERMINUS_M if runs_empty[line] else -1),
            period_s=whole_period_s(network),
            headways_s=headways_s,
        )
        for line, own in enumerate(stretches(network))
        if not np.isnan(frequencies[line])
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
