"""A path as its passenger sees it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tndp_abm.network.network import Network


class Leg(NamedTuple):
    """One ride as a passenger sees it.

    Args:
        walk_ms: to the platform, from home or from the previous vehicle.
        ride: its number in the network.
        queue: the one that she joins.
        alight_at: for each line node whose vehicles will do, the line node to get off at.

    Example:
        >>> study = tndp.Study("sioux-falls")
        >>> [study.network.ride_label(leg.ride) for leg in study.paths.legs(0)]
        ['B:1>13']
    """

    walk_ms: int
    ride: int
    queue: int
    alight_at: Mapping[int, int]


def legs_of(network: Network, path_rides: Sequence[int], walks_ms: Sequence[int]) -> tuple[Leg, ...]:
    rides = network.rides
    legs = []
    for walk_ms, ride in zip(walks_ms, path_rides, strict=False):
        lines = slice(rides.line_start[ride], rides.line_start[ride + 1])
        alight_at = zip(rides.line_board[lines].tolist(), rides.line_alight[lines].tolist(), strict=True)
        legs.append(Leg(walk_ms, ride, int(rides.queue[ride]), dict(alight_at)))
    return tuple(legs)
