"""A benchmark problem: a network, its demand, and limits on the routes. Nodes are numbered from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, csgraph_from_dense, shortest_path

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.errors import InputError

ALL_TRIPS = 1e12
_MOST_NODES = 1000
_MOST_ROUTES = 1000

Route = tuple[int, ...]


class Graph(NamedTuple):
    """The problem as kernels read it. Times are whole ticks, so that many fit in a vector."""

    ticks: Ints  #: [node, node] of the link, or -1 if there is none
    least_ticks: Ints  #: [node, node] by the quickest links
    neighbours: Ints  #: [node, i], for i below its `degree`
    degree: Ints
    trips: Ints  #: [node, node] both ways together, out of ALL_TRIPS
    min_stops: int
    max_stops: int
    transfer: int
    never: int  #: the ticks of a journey that cannot be made: the largest number of the type that holds them
    tick_minutes: float


class ScoredSet(NamedTuple):
    routes: tuple[Route, ...]
    mean_minutes: float  #: on board and for transfers
    route_minutes: float  #: of all routes, one way


@dataclass(frozen=True, eq=False)
class RouteProblem:
    """InputError if it is plain that no set of routes can meet the limits."""

    ids: Sequence[int]  #: what the user calls each node
    minutes: Floats  #: [node, node] of the link, or infinity. Every link runs both ways
    demand: Floats  #: [node, node]
    transfer_minutes: float
    count: int
    min_stops: int
    max_stops: int

    def __post_init__(self) -> None:
        nodes = len(self.ids)
        if self.min_stops > self.max_stops:
            raise InputError(f"A route cannot have at least {self.min_stops} stops and at most {self.max_stops}.")
        if self.min_stops > nodes:
            raise InputError(f"A route cannot have {self.min_stops} stops, as the network has only {nodes} nodes.")
        if not self.demand.any():
            raise InputError("The demand has no trips between different nodes, so no set of routes is the best.")
        linked = np.isfinite(self.minutes)
        pieces, piece = connected_components(linked)
        if pieces > 1:
            raise InputError(
                f"The network is in {pieces} pieces: no links lead from node {self.ids[0]} to node "
                f"{self.ids[int(np.argmax(piece != piece[0]))]}. Add the missing links, or take out the nodes."
            )
        reached = self.count * (self.max_stops - 1) + 1
        if reached < nodes:
            raise InputError(
                f"{self.limits} can connect {reached} nodes at most, and the network has {nodes}. "
                "Allow more routes or more stops."
            )
        dead_ends = int((linked.sum(axis=1) == 1).sum())
        if dead_ends > 2 * self.count:
            raise InputError(f"{self.limits} cannot end at all {dead_ends} dead ends. Allow more routes.")

    @property
    def limits(self) -> str:
        return f"{self.count} route{'s' * (self.count > 1)} of {self.min_stops} to {self.max_stops} stops"

    @cached_property
    def link_minutes(self) -> float:
        """Of the mean link."""
        return float(self.minutes[np.isfinite(self.minutes)].mean()) or 1.0

    @cached_property
    def least_mean_minutes(self) -> float:
        """If everyone had a direct ride by the quickest links."""
        return float(np.average(_closed(self.minutes), weights=self.demand))

    @cached_property
    def graph(self) -> Graph:
        """Whole minutes fit in a byte if no likely journey is long. Otherwise times take two, and are rounded."""
        linked = np.isfinite(self.minutes)
        minutes = (self.minutes + self.minutes.T) / 2
        max_stops = min(self.max_stops, len(self.ids))
        longest_route = np.sort(minutes[np.triu(linked)])[1 - max_stops :].sum() + self.transfer_minutes
        longest = max(longest_route, 3 * _closed(minutes + self.transfer_minutes / (max_stops - 1)).max())
        fits_a_byte = longest < 255 and not (minutes[linked] % 1).any()
        never, tick_minutes = (255, 1.0) if fits_a_byte else (65_535, 2.0 ** np.ceil(np.log2(longest / 16_000)))
        return Graph(
            ticks=np.where(linked, np.rint(minutes / tick_minutes), -1).astype(np.int64),
            least_ticks=np.rint(_closed(minutes) / tick_minutes).astype(np.int64),
            neighbours=np.argsort(~linked, axis=1, kind="stable"),
            degree=linked.sum(axis=1),
            trips=np.rint(ALL_TRIPS * (self.demand + self.demand.T) / self.demand.sum()).astype(np.int64, order="C"),
            min_stops=self.min_stops,
            max_stops=max_stops,
            transfer=round(self.transfer_minutes / tick_minutes),
            never=never,
            tick_minutes=float(tick_minutes),
        )

    def named(self, routes: Sequence[Route]) -> tuple[Route, ...]:
        """In the user's ids."""
        return tuple(tuple(self.ids[node] for node in route) for route in routes)

    def allows(self, route: Route) -> bool:
        is_simple = self.min_stops <= len(route) == len(set(route)) <= self.max_stops
        return is_simple and all(np.isfinite(self.minutes[link]) for link in pairwise(route))

    def scored(self, routes: Sequence[Route]) -> ScoredSet:
        """The score by its definition, with no rounding. The mean is infinite unless all nodes are connected."""
        direct = np.full_like(self.minutes, np.inf)
        route_minutes = 0.0
        for route in routes:
            for stops in (np.array(route[::-1]), np.array(route)):
                at = np.append(0, np.cumsum(self.minutes[stops[:-1], stops[1:]]))
                on, off = np.nonzero(np.tri(len(stops), k=-1).T)
                pairs = stops[on], stops[off]
                direct[pairs] = np.minimum(direct[pairs], at[off] - at[on])
            route_minutes += float(at[-1])
        journeys = _closed(direct + self.transfer_minutes) - self.transfer_minutes
        mean = np.average(journeys, weights=self.demand) if np.isfinite(journeys).all() else np.inf
        return ScoredSet(tuple(routes), float(mean), route_minutes)


def check_size(nodes: int, count: int) -> None:
    if nodes > _MOST_NODES or count > _MOST_ROUTES:
        raise InputError(f"Routes are designed for at most {_MOST_NODES:,} nodes and {_MOST_ROUTES:,} routes.")


def _closed(minutes: Floats) -> Floats:
    """The least minutes between all pairs, by any number of these steps."""
    return np.asarray(shortest_path(csgraph_from_dense(minutes, null_value=np.inf), method="FW"))
