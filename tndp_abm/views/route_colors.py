"""Colours that tell a city's routes apart, even where its feed gives many of them one colour.

A route keeps its own colour unless an earlier one has it. The others are coloured greedily, the best connected first:
each takes the colour that lies furthest, in the OKLab space, from those of the routes that it meets.
"""

from collections import Counter

import numpy as np
from matplotlib.colors import to_rgb

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.scenario import Scenario
from tndp_abm.views.palette import SERIES

#: None is the red of those who are left behind.
_CHOICES = (
    *SERIES, "#8c564b", "#00a5b5", "#f0703c", "#7f6df2", "#b8a000",
    "#e0409a", "#4f6d7a", "#6fb52c", "#003f88", "#c49a6c",
)  # fmt: skip
NEW_LINES = ("#111827", "#7a1fa2", "#00695c")
_TO_CONES = floats([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_TO_OKLAB = floats([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def routes_of(scenario: Scenario) -> dict[str, str]:
    """By line id. The lines of one route in a feed share a colour and a lane."""
    rows = scenario.lines.to_dict("records")
    return {row["line_id"]: row.get("gtfs_route_id") or row["line_id"] for row in rows}


def line_colors(scenario: Scenario) -> list[str]:
    """Each line has its route's."""
    colors = route_colors(scenario)
    return [colors[route] for route in routes_of(scenario).values()]


def route_colors(scenario: Scenario) -> dict[str, str]:
    route_of = routes_of(scenario)
    own = dict(zip(route_of.values(), scenario.lines["color"], strict=True))
    if len(own) <= len(SERIES) and not any(own.values()):
        return dict(zip(own, SERIES, strict=False))
    colors: dict[str, str] = {}
    for route, color in own.items():
        if color and color.lower() not in colors.values() and min(to_rgb(color)) < 0.9:  # white would not show
            colors[route] = color.lower()

    meets: dict[str, set[str]] = {route: set() for route in own}
    calls = scenario.line_stops
    for together in set(calls["line_id"].map(route_of).groupby(calls["stop_id"]).agg(frozenset)):
        for route in together:
            meets[route] |= together
    for route in sorted(own, key=lambda route: -len(meets[route])):
        if route not in colors:
            neighbours = [colors[other] for other in meets[route] if other in colors]
            colors[route] = _furthest(neighbours, Counter(colors.values()))
    return colors


def _furthest(neighbours: list[str], uses: Counter[str]) -> str:
    """Of the colours that are used least, unless a neighbour has it."""
    distance = np.linalg.norm(_oklab(list(_CHOICES))[:, None] - _oklab([*neighbours, "white"]), axis=2).min(axis=1)
    return min(zip(distance == 0, map(uses.__getitem__, _CHOICES), -distance, _CHOICES, strict=True))[-1]


def _oklab(colors: list[str]) -> Floats:
    linear = floats([to_rgb(color) for color in colors]) ** 2.2
    return floats(np.cbrt(linear @ _TO_CONES.T) @ _TO_OKLAB.T)
