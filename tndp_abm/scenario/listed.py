"""Lines that run as listed: their trips as numbers, and the frequency that those trips amount to.

listed frequency = trips that start in the period / its hours / the line's directions
"""

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, ints
from tndp_abm.core.units import HOUR_S, SECOND_MS, parse_trip_clock
from tndp_abm.scenario.contents import Contents

#: Listed frequencies have this many decimals. A frequency that rounds to the same means "as listed".
_DECIMALS = 6


def listed_calls(scenario: Contents) -> pd.DataFrame:
    """trips.csv with its blanks filled in, and with `arrive_ms` and `leave_ms` from midnight.

    Each trip's rows are together and in order. A `no` in line_stops.csv holds for every trip.
    """
    trips = scenario.trips
    first_row = first_row_of_trip(trips)
    line_stop = line_stop_of_call(trips, scenario.line_stops)
    arrive_ms, leave_ms = call_times_ms(trips)
    return trips.assign(
        arrival=_or_else(trips["arrival"], trips["departure"]),
        departure=_or_else(trips["departure"], trips["arrival"]),
        pickup=trips["pickup"] & scenario.line_stops["pickup"].to_numpy()[line_stop],
        drop_off=trips["drop_off"] & scenario.line_stops["drop_off"].to_numpy()[line_stop],
        route=_or_else(trips["route"], trips["line_id"]).to_numpy()[first_row],
        platform=_or_else(trips["platform"], trips["stop_id"]),
        arrive_ms=arrive_ms,
        leave_ms=leave_ms,
    )


def starts_trip(trips: pd.DataFrame) -> Bools:
    """Whether each row is a trip's first."""
    is_first = np.zeros(len(trips), dtype=bool)
    is_first[:1] = True
    for column in ("line_id", "direction", "trip_id"):
        values = trips[column].to_numpy()
        is_first[1:] |= values[1:] != values[:-1]
    return is_first


def ends_trip(trips: pd.DataFrame) -> Bools:
    """Whether each row is a trip's last."""
    return np.roll(starts_trip(trips), -1)


def first_row_of_trip(trips: pd.DataFrame) -> Ints:
    """For each row, the position of its trip's first row."""
    is_first = starts_trip(trips)
    return ints(np.flatnonzero(is_first)[np.cumsum(is_first) - 1])


def direction_spans(trips: pd.DataFrame, line_stops: pd.DataFrame) -> tuple[Ints, Ints]:
    """For each row, where its direction starts in `line_stops`, and how many stops it has: 0 if it is not there."""
    keys = ["line_id", "direction"]
    numbered = line_stops[keys].assign(position=range(len(line_stops)))
    spans = numbered.groupby(keys)["position"].agg(["min", "size"])
    is_first = starts_trip(trips)
    of_trip = spans.reindex(pd.MultiIndex.from_frame(trips.loc[is_first, keys]), fill_value=0)
    trip = np.cumsum(is_first) - 1
    return ints(of_trip["min"].to_numpy()[trip]), ints(of_trip["size"].to_numpy()[trip])


def line_stop_of_call(trips: pd.DataFrame, line_stops: pd.DataFrame) -> Ints:
    """For each row, the position in `line_stops` of the same stop of its direction."""
    direction_start, _ = direction_spans(trips, line_stops)
    return ints(direction_start + np.arange(len(trips)) - first_row_of_trip(trips))


def call_times_ms(trips: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each row's arrival and departure. A blank one is the other."""
    arrive_ms = _clock_ms(trips["arrival"])
    leave_ms = _clock_ms(trips["departure"])
    return (
        ints(np.where(np.isnan(arrive_ms), leave_ms, arrive_ms)),
        ints(np.where(np.isnan(leave_ms), arrive_ms, leave_ms)),
    )


def seated_next_trips(transfers: pd.DataFrame, trip_ids: pd.Index) -> Ints:
    """For each of these trips, the position of the one that its riders may stay seated for, or NO_TRIP."""
    rules = transfers[transfers["rule"] == "stay-seated"]
    next_trip = np.full(len(trip_ids), NO_TRIP)
    next_trip[trip_ids.get_indexer(rules["from_trip"])] = trip_ids.get_indexer(rules["to_trip"])
    return ints(next_trip)


def count_frequencies(scenario: Contents) -> Floats:
    """Each line's listed frequency, or NaN if it has no listed trips."""
    start_s, end_s = scenario.settings.time.period_s
    firsts = scenario.trips[starts_trip(scenario.trips)]
    _, leave_ms = call_times_ms(firsts)
    in_period = (leave_ms >= start_s * SECOND_MS) & (leave_ms < end_s * SECOND_MS)
    trips = pd.Series(in_period, dtype=float).groupby(firsts["line_id"].to_numpy()).sum()
    directions = scenario.line_stops.groupby("line_id")["direction"].nunique()
    per_hour = trips / directions * HOUR_S / (end_s - start_s)
    return floats(per_hour.reindex(scenario.lines["line_id"]).round(_DECIMALS))


def with_listed_frequencies(lines: pd.DataFrame, counted: Floats) -> pd.DataFrame:
    """lines.csv with the `counted` frequencies as its listed ones, which the lines that run as listed take too."""
    given = lines["frequency"].to_numpy()
    is_unchanged = np.isnan(given) | _is_same(given, lines["listed_frequency"].to_numpy()) | _is_same(given, counted)
    runs_as_listed = is_unchanged & ~np.isnan(counted)
    return lines.assign(frequency=np.where(runs_as_listed, counted, given), listed_frequency=counted)


def names_in_use(trips: pd.DataFrame, lines: pd.DataFrame, stops: pd.DataFrame) -> dict[str, list[str]]:
    """What the columns of transfers.csv may name, by the columns' ending."""
    return {
        "stop": stops["stop_id"].tolist(),
        "route": ["", *trips["route"].unique(), *lines["line_id"]],
        "trip": ["", *trips["trip_id"].unique()],
        "platform": ["", *trips["platform"].unique(), *stops["stop_id"]],
    }


def rules_in_use(scenario: Contents) -> pd.DataFrame:
    """The rows of transfers.csv that name only what the scenario has."""
    rules = scenario.transfers
    for what, names in names_in_use(scenario.trips, scenario.lines, scenario.stops).items():
        rules = rules[rules[f"from_{what}"].isin(names) & rules[f"to_{what}"].isin(names)]
    return rules


def _is_same(one: Floats, other: Floats) -> Bools:
    return np.round(one, _DECIMALS) == np.round(other, _DECIMALS)  # type: ignore[no-any-return]


def _or_else(texts: pd.Series, others: pd.Series) -> pd.Series:
    return texts.where(texts.to_numpy() != "", others)


def _clock_ms(texts: pd.Series) -> Floats:
    codes, distinct = pd.factorize(texts)
    seconds = floats([parse_trip_clock(text) if text else np.nan for text in distinct.tolist()])
    return floats(np.rint(seconds * SECOND_MS)[codes])
