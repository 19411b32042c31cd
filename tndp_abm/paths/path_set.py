"""Paths, and the set of them that each zone pair chooses from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Ints, ints, place_in_row, row_of, starts, sum_by, take_rows
from tndp_abm.core.units import SECOND_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.network.rides import RideLines, lines_of, ride_ms
from tndp_abm.paths.legs import Leg
from tndp_abm.paths.visits import MIX, scrambled


class Path(NamedTuple):
    """Rides joined by walks. There is a walk before each ride and one after the last."""

    cost_ms: int  #: the uncongested cost that ranks it, as travel time
    rides: tuple[int, ...]
    walks_ms: tuple[int, ...]


class PathArrays(NamedTuple):
    leg_start: Ints  #: the legs of each path
    leg_ride: Ints
    leg_walk_ms: Ints
    last_walk_ms: Ints
    lines: RideLines  #: of each leg


@dataclass(frozen=True, eq=False, repr=False)
class PathSet:
    """The paths of each zone pair, numbered by pair and then by rank. It never changes; see `extended`.

    Args:
        network: that the paths run on.
        origin, destination: the zone numbers of each pair.
        pair, cost_ms, arrays: each path's pair, uncongested cost, and legs.

    Example:
        >>> tndp.Study("sioux-falls").paths
        <PathSet: 20 paths for 4 zone pairs>
    """

    network: Network
    origin: Ints
    destination: Ints
    pair: Ints
    cost_ms: Ints
    arrays: PathArrays
    _legs: dict[int, tuple[Leg, ...]] = field(init=False, default_factory=dict)

    @classmethod
    def of(cls, network: Network, pairs: Pairs, by_pair: Mapping[int, Sequence[Path]]) -> "PathSet":
        """From the paths of some of the pairs."""
        if network.settings.walking.everyone_rides:
            by_pair = {number: [path for path in own if path.rides] for number, own in by_pair.items()}
        pair = [number for number in sorted(by_pair) for _ in by_pair[number]]
        paths = [path for number in sorted(by_pair) for path in by_pair[number]]
        leg_ride = ints([ride for path in paths for ride in path.rides])
        arrays = PathArrays(
            leg_start=starts([len(path.rides) for path in paths]),
            leg_ride=leg_ride,
            leg_walk_ms=ints([ms for path in paths for ms in path.walks_ms[:-1]]),
            last_walk_ms=ints([path.walks_ms[-1] for path in paths]),
            lines=lines_of(network.rides, leg_ride),
        )
        return cls(network, *pairs, ints(pair), ints([path.cost_ms for path in paths]), arrays)

    @property
    def pairs(self) -> Pairs:
        return Pairs(self.origin, self.destination)

    @cached_property
    def pair_start(self) -> Ints:
        """The paths of each zone pair."""
        return starts(np.bincount(self.pair, minlength=len(self.origin)))

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, number: int) -> Path:
        return self._paths[number]

    def __iter__(self) -> Iterator[Path]:
        return iter(self._paths)

    def of_pair(self, pair: int) -> list[Path]:
        return self._paths[self.pair_start[pair] : self.pair_start[pair + 1]]

    def legs(self, number: int) -> tuple[Leg, ...]:
        if number not in self._legs:
            self._legs[number] = tuple(map(self._leg, range(*self.arrays.leg_start[number : number + 2])))
        return self._legs[number]

    def take(self, chosen: Ints | Bools) -> "PathSet":
        """Some of its paths, which must be in order of pair."""
        numbers = np.arange(len(self))[chosen]
        old = self.arrays
        leg_start, legs = take_rows(old.leg_start, numbers)
        line_start, line = take_rows(old.lines.start, legs)
        lines = RideLines(line_start, ints(old.lines.board[line]), ints(old.lines.alight[line]))
        arrays = PathArrays(
            leg_start, ints(old.leg_ride[legs]), ints(old.leg_walk_ms[legs]), ints(old.last_walk_ms[numbers]), lines
        )
        return replace(self, pair=ints(self.pair[numbers]), cost_ms=ints(self.cost_ms[numbers]), arrays=arrays)

    def extended(self, more: "PathSet") -> "PathSet":
        """With more paths for the same pairs, after those that each has."""
        if not len(more):
            return self
        one, other = self.arrays, more.arrays
        lines = RideLines(_joined(one.lines.start, other.lines.start), *map(np.append, one.lines[1:], other.lines[1:]))
        arrays = PathArrays._make(
            [_joined(one.leg_start, other.leg_start), *map(np.append, one[1:4], other[1:4]), lines]
        )
        pair = np.append(self.pair, more.pair)
        both = replace(self, pair=pair, cost_ms=np.append(self.cost_ms, more.cost_ms), arrays=arrays)
        return both.take(np.argsort(pair, kind="stable"))

    def without(self, known: "PathSet") -> "PathSet":
        return self.take(~np.isin(self.fingerprints, known.fingerprints))

    @cached_property
    def fingerprints(self) -> Ints:
        """A scrambled number for each path's pair and rides."""
        return fingerprints(self.pair, self.arrays.leg_start, self.arrays.leg_ride)

    def free_flow_ms(self) -> Ints:
        """Each path's time on foot and on board, with no waiting."""
        arrays = self.arrays
        legs_ms = arrays.leg_walk_ms + ride_ms(self.network.rides, arrays.leg_ride)
        return ints(sum_by(row_of(arrays.leg_start), legs_ms, len(self)) + arrays.last_walk_ms)

    def labels(self) -> list[str]:
        """Such as 'B:1>16 3:16>10', or 'walk'."""
        rides, ride = np.unique(self.arrays.leg_ride, return_inverse=True)
        names = np.array(self.network.ride_labels(rides), dtype=object)[ride].tolist()
        return [" ".join(names[first:beyond]) or "walk" for first, beyond in pairwise(self.arrays.leg_start.tolist())]

    def table(self) -> pd.DataFrame:
        """A row for each path. `time_s` counts `network.nominal_wait_s` at each boarding."""
        zone_ids = np.array(self.network.zone_ids, dtype=object)
        legs = np.diff(self.arrays.leg_start)
        wait_ms = legs * to_ms(self.network.settings.network.nominal_wait_s)
        return pd.DataFrame(
            {
                "origin": zone_ids[self.origin[self.pair]],
                "destination": zone_ids[self.destination[self.pair]],
                "rank": place_in_row(self.pair_start) + 1,
                "path": self.labels(),
                "legs": legs,
                "time_s": (self.free_flow_ms() + wait_ms) / SECOND_MS,
            }
        )

    def _leg(self, leg: int) -> Leg:
        arrays = self.arrays
        lines = slice(*arrays.lines.start[leg : leg + 2])
        alight_at = dict(zip(arrays.lines.board[lines].tolist(), arrays.lines.alight[lines].tolist(), strict=True))
        return Leg(arrays.leg_walk_ms.item(leg), arrays.leg_ride.item(leg), min(alight_at), alight_at, self.network)

    @cached_property
    def _paths(self) -> list[Path]:
        leg_start, rides, walks_ms, last_walk_ms = (array.tolist() for array in self.arrays[:4])
        return [
            Path(cost_ms, tuple(rides[first:beyond]), (*walks_ms[first:beyond], last_ms))
            for cost_ms, (first, beyond), last_ms in zip(
                self.cost_ms.tolist(), pairwise(leg_start), last_walk_ms, strict=True
            )
        ]

    def __repr__(self) -> str:
        return f"<PathSet: {len(self):,} paths for {len(self.origin):,} zone pairs>"


def fingerprints(pair: Ints, leg_start: Ints, leg_ride: Ints) -> Ints:
    legs = scrambled(scrambled(leg_ride) + place_in_row(leg_start))
    return ints(np.diff(starts(legs)[leg_start]) + pair * MIX)


def _joined(start: Ints, later_start: Ints) -> Ints:
    return ints(np.append(start[:-1], start[-1] + later_start))
