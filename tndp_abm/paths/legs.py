"""A path as its passenger sees it."""

from collections.abc import Mapping
from typing import NamedTuple

from tndp_abm.network.network import Network
from tndp_abm.network.rides import is_usual, ride_number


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


def leg_between(network: Network, board: int, alight: int) -> Leg | None:
    """The leg between two line nodes of one direction, with no walk. None if nobody may ride from one to the other."""
    is_listed = network.nodes.direction[board] in network.listed.direction
    if board < alight and (is_listed or is_usual(network.rides.nodes, board, alight)):
        return Leg(0, ride_number(board, alight, 1), board, {board: alight}, network)
    return None
