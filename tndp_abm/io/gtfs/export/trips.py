"""trips.txt and stop_times.txt: a service plan's trips, to the second."""

import itertools
from collections.abc import Iterator

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, ints
from tndp_abm.core.limits import MAX_CALLS, check_limit
from tndp_abm.core.units import DAY_S, SECOND_MS
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.export.names import FeedNames
from tndp_abm.io.gtfs.export.operators import EVE_SERVICE_ID, SERVICE_ID
from tndp_abm.io.gtfs.trips import LINE_COLUMN
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.service import ServicePlan
from tndp_abm.service.blocks import blocks


def span_needed_ms(window: Window, listed_window: Window) -> tuple[int, int]:
    """The time that a plan must cover for its export."""
    start_s, end_s = window
    return (min(start_s, listed_window[0]) - 1) * SECOND_MS, max(2 * end_s - start_s, listed_window[1]) * SECOND_MS


def day_round(network: Network, window: Window) -> Window:
    """24 hours round the window. The exported day repeats, so listed trips beyond those would clash."""
    spare_s = DAY_S - (window[1] - window[0])
    first_listed_s = int(network.listed.leave_ms.min(initial=window[0] * SECOND_MS)) // SECOND_MS
    start_s = max(first_listed_s, window[0] - spare_s // 2)
    return start_s, start_s + DAY_S


class ExportedTrips:
    """The trips of a plan that leave in a window. Listed lines have a window of their own.

    A direction at a headway with fewer than two there also takes the next ones, up to two, so that its headway shows.
    """

    def __init__(self, network: Network, plan: ServicePlan, window: Window, listed_window: Window) -> None:
        self._network = network
        self._plan = plan
        self._names = FeedNames(network)
        self._departure_s = ints((plan.trips.departure_ms + SECOND_MS // 2) // SECOND_MS)
        is_listed = network.scenario.lines["listed_frequency"].notna().to_numpy()[network.directions.line]
        chosen = [
            self._leaving(direction, *listed_window) if listed else self._showing_headway(direction, *window)
            for direction, listed in enumerate(is_listed)
        ]
        calls = np.dot([len(trips) for trips in chosen], np.diff(network.directions.node_start))
        check_limit(calls, MAX_CALLS // 4, "stop times", "Export a shorter window, or lower frequencies.")
        # With no listed trips the fleet comes from cycle times, which blocks would not bear out.
        self._blocks = blocks(network, plan, whole_plan=True) if network.listed.trip_ids else None
        self._ids: dict[int, str] = {}  # by the plan's number of each trip
        taken = set(network.listed.trip_ids)
        for direction, trips in enumerate(chosen):
            new_ids = (trip_id for trip_id in self._numbered_ids(direction) if trip_id not in taken)
            for trip in trips:
                listed = plan.trips.listed[trip]
                self._ids[trip] = next(new_ids) if listed == NO_TRIP else network.listed.trip_ids[listed]

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def has_eve(self) -> bool:
        """Whether some set out before midnight, and so belong to the service of the day before."""
        return any(self._departure_s[trip] < 0 for trip in self._ids)

    def trip_rows(self) -> Iterator[Row]:
        network = self._network
        stop_names = network.scenario.stops["name"].tolist()
        for trip, trip_id in self._ids.items():
            direction = self._plan.trips.direction[trip]
            label = network.directions.label[direction]
            last_node = network.directions.node_start[direction + 1] - 1
            yield {
                "route_id": self._names.route_id(network.listed.route_ids[self._plan.trips.route[trip]]),
                "service_id": EVE_SERVICE_ID if self._departure_s[trip] < 0 else SERVICE_ID,
                "trip_id": trip_id,
                "trip_headsign": stop_names[network.nodes.stop[last_node]],
                "direction_id": label if label < 2 else "",
                **({} if self._blocks is None else {"block_id": self._blocks.block[trip] + 1}),
                LINE_COLUMN: network.line_ids[network.directions.line[direction]],
            }

    def stop_time_rows(self) -> Iterator[Row]:
        """Standing at either end is no part of a trip."""
        timings = self._plan.timings
        arrive_s = np.rint(timings.arrive_ms / SECOND_MS).astype(int).tolist()
        leave_s = np.rint(timings.leave_ms / SECOND_MS).astype(int).tolist()
        for trip, trip_id in self._ids.items():
            start_s = int(self._departure_s[trip])
            if start_s < 0:
                start_s += DAY_S
            entries = self._entries(trip)
            for sequence, (entry, stop_id) in enumerate(zip(entries, self._stop_ids(trip), strict=True), start=1):
                leaves_s = arrive_s[entry] if entry == entries[-1] else leave_s[entry]
                yield {
                    "trip_id": trip_id,
                    "arrival_time": format_time(start_s + max(0, arrive_s[entry])),
                    "departure_time": format_time(start_s + leaves_s),
                    "stop_id": stop_id,
                    "stop_sequence": sequence,
                    "pickup_type": 1 - timings.pickup[entry],
                    "drop_off_type": 1 - timings.drop_off[entry],
                }

    def stops_by_trip(self) -> dict[str, list[str]]:
        """The feed's stop ids along each trip."""
        return {trip_id: self._stop_ids(trip) for trip, trip_id in self._ids.items()}

    def links(self) -> list[tuple[str, str, bool]]:
        """The pairs of trips that one vehicle makes in turn, and whether riders may stay seated."""
        seated = self._plan.trips.next_trip
        next_trip = (seated if self._blocks is None else self._blocks.next_trip).tolist()
        linked = [trip for trip in self._ids if next_trip[trip] in self._ids]
        return [(self._ids[trip], self._ids[next_trip[trip]], next_trip[trip] == seated[trip]) for trip in linked]

    def _leaving(self, direction: int, start_s: int, end_s: int) -> range:
        """The plan's numbers of a direction's trips between two times."""
        own_first, own_end = np.searchsorted(self._plan.trips.direction, [direction, direction + 1])
        return range(*(own_first + np.searchsorted(self._departure_s[own_first:own_end], [start_s, end_s])))

    def _showing_headway(self, direction: int, start_s: int, end_s: int) -> range:
        inside = self._leaving(direction, start_s, end_s)
        return inside if len(inside) > 1 else self._leaving(direction, start_s, 2 * end_s - start_s)[:2]

    def _numbered_ids(self, direction: int) -> Iterator[str]:
        directions = self._network.directions
        line_id = self._network.line_ids[directions.line[direction]]
        return (f"{line_id}_{directions.label[direction]}_{number}" for number in itertools.count(1))

    def _entries(self, trip: int) -> range:
        """Where a trip's calls are in the plan's timings."""
        timing = self._plan.trips.timing[trip]
        return range(*self._plan.timings.start[timing : timing + 2])

    def _stop_ids(self, trip: int) -> list[str]:
        platforms = self._plan.timings.platform[self._entries(trip)].tolist()
        return self._names.stop_ids(int(self._plan.trips.direction[trip]), platforms)
