"""The path rules: never re-board the direction just left, and after a transfer never return to a stop."""

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.core.jit import Records, helper, inlined, kernel
from tndp_abm.network.rides import alight_node, board_node
from tndp_abm.paths.path_set import PathArrays, PathSet


def obey_rules(paths: PathSet) -> Bools:
    """Which of these paths do."""
    obeys = np.ones(len(paths), dtype=bool)
    _find_offenders(paths.network.rides.nodes, paths.arrays, obeys)
    return obeys


@inlined
def boards_again(nodes: Records, alight: int, board: int) -> bool:
    """Whether one who gets off at a line node, and on at another, is back on the same direction."""
    off = nodes[alight]
    return bool(off.first == nodes[board].first and not (off.goes_round and board == off.first))


@helper
def returns_to_a_stop(nodes: Records, earlier: int, ride: int, is_next: bool) -> bool:
    """Whether `ride` passes a stop of an earlier ride, which `is_next` says it follows at once."""
    first = board_node(ride)
    if is_next and nodes[first].stop == nodes[alight_node(earlier)].stop:
        first += 1  # the stop of the transfer belongs to both rides
    for node in range(first, alight_node(ride) + 1):
        for passed in range(board_node(earlier), alight_node(earlier) + 1):
            if nodes[node].stop == nodes[passed].stop:
                return True
    return False


@kernel
def _find_offenders(nodes: Records, paths: PathArrays, obeys: Bools) -> None:
    lines = paths.lines
    for path in range(len(obeys)):
        for leg in range(paths.leg_start[path] + 1, paths.leg_start[path + 1]):
            for off in range(lines.start[leg - 1], lines.start[leg]):
                for on in range(lines.start[leg], lines.start[leg + 1]):
                    obeys[path] &= not boards_again(nodes, lines.alight[off], lines.board[on])
            for earlier in range(paths.leg_start[path], leg):
                if obeys[path]:
                    ride = paths.leg_ride[leg]
                    obeys[path] = not returns_to_a_stop(nodes, paths.leg_ride[earlier], ride, earlier == leg - 1)
