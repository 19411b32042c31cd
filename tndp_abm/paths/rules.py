"""The path rules: never re-board the direction just left, and after a change never return to a stop."""

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import helper, kernel
from tndp_abm.network.rides import Rides
from tndp_abm.paths.search_graph import SearchGraph


@helper
def shares_a_direction(graph: SearchGraph, rides: Rides, one: int, other: int) -> bool:
    """Whether taking the `other` ride next could mean re-boarding the direction just left."""
    for i in range(rides.line_start[one], rides.line_start[one + 1]):
        for j in range(rides.line_start[other], rides.line_start[other + 1]):
            off = rides.line_alight[i]
            on = rides.line_board[j]
            if graph.node_direction[off] == graph.node_direction[on] and graph.loop_start[off] != on:
                return True
    return False


@helper
def may_follow(graph: SearchGraph, rides: Rides, earlier: int, ride: int, is_next: bool) -> bool:
    """Whether `ride` obeys the path rules after an earlier ride, which `is_next` says it follows at once."""
    first = rides.board[ride]
    if is_next:
        if shares_a_direction(graph, rides, earlier, ride):
            return False
        if graph.node_stop[first] == graph.node_stop[rides.alight[earlier]]:
            first += 1  # the stop of the change belongs to both rides
    for node in range(first, rides.alight[ride] + 1):
        for passed in range(rides.board[earlier], rides.alight[earlier] + 1):
            if graph.node_stop[node] == graph.node_stop[passed]:
                return False
    return True


@kernel
def obeys_rules(graph: SearchGraph, rides: Rides, path: Ints) -> bool:
    """Whether each of a sequence of rides may follow all those before it."""
    for leg in range(len(path)):
        for earlier in range(leg):
            if not may_follow(graph, rides, path[earlier], path[leg], earlier == leg - 1):
                return False
    return True
