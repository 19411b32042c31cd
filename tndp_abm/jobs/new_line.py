"""The rows that a new line adds to a scenario's tables.

A link takes the time that today's vehicles of the mode take there. Where none runs, it takes the quicker of the path
along their links and 1.3 times the straight line at their mean speed.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, place_in_row, row_of, take_rows
from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.core.units import SECOND_MS, format_clock
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.results.line_changes import starts_in_period
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import link_lengths_m, stop_points_m
from tndp_abm.service.frequencies import plan_at


class Link(NamedTuple):
    run_s: float
    length_m: float


def new_links(scenario: Scenario, mode: str, stops: Sequence[str]) -> list[Link]:
    """From each stop to the next."""
    today = _links_of(scenario, mode)
    point = dict(zip(scenario.stops["stop_id"], stop_points_m(scenario.stops), strict=True))

    def straight_m(start: str, end: str) -> float:
        return float(distance_m(point[start][None], point[end][None])[0])

    spans = np.array([(straight_m(*ends), today.edges[ends]["link"].run_s) for ends in today.edges])
    known_m, known_s = spans[spans[:, 0] > 0].sum(axis=0)
    links = []
    for start, end in pairwise(stops):
        estimates = _along(today, start, end)
        across_m = DETOUR * straight_m(start, end)
        if known_m and across_m > 0 and not today.has_edge(start, end):
            estimates.append(Link(across_m * known_s / known_m, across_m))
        if not estimates:
            raise InputError(
                f"No {mode} leads from '{start}' to '{end}', and their positions give no distance. "
                "Give those in stops.csv, or write the line into line_stops.csv with its run times."
            )
        links.append(Link(*np.round(min(estimates)).tolist()))
    return links


def _links_of(scenario: Scenario, mode: str) -> nx.Graph[str]:
    """Stops, and the mean `link` between those that a line of this mode joins."""
    rows = scenario.line_stops
    speed_m_s = rows["line_id"].map(
        dict(zip(scenario.lines["line_id"], line_values(scenario, "speed_m_s"), strict=True))
    )
    rows = rows.assign(
        start=rows["stop_id"].shift(),
        run_s=rows["run_s"].fillna(rows["length_m"] / speed_m_s),
        length_m=link_lengths_m(scenario.stops, rows),
    )
    is_of_mode = rows["line_id"].isin(scenario.lines["line_id"][scenario.lines["mode"] == mode])
    rows = rows[is_of_mode & rows.duplicated(["line_id", "direction"])]
    ends = [tuple(sorted(pair)) for pair in zip(rows["start"], rows["stop_id"], strict=True)]
    means = rows[["run_s", "length_m"]].groupby(pd.Series(ends, index=rows.index)).mean()
    return nx.Graph([(start, end, {"link": Link(*link)}) for (start, end), *link in means.itertuples()])


def _along(today: nx.Graph[str], start: str, end: str) -> list[Link]:
    """Today's own link, or else the quickest path over several. Empty if there is none."""
    if today.has_edge(start, end):
        return [today.edges[start, end]["link"]]
    try:
        stops = nx.dijkstra_path(today, start, end, lambda _, __, edge: edge["link"].run_s)
    except (nx.NodeNotFound, nx.NetworkXNoPath):
        return []
    return [Link(*np.sum([today.edges[pair]["link"] for pair in pairwise(stops)], axis=0))]


def only_in_the_period(scenario: Scenario, line_ids: Collection[str]) -> Scenario:
    """These lines at a headway, as listed trips that start in the period.

    Among listed lines only such trips are paid for, so a line that ran all day would carry people for nothing.
    """
    network = Network(scenario)
    is_chosen = scenario.lines["line_id"].isin(line_ids)
    two_way = scenario.lines["two_way"] & ~is_chosen
    line_stops = scenario.line_stops[~scenario.line_stops["line_id"].isin(line_ids)]
    return scenario.with_tables(
        lines=scenario.lines.assign(two_way=two_way, frequency=scenario.lines["frequency"].mask(is_chosen)),
        line_stops=stacked(line_stops, _both_ways(network, is_chosen.to_numpy())),
        trips=stacked(scenario.trips, _trips(network, is_chosen.to_numpy())),
    )


def _both_ways(network: Network, is_chosen: Bools) -> pd.DataFrame:
    """The chosen lines' rows of line_stops.csv, with any reversed direction written out."""
    rows = network.scenario.line_stops
    nodes = network.nodes
    node = np.flatnonzero(is_chosen[nodes.line])
    table = _calls(network, node).assign(
        dwell_s=nodes.dwell_ms[node] / SECOND_MS, pickup=nodes.pickup[node] > 0, drop_off=nodes.drop_off[node] > 0
    )
    is_first = table["sequence"] == 1
    table["run_s"] = pd.Series(nodes.run_ms[node] / SECOND_MS).mask(is_first)
    rows = rows[rows["line_id"].isin(table["line_id"])]
    ends = zip(map(frozenset, pairwise(rows["stop_id"])), rows["length_m"].iloc[1:], strict=True)
    length_m = {link: length for link, length in ends if length > 0}
    links = map(frozenset, pairwise(["", *table["stop_id"]]))
    table["length_m"] = pd.Series([length_m.get(link, np.nan) for link in links]).mask(is_first)
    return table


def _trips(network: Network, is_chosen: Bools) -> pd.DataFrame:
    """Their rows of trips.csv."""
    plan = plan_at(network)
    trip = np.flatnonzero(is_chosen[network.directions.line[plan.trips.direction]] & starts_in_period(network, plan))
    call_start, node = take_rows(network.directions.node_start, plan.trips.direction[trip])
    leaves_ms = plan.trips.departure_ms[trip][row_of(call_start)]
    table = _calls(network, node)
    since_start_ms = np.where(place_in_row(call_start) == 0, 0, network.nodes.arrive_ms[node])
    return table.assign(
        trip_id=table["line_id"] + " " + (row_of(call_start) + 1).astype(str),
        arrival=_clocks((leaves_ms + since_start_ms) / SECOND_MS),
        departure=_clocks((leaves_ms + network.nodes.leave_ms[node]) / SECOND_MS),
    )


def _calls(network: Network, node: Ints) -> pd.DataFrame:
    direction = network.nodes.direction[node]
    return pd.DataFrame(
        {
            "line_id": np.array(network.line_ids, dtype=object)[network.nodes.line[node]],
            "direction": network.directions.label[direction],
            "sequence": node - network.directions.node_start[direction] + 1,
            "stop_id": np.array(network.stop_ids, dtype=object)[network.nodes.stop[node]],
        }
    )


def _clocks(times_s: Floats) -> list[str]:
    return [format_clock(time_s) for time_s in np.rint(times_s)]


def stacked(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """The rows of both. Either may be empty, or lack columns."""
    return pd.concat([table.astype(object) for table in (upper, lower) if len(table)] or [upper], ignore_index=True)
