"""How far along a line each of its stops lies, for time-distance diagrams."""

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.units import MINUTE_MS
from tndp_abm.network.lines import Nodes, link_lengths_of_nodes
from tndp_abm.scenario import Scenario


def distances_along(scenario: Scenario, nodes: Nodes, direction: int) -> tuple[Floats, str]:
    """In km if every link has a length, or else in minutes of running; and which."""
    own = np.flatnonzero(nodes.direction == direction)[1:]
    links_m = link_lengths_of_nodes(scenario)[own]
    if np.isfinite(links_m).all() and links_m.any():
        return floats(np.cumsum([0, *links_m]) / 1000), "Distance (km)"
    return floats(np.cumsum([0, *nodes.run_ms[own]]) / MINUTE_MS), "Distance (minutes of running)"
