"""Which of a network's line directions an agency means by a route and a direction."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from tndp_abm.network import Network
from tndp_abm.scenario import Scenario

#: The columns of lines.csv by which a route may be known.
_ROUTE_COLUMNS = ("gtfs_route_id", "gtfs_route_short_name", "line_id", "gtfs_route_long_name")
_SAME_NUMBER_BONUS = 0.2


def lines_of_routes(scenario: Scenario, routes: Collection[str]) -> dict[str, set[str]]:
    """The line ids of each route that is found. The kind of label that explains most routes is tried first."""
    lookups = []
    for column in _ROUTE_COLUMNS:
        lookup: dict[str, set[str]] = {}
        for line_id, cell in zip(scenario.lines["line_id"], scenario.lines.get(column, []), strict=False):
            for label in filter(None, cell.split(" | ")):
                lookup.setdefault(label, set()).add(line_id)
        lookups.append({_plain(label): lines for label, lines in lookup.items()} | lookup)

    def find(lookup: dict[str, set[str]], route: str) -> set[str]:
        return lookup.get(route) or lookup.get(_plain(route), set())

    lookups.sort(key=lambda lookup: -sum(bool(find(lookup, route)) for route in routes))
    found = {route: next(filter(None, (find(lookup, route) for lookup in lookups)), set()) for route in routes}
    return {route: lines for route, lines in found.items() if lines}


def _plain(label: str) -> str:
    """As a spreadsheet may have left it: '01' and '1.0' are '1'."""
    return label.casefold().removesuffix(".0").lstrip("0") or "0"


def directions_of_counts(network: Network, counts: pd.DataFrame) -> dict[tuple[str, str], tuple[int, ...]]:
    """For each route and direction in a table of counts, the numbers of the line directions that it covers."""
    by_route = counts[counts["route"] != ""]
    lines_of = lines_of_routes(network.scenario, by_route["route"].unique())
    covered = {}
    for route, rows in by_route.groupby("route"):
        lines = lines_of.get(route, set())
        directions = [d for d, line in enumerate(network.directions.line) if network.line_ids[line] in lines]
        for label, own in _share_out(network, directions, rows).items():
            covered[route, label] = tuple(own)
    return covered


def stops_along(network: Network, direction: int) -> list[str]:
    first, end = network.directions.node_start[direction : direction + 2]
    return [network.stop_ids[stop] for stop in network.nodes.stop[first:end]]


def _share_out(network: Network, directions: list[int], rows: pd.DataFrame) -> dict[str, list[int]]:
    """A route's directions, by the agency's label for them, which may be 0, Inbound, N or a headsign.

    Each label takes the direction that suits its counts best. Short turns and branches go with the one that runs
    their way. Labels that cannot be told apart each cover the whole route, so their counts are added together.
    """
    by_label = {label: own.set_index("stop_id") for label, own in rows.groupby("direction")}
    whole_route = dict.fromkeys(by_label, directions)
    if "" in by_label or not directions:
        return whole_route
    main = {
        label: max(directions, key=lambda direction: _suitability(network, direction, label, counts))
        for label, counts in by_label.items()
    }
    if len(set(main.values())) < len(main):
        return whole_route
    shared = {label: [direction] for label, direction in main.items()}
    for direction in sorted(set(directions) - set(main.values())):
        stops = stops_along(network, direction)
        agreement = {label: _agreement(stops, stops_along(network, main[label])) for label in main}
        coverage = {label: np.isin(stops, by_label[label].index).mean() for label in main}
        label = max(main, key=lambda label: (agreement[label], coverage[label]))
        if agreement[label] > 0 or (agreement[label] == 0 and coverage[label] > 0.5):
            shared[label].append(direction)
    return shared


def _suitability(network: Network, direction: int, label: str, counts: pd.DataFrame) -> float:
    """High if the direction has the counted stops, and in an order in which people board before they alight."""
    stops = stops_along(network, direction)
    amounts = counts[["boardings", "alightings"]].fillna(0).groupby(level=0).sum()
    along = amounts.reindex(stops, fill_value=0)
    boardings = along["boardings"].to_numpy()[:-1]
    alightings = along["alightings"].to_numpy()[1:]
    on_board = carried = 0.0
    for boarded, alighted in zip(boardings, alightings, strict=True):
        on_board += boarded
        carried += min(alighted, on_board)
        on_board -= min(alighted, on_board)
    explained = (boardings.sum() + alightings.sum() + 2 * carried) / (amounts.to_numpy().sum() or 1)
    has_same_number = _plain(label) == str(network.directions.label[direction])
    return float(explained + _SAME_NUMBER_BONUS * has_same_number)


def _agreement(stops: list[str], others: list[str]) -> int:
    """Positive if two directions pass their common stops in the same order, and negative if in reverse."""
    positions = [others.index(stop) for stop in stops if stop in others]
    return sum(int(np.sign(later - earlier)) for earlier, later in pairwise(positions))
