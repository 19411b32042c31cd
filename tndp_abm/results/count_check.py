"""The model set beside what was counted."""

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.units import parse_clock
from tndp_abm.demand import counts as counting
from tndp_abm.demand.counted_routes import stops_along
from tndp_abm.network import Network
from tndp_abm.results.result import Result, load_result

GOOD_GEH = 5
_COLUMNS = ["route", "direction", "stop_id", "kind", "fitted", "observed", "simulated", "geh"]


def check_counts(result: Result | PathLike) -> pd.DataFrame:
    """Compare a run's boardings, alightings and loads with those in its scenario's counts.csv.

    Args:
        result: a `Result` or a result folder, of the service that ran when the counts were taken.

    Returns:
        A row for each figure: route, direction, stop_id, kind ("boardings", "alightings" or "load"), fitted,
        observed, simulated and geh. A load is on leaving the stop. All are totals for the period.

    Example:
        >>> counts = [{"stop_id": "hill", "route": "bus", "boardings": 200}]
        >>> scenario = tndp.load_scenario("one-line").with_tables(counts=counts)
        >>> table = tndp.check_counts(tndp.assign(scenario, days=1))
        >>> table[["kind", "observed", "simulated", "geh"]].round(1)
                kind  observed  simulated  geh
        0  boardings     200.0      270.0  4.6
        1       load     200.0      270.0  4.6
    """
    if not isinstance(result, Result):
        result = load_result(result)
    if result.scenario.counts.empty:
        raise InputError("This result's scenario has no counts. Add them with tndp import-demand --counts FILE.")
    network = Network(result.scenario)
    observed = counting.observations(network, result.scenario.counts)
    observed = pd.concat([observed, *_implied_loads(network, observed)], ignore_index=True)

    passengers = result.passengers
    legs = result.legs
    notes = result.scenario.settings.source
    if notes.get("counts_by_clock"):
        seen = counting.sightings(network, observed, passengers, legs)
        seen = seen[seen["time_s"].between(*_counted_hours(result), inclusive="left")]
        legs = legs[legs["leave_s"].between(*_counted_hours(result), inclusive="left")]
    else:
        if "demand_from" in notes:  # then the demand has shoulders, which the counts do not stand for
            passengers = passengers[passengers["desired_arrival_s"].between(*_counted_hours(result))]
        legs = legs[legs["passenger_id"].isin(passengers["passenger_id"])]
        seen = counting.sightings(network, observed, passengers, legs)
    at_doors = seen.groupby("observation").size()
    on_routes = counting.by_line(network, observed)
    on_board = (
        on_routes[on_routes["kind"] == "load"].merge(_loads(network, legs)).groupby("observation")["on_board"].sum()
    )
    simulated = at_doors.add(on_board, fill_value=0).reindex(observed.index, fill_value=0)
    table = observed.assign(simulated=simulated.astype(float) * result.facts.passenger_weight)
    return table.assign(geh=counting.geh(table["simulated"], table["observed"]))[_COLUMNS]


def _counted_hours(result: Result) -> tuple[float, float]:
    notes = result.scenario.settings.source
    if "counts_from" in notes and "counts_to" in notes:
        return parse_clock(notes["counts_from"]), parse_clock(notes["counts_to"])
    return result.scenario.settings.time.period_s


def _loads(network: Network, legs: pd.DataFrame) -> pd.DataFrame:
    """How many of these legs' riders are `on_board` on leaving each stop of each line's direction."""
    direction = ["line_id", "direction"]
    rides = legs[legs["leave_s"].notna()]
    nodes = network.nodes
    stops = pd.DataFrame(  # line_stops.csv would lack a two-way line's way back
        {
            "line_id": np.array(network.line_ids, dtype=object)[nodes.line],
            "direction": network.directions.label[nodes.direction],
            "stop_id": np.array(network.stop_ids, dtype=object)[nodes.stop],
        }
    )
    calls = pd.MultiIndex.from_frame(stops[direction].assign(sequence=stops.groupby(direction).cumcount() + 1))
    boarded, alighted = (
        rides.groupby([*direction, end]).size().reindex(calls, fill_value=0).to_numpy()
        for end in ("board_sequence", "alight_sequence")
    )
    return stops.assign(on_board=np.cumsum(boarded - alighted))  # each direction ends empty


def _implied_loads(network: Network, observed: pd.DataFrame) -> list[pd.DataFrame]:
    """Where loads were not counted, they are the running sum of boardings less alightings, as far as it is known."""
    may_start_loaded = {second for _, second in counting.seated_links(network)}
    tables = []
    for directions, rows in observed[observed["route"] != ""].groupby("directions", sort=False):
        stops = _common_order(network, directions)
        if not stops or (rows["kind"] == "load").any() or may_start_loaded.intersection(directions):
            continue
        boardings, alightings = (
            rows[rows["kind"] == kind].set_index("stop_id").reindex(stops) for kind in counting.KINDS
        )
        net = boardings["observed"].to_numpy() - np.append(0, alightings["observed"].to_numpy()[1:])
        is_fitted = boardings["fitted"].eq(True) & np.append(True, alightings["fitted"].eq(True).to_numpy()[1:])
        loads = boardings.assign(kind="load", observed=np.cumsum(net).clip(min=0), fitted=is_fitted.cummin())
        tables.append(loads.dropna(subset="observed").reset_index())
    return tables


def _common_order(network: Network, directions: tuple[int, ...]) -> list[str]:
    """The stops that vehicles leave, if one order holds for all these directions. Branches and reverses have none."""
    patterns = [stops_along(network, direction) for direction in directions]
    longest = max(patterns, key=len)
    left = longest[:-1]
    for pattern in patterns:
        remaining = iter(longest)
        if not all(stop in remaining for stop in pattern):
            return []
    is_visited_twice = len(set(left)) < len(left) or longest[-1] in left[1:]
    return [] if is_visited_twice else left
