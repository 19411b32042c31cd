"""Reading each group's journeys from the labels that a profile search has left at its origin."""

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, variable
from tndp_abm.network.search_graph import NONE, UNREACHABLE, Arcs
from tndp_abm.paths.scan_records import Scratch
from tndp_abm.paths.visits import MIX, count_visit
from tndp_abm.service.vehicle_choice import first_at_least

_MOST_LEGS = 20
_MARGIN_MS = 1000


@helper
def write_journeys(
    calls: Records,
    access: Arcs,
    all_edges_ms: Ints,
    search: Records,
    groups: Records,
    scratch: Scratch,
    stamp: int,
    count: int,
) -> int:
    """Add the journeys that cost less than their group's bound after the first `count` steps. Return the new count."""
    for group in groups:
        edges_ms = all_edges_ms[group.first_edge : group.first_edge + group.intervals + 1]
        bound = group.bound
        walk_ms = UNREACHABLE
        for is_writing in (False, True):  # first the journeys lower the bound
            for arc in range(access.start[group.origin], access.start[group.origin + 1]):
                walk_ms = min(walk_ms, access.ms[arc] + scratch.on_foot_ms[access.head[arc]])
                number = variable(scratch.stations[access.head[arc]].newest)
                while number != NONE:
                    label = scratch.labels[number]
                    departure_ms = min(label.time_ms - access.ms[arc], edges_ms[-1])
                    cost = _cost(search, group, label, access.ms[arc], departure_ms)
                    if label.is_best and departure_ms >= edges_ms[0] and cost < bound:
                        if is_writing:
                            count = _write(calls, scratch, group.pair, number, access.ms[arc], stamp, count)
                        elif search.is_true:
                            bound = min(bound, cost + search.wait * _mean_lead_ms(edges_ms, departure_ms) + _MARGIN_MS)
                    number = variable(label.older)
        if walk_ms < UNREACHABLE and search.walk * walk_ms < bound:
            count = _write(calls, scratch, group.pair, variable(NONE), walk_ms, stamp, count)
    return count


@helper
def _cost(search: Records, group: Records, label: Records, access_ms: int, departure_ms: int) -> float:
    early = search.early * (group.earliest_ms - label.arrival_ms)
    late = search.late * (label.arrival_ms - group.latest_ms)
    travel = label.value + search.early * label.arrival_ms - search.wait * departure_ms
    return float(travel + (search.walk - search.wait) * access_ms + max(early, late, 0.0))


@helper
def _mean_lead_ms(edges_ms: Ints, departure_ms: int) -> float:
    """How much earlier, on average, they leave who choose the last whole interval before this time."""
    end = first_at_least(edges_ms, variable(0), len(edges_ms), departure_ms + 1) - 1
    return float(departure_ms - (edges_ms[end - 1] + edges_ms[end]) / 2) if end > 0 else np.inf


@helper
def _write(calls: Records, scratch: Scratch, pair: int, number: int, access_ms: int, stamp: int, count: int) -> int:
    """Add the journey from a label, or a walk alone from NONE, unless one like it is there. Return the new count."""
    fingerprint = (pair + 1) * MIX
    walk_ms = access_ms
    for end in range(count, count + _MOST_LEGS):
        if end >= len(scratch.steps) - 1:
            return len(scratch.steps)
        step = scratch.steps[end]
        step.pair = pair
        step.walk_ms = walk_ms if number == NONE else walk_ms + scratch.labels[number].walk_ms
        if number == NONE or scratch.labels[number].board_call == NONE:
            step.board_node = step.alight_node = NONE
            return end + 1 if count_visit(scratch.seen, stamp, fingerprint) == 1 else count
        label = scratch.labels[number]
        step.board_node = calls[label.board_call].node
        step.alight_node = calls[label.alight_call].node
        fingerprint = ((fingerprint + step.board_node + 1) * MIX + step.alight_node) * MIX
        number = variable(label.onward)
        walk_ms = 0
    return count
