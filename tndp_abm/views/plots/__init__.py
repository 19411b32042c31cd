"""The report's figures as matplotlib functions.

Each draws on `ax`, or on a new pyplot figure, and returns the Axes. They read only a result's tables, so they
work on a result from `load_result`, and show what vehicles really did. Counts from a run with `demand.sample`
are scaled back to the whole demand.
"""

from tndp_abm.views.plots.access import access_map
from tndp_abm.views.plots.design import frequencies, frontier, search_trail, total_costs
from tndp_abm.views.plots.gains import gains_map
from tndp_abm.views.plots.learning import convergence, cost_by_day, cost_by_interval, departures
from tndp_abm.views.plots.lines import load_profile, time_distance
from tndp_abm.views.plots.maps import load_map, network_map
from tndp_abm.views.plots.queues import cumulative_curves, left_behind

__all__ = [
    "access_map",
    "convergence",
    "cost_by_day",
    "cost_by_interval",
    "cumulative_curves",
    "departures",
    "frequencies",
    "frontier",
    "gains_map",
    "left_behind",
    "load_map",
    "load_profile",
    "network_map",
    "search_trail",
    "time_distance",
    "total_costs",
]
