"""Paths, and the set of them that each zone pair chooses from."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Ints, ints, place_in_row, row_of, starts, sum_by, take_rows
from tndp_abm.core.units import SECOND_MS, to_ms
from tndp_abm.network.network import Network
from tndp_abm.paths.legs import Leg, legs_of


class Path(NamedTuple):
    """Rides joined by walks. There is a walk before each ride and one after the last."""

    cost_ms: int  #: the uncongested cost that ranks it, as travel time
    rides: tuple[int, ...]
    walks_ms: tuple[int, ...]


class PathArrays(NamedTuple):
    pair_start: Ints  #: the paths of each zone pair
    leg_start: Ints  #: the legs of each path
    leg_ride: Ints
    leg_walk_ms: Ints
    last_walk_ms: Ints


def _arrays_of(by_pair: Sequence[Sequence[Path]]) -> PathArrays:
    paths = list(chain.from_iterable(by_pair))
    return PathArrays(
        pair_start=starts([len(own) for own in by_pair]),
        leg_start=starts([len(path.rides) for path in paths]),
        leg_ride=ints([ride for path in paths for ride in path.rides]),
        leg_walk_ms=ints([ms for path in paths for ms in path.walks_ms[:-1]]),
        last_walk_ms=ints([path.walks_ms[-1] for path in paths]),
    )


def _merged(first: PathArrays, second: PathArrays) -> PathArrays:
    """Each pair's paths in `first`, and then its paths in `second`."""
    order = np.argsort(np.append(row_of(first.pair_start), row_of(second.pair_start)), kind="stable")
    leg_start, legs = take_rows(np.append(first.leg_start[:-1], first.leg_start[-1] + second.leg_start), order)
    return PathArrays(
        pair_start=ints(first.pair_start + second.pair_start),
        leg_start=leg_start,
        leg_ride=ints(np.append(first.leg_ride, second.leg_ride)[legs]),
        leg_walk_ms=ints(np.append(first.leg_walk_ms, second.leg_walk_ms)[legs]),
        last_walk_ms=ints(np.append(first.last_walk_ms, second.last_walk_ms)[order]),
    )


class PathSet:
    """The paths of each zone pair, numbered by pair and then by rank. It never changes; see `extended`.

    Args:
        network: that the paths run on.
        origin, destination: the zone numbers of each pair.
        by_pair: each pair's paths.

    Example:
        >>> tndp.Study("sioux-falls").paths
        <PathSet: 20 paths for 4 zone pairs>
    """

    def __init__(self, network: Network, origin: Ints, destination: Ints, by_pair: Sequence[Sequence[Path]]):
        self.network = network
        self.origin = origin
        self.destination = destination
        self._hold(by_pair, _arrays_of(by_pair))

    def _hold(self, by_pair: Sequence[Sequence[Path]], arrays: PathArrays) -> None:
        self.by_pair = by_pair
        self.arrays = arrays
        self.pair = row_of(arrays.pair_start)  #: of each path
        self._paths = list(chain.from_iterable(by_pair))
        self._legs: dict[int, tuple[Leg, ...]] = {}

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, number: int) -> Path:
        return self._paths[number]

    def __iter__(self) -> Iterator[Path]:
        return iter(self._paths)

    def legs(self, number: int) -> tuple[Leg, ...]:
        if number not in self._legs:
            self._legs[number] = legs_of(self.network, self[number].rides, self[number].walks_ms)
        return self._legs[number]

    def extended(self, additions: Mapping[int, Sequence[Path]]) -> "PathSet":
        """A set with more paths for some pairs, after those that they have."""
        by_pair = list(self.by_pair)
        added: list[Sequence[Path]] = [()] * len(by_pair)
        for pair, paths in additions.items():
            by_pair[pair] = [*by_pair[pair], *paths]
            added[pair] = paths
        grown = copy(self)
        grown._hold(by_pair, _merged(self.arrays, _arrays_of(added)))
        return grown

    def free_flow_ms(self) -> Ints:
        """Each path's time on foot and on board, with no waiting."""
        arrays = self.arrays
        legs_ms = arrays.leg_walk_ms + self.network.rides.ms[arrays.leg_ride]
        return ints(sum_by(row_of(arrays.leg_start), legs_ms, len(self)) + arrays.last_walk_ms)

    def labels(self) -> list[str]:
        """Such as 'B:1>16 3:16>10', or 'walk'."""
        names = {ride: self.network.ride_label(ride) for ride in np.unique(self.arrays.leg_ride).tolist()}
        return [" ".join(names[ride] for ride in path.rides) or "walk" for path in self._paths]

    def table(self) -> pd.DataFrame:
        """A row for each path. `time_s` counts `network.nominal_wait_s` at each boarding."""
        zone_ids = np.array(self.network.zone_ids, dtype=object)
        legs = np.diff(self.arrays.leg_start)
        wait_ms = legs * to_ms(self.network.settings.network.nominal_wait_s)
        return pd.DataFrame(
            {
                "origin": zone_ids[self.origin[self.pair]],
                "destination": zone_ids[self.destination[self.pair]],
                "rank": place_in_row(self.arrays.pair_start) + 1,
                "path": self.labels(),
                "legs": legs,
                "time_s": (self.free_flow_ms() + wait_ms) / SECOND_MS,
            }
        )

    def __repr__(self) -> str:
        return f"<PathSet: {len(self):,} paths for {len(self.by_pair):,} zone pairs>"
