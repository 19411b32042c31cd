"""How many vehicles a line needs."""

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, sum_by
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network.lines import build_directions, line_values
from tndp_abm.scenario import Scenario


def cycle_times_s(scenario: Scenario) -> Floats:
    """The time after which each line's vehicle can start again: each direction's trip, and a layover after each.

    A line with one direction that is not a loop runs back empty, which takes as long as the way out.
    """
    directions, nodes = build_directions(scenario)
    first, last = directions.node_start[:-1], directions.node_start[1:] - 1
    trip_s = nodes.arrive_ms[last] / SECOND_MS + line_values(scenario, "layover_s")[directions.line]
    returns_empty = (np.bincount(directions.line)[directions.line] == 1) & (nodes.stop[first] != nodes.stop[last])
    return floats(sum_by(directions.line, trip_s * (1 + returns_empty), len(scenario.lines)))


def vehicles_needed(cycle_s: Floats, frequencies: Floats) -> Ints:
    """Whole vehicles: the cycle time over the headway, rounded up. Lines do not share vehicles."""
    return np.maximum(1, np.ceil(cycle_s * frequencies / 3600 - 1e-6)).astype(np.int64)
