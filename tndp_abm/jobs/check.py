"""What a scenario amounts to, found without simulating it."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from tndp_abm.assignment import ChoiceSet, Study
from tndp_abm.core.arrays import Ints, sum_by
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.core.units import MINUTE_MS, SECOND_MS
from tndp_abm.design import SearchSpace
from tndp_abm.design.methods import named_method
from tndp_abm.network.lines import frequency_bounds, line_values
from tndp_abm.paths import PathSet
from tndp_abm.results.day_tables import unserved_reason
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import mistimed_demand
from tndp_abm.service.frequencies import check_size, frequency_array

_FAR_OFF_S = 1800
_MOST_PAIRS = 100_000  # of more, only those that get a passenger are checked


@dataclass(frozen=True, eq=False)
class ScenarioCheck:
    """What `check_scenario` found."""

    sizes: dict[str, int]
    lines: pd.DataFrame
    paths: PathSet
    unserved: pd.DataFrame  #: zone pairs with no path, the largest first
    warnings: list[str]

    def _repr_html_(self) -> str:
        tables = [pd.DataFrame([self.sizes]), self.lines]
        if not self.unserved.empty:
            tables.append(self.unserved)
        notes = "".join(f"<p>{escape(warning)}</p>" for warning in self.warnings)
        return "".join(table.round(1).to_html(index=False, max_rows=20) for table in tables) + notes


def check_scenario(scenario: Scenario | PathLike, *, on_progress: OnProgress = ignore_progress) -> ScenarioCheck:
    """Validate a scenario, and describe its network and who cannot be served.

    Args:
        scenario: a `Scenario`, a scenario folder or a built-in name.
        on_progress: called with a `Progress` while paths are found.

    Returns:
        Its `sizes`, `lines`, `paths`, `unserved` zone pairs and `warnings`. InputError if it cannot be run.

    Example:
        >>> tndp.check_scenario("one-line").sizes["Lines"]
        1
    """
    study = Study(scenario, on_progress=on_progress)
    network = study.network
    choices = study.choices()
    check_size(network, frequency_array(network, None))
    named_method(None, study.scenario.settings)
    SearchSpace.of(study.scenario)  # checks the constraints
    pairs = np.arange(len(choices.paths.origin))
    if len(pairs) > _MOST_PAIRS:
        pairs = np.union1d(choices.groups.pair, choices.population.unserved.pair)
    paths = study.paths_of(pairs)
    sizes = {
        "Stops": len(network.stop_ids),
        "Zones": len(network.zone_ids),
        "Lines": len(network.line_ids),
        "Graph nodes": network.graph.number_of_nodes(),
        "Graph arcs": network.graph.number_of_edges(),
        "Passengers": round(study.scenario.demand["passengers"].sum() * network.settings.demand.scale),
        "Zone pairs": len(paths.origin),
        "Groups": len(choices.groups.size),
        "Paths": len(paths),
        "Intervals": choices.intervals,
    }
    warnings = [*study.scenario.warnings, *([] if mistimed_demand(study.scenario) else _far_off_arrivals(choices))]
    return ScenarioCheck(sizes, _lines(study), paths, _unserved(paths, np.setdiff1d(pairs, paths.pair)), warnings)


def _lines(study: Study) -> pd.DataFrame:
    network = study.network
    scenario = study.scenario
    directions = network.directions
    count = len(network.line_ids)
    trip_ms = network.nodes.arrive_ms[directions.node_start[1:] - 1]
    directions_of_line = np.bincount(directions.line)
    return pd.DataFrame(
        {
            "line": network.line_ids,
            "mode": scenario.lines["mode"].tolist(),
            "directions": directions_of_line,
            "stops": pd.Series(network.nodes.stop).groupby(network.nodes.line).nunique(),
            "trip_min": sum_by(directions.line, trip_ms, count) / directions_of_line / MINUTE_MS,
            "per_hour": scenario.lines["frequency"].tolist(),
            "bounds": [f"{lower:g} to {upper:g}" for lower, upper in zip(*frequency_bounds(scenario), strict=True)],
            "capacity": line_values(scenario, "capacity").astype(int),
        }
    )


def _unserved(paths: PathSet, pairs: Ints) -> pd.DataFrame:
    scenario = paths.network.scenario
    zone_ids = paths.network.zone_ids
    totals = scenario.demand.groupby(["origin", "destination"])["passengers"].sum()
    rows = []
    for pair in pairs.tolist():
        origin = zone_ids[paths.origin[pair]]
        destination = zone_ids[paths.destination[pair]]
        passengers = totals[origin, destination] * scenario.settings.demand.scale
        rows.append((origin, destination, unserved_reason(paths, pair), passengers))
    table = pd.DataFrame(rows, columns=["origin", "destination", "reason", "passengers"])
    return table.sort_values("passengers", ascending=False, kind="stable", ignore_index=True)


def _far_off_arrivals(choices: ChoiceSet) -> list[str]:
    """Unlike `mistimed_demand`, this knows how long each journey takes."""
    groups = choices.groups
    quickest_ms = choices.min_by_group(choices.paths.free_flow_ms()[choices.option_path].astype(float))
    ideal_departure_s = groups.desired_arrival_s - quickest_ms / SECOND_MS
    first_s, last_s = choices.edges_ms[[0, -1]] / SECOND_MS
    outside = (ideal_departure_s < first_s - _FAR_OFF_S) | (ideal_departure_s > last_s + _FAR_OFF_S)
    count = round(groups.size[outside].sum() * choices.population.weight)
    if not count:
        return []
    return [
        f"To arrive on time, {count:,} passengers would have to leave over half an hour outside the span from "
        "time.first_departure to time.last_departure. Widen it, or check their desired arrival."
    ]
