"""From a design to its service plan.

On a line at a headway, trip n of a direction leaves at `first_departure + offset + n / frequency`, for negative n
too. For listed lines see `listed.py`.
"""

from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, ints, place_in_row, row_of, starts
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_CALLS, MAX_FREQUENCY, MAX_TRIPS, check_limit
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.service.design import Design, DesignLike, Headway, frequencies_of
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.listed import Layout, Runs
from tndp_abm.service.plan import ServicePlan, Timings, Trips, timings_of

#: A design, or vehicles an hour: one number for all lines, some lines' own by id, or an array. None is today's.
LineFrequencies: TypeAlias = DesignLike | Mapping[str, float] | None

_TRAIL_MS = 6 * HOUR_MS  # after the period, for as long as one of its trips may meet others
_MOST_KEPT = 4  # plans


def plan_at(
    network: Network, design: LineFrequencies = None, *, shift_s: float = 0, span_ms: tuple[int, int] | None = None
) -> ServicePlan:
    """The trips of a design, or of bare frequencies, all moved `shift_s` later.

    It holds those that run at some time in `span_ms`: by default, from when the first passenger leaves home until
    service ends.
    """
    per_hour = frequency_array(network, design)
    offsets_s = design.offsets_s if isinstance(design, Design) else np.zeros(len(per_hour))
    span_ms = span_ms or _usual_span_ms(network, to_ms(shift_s))
    if not network.listed.trip_ids:
        return _plan(network, per_hour, offsets_s, shift_s, span_ms)
    # A search asks for one design's plan several times running: for each limit, for its cost and for its trial.
    latest = groundwork_of(network).latest_plans
    key = per_hour.tobytes(), offsets_s.tobytes(), shift_s, span_ms
    plan = latest.pop(key, None) or _plan(network, per_hour, offsets_s, shift_s, span_ms)
    latest[key] = plan
    for old in list(latest)[:-_MOST_KEPT]:
        latest.pop(old, None)
    return plan


def _plan(
    network: Network, per_hour: Floats, offsets_s: Floats, shift_s: float, span_ms: tuple[int, int]
) -> ServicePlan:
    check_size(network, per_hour, span_ms)
    timings = groundwork_of(network).timings if network.listed.trip_ids else timings_of(network)
    trips = _headway_trips(network, per_hour, offsets_s, to_ms(shift_s), span_ms)
    trips_per_hour = per_hour
    if network.listed.trip_ids:
        layout = layout_at(network, per_hour, offsets_s)
        trips = _with_runs(network, trips, layout.runs(), timings, to_ms(shift_s), span_ms)
        trips_per_hour = _line_frequencies(network, layout.trips_per_hour)
    return ServicePlan(trips, timings, trips_per_hour, to_ms(shift_s), asked=(per_hour, offsets_s))


def _line_frequencies(network: Network, per_hour: Floats) -> Floats:
    """From those of the line bands. A line that makes as many trips as it lists has exactly its listed frequency."""
    means = groundwork_of(network).bands.line_means(per_hour)
    if len(means) == len(per_hour):
        return means
    listed = floats(network.scenario.lines["listed_frequency"])
    return floats(np.where(np.abs(means - listed) < 1e-5, listed, np.where(np.isnan(listed), means, means.round(6))))


def layout_at(network: Network, per_hour: Floats, offsets_s: Floats, optional: Collection[int] = ()) -> Layout:
    """The listed lines' part of a plan. It is the same whatever span the plan is to hold."""
    start_ms, end_ms = map(to_ms, network.settings.time.period_s)
    others = _headway_trips(network, per_hour, offsets_s, 0, (start_ms - HOUR_MS, end_ms + _TRAIL_MS))
    return Layout(network, per_hour, offsets_s, others, optional)


def line_runs(network: Network, layout: Layout, number: int, headway: Headway) -> tuple[Ints, Ints, Ints]:
    """The direction, timing and departure_ms of a line's trips, were line band `number` alone to differ from a layout.

    It is far quicker than a whole plan, for a model that prices many choices, and does not keep trains apart.
    """
    groundwork = groundwork_of(network)
    if number in groundwork.listed_lines:
        model, departure_s = layout.with_line(number, headway).trips(groundwork.bands.line[number])
        return network.listed.direction[model], len(network.directions.line) + model, departure_s * SECOND_MS
    alone = np.arange(len(groundwork.bands.line)) == number
    trips = _headway_trips(network, alone * headway.frequency, alone * headway.offset_s, 0, _usual_span_ms(network, 0))
    return trips.direction, trips.timing, trips.departure_ms


def _usual_span_ms(network: Network, shift_ms: int) -> tuple[int, int]:
    """The listed trips of the period are paid for, even if nobody has left home yet."""
    period_start_ms = to_ms(network.settings.time.period_s[0]) + shift_ms
    return min(network.start_ms, period_start_ms) if network.listed.trip_ids else network.start_ms, network.horizon_ms


def _with_runs(
    network: Network, trips: Trips, runs: Runs, timings: Timings, shift_ms: int, span_ms: tuple[int, int]
) -> Trips:
    """These trips and those of the listed lines' runs that fall in the span, in order."""
    listed = network.listed
    more = Trips(
        direction=listed.direction[runs.model],
        departure_ms=runs.departure_ms + shift_ms,
        timing=len(network.directions.line) + runs.model,
        route=listed.route[runs.model],
        listed=np.where(runs.is_new, NO_TRIP, runs.model),
        next_trip=np.where(runs.next_run == NO_TRIP, NO_TRIP, len(trips.direction) + runs.next_run),
    )
    every = Trips(*map(np.concatenate, zip(trips, more, strict=True)))
    end_ms = every.departure_ms + timings.leave_ms[timings.start[every.timing + 1] - 1]
    kept = np.flatnonzero((end_ms >= span_ms[0]) & (every.departure_ms <= span_ms[1]))
    kept = kept[np.lexsort((every.departure_ms[kept], every.direction[kept]))]
    new_number = np.full(len(end_ms) + 1, NO_TRIP)  # the last entry answers for NO_TRIP
    new_number[kept] = np.arange(len(kept))
    every = every._replace(next_trip=new_number[every.next_trip])
    return Trips(*(ints(column[kept]) for column in every))


def _headway_trips(
    network: Network, per_hour: Floats, offsets_s: Floats, shift_ms: int, span_ms: tuple[int, int]
) -> Trips:
    from_ms, until_ms = span_ms
    number = groundwork_of(network).bands.line_start[network.directions.line]
    frequency = per_hour[number]
    has_none = _is_listed(network)[network.directions.line] | (frequency == 0)
    offset_ms = network.directions.offset_ms + ints(offsets_s * SECOND_MS)[number]
    trip_zero_ms = network.start_ms + offset_ms + shift_ms
    earliest_ms = from_ms - _trip_ms(network)
    first_number = np.floor((earliest_ms - trip_zero_ms) * frequency / HOUR_MS)
    last_number = np.ceil((until_ms - trip_zero_ms) * frequency / HOUR_MS)
    start = starts(np.where(has_none, 0, last_number - first_number + 1).astype(np.int64))
    direction = row_of(start)
    count = first_number[direction] + place_in_row(start)
    with np.errstate(over="ignore"):
        departure_ms = trip_zero_ms[direction] + np.rint(count * HOUR_MS / frequency[direction])
    runs = (departure_ms >= earliest_ms[direction]) & (departure_ms <= until_ms)
    direction = ints(direction[runs])
    no_trip = ints(np.full(len(direction), NO_TRIP))
    return Trips(
        direction=direction,
        departure_ms=ints(departure_ms[runs]),
        timing=direction,
        route=ints(network.directions.line[direction]),
        listed=no_trip,
        next_trip=no_trip,
    )


def _is_listed(network: Network) -> Bools:
    return np.isin(np.arange(len(network.line_ids)), network.directions.line[network.listed.direction])


def _trip_ms(network: Network) -> Ints:
    """The time from leaving each direction's first stop to leaving its last."""
    return network.nodes.leave_ms[network.directions.node_start[1:] - 1]


def check_size(network: Network, frequencies: Floats, span_ms: tuple[int, int] | None = None) -> None:
    """Refuse frequencies whose timetable would be too large."""
    from_ms, until_ms = span_ms or (network.start_ms, network.horizon_ms)
    directions = network.directions
    period_start_s, period_end_s = network.settings.time.period_s
    running_ms = np.where(
        _is_listed(network)[directions.line],
        to_ms(period_end_s - period_start_s),
        until_ms - from_ms + _trip_ms(network),
    )
    trips = running_ms * groundwork_of(network).bands.line_means(frequencies)[directions.line] / HOUR_MS + 1
    remedy = "Lower the lines' frequencies, or their max_frequency for a search."
    check_limit(trips.sum(), MAX_TRIPS, "vehicle trips", remedy)
    check_limit((trips * np.diff(directions.node_start)).sum(), MAX_CALLS, "vehicle stops", remedy)


def frequency_array(network: Network, frequencies: LineFrequencies) -> Floats:
    """Checked frequencies of the line bands. One that is given for a whole line holds in all its bands."""
    table = network.scenario.lines
    bands = groundwork_of(network).bands
    if frequencies is None:
        return groundwork_of(network).today.frequencies
    if isinstance(frequencies, Design) and frequencies.routes != groundwork_of(network).today.routes:
        raise InputError("This design is for another scenario: its lines or their stops differ.")
    if isinstance(frequencies, Mapping):
        values = bands.frequencies(network.scenario.with_frequencies(frequencies).lines)
    else:
        values = frequencies_of(frequencies)
    lines = len(bands.ids)
    if values.shape == (len(table),) != (lines,):
        own_bands = table["band_frequencies"].where(table["frequency"] == values, "")
        values = bands.frequencies(table.assign(frequency=values, band_frequencies=own_bands))
    if (
        values.shape not in ((), (lines,))
        or not ((values >= 0) & (values <= MAX_FREQUENCY)).all()
        or (values.shape == () and values == 0)
    ):
        raise InputError(
            f"Frequencies {values.tolist()}: give one for each of the {lines} lines, "
            f"above 0 and at most {MAX_FREQUENCY:,} vehicles an hour, or 0 to withdraw a line."
        )
    listed = bands.listed_frequency
    has_no_rides = np.isnan(listed) & (groundwork_of(network).today.frequencies == 0)
    if values.shape and values[has_no_rides].any():
        line_id = bands.ids[np.flatnonzero(has_no_rides & (values > 0))[0]]
        raise InputError(f"Line '{line_id}' is withdrawn in this scenario. Bring it back with `with_frequencies`.")
    return floats(np.where((listed == 0) | has_no_rides, 0, np.broadcast_to(values, lines)))
