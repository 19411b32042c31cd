"""The network: everything about the supply that does not depend on how often its lines run."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.units import DAY_MS, to_ms
from tndp_abm.network.graph import Node, layered_graph
from tndp_abm.network.layout import Layout
from tndp_abm.network.lifelike import build_lifelike, walk_along_ms
from tndp_abm.network.listed import build_listed
from tndp_abm.network.platforms import Platforms, build_platforms
from tndp_abm.network.rides import Rides, alight_node, board_node, build_rides, lines_of
from tndp_abm.network.search_graph import ChainedWalks, SearchGraph, build_chained_walks, build_search_graph
from tndp_abm.network.transfer_rules import build_transfer_rules
from tndp_abm.network.unserved import unserved_cost
from tndp_abm.network.walks import WholeWay
from tndp_abm.scenario import Scenario

if TYPE_CHECKING:
    import networkx as nx


class Network(Layout):
    """A scenario's stops, stations, lines and line nodes, numbered in id order.

    `graph` is the layered networkx graph. The arrays hold the same network for the hot loops.

    Args:
        scenario: whose tables and settings describe it.

    Example:
        >>> network = tndp.Network(tndp.load_scenario("sioux-falls"))
        >>> network.line_ids
        ['1', '2', '3', 'A', 'B']
        >>> network.graph["zone", "1"]["station", "1", "metro"]
        {'kind': 'access', 'ms': 214286}
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.start_ms = to_ms(self.settings.time.first_departure)  #: when the first passenger may leave home
        self.last_departure_ms = to_ms(self.settings.time.last_departure)
        self.horizon_ms = self.last_departure_ms + DAY_MS  #: when service ends
        self.listed = build_listed(self)
        self.transfer_rules = build_transfer_rules(self, self.listed)
        #: whether it keeps to the paper's rules: chosen lines at headways, and no transfer rules
        self.is_classic = self.settings.network.boarding == "chosen-line" and (
            scenario.trips.empty and scenario.transfers.empty
        )
        self.lifelike = build_lifelike(self)
        self.has_random_days = bool(self.lifelike.run_time_cv.any())
        #: whether stock vehicles keep to their timetable on every day
        self.keeps_time = not (self.lifelike.change_times or self.settings.disruptions)
        classes = ["", *self.settings.classes]
        self.minds_crowding = any(self.settings.costs_of(name).crowding_weight > 1 for name in classes)
        self.groundwork: object = None  #: what `service` works out once for all plans on this network

    @property
    def is_lifelike(self) -> bool:
        """Whether a day with room for everyone may still cost more than the timetable says."""
        return self.minds_crowding or not self.keeps_time

    @cached_property
    def walk_along_ms(self) -> Ints:
        """For those who are set down at the wrong stop; see `lifelike.walk_along_ms`."""
        return walk_along_ms(self)

    @cached_property
    def rides(self) -> Rides:
        return build_rides(self, self.listed)

    @cached_property
    def platforms(self) -> Platforms:
        return build_platforms(self.rides, self.nodes.platform_capacity, self.lines.capacity[self.nodes.line])

    @cached_property
    def search_graph(self) -> SearchGraph:
        return build_search_graph(self)

    @cached_property
    def chained_walks(self) -> ChainedWalks:
        return build_chained_walks(self, self.search_graph)

    @cached_property
    def whole_way(self) -> WholeWay:
        return WholeWay(self)

    @cached_property
    def unserved_cost(self) -> float:
        """What a passenger with no path pays, where demand is fixed."""
        return self.settings.costs.unserved or unserved_cost(self, self.listed, self.search_graph)

    @cached_property
    def graph(self) -> nx.DiGraph[Node]:
        return layered_graph(self)

    def operating_cost(self, frequencies: Floats) -> float:
        """The operator's part of the paper's eq. 1. At a mode's rates, `Timetable.operating_cost` is the exact one."""
        return float((frequencies * self.lines.operating_cost).sum())

    def ride_label(self, ride: int) -> str:
        """Such as 'B:1>13'. With any-line boarding, 'red|blue:A>B'."""
        return self.ride_labels(ints([ride]))[0]

    def ride_labels(self, rides: Ints) -> list[str]:
        lines = lines_of(self.rides, rides)
        line_ids = [self.line_ids[line] for line in self.nodes.line[lines.board].tolist()]
        ends = zip(self.nodes.stop[board_node(rides)], self.nodes.stop[alight_node(rides)], strict=True)
        return [
            f"{'|'.join(dict.fromkeys(line_ids[first:beyond]))}:{self.stop_ids[board]}>{self.stop_ids[alight]}"
            for (first, beyond), (board, alight) in zip(pairwise(lines.start.tolist()), ends, strict=True)
        ]

    def __repr__(self) -> str:
        return (
            f"<Network: {len(self.zone_ids):,} zones, {len(self.station_stop):,} stations, "
            f"{len(self.nodes.stop):,} line nodes>"
        )
