"""A service plan from each line's frequency.

Trip n of a direction leaves its first stop at `first_departure + offset + n / frequency`, for negative n too.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_CALLS, MAX_FREQUENCY, MAX_TRIPS, check_limit
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.service.plan import ServicePlan, Timings, Trips

#: Vehicles an hour: one number for all lines, some lines' own by id, or an array in line order. None is today's.
LineFrequencies: TypeAlias = ArrayLike | Mapping[str, float] | None


def plan_at(
    network: Network, frequencies: LineFrequencies = None, *, shift_s: float = 0, span_ms: tuple[int, int] | None = None
) -> ServicePlan:
    """The plan that runs each line at its frequency, `shift_s` later than its offset says.

    It holds the trips that run at some time in `span_ms`: by default, from when the first passenger leaves home
    until service ends.
    """
    per_hour = frequency_array(network, frequencies)
    span_ms = span_ms or (network.start_ms, network.horizon_ms)
    check_size(network, per_hour, span_ms)
    direction, departure_ms = _even_departures(network, per_hour, to_ms(shift_s), span_ms)
    nodes = network.nodes
    timings = Timings(network.directions.node_start, nodes.arrive_ms, nodes.leave_ms, nodes.pickup, nodes.drop_off)
    return ServicePlan(Trips(direction, departure_ms, timing=direction), timings, per_hour)


def _even_departures(network: Network, per_hour: Floats, shift_ms: int, span_ms: tuple[int, int]) -> tuple[Ints, Ints]:
    """Each trip's direction, and when it leaves."""
    from_ms, until_ms = span_ms
    frequency = per_hour[network.directions.line]
    trip_zero_ms = network.start_ms + network.directions.offset_ms + shift_ms
    earliest_ms = from_ms - _trip_ms(network)
    first_number = np.floor((earliest_ms - trip_zero_ms) * frequency / HOUR_MS)
    last_number = np.ceil((until_ms - trip_zero_ms) * frequency / HOUR_MS)
    start = starts((last_number - first_number + 1).astype(np.int64))
    direction = row_of(start)
    number = first_number[direction] + place_in_row(start)
    with np.errstate(over="ignore"):
        departure_ms = trip_zero_ms[direction] + np.rint(number * HOUR_MS / frequency[direction])
    runs = (departure_ms >= earliest_ms[direction]) & (departure_ms <= until_ms)
    return ints(direction[runs]), ints(departure_ms[runs])


def _trip_ms(network: Network) -> Ints:
    """The time from leaving each direction's first stop to leaving its last."""
    return network.nodes.leave_ms[network.directions.node_start[1:] - 1]


def check_size(network: Network, frequencies: Floats, span_ms: tuple[int, int] | None = None) -> None:
    """Refuse frequencies whose timetable would be too large."""
    from_ms, until_ms = span_ms or (network.start_ms, network.horizon_ms)
    directions = network.directions
    trips = (until_ms - from_ms + _trip_ms(network)) * frequencies[directions.line] / HOUR_MS + 1
    remedy = "Lower the lines' frequencies, or their max_frequency for a search."
    check_limit(trips.sum(), MAX_TRIPS, "vehicle trips", remedy)
    check_limit((trips * np.diff(directions.node_start)).sum(), MAX_CALLS, "vehicle stops", remedy)


def frequency_array(network: Network, frequencies: LineFrequencies) -> Floats:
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
