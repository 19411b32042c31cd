"""The run times and lengths of a new line's links.

A link takes the time that today's vehicles of the mode take there. Where none runs, it takes the quicker of the path
along their links and 1.3 times the straight line at their mean speed.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.network.lines import line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import link_lengths_m, stop_points_m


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
