"""The network: everything about the supply that does not depend on how often its lines run."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.units import DAY_MS, to_ms
from tndp_abm.network.graph import Node, layered_graph
from tndp_abm.network.lifelike import build_lifelike, walk_along_ms
from tndp_abm.network.lines import build_directions, build_lines
from tndp_abm.network.listed import build_listed
from tndp_abm.network.platforms import Platforms, build_platforms
from tndp_abm.network.rides import CommonLines, Rides, build_rides
from tndp_abm.network.transfer_rules import build_transfer_rules
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.tables import id_order

if TYPE_CHECKING:
    import networkx as nx


class Network:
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
        self.scenario = scenario
        self.settings = scenario.settings
        self.start_ms = to_ms(self.settings.time.first_departure)  #: when the first passenger may leave home
        self.horizon_ms = to_ms(self.settings.time.last_departure) + DAY_MS  #: when service ends
        self.stop_ids: list[str] = scenario.stops["stop_id"].tolist()
        self.line_ids: list[str] = scenario.lines["line_id"].tolist()
        self.zone_ids: list[str] = scenario.zones["zone_id"].unique().tolist() or self.stop_ids
        self.mode_names: list[str] = sorted(set(scenario.lines["mode"]), key=id_order)
        self.directions, self.nodes = build_directions(scenario)
        self.lines = build_lines(scenario, self.mode_names, self.directions, self.nodes)

        # A station is a mode at a stop. A stop that only walks lead to gets one too, of mode -1.
        served = np.column_stack([self.nodes.stop, self.lines.mode[self.nodes.line]])
        walked = pd.Index(self.stop_ids).get_indexer([*scenario.walks["from_stop"], *scenario.walks["to_stop"]])
        on_foot = np.setdiff1d(walked, self.nodes.stop)
        places = np.concatenate([served, np.column_stack([on_foot, np.full_like(on_foot, -1)])])
        stations, station_of = np.unique(places, axis=0, return_inverse=True)
        self.station_stop = ints(stations[:, 0])
        self.station_mode = ints(stations[:, 1])
        self.node_station = ints(station_of.ravel()[: len(served)])

        self.listed = build_listed(self)
        self.transfer_rules = build_transfer_rules(self)
        #: whether it keeps to the paper's rules: chosen lines at headways, and nothing special about changing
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
        return self._rides_and_common_lines[0]

    @cached_property
    def common_lines(self) -> CommonLines:
        return self._rides_and_common_lines[1]

    @cached_property
    def platforms(self) -> Platforms:
        return build_platforms(self)

    @cached_property
    def _rides_and_common_lines(self) -> tuple[Rides, CommonLines]:
        """Made when first needed, as they are large, and plans and their costs do without."""
        return build_rides(self)

    @cached_property
    def graph(self) -> nx.DiGraph[Node]:
        return layered_graph(self)

    def operating_cost(self, frequencies: Floats) -> float:
        """The operator's part of the paper's eq. 1. At a mode's rates, `Timetable.operating_cost` is the exact one."""
        return float((frequencies * self.lines.operating_cost).sum())

    def zone_numbers(self, zone_ids: pd.Series | list[str]) -> Ints:
        return ints(pd.Index(self.zone_ids).get_indexer(zone_ids))

    def ride_label(self, ride: int) -> str:
        """Such as 'B:1>13'. With any-line boarding, 'red|blue:A>B'."""
        rides = self.rides
        board_nodes = rides.line_board[rides.line_start[ride] : rides.line_start[ride + 1]]
        lines = "|".join(dict.fromkeys(self.line_ids[line] for line in self.nodes.line[board_nodes]))
        board = self.nodes.stop[rides.board[ride]]
        alight = self.nodes.stop[rides.alight[ride]]
        return f"{lines}:{self.stop_ids[board]}>{self.stop_ids[alight]}"

    def __repr__(self) -> str:
        return (
            f"<Network: {len(self.zone_ids):,} zones, {len(self.station_stop):,} stations, "
            f"{len(self.nodes.stop):,} line nodes>"
        )
