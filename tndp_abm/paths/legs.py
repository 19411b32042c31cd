"""A path as its passenger sees it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tndp_abm.core.arrays import ints
from tndp_abm.network.network import Network
from tndp_abm.network.rides import alight_node, board_node, is_usual, line_count, lines_of, ride_number


class Leg(NamedTuple):
    """One ride as a passenger sees it.

    Args:
        walk_ms: to the platform, from home or from the previous vehicle.
        ride: its number in the network.
        node: the line node where she queues. Any others in `alight_at` share its platform.
        alight_at: for each line node whose vehicles will do, the line node to get off at.
        network: that those numbers belong to.

    Example:
        >>> tndp.Study("sioux-falls").paths.legs(0)
        (<Leg on B from 1 to 13>,)
    """

    walk_ms: int
    ride: int
    node: int
    alight_at: Mapping[int, int]
    network: Network

    @property
    def line_ids(self) -> list[str]:
        """The lines whose vehicles will do."""
        lines = self.network.nodes.line[list(self.alight_at)].tolist()
        return [self.network.line_ids[line] for line in dict.fromkeys(lines)]

    @property
    def from_stop(self) -> str:
        return self.network.stop_ids[int(self.network.nodes.stop[self.node])]

    @property
    def to_stop(self) -> str:
        return self.network.stop_ids[int(self.network.nodes.stop[self.alight_at[self.node]])]

    def __repr__(self) -> str:
        return f"<Leg on {' or '.join(self.line_ids)} from {self.from_stop} to {self.to_stop}>"


def legs_of(network: Network, path_rides: Sequence[int], walks_ms: Sequence[int]) -> tuple[Leg, ...]:
    legs = []
    for walk_ms, ride in zip(walks_ms, path_rides, strict=False):
        alight_at = {board_node(ride): alight_node(ride)}
        if line_count(ride) > 1:
            lines = lines_of(network.rides, ints([ride]))
            alight_at = dict(zip(lines.board.tolist(), lines.alight.tolist(), strict=True))
        legs.append(Leg(walk_ms, ride, min(alight_at), alight_at, network))
    return tuple(legs)


def leg_between(network: Network, board: int, alight: int) -> Leg | None:
    """The leg between two line nodes of one direction, with no walk. None if nobody may ride from one to the other."""
    is_listed = network.nodes.direction[board] in network.listed.direction
    if board < alight and (is_listed or is_usual(network.rides.nodes, board, alight)):
        return legs_of(network, [ride_number(int(board), int(alight), 1)], [0])[0]
    return None
