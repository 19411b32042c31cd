"""Which of a network's line directions an agency means by a route and a direction."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

from tndp_abm.core.spelling import bare
from tndp_abm.network import Network

#: The kinds of label by which a route may be known, as lines.csv calls them.
_LABELS = ("gtfs_route_id", "gtfs_route_short_name", "line_id", "gtfs_route_long_name")
_SAME_NUMBER_BONUS = 0.2

Key = tuple[str, str]  #: a route and a direction, as the counts call them


def directions_of_routes(network: Network, routes: Collection[str]) -> dict[str, set[int]]:
    """The line directions of each route that is found. The kind of label that explains most routes is tried first."""
    lookups: dict[str, dict[str, set[int]]] = {kind: {} for kind in _LABELS}
    for direction, labels in _labels_of_directions(network):
        for kind, lookup in lookups.items():
            if labels.get(kind):
                lookup.setdefault(labels[kind], set()).add(direction)
    tolerant = [{bare(label): found for label, found in lookup.items()} | lookup for lookup in lookups.values()]

    def find(lookup: dict[str, set[int]], route: str) -> set[int]:
        return lookup.get(route) or lookup.get(bare(route), set())

    tolerant.sort(key=lambda lookup: -sum(bool(find(lookup, route)) for route in routes))
    found = {route: next(filter(None, (find(lookup, route) for lookup in tolerant)), set()) for route in routes}
    return {route: directions for route, directions in found.items() if directions}


def _labels_of_directions(network: Network) -> Iterator[tuple[int, dict[str, str]]]:
    """Each direction, with the labels of each route that runs it. A listed trip's route need not be its line's."""
    lines = network.scenario.lines.to_dict("records")
    described = [*network.settings.source.get("gtfs_routes", []), *lines]
    by_route_id = {route.get("gtfs_route_id"): route for route in described}
    listed = network.listed
    for direction, number in enumerate(network.directions.line):
        line = lines[number]
        route_ids = {listed.route_ids[route] for route in np.unique(listed.route[listed.direction == direction])}
        for route_id in route_ids or {line["line_id"]}:
            route = by_route_id.get(route_id, line if route_id == line["line_id"] else {"gtfs_route_id": route_id})
            yield direction, route | {"line_id": line["line_id"]}


def directions_of_counts(network: Network, counts: pd.DataFrame) -> dict[Key, tuple[int, ...]]:
    """For each route and direction in a table of counts, the numbers of the line directions that it covers.

    Routes that run the same direction of a line cannot be told apart in the model, so they are taken together.
    """
    directions_of = directions_of_routes(network, counts["route"][counts["route"] != ""].unique())
    sharing: nx.Graph[str | int] = nx.Graph()
    sharing.add_edges_from((route, direction) for route, own in directions_of.items() for direction in own)
    covered = {}
    for together in nx.connected_components(sharing):
        directions = sorted(item for item in together if isinstance(item, int))
        rows = counts[counts["route"].isin(together.intersection(directions_of))]
        for key, own in _share_out(network, directions, rows).items():
            covered[key] = tuple(sorted(own))
    return covered


def stops_along(network: Network, direction: int) -> list[str]:
    first, end = network.directions.node_start[direction : direction + 2]
    return [network.stop_ids[stop] for stop in network.nodes.stop[first:end]]


def _share_out(network: Network, directions: list[int], rows: pd.DataFrame) -> dict[Key, list[int]]:
    """A route's directions, by the agency's label for them, which may be 0, Inbound, N or a headsign.

    Each label takes the direction that suits its counts best. Short turns and branches go with the one that runs
    their way. Labels that cannot be told apart each cover the whole route, so their counts are added together.
    """
    by_label = {label: own.set_index("stop_id") for label, own in rows.groupby(["route", "direction"])}
    whole_route = dict.fromkeys(by_label, directions)
    if (rows["direction"] == "").any():
        return whole_route
    main = {
        label: max(directions, key=lambda direction: _suitability(network, direction, label[1], counts))
        for label, counts in by_label.items()
    }
    if len(set(main.values())) < len(main):
        return whole_route
    shared = {label: [direction] for label, direction in main.items()}
    for direction in sorted(set(directions) - set(main.values())):
        stops = stops_along(network, direction)
        agreement = {label: agreement_of(stops, stops_along(network, main[label])) for label in main}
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
    has_same_number = bare(label) == str(network.directions.label[direction])
    return float(explained + _SAME_NUMBER_BONUS * has_same_number)


def agreement_of(stops: list[str], others: list[str]) -> int:
    """Positive if two directions pass their common stops in the same order, and negative if in reverse."""
    positions = [others.index(stop) for stop in stops if stop in others]
    return sum(int(np.sign(later - earlier)) for earlier, later in pairwise(positions))
