"""Mean times and costs between all zones, on one day's vehicles.

Probes leave each zone in the middle of every minute of the period. Each knows the timetable, and takes the path that
costs least from that instant, with no charge for being early or late. A figure is the mean over those that arrive.
"""

import numpy as np
import pandas as pd

from tndp_abm.assignment.choices import interval_edges_ms
from tndp_abm.assignment.instants import Probes, journeys_at, rank_among
from tndp_abm.assignment.traces import trace
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.limits import check_limit
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import MINUTE_MS, SECOND_MS, to_ms
from tndp_abm.demand.cost import Journeys, Rates, generalised_cost
from tndp_abm.paths import PathFinder, PathSet
from tndp_abm.paths.timetable_paths import Travellers, candidate_paths
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures

_PARTS = ("ride_s", "wait_s", "walk_s", "transfers", "fare")
FIGURES = (*_PARTS, "cost", "reachable")

_MOST_PAIRS = 10_000_000
_LONGEST_JOURNEY_HOURS = 6
_ORIGINS_AT_A_TIME = 40
_PROBES_AT_A_TIME = 500_000


def skim_table(timetable: Timetable, departures: Departures, on_progress: OnProgress) -> pd.DataFrame:
    """A row for each origin and destination, in the order of the zones, with `FIGURES`."""
    zone_ids = timetable.network.zone_ids
    zones = len(zone_ids)
    check_limit(zones**2, _MOST_PAIRS, "pairs of zones", "Import the demand with --zones, to have fewer.")
    origin, destination = np.divmod(np.arange(zones**2), zones)
    probes = _probes(timetable, departures)
    figures = np.empty((zones**2, len(FIGURES)))
    for first in range(0, zones, _ORIGINS_AT_A_TIME):
        on_progress(Progress("zones", first, zones))
        block = slice(first * zones, (first + _ORIGINS_AT_A_TIME) * zones)
        paths = _paths(timetable, departures, ints(origin[block]), ints(destination[block]))
        figures[block] = _means(paths, departures, probes)
    on_progress(Progress("zones", zones, zones))
    table = pd.DataFrame(figures, columns=list(FIGURES))
    table.loc[origin == destination] = 0.0
    table.loc[origin == destination, "reachable"] = 1.0
    labels = np.array(zone_ids, dtype=object)
    table.insert(0, "origin", labels[origin])
    table.insert(1, "destination", labels[destination])
    return table


def _probes(timetable: Timetable, departures: Departures) -> Probes:
    time = timetable.network.settings.time
    start_s, end_s = np.clip(time.period_s, time.first_departure, time.last_departure)
    if start_s == end_s:  # nobody leaves home in the period
        start_s = time.first_departure
        end_s = time.last_departure
    span_ms = to_ms(end_s - start_s)
    count = max(1, round(span_ms / MINUTE_MS))
    start_ms = ints(to_ms(start_s) + (np.arange(count) + 0.5) * span_ms / count)
    return Probes(start_ms, rank_among(departures.passengers, np.full(count, 0.5)))


def _paths(timetable: Timetable, departures: Departures, origin: Ints, destination: Ints) -> PathSet:
    """Every path that is the cheapest at some instant."""
    network = timetable.network
    costs = network.settings.costs
    per_leg = network.lines.fare.max() + costs.transfer_penalty + costs.mode_change_penalty
    per_hour = costs.travel_per_hour * max(1, costs.wait_weight)
    dearest = _LONGEST_JOURNEY_HOURS * per_hour + network.settings.network.max_legs * per_leg
    pair = np.flatnonzero(origin != destination)
    travellers = Travellers(
        pair=ints(pair),
        origin=ints(origin[pair]),
        destination=ints(destination[pair]),
        desired_arrival_s=floats(np.zeros(len(pair))),
        passenger_class=ints(np.zeros(len(pair))),
        cost_to_beat=floats(np.full(len(pair), dearest)),
    )
    # Due at midnight, nobody is early. Making that dear stops the scan from keeping only each pair's best interval.
    rates = Rates.of(costs)._replace(early_per_hour=2 * costs.travel_per_hour, late_per_hour=0)
    class_rates = {name: floats([rate]) for name, rate in rates._asdict().items()}
    edges_ms = interval_edges_ms(network.settings)
    scanned = candidate_paths(timetable, departures, edges_ms, travellers, class_rates).by_pair(network)
    if network.is_classic:  # the paper's rules forbid some of the scan's journeys, and the next best must stand in
        return PathFinder(network).for_pairs(origin, destination).extended(scanned)
    return PathSet(network, origin, destination, [scanned.get(number, ()) for number in range(len(origin))])


def _means(paths: PathSet, departures: Departures, probes: Probes) -> Floats:
    """A row of `FIGURES` for each pair. All but `reachable` are NaN if no probe arrives."""
    means = np.full((len(paths.by_pair), len(FIGURES)), np.nan)
    means[:, FIGURES.index("reachable")] = 0
    rates = Rates.of(paths.network.settings.costs)._replace(early_per_hour=0, late_per_hour=0)
    instants = len(probes.start_ms)
    path_start = paths.arrays.pair_start
    with_paths = np.flatnonzero(np.diff(path_start))
    for pairs in np.array_split(with_paths, 1 + len(paths) * instants // _PROBES_AT_A_TIME):
        if len(pairs) == 0:
            continue
        numbers = ints(np.arange(path_start[pairs[0]], path_start[pairs[-1] + 1]))
        traces = trace(departures, paths.arrays, numbers, probes.start_ms[0], probes.start_ms[-1] + 1)
        flat = journeys_at(traces, probes, numbers - numbers[0], np.zeros(len(numbers)))
        journeys = Journeys(*(field.reshape(len(numbers), instants) for field in flat))  # a row for each path
        arrives = journeys.arrival_s < departures.horizon_ms / SECOND_MS
        cost = np.where(arrives, generalised_cost(journeys, rates), np.inf)

        first_row = path_start[pairs] - numbers[0]
        best_row = _cheapest_rows(cost, first_row)
        counted = np.take_along_axis(arrives, best_row, axis=0)
        arrivals = counted.sum(axis=1)
        for column, values in enumerate([*(getattr(journeys, part) for part in _PARTS), cost]):
            total = np.take_along_axis(values, best_row, axis=0).sum(axis=1, where=counted)
            means[pairs, column] = total / np.where(arrivals > 0, arrivals, np.nan)
        means[pairs, FIGURES.index("reachable")] = arrivals / instants
    return means


def _cheapest_rows(cost: Floats, first_row: Ints) -> Ints:
    """For each run of rows that starts at one of `first_row`, and each column, the first row with the least cost."""
    least = np.minimum.reduceat(cost, first_row)
    is_least = cost == least.repeat(np.diff(first_row, append=len(cost)), axis=0)
    rows = np.where(is_least, np.arange(len(cost))[:, None], len(cost))
    return ints(np.minimum.reduceat(rows, first_row))
