"""Trips and their calls, from a network and its lines' frequencies."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_CALLS, MAX_FREQUENCY, MAX_TRIPS, check_limit
from tndp_abm.core.units import DAY_MS, HOUR_MS, to_ms
from tndp_abm.network.network import Network


class Timetable:
    """Every trip from before the first passenger leaves home until `horizon_ms`, a day after the last.

    Trips are numbered by direction, then time. A *call* is one trip at one line node. Calls are numbered
    by line node, then trip, so that a node's calls lie side by side.

    `frequencies` is a number for all lines, a mapping by line id, or an array in line order.
    """

    def __init__(self, network: Network, frequencies: ArrayLike | Mapping[str, float] | None = None) -> None:
        self.network = network
        self.frequencies = frequency_array(network, frequencies)
        self.start_ms = to_ms(network.settings.time.first_departure)
        self.horizon_ms = to_ms(network.settings.time.last_departure) + DAY_MS

        nodes = network.nodes
        self.trip_direction, self.trip_departure_ms = self._trips()
        trips = np.bincount(self.trip_direction, minlength=len(network.directions.line))
        self.trip_start = starts(trips)  #: the trips of each direction
        self.call_start = starts(trips[nodes.direction])  #: the calls at each line node
        #: trip + this is the trip's call at each line node
        self.call_offset = ints(self.call_start[:-1] - self.trip_start[nodes.direction])
        node = row_of(self.call_start)
        self.call_trip = ints(np.arange(len(node)) - self.call_offset[node])
        self.arrive_ms = ints(self.trip_departure_ms[self.call_trip] + nodes.arrive_ms[node])
        self.leave_ms = ints(self.arrive_ms + nodes.dwell_ms[node])

    @property
    def operating_cost(self) -> float:
        return self.network.operating_cost(self.frequencies)

    def _trips(self) -> tuple[Ints, Ints]:
        check_size(self.network, self.frequencies)
        directions = self.network.directions
        frequency = self.frequencies[directions.line]
        trip_zero_ms = self.start_ms + directions.offset_ms
        earliest_ms = self.start_ms - _trip_ms(self.network)
        first = np.floor((earliest_ms - trip_zero_ms) * frequency / HOUR_MS)
        last = np.ceil((self.horizon_ms - trip_zero_ms) * frequency / HOUR_MS)
        start = starts((last - first + 1).astype(np.int64))
        direction = row_of(start)
        number = first[direction] + place_in_row(start)
        with np.errstate(over="ignore"):
            departure_ms = trip_zero_ms[direction] + np.rint(number * HOUR_MS / frequency[direction])
        runs = (departure_ms >= earliest_ms[direction]) & (departure_ms <= self.horizon_ms)
        return ints(direction[runs]), ints(departure_ms[runs])


def _trip_ms(network: Network) -> Ints:
    """The time from leaving each direction's first stop to leaving its last."""
    return network.nodes.leave_ms[network.directions.node_start[1:] - 1]


def check_size(network: Network, frequencies: Floats) -> None:
    """Refuse frequencies whose timetable would be too large."""
    time, directions = network.settings.time, network.directions
    span_ms = to_ms(time.last_departure - time.first_departure) + DAY_MS + _trip_ms(network)
    trips = span_ms * frequencies[directions.line] / HOUR_MS + 1
    remedy = "Lower the lines' frequencies, or their max_frequency for a search."
    check_limit(trips.sum(), MAX_TRIPS, "vehicle trips", remedy)
    check_limit((trips * np.diff(directions.node_start)).sum(), MAX_CALLS, "vehicle stops", remedy)


def frequency_array(network: Network, frequencies: ArrayLike | Mapping[str, float] | None) -> Floats:
    """Checked frequencies in line order."""
    if frequencies is None or isinstance(frequencies, Mapping):
        return floats(network.scenario.with_frequencies(frequencies or {}).lines["frequency"])
    values = floats(frequencies)
    lines = len(network.line_ids)
    if values.shape not in ((), (lines,)) or not ((values > 0) & (values <= MAX_FREQUENCY)).all():
        raise InputError(
            f"Frequencies {values.tolist()}: give one for each of the {lines} lines, "
            f"above 0 and at most {MAX_FREQUENCY:,} vehicles an hour."
        )
    return floats(np.broadcast_to(values, lines))
