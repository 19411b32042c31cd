"""Times and costs between all zones, on one day's vehicles.

Probes leave each zone in the middle of every minute of the period. Each knows the timetable, and takes the journey that
costs least from that instant, with no charge for being early or late. A figure is the mean over those that arrive.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.jit import Records, helper, kernel, record_type, variable
from tndp_abm.core.limits import check_limit
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import MINUTE_MS, NEVER_MS, SECOND_MS, to_ms
from tndp_abm.demand.cost import Journeys, Rates, generalised_cost
from tndp_abm.execution.threads import in_threads
from tndp_abm.network.search_graph import NONE, SearchGraph
from tndp_abm.paths.scan_records import STAYS_SEATED
from tndp_abm.paths.timetable_search import Profile, Profiles
from tndp_abm.scenario import Settings
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures
from tndp_abm.service.vehicle_choice import first_at_least

_PARTS = ("ride_s", "wait_s", "walk_s", "transfers", "fare")
FIGURES = (*_PARTS, "cost", "reachable")

_MOST_PAIRS = 10_000_000
_ZONES_AT_A_TIME = 20
#: One probe's. All are 0 if she never arrives.
JOURNEY = record_type(
    **dict.fromkeys([*_PARTS, "mode_changes", "crowded_s", "reachable"], np.float32),
)
#: The cheapest start for a probe: a `label`, after so long a walk.
_START = record_type(value=np.float64, label=np.int64, access_ms=np.int64)


class _Vehicles(NamedTuple):
    calls: Records  #: as in `Connections`
    arrive_ms: Ints  #: at each
    rates: Records  #: of the search


class _Probes(NamedTuple):
    leave_ms: Ints
    whole_way_ms: Ints  #: on foot, from each zone
    starts: Records  #: scratch space


class Probes:
    """Those of every zone and minute."""

    def __init__(self, timetable: Timetable, departures: Departures) -> None:
        self._whole_way = timetable.network.whole_way
        self._graph = timetable.network.search_graph
        self._leave_ms = _minutes_ms(timetable.network.settings)
        self._profiles = Profiles(timetable, departures, self._leave_ms[0], self._leave_ms[-1] + 1)
        calls = self._profiles.connections.calls
        arrive_ms = ints(departures.call_arrive_ms[departures.call_offset[calls["node"]] + calls["trip"]])
        self._vehicles = _Vehicles(calls, arrive_ms, self._profiles.rates)

    def to(self, zone: int) -> Records:
        """Their journeys, with a row for each origin and a column for each minute."""
        journeys = np.zeros((len(self._graph.access.start) - 1, len(self._leave_ms)), dtype=JOURNEY)
        starts = np.empty(len(self._leave_ms) + 1, dtype=_START)
        probes = _Probes(self._leave_ms, self._whole_way.ms(np.arange(len(journeys)), zone), starts)
        _send_probes(self._graph, self._vehicles, self._profiles.to(zone), probes, journeys)
        journeys[zone] = 0
        journeys["reachable"][zone] = 1
        return journeys


def skim_table(timetable: Timetable, departures: Departures, on_progress: OnProgress) -> pd.DataFrame:
    """A row for each origin and destination, in the order of the zones, with `FIGURES`. NaN if no probe arrives."""
    zone_ids = np.array(timetable.network.zone_ids, dtype=object)
    zones = len(zone_ids)
    check_limit(zones**2, _MOST_PAIRS, "pairs of zones", "Import the demand with --zones, to have fewer.")
    probes = Probes(timetable, departures)
    rates = Rates.of(timetable.network.settings.costs)

    def figures_to(zone: int) -> Floats:
        journeys = probes.to(zone)
        sums = np.einsum("zmf->fz", journeys.view(np.float32).reshape(*journeys.shape, -1), dtype=np.float64)
        with np.errstate(invalid="ignore"):
            mean = Journeys(0, 0, **dict(zip(JOURNEY.names or (), sums[:-1] / sums[-1], strict=False)))
        parts = [getattr(mean, part) for part in _PARTS]
        return np.column_stack([*parts, generalised_cost(mean, rates), sums[-1] / journeys.shape[1]])

    figures = []
    for first in range(0, zones, _ZONES_AT_A_TIME):
        on_progress(Progress("zones", first, zones))
        figures += in_threads(figures_to, range(first, min(first + _ZONES_AT_A_TIME, zones)))
    on_progress(Progress("zones", zones, zones))
    table = pd.DataFrame(np.stack(figures, axis=1).reshape(zones**2, -1), columns=list(FIGURES))
    table.insert(0, "origin", zone_ids.repeat(zones))
    table.insert(1, "destination", np.tile(zone_ids, zones))
    return table


def _minutes_ms(settings: Settings) -> Ints:
    time = settings.time
    start_s, end_s = np.clip(time.period_s, time.first_departure, time.last_departure)
    if start_s == end_s:  # nobody leaves home in the period
        start_s = time.first_departure
        end_s = time.last_departure
    span_ms = to_ms(end_s - start_s)
    count = max(1, round(span_ms / MINUTE_MS))
    return ints(to_ms(start_s) + (np.arange(count) + 0.5) * span_ms / count)


@kernel
def _send_probes(graph: SearchGraph, vehicles: _Vehicles, profile: Profile, probes: _Probes, journeys: Records) -> None:
    leave_ms, whole_way_ms, starts = probes
    rates = vehicles.rates[0]
    access = graph.access
    for zone in range(len(journeys)):
        for start in starts:
            start.value = np.inf
        walk_ms = whole_way_ms[zone]
        for arc in range(access.start[zone], access.start[zone + 1]):
            walk_ms = min(walk_ms, access.ms[arc] + profile.on_foot_ms[access.head[arc]])
            number = profile.newest[access.head[arc]]
            while number != NONE:  # offer it to the last probe that is in time for it
                label = profile.labels[number]
                start = starts[first_at_least(leave_ms, variable(0), len(leave_ms), label.time_ms - access.ms[arc] + 1)]
                value = label.value + (rates.walk - rates.wait) * access.ms[arc]
                if value < start.value:
                    start.value, start.label, start.access_ms = value, number, access.ms[arc]
                number = variable(label.older)

        best = len(leave_ms)
        for minute in range(len(leave_ms) - 1, -1, -1):
            is_new = minute + 1 == len(leave_ms) or starts[minute + 1].value < starts[best].value
            best = minute + 1 if is_new else best
            journey = journeys[zone, minute]
            if walk_ms < NEVER_MS and rates.walk * walk_ms <= starts[best].value - rates.wait * leave_ms[minute]:
                journey.walk_s = walk_ms / SECOND_MS
                journey.reachable = 1
            elif not is_new and journeys[zone, minute + 1].ride_s:
                journeys[zone, minute] = journeys[zone, minute + 1]
                journey.wait_s += (leave_ms[minute + 1] - leave_ms[minute]) / SECOND_MS
            elif starts[best].value < np.inf:
                _follow(graph, vehicles, profile.labels, starts[best], leave_ms[minute], journey)


@helper
def _follow(
    graph: SearchGraph, vehicles: _Vehicles, labels: Records, start: Records, time_ms: int, journey: Records
) -> None:
    """Add up a journey, leg by leg."""
    walk_ms = start.access_ms
    mode = NONE
    label = labels[start.label]
    while label.board_call != NONE:
        board = vehicles.calls[label.board_call]
        if label.walk_ms != STAYS_SEATED:
            walk_ms = min(walk_ms + label.walk_ms + graph.boarding_ms, board.leave_ms - time_ms)  # if it is timed
            journey.walk_s += walk_ms / SECOND_MS
            journey.wait_s += (board.leave_ms - time_ms - walk_ms) / SECOND_MS
            journey.fare += board.fare
            journey.transfers += mode != NONE
            journey.mode_changes += mode != NONE and mode != graph.station_mode[board.station]
            time_ms = variable(board.leave_ms)
        mode = graph.station_mode[board.station]
        journey.ride_s += (vehicles.arrive_ms[label.alight_call] - time_ms) / SECOND_MS
        crowded_ms = vehicles.calls[label.alight_call].crowded_by_arrival_ms - board.crowded_by_leaving_ms
        journey.crowded_s += crowded_ms / SECOND_MS
        time_ms = vehicles.arrive_ms[label.alight_call]
        walk_ms = graph.alighting_ms
        label = labels[label.onward]
    journey.walk_s += (walk_ms + label.walk_ms) / SECOND_MS
    journey.reachable = 1
