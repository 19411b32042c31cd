"""A made-up city of any size, for benchmarks and for trying things at scale."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats
from tndp_abm.scenario.settings import City

_BLOCK_M = 500
_BLOCKS_BETWEEN_METRO_STOPS = 3
_DESIRED_ARRIVALS = ("07:45", "08:00", "08:15", "08:30", "08:45", "09:00")


def city_tables(city: City) -> dict[str, Any]:
    """Stops on a rough grid, a bus on each row and column, metros through the middle, and gravity demand."""
    rng = np.random.default_rng(city.seed)
    columns = math.ceil(math.sqrt(city.stops))
    row, column = np.divmod(np.arange(city.stops), columns)
    position = np.rint((np.column_stack([column, row]) + rng.uniform(-0.25, 0.25, (city.stops, 2))) * _BLOCK_M)
    routes = {f"H{i + 1}": np.flatnonzero(row == i).tolist() for i in range(row.max() + 1)}
    routes |= {f"V{i + 1}": np.flatnonzero(column == i).tolist() for i in range(columns)}
    metros = max(1, round(columns / 4.5))
    routes |= {f"M{i + 1}": _metro_route(position, math.pi * (i + 0.5) / metros, rng) for i in range(metros)}
    routes = {name: stops for name, stops in routes.items() if len(stops) > 1}
    return {
        "stops": {"stop_id": range(1, city.stops + 1), "x": position[:, 0], "y": position[:, 1]},
        "lines": [
            {"line_id": name, "mode": "metro" if name[0] == "M" else "bus", "frequency": 12, "two_way": True}
            for name in routes
        ],
        "line_stops": [
            {"line_id": name, "sequence": i + 1, "stop_id": stop + 1, "length_m": round(length_m)}
            for name, stops in routes.items()
            for i, (stop, length_m) in enumerate(zip(stops, _link_lengths_m(position[stops]), strict=True))
        ],
        "demand": _demand(city, position, rng),
        "zones": None,
        "walks": None,
    }


def _link_lengths_m(points: Floats) -> list[float]:
    return [0.0, *np.linalg.norm(np.diff(points, axis=0), axis=1).tolist()]


def _metro_route(position: Floats, angle: float, rng: np.random.Generator) -> list[int]:
    """The stops nearest to a straight line that passes close to the centre."""
    radius_m = np.ptp(position[:, 0]) / 2
    through = position.mean(axis=0) + rng.uniform(-0.2, 0.2, 2) * radius_m
    along_m = np.arange(-radius_m, radius_m + 1, min(radius_m, _BLOCKS_BETWEEN_METRO_STOPS * _BLOCK_M))
    points = through + along_m[:, None] * [math.cos(angle), math.sin(angle)]
    return list(dict.fromkeys(np.linalg.norm(points[:, None] - position, axis=2).argmin(axis=1).tolist()))


def _demand(city: City, position: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Trips are likelier over short distances, and towards the centre."""
    radius_m = np.ptp(position[:, 0]) / 2
    from_centre = np.linalg.norm(position - position.mean(axis=0), axis=1) / radius_m
    apart = np.hypot(*(position[:, None, axis] - position[:, axis] for axis in (0, 1))) / radius_m
    log_weight = -2.5 * apart - 1.5 * from_centre
    np.fill_diagonal(log_weight, -np.inf)
    count = min(city.zone_pairs or 25 * city.stops, city.stops * (city.stops - 1))
    # The largest weights, once Gumbel noise is added, are a weighted sample without replacement.
    pairs = np.sort(np.argpartition(-(log_weight + rng.gumbel(size=apart.shape)).ravel(), count - 1)[:count])
    origin, destination = np.divmod(pairs, city.stops)
    share = rng.lognormal(sigma=0.6, size=count)
    passengers = city.passengers or 500 * city.stops
    sizes = np.diff(np.rint(np.cumsum([0, *share]) / share.sum() * passengers))
    return pd.DataFrame(
        {
            "origin": origin + 1,
            "destination": destination + 1,
            "passengers": sizes,
            "desired_arrival": rng.choice(_DESIRED_ARRIVALS, count),
        }
    )
