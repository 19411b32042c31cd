"""The literature's score of a route set, found with the product's own path search."""

import numpy as np
import pandas as pd

from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.core.units import MINUTE_MS
from tndp_abm.io.benchmark_instances import Instance, read_route_sets
from tndp_abm.network import Network
from tndp_abm.paths import PathFinder
from tndp_abm.scenario import Scenario


def mean_travel_minutes(scenario: Scenario) -> tuple[float, float]:
    """The mean cost of the served passengers' cheapest paths, as minutes of travel, and the share who have none."""
    network = Network(scenario.with_settings({"learning.paths": 1}))
    demand = scenario.demand
    origin = network.zone_numbers(demand["origin"])
    destination = network.zone_numbers(demand["destination"])
    paths = PathFinder(network).for_pairs(origin, destination)
    served = demand["passengers"].to_numpy()[paths.pair]
    minutes = np.average([path.cost_ms for path in paths], weights=served) / MINUTE_MS if len(paths) else np.nan
    return float(minutes), float(1 - served.sum() / demand["passengers"].sum())


def score_routes(
    folder: PathLike, routes: PathLike, *, sample: int | None = None, on_progress: OnProgress = ignore_progress
) -> pd.DataFrame:
    """A row for each route set in the file, or for a `sample` spread evenly from its first set to its last."""
    instance = Instance(folder)
    sets = read_route_sets(routes)
    if sample is not None and sample < len(sets):
        sets = [sets[i] for i in np.linspace(0, len(sets) - 1, sample).round().astype(int)]
    lines_of_sets = [instance.routes_of(route_set, routes) for route_set in sets]
    rows = []
    for done, (route_set, lines) in enumerate(zip(sets, lines_of_sets, strict=True)):
        on_progress(Progress("route sets", done, len(sets)))
        minutes, unserved = mean_travel_minutes(instance.scenario(lines, route_set.name))
        route_minutes = sum(map(instance.route_minutes, lines))
        rows.append((route_set.name, len(lines), route_minutes, unserved, minutes, route_set.published_minutes))
    columns = ["set", "routes", "route_minutes", "unserved_share", "mean_minutes", "published_minutes"]
    return pd.DataFrame(rows, columns=columns).astype({"published_minutes": float})
