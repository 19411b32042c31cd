"""The map as a Mesa space. Positions are worked out when they are asked for, so a run that never asks pays nothing."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
from mesa.space import ContinuousSpace

from tndp_abm.core.arrays import floats
from tndp_abm.network.positions import stop_positions
from tndp_abm.simulation.agent import Point

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel
    from tndp_abm.simulation.passenger import Passenger

_MARGIN = 0.05  # of the map's longer side


class NetworkSpace(ContinuousSpace):  # type: ignore[misc]
    """Stops lie where the scenario puts them, in metres, or else in a drawing of the network."""

    def __init__(self, model: TransitModel) -> None:
        network = model.network
        scenario = network.scenario
        nodes = network.nodes
        number = {stop_id: i for i, stop_id in enumerate(network.stop_ids)}
        links = np.column_stack([nodes.stop[:-1], nodes.stop[1:]])[np.diff(nodes.direction) == 0]
        walks = np.column_stack([scenario.walks[end].map(number) for end in ("from_stop", "to_stop")])
        self.model = model
        self.stop_xy, _ = stop_positions(scenario, np.concatenate([links, walks]).astype(np.int64))
        self._node_xy = self.stop_xy[nodes.stop]
        self._zone_xy = self.stop_xy
        if len(scenario.zones):
            stops_of = scenario.zones["stop_id"].map(number).groupby(scenario.zones["zone_id"]).agg(list)
            self._zone_xy = floats([self.stop_xy[stops_of[zone]].mean(axis=0) for zone in network.zone_ids])
        margin = _MARGIN * (np.ptp(self.stop_xy, axis=0).max() or 1)
        x_min, y_min = self.stop_xy.min(axis=0) - margin
        x_max, y_max = self.stop_xy.max(axis=0) + margin
        super().__init__(x_max, y_max, torus=False, x_min=x_min, y_min=y_min)

    @property
    def agents(self) -> mesa.agent.AgentSet:
        return self.model.agents.select(lambda agent: agent.pos is not None)

    def get_neighbors(self, pos: Point, radius: float, include_center: bool = True) -> list[Any]:
        """The agents within `radius` of a point."""
        distances = ((agent, math.dist(agent.pos, pos)) for agent in self.agents)
        return [agent for agent, distance in distances if distance <= radius and (include_center or distance > 0)]

    def on_line(self, position: float) -> Point:
        """The point of a position in line node numbers, such as `Vehicle.position`."""
        return _between(self._node_xy[math.floor(position)], self._node_xy[math.ceil(position)], position % 1)

    def of_passenger(self, passenger: Passenger) -> Point:
        """She waits at her stop, rides with her vehicle, and walks in a straight line."""
        model = self.model
        paths = model.plans.paths
        pair = paths.pair[passenger.path]
        ticket = passenger.tickets[-1] if passenger.tickets else None
        if passenger.state == "arrived":
            return _point(self._zone_xy[paths.destination[pair]])
        if ticket and ticket.boarded and passenger.state == "riding":
            return self.on_line(model.depot.vehicles[ticket.trip].position)
        last_place = self._zone_xy[paths.origin[pair]]
        if ticket:
            last_place = self._node_xy[ticket.alight_node if ticket.boarded else next(iter(ticket.leg.alight_at))]
        if passenger.state != "walking":
            return _point(last_place)
        next_place = self._zone_xy[paths.destination[pair]]
        walk_ms = passenger.last_walk_ms
        if passenger._leg is not None:
            next_place = self._node_xy[next(iter(passenger._leg.alight_at))]
            walk_ms = passenger._leg.walk_ms
        walked_ms = model.now_ms - (ticket.alight_ms if ticket else passenger._left_home_ms)
        return _between(last_place, next_place, min(1, walked_ms / max(1, walk_ms)))


def _between(start: Any, end: Any, share: float) -> Point:
    return _point(start + share * (end - start))


def _point(xy: Any) -> Point:
    return float(xy[0]), float(xy[1])
