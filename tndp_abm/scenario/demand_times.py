"""When the demand's passengers want to travel, and whether the service and the span of departures allow it."""

import math

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.units import DAY_S, HOUR_S, SECOND_MS, format_clock, parse_clock
from tndp_abm.scenario.contents import Contents
from tndp_abm.scenario.listed import call_times_ms, first_row_of_trip
from tndp_abm.scenario.settings import Settings, Time

_SLACK_S = 900  # beyond the tolerance; passengers miss their time by this much on any timetable


def clock_s(column: pd.Series) -> Floats:
    """Seconds from midnight, or NaN for a blank."""
    codes, texts = pd.factorize(column)
    return floats(floats([parse_clock(text) if text else np.nan for text in texts])[codes])


def has_given_departure(demand: pd.DataFrame) -> Bools:
    """Whether each row's passengers leave when they are told. They choose only a path, and are never early or late."""
    return np.array(demand["departure"] != "")


def desired_times_s(demand: pd.DataFrame, settings: Settings) -> tuple[Floats, Floats]:
    """When each row's span starts and ends: of departures if those are given, and else of desired arrivals."""
    is_given = has_given_departure(demand)
    from_s = np.where(is_given, clock_s(demand["departure"]), clock_s(demand["desired_arrival"]))
    until_s = np.where(is_given, clock_s(demand["departure_until"]), clock_s(demand["desired_until"]))
    codes, classes = pd.factorize(demand["class"])
    default_s = floats([settings.costs_of(name).desired_arrival for name in classes])[codes]
    from_s = floats(np.where(np.isnan(from_s), default_s, from_s))
    return from_s, floats(np.where(np.isnan(until_s), from_s, until_s))


def window_for_departures(demand: pd.DataFrame, time: Time) -> dict[str, str]:
    """The settings that widen the span of departures, to whole hours, if it does not hold the given ones."""
    given = demand[has_given_departure(demand)]
    if given.empty:
        return {}
    from_s = clock_s(given["departure"])
    earliest_s = from_s.min()
    latest_s = np.fmax(from_s + 1, clock_s(given["departure_until"])).max()
    if time.first_departure <= earliest_s and latest_s <= time.last_departure:
        return {}
    first_s: float = HOUR_S * math.floor(earliest_s / HOUR_S)
    last_s: float = min(HOUR_S * math.ceil(latest_s / HOUR_S), 2 * DAY_S - 1)
    is_default = (time.first_departure, time.last_departure) == Time().period_s
    if len(given) < len(demand) or not is_default:  # otherwise nobody asked for the default hours
        first_s = first_s if earliest_s < time.first_departure else time.first_departure
        last_s = last_s if latest_s > time.last_departure else time.last_departure
    return {"time.first_departure": format_clock(first_s), "time.last_departure": format_clock(last_s)}


def mistimed_demand(scenario: Contents) -> str:
    """A message about passengers whose desired arrival lies outside the service or the departure window, or "".

    Nobody arrives before the window or the service starts, after the service ends, or much later than the
    longest trip (an hour at least) after the window ends.
    """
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
    outside[has_given_departure(scenario.demand)] = 0
    if round(outside.sum()) == 0:
        return ""
    first, last = map(format_clock, (from_s[outside > 0].min(), until_s[outside > 0].max()))
    wanted = f"at {first}" if first == last else f"between {first} and {last}"
    return (
        f"{outside.sum():,.0f} of the passengers who want to arrive {wanted} cannot come near their time, and pay "
        f"for being early or late: {service}, and passengers leave home from {format_clock(time.first_departure)} to "
        f"{format_clock(time.last_departure)}. Check the desired times, time.first_departure and time.last_departure."
    )


def _longest_trip_s(scenario: Contents) -> float:
    """Of a listed trip, or of a direction's links."""
    rows = scenario.line_stops
    lines = scenario.lines
    speeds = {name: scenario.settings.mode(name).speed_m_s for name in lines["mode"].unique()}
    speed_m_s = rows["line_id"].map(lines.set_index("line_id")["mode"].map(speeds)).astype(float)
    run_s = rows["run_s"].fillna(rows["length_m"] / speed_m_s)
    arrive_ms, leave_ms = call_times_ms(scenario.trips)
    listed_ms = (arrive_ms - leave_ms[first_row_of_trip(scenario.trips)]).max(initial=0)
    return float(max(listed_ms / SECOND_MS, run_s.groupby([rows["line_id"], rows["direction"]]).sum().max()))
