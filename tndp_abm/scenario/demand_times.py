"""Whether passengers want to arrive at times that the service and their departure window can meet."""

from weakref import WeakKeyDictionary

import numpy as np

from tndp_abm.core.units import HOUR_S, SECOND_MS, format_clock
from tndp_abm.scenario.checks import desired_times_s
from tndp_abm.scenario.listed import call_times_ms, first_row_of_trip
from tndp_abm.scenario.scenario import Scenario

_SLACK_S = 900  # beyond the tolerance; passengers miss their time by this much on any timetable
_messages: WeakKeyDictionary[Scenario, str] = WeakKeyDictionary()  # a sweep asks after every run


def mistimed_demand(scenario: Scenario) -> str:
    """A message about passengers whose desired arrival lies outside the service or the departure window, or "".

    Nobody arrives before the window or the service starts, after the service ends, or much later than the
    longest trip (an hour at least) after the window ends.
    """
    if scenario not in _messages:
        _messages[scenario] = _message(scenario)
    return _messages[scenario]


def _message(scenario: Scenario) -> str:
    time = scenario.settings.time
    earliest_s = time.first_departure
    latest_s = time.last_departure + max(HOUR_S, _longest_trip_s(scenario))
    service = "the service runs all day"
    if scenario.lines["listed_frequency"].notna().all():
        arrive_ms, leave_ms = call_times_ms(scenario.trips)
        first_s = leave_ms.min() / SECOND_MS
        last_s = arrive_ms.max() / SECOND_MS
        earliest_s = max(earliest_s, first_s)
        latest_s = min(latest_s, last_s)
        service = f"the service runs from {format_clock(first_s)} to {format_clock(last_s)}"

    from_s, until_s = desired_times_s(scenario.demand, scenario.settings)
    slack_s = scenario.settings.costs.tolerance_s + _SLACK_S
    overlap_s = np.minimum(until_s, latest_s + slack_s) - np.maximum(from_s, earliest_s - slack_s)
    share_met = np.divide(overlap_s, until_s - from_s, out=1.0 * (overlap_s >= 0), where=until_s > from_s).clip(0, 1)
    outside = scenario.demand["passengers"].to_numpy() * scenario.settings.demand.scale * (1 - share_met)
    if round(outside.sum()) == 0:
        return ""
    first, last = map(format_clock, (from_s[outside > 0].min(), until_s[outside > 0].max()))
    wanted = f"at {first}" if first == last else f"between {first} and {last}"
    return (
        f"{outside.sum():,.0f} of the passengers who want to arrive {wanted} cannot come near their time, and pay "
        f"for being early or late: {service}, and passengers leave home from {format_clock(time.first_departure)} to "
        f"{format_clock(time.last_departure)}. Check the desired times, time.first_departure and time.last_departure."
    )


def _longest_trip_s(scenario: Scenario) -> float:
    """Of a listed trip, or of a direction's links."""
    rows = scenario.line_stops
    lines = scenario.lines
    speeds = {name: scenario.settings.mode(name).speed_m_s for name in lines["mode"].unique()}
    speed_m_s = rows["line_id"].map(lines.set_index("line_id")["mode"].map(speeds)).astype(float)
    run_s = rows["run_s"].fillna(rows["length_m"] / speed_m_s)
    arrive_ms, leave_ms = call_times_ms(scenario.trips)
    listed_ms = (arrive_ms - leave_ms[first_row_of_trip(scenario.trips)]).max(initial=0)
    return float(max(listed_ms / SECOND_MS, run_s.groupby([rows["line_id"], rows["direction"]]).sum().max()))
