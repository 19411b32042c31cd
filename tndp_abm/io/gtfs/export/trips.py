"""trips.txt and stop_times.txt: a service plan's trips, to the second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.limits import MAX_CALLS, check_limit
from tndp_abm.core.units import SECOND_MS
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.export.operators import SERVICE_ID, route_id_of
from tndp_abm.io.gtfs.export.stops import LineStop, usual_platforms
from tndp_abm.io.gtfs.trips import LINE_COLUMN
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.network import Network
from tndp_abm.service import ServicePlan


class _Trip(NamedTuple):
    trip_id: str
    direction: int
    departure_s: int
    timing: int


def span_needed_ms(window: tuple[int, int]) -> tuple[int, int]:
    """The time that a plan must cover for its export: the window, and as long again."""
    start_s, end_s = window
    return (start_s - 1) * SECOND_MS, (2 * end_s - start_s) * SECOND_MS


class ExportedTrips:
    """The trips of a plan that leave in a window.

    A direction with fewer than two there also takes the next ones, up to two, so that its headway shows.
    """

    def __init__(self, network: Network, plan: ServicePlan, window: tuple[int, int]) -> None:
        self._network = network
        self._plan = plan
        departure_s = ints((plan.trips.departure_ms + SECOND_MS // 2) // SECOND_MS)
        chosen = [self._choose(direction, departure_s, window) for direction in range(len(network.directions.line))]
        calls = np.dot([len(trips) for trips in chosen], np.diff(network.directions.node_start))
        check_limit(calls, MAX_CALLS // 4, "stop times", "Export a shorter window, or lower frequencies.")
        self._trips = [
            _Trip(self._new_id(direction, number), direction, int(departure_s[trip]), int(plan.trips.timing[trip]))
            for direction, trips in enumerate(chosen)
            for number, trip in enumerate(trips, start=1)
        ]

    def __len__(self) -> int:
        return len(self._trips)

    def trip_rows(self) -> Iterator[Row]:
        network = self._network
        lines = network.scenario.lines.to_dict("records")
        stop_names = network.scenario.stops["name"].tolist()
        for trip in self._trips:
            line = lines[network.directions.line[trip.direction]]
            label = network.directions.label[trip.direction]
            last_node = network.directions.node_start[trip.direction + 1] - 1
            yield {
                "route_id": route_id_of(line),
                "service_id": SERVICE_ID,
                "trip_id": trip.trip_id,
                "trip_headsign": stop_names[network.nodes.stop[last_node]],
                "direction_id": label if label < 2 else "",
                LINE_COLUMN: line["line_id"],
            }

    def stop_time_rows(self) -> Iterator[Row]:
        """Standing at either end is no part of a trip."""
        timings = self._plan.timings
        arrive_s = np.rint(timings.arrive_ms / SECOND_MS).astype(int).tolist()
        leave_s = np.rint(timings.leave_ms / SECOND_MS).astype(int).tolist()
        stop_ids = self._stop_ids_by_direction()
        for trip in self._trips:
            entries = range(timings.start[trip.timing], timings.start[trip.timing + 1])
            for position, entry in enumerate(entries):
                leaves_s = arrive_s[entry] if entry == entries[-1] else leave_s[entry]
                yield {
                    "trip_id": trip.trip_id,
                    "arrival_time": format_time(trip.departure_s + max(0, arrive_s[entry])),
                    "departure_time": format_time(trip.departure_s + leaves_s),
                    "stop_id": stop_ids[trip.direction][position],
                    "stop_sequence": position + 1,
                    "pickup_type": 1 - timings.pickup[entry],
                    "drop_off_type": 1 - timings.drop_off[entry],
                }

    def _choose(self, direction: int, departure_s: Ints, window: tuple[int, int]) -> range:
        """The plan's numbers of a direction's trips."""
        start_s, end_s = window
        own_first, own_end = np.searchsorted(self._plan.trips.direction, [direction, direction + 1])
        bounds_s = [start_s, end_s, 2 * end_s - start_s]
        first, window_end, last_end = own_first + np.searchsorted(departure_s[own_first:own_end], bounds_s)
        return range(first, max(window_end, min(first + 2, last_end)))

    def _new_id(self, direction: int, number: int) -> str:
        directions = self._network.directions
        return f"{self._network.line_ids[directions.line[direction]]}_{directions.label[direction]}_{number}"

    def _stop_ids_by_direction(self) -> list[list[str]]:
        network = self._network
        directions = network.directions
        platforms = usual_platforms(network.scenario)
        stop_ids = []
        for direction, label in enumerate(directions.label.tolist()):
            line_id = network.line_ids[directions.line[direction]]
            stops = network.nodes.stop[directions.node_start[direction] : directions.node_start[direction + 1]]
            stop_ids.append(
                [platforms.get(LineStop(line_id, label, i), network.stop_ids[stop]) for i, stop in enumerate(stops)]
            )
        return stop_ids
