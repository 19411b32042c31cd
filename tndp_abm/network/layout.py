"""A scenario's places and lines, numbered. The rest of a `Network` is built on this."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, ints
from tndp_abm.core.units import HOUR_MS
from tndp_abm.network.lines import build_directions, build_lines
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.tables import id_order

_DEAREST_MS = 1 << 44  # keeps sums of absurd fares and penalties within 64 bits


class Pairs(NamedTuple):
    """The zone numbers of each zone pair."""

    origin: Ints
    destination: Ints


class Layout:
    """Stops, zones, stations, lines and line nodes, each in id order."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = scenario.settings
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

    def zone_numbers(self, zone_ids: pd.Series | list[str]) -> Ints:
        return ints(pd.Index(self.zone_ids).get_indexer(zone_ids))

    def as_travel_ms(self, money: Floats | float) -> Ints:
        """The travel time that costs as much as this money."""
        with np.errstate(over="ignore"):
            ms = np.asarray(money) * HOUR_MS / self.settings.costs.travel_per_hour
        return ints(np.rint(np.minimum(ms, _DEAREST_MS)))
