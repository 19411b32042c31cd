"""Median travel times between all zones, by the timetable.

Someone leaves each zone in every minute of the period, and takes the journey that arrives first. With every weight at
1, the cost to go of `scan.py` is the time that is left, so one scan answers for all origins and minutes.
"""

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.jit import kernel, variable
from tndp_abm.core.limits import check_limit
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import MINUTE_MS, to_ms
from tndp_abm.execution.threads import in_threads
from tndp_abm.network import Network
from tndp_abm.network.search_graph import Arcs
from tndp_abm.paths.scan import MOST_LEGS, NO_JOURNEY, CostsToGo, any_time, scan, walk_by_stations_ms
from tndp_abm.paths.time_graph import Weights, events_of, time_graph
from tndp_abm.scenario import Scenario, Settings
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import free_flow
from tndp_abm.service.vehicle_choice import first_at_least

TIME_ALONE = Weights(wait=1.0, walk=1.0, crowding=0.0, early=0.0, late=0.0, money=0.0, transfer=0.0, mode_change=0.0)

_WHOLE_WAY_M = 2500
_MOST_ZONES = 10_000
_MOST_GOALS = 32
_CELLS_AT_A_TIME = 1 << 25  # of one scan's table
_SCANS_BETWEEN_REPORTS = 4


def with_walks_between_zones(scenario: Scenario) -> Network:
    """Zones with positions are joined on foot, even where the scenario's own passengers never walk the whole way."""
    if not scenario.settings.walking.whole_way_m and scenario.zones[["lat", "x"]].notna().any(axis=None):
        scenario = scenario.with_settings({"walking.whole_way_m": _WHOLE_WAY_M})
    return Network(scenario)


def minutes_ms(settings: Settings) -> Ints:
    """The middle of each minute of the period."""
    time = settings.time
    start_s, end_s = np.clip(time.period_s, time.first_departure, time.last_departure)
    if start_s == end_s:  # nobody leaves home in the period
        start_s = time.first_departure
        end_s = time.last_departure
    span_ms = to_ms(end_s - start_s)
    count = max(1, round(span_ms / MINUTE_MS))
    return ints(to_ms(start_s) + (np.arange(count) + 0.5) * span_ms / count)


def median_times_ms(timetable: Timetable, longest_ms: int, on_progress: OnProgress) -> NDArray[np.int32]:
    """A row for each origin and a column for each destination. NO_JOURNEY where it is above `longest_ms`.

    Of an even number of times, the median is the lower of the middle two. A zone is 0 from itself.
    """
    network = timetable.network
    zones = ints(np.arange(len(network.zone_ids)))
    check_limit(len(zones), _MOST_ZONES, "zones", "Use fewer and larger ones.")
    leave_ms = minutes_ms(network.settings)
    until_ms = leave_ms[-1] + longest_ms
    graph = time_graph(timetable, events_of(timetable, free_flow(timetable), until_ms), TIME_ALONE)
    walks = network.chained_walks
    middle = (len(leave_ms) - 1) // 2

    def medians_to(destination: Ints) -> NDArray[np.int32]:
        on_foot_ms = np.column_stack([network.whole_way.ms(zones, zone) for zone in destination])
        times_ms = np.repeat(np.minimum(on_foot_ms, NO_JOURNEY).astype(np.int32)[:, None], len(leave_ms), axis=1)
        costs = scan(graph, walks.to_zones, any_time(destination), leave_ms[0], until_ms)
        _shorten(costs, walks.from_zones, walks.to_zones, ints(destination), leave_ms, times_ms)
        return np.partition(times_ms, middle, axis=1)[:, middle].copy()

    goals = np.clip(_CELLS_AT_A_TIME // max(len(graph.nodes), len(zones) * len(leave_ms)), 4, _MOST_GOALS)
    batches = np.split(zones, range(goals, len(zones), goals))
    parts = []
    for first in range(0, len(batches), _SCANS_BETWEEN_REPORTS):
        on_progress(Progress("zones", int(batches[first][0]), len(zones)))
        parts += in_threads(medians_to, batches[first : first + _SCANS_BETWEEN_REPORTS])
    on_progress(Progress("zones", len(zones), len(zones)))
    medians_ms = np.concatenate(parts, axis=1)
    medians_ms[medians_ms > longest_ms + MOST_LEGS] = NO_JOURNEY  # the scan adds a millisecond for each leg
    np.fill_diagonal(medians_ms, 0)
    return medians_ms


@kernel
def _shorten(
    costs: CostsToGo, from_zones: Arcs, to_zones: Arcs, destination: Ints, leave_ms: Ints, times_ms: NDArray[np.int32]
) -> None:
    """Lower each time, by origin, minute and goal, to that of the quickest journey by way of a station."""
    events = costs.graph.events
    departures = events.departures
    for origin in range(len(times_ms)):
        for goal in range(len(destination)):
            on_foot_ms = walk_by_stations_ms(from_zones, to_zones, origin, destination[goal])
            if on_foot_ms < times_ms[origin, 0, goal]:
                times_ms[origin, :, goal] = on_foot_ms
        for arc in range(from_zones.start[origin], from_zones.start[origin + 1]):
            departure, beyond = departures.start[from_zones.head[arc]], departures.start[from_zones.head[arc] + 1]
            for minute in range(len(leave_ms)):
                on_platform_ms = leave_ms[minute] + from_zones.ms[arc] + events.boarding_ms
                departure = first_at_least(departures.time_ms, departure, beyond, on_platform_ms)
                if departure == beyond:
                    break
                row = variable(events.calls[departures.call[departure]].platform) - costs.first
                if row >= len(costs.table):
                    break
                so_far_ms = np.int32(departures.time_ms[departure] - leave_ms[minute])
                best_ms, to_go_ms = times_ms[origin, minute], costs.table[row]
                for goal in range(len(best_ms)):
                    best_ms[goal] = min(best_ms[goal], np.int32(so_far_ms + to_go_ms[goal]))
