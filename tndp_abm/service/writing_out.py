"""Writing trips out as the rows of trips.csv."""

from collections.abc import Collection, Iterable, Sequence
from itertools import count

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, place_in_row, row_of, take_rows
from tndp_abm.core.units import HOUR_MS, SECOND_MS, format_clock, to_ms
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import BAND_COLUMNS
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.plan import ServicePlan, Timings

#: The cells of lines.csv that a line's listed trips decide, left blank.
FROM_ITS_TRIPS = {"frequency": np.nan, "listed_frequency": np.nan, **dict.fromkeys(BAND_COLUMNS, "")}

_LISTED_AFTER_MS = 3 * HOUR_MS  # the last departure from home


def as_listed(scenario: Scenario) -> Scenario:
    """The same service, with every trip listed: those of lines at a headway, and those that a plan has changed."""
    network = Network(scenario)
    plan, listed = plan_at(network), network.listed
    is_gone = _in_period(network, listed.departure_ms)
    is_gone[plan.trips.listed[plan.trips.listed != NO_TRIP]] = False
    is_of_use = (plan.departure_s >= 0) & (plan.trips.departure_ms <= network.last_departure_ms + _LISTED_AFTER_MS)
    is_made = (plan.trips.listed == NO_TRIP) & is_of_use
    if not is_made.any() and not is_gone.any():
        return scenario
    trips, seated = _rows(network, plan, is_made)
    trips = stacked(scenario.trips[~np.repeat(is_gone, np.diff(listed.call_start))], trips)
    return with_seated(_with_trips(scenario, trips, network.line_ids), seated)


def only_in_the_period(scenario: Scenario, line_ids: Collection[str]) -> Scenario:
    """These lines at a headway, as listed trips that start in the period.

    Among listed lines only such trips are paid for, so a line that ran all day would carry people for nothing.
    """
    network = Network(scenario)
    plan = plan_at(network)
    is_chosen = np.isin(network.line_ids, list(line_ids))[network.directions.line[plan.trips.direction]]
    trips, _ = _rows(network, plan, is_chosen & _in_period(network, plan.trips.departure_ms))
    return _with_trips(scenario, stacked(scenario.trips, trips), line_ids)


def trip_rows(network: Network, trips: pd.DataFrame, stops: Ints, calls: Timings) -> pd.DataFrame:
    """`trips` has the columns that a trip's rows share. The times of `calls` are from midnight."""
    place = place_in_row(calls.start)
    arrive_ms = np.where(place == 0, calls.leave_ms, calls.arrive_ms)
    return trips.iloc[row_of(calls.start)].assign(
        sequence=place + 1,
        stop_id=[network.stop_ids[stop] for stop in stops],
        arrival=[format_clock(round(ms / SECOND_MS)) for ms in arrive_ms],
        departure=[format_clock(round(ms / SECOND_MS)) for ms in calls.leave_ms],
        pickup=calls.pickup > 0,
        drop_off=calls.drop_off > 0,
        platform=[network.listed.platform_ids[platform] for platform in calls.platform],
    )


def new_trip_ids(network: Network, line_ids: Iterable[str]) -> list[str]:
    """One for each, such as "red 3", that no listed trip has."""
    taken = set(network.listed.trip_ids)
    numbers = count(1)
    return [next(name for n in numbers if (name := f"{line_id} {n}") not in taken) for line_id in line_ids]


def with_seated(scenario: Scenario, links: Sequence[tuple[str, str]]) -> Scenario:
    """With a rule for each pair of trips, that riders stay seated from the first to the second."""
    stops = scenario.trips.groupby("trip_id")["stop_id"]
    first, last = stops.first(), stops.last()
    rules = pd.DataFrame(
        {"rule": "stay-seated", "from_trip": one, "from_stop": last[one], "to_trip": other, "to_stop": first[other]}
        for one, other in links
        if one in last and other in first
    )
    return scenario.with_tables(transfers=stacked(scenario.transfers, rules)) if len(rules) else scenario


def stacked(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """The rows of both. Either may be empty, or lack columns."""
    return pd.concat([table.astype(object) for table in (upper, lower) if len(table)] or [upper], ignore_index=True)


def _in_period(network: Network, times_ms: Ints) -> Bools:
    start_ms, end_ms = map(to_ms, network.settings.time.period_s)
    return np.asarray((start_ms <= times_ms) & (times_ms < end_ms))


def _rows(network: Network, plan: ServicePlan, is_made: Bools) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """Of some of a plan's trips, and the seated links that lead to them or from them."""
    trips, timings, directions = plan.trips, plan.timings, network.directions
    made = np.flatnonzero(is_made)
    line_ids = [network.line_ids[line] for line in directions.line[trips.direction[made]]]
    ids = np.array([*network.listed.trip_ids, ""], dtype=object)[trips.listed]
    ids[made] = new_trip_ids(network, line_ids)
    shared = {"line_id": line_ids, "direction": directions.label[trips.direction[made]], "trip_id": ids[made]}
    shared["route"] = [network.listed.route_ids[route] for route in trips.route[made]]

    start, entry = take_rows(timings.start, trips.timing[made])
    calls = Timings(start, *(column[entry] for column in timings[1:]))
    departure_ms = trips.departure_ms[made][row_of(start)]
    calls = calls._replace(arrive_ms=calls.arrive_ms + departure_ms, leave_ms=calls.leave_ms + departure_ms)
    stops = network.nodes.stop[take_rows(directions.node_start, trips.direction[made])[1]]
    linked = np.flatnonzero((trips.next_trip != NO_TRIP) & (is_made | is_made[trips.next_trip]))
    seated = list(zip(ids[linked], ids[trips.next_trip[linked]], strict=True))
    return trip_rows(network, pd.DataFrame(shared), stops, calls), seated


def _with_trips(scenario: Scenario, trips: pd.DataFrame, line_ids: Collection[str]) -> Scenario:
    """In which these lines run just as `trips` lists them, and any way back is written out too."""
    lines, rows = scenario.lines, scenario.line_stops
    is_chosen = lines["line_id"].isin(line_ids)
    out = rows[rows["line_id"].isin(lines["line_id"][lines["two_way"] & is_chosen])]
    links = out.groupby("line_id")[["run_s", "length_m"]].shift(-1)
    back = out.assign(direction=1, sequence=out["sequence"].max() - out["sequence"], offset_s=np.nan, **links)
    back = back.assign(pickup=out["drop_off"], drop_off=out["pickup"])

    blank = FROM_ITS_TRIPS | {
        "two_way": False,
        "frequency": np.where(lines["line_id"].isin(trips["line_id"]), np.nan, 0),
    }
    lines = lines.assign(**{column: lines[column].mask(is_chosen, cell) for column, cell in blank.items()})
    return scenario.with_tables(lines=lines, line_stops=stacked(rows, back), trips=trips)
