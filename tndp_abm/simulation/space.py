"""The map as a Mesa space. Positions are worked out when they are asked for, so a run that never asks pays nothing."""

import math
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
from mesa.space import ContinuousSpace

from tndp_abm.core.arrays import floats
from tndp_abm.network.positions import stop_positions
from tndp_abm.simulation.agent import Point
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.vehicle import Vehicle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40
_MARGIN = 0.05  # of the map's longer side


class NetworkSpace(ContinuousSpace):  # type: ignore[misc]
    """Stops lie where the scenario puts them, in metres, or else in a drawing of the network."""

    def __init__(self, model: mesa.Model) -> None:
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
            stops_of = scenario.zone_links["stop_id"].map(number).groupby(scenario.zone_links["zone_id"]).agg(list)
            self._zone_xy = floats([self.stop_xy[stops_of.get(zone, [0])].mean(axis=0) for zone in network.zone_ids])
        margin = _MARGIN * (np.ptp(self.stop_xy, axis=0).max() or 1)
        x_min, y_min = self.stop_xy.min(axis=0) - margin
        x_max, y_max = self.stop_xy.max(axis=0) + margin
        super().__init__(x_max, y_max, torus=False, x_min=x_min, y_min=y_min)

    @property
    def agents(self) -> mesa.agent.AgentSet:
        with self.model.lock:
            return self.model.agents.select(lambda agent: agent.pos is not None)

    def get_neighbors(self, pos: Point, radius: float, include_center: bool = True) -> list[Any]:
        """The agents within `radius` of a point."""
        distances = ((agent, math.dist(agent.pos, pos)) for agent in self.agents)
        return [agent for agent, distance in distances if distance <= radius and (include_center or distance > 0)]

    def draw(self, ax: "Axes") -> None:
        """Draw the lines and stops under the agents. Give it to Mesa's `make_space_component` as `post_process`."""
        network = self.model.network
        for line, node_xy in zip(
            network.directions.line, np.split(self._node_xy, network.directions.node_start[1:-1]), strict=True
        ):
            ax.plot(*node_xy.T, color=f"C{line}", linewidth=2, alpha=0.3, zorder=0)
        ax.plot(*self.stop_xy.T, "o", color="grey", markerfacecolor="white", markersize=4, zorder=0.5)
        if len(self.stop_xy) <= _MOST_LABELS:
            for name, xy in zip(self.model.routine.stop_names.values(), self.stop_xy, strict=True):
                ax.annotate(name, xy, xytext=(5, 5), textcoords="offset points", fontsize=8, parse_math=False)
        ax.set(xticks=[], yticks=[])

    def locate(self, agent: Passenger | Vehicle) -> Point:
        if isinstance(agent, Passenger):
            return self._of_passenger(agent)
        position = agent.position
        return _between(self._node_xy[math.floor(position)], self._node_xy[math.ceil(position)], position % 1)

    def _of_passenger(self, passenger: Passenger) -> Point:
        """She waits at her stop, rides with her vehicle, and walks in a straight line."""
        paths = self.model.plans.paths
        pair = paths.pair[passenger.path]
        ticket = passenger.tickets[-1] if passenger.tickets else None
        if passenger.state == "arrived":
            return _point(self._zone_xy[paths.destination[pair]])
        if ticket and ticket.boarded and passenger.state == "riding":
            return self.locate(ticket.vehicle)
        last_place = self._zone_xy[paths.origin[pair]]
        if ticket:
            last_place = self._node_xy[ticket.alight_node if ticket.boarded else ticket.leg.node]
        if passenger.state != "walking":
            return _point(last_place)
        next_place = self._zone_xy[paths.destination[pair]]
        walk_ms = passenger.last_walk_ms
        if passenger.leg:
            next_place = self._node_xy[passenger.leg.node]
            walk_ms = passenger.leg.walk_ms
        walked_ms = passenger.now_ms - (ticket.alight_ms if ticket else passenger.left_home_ms)
        return _between(last_place, next_place, min(1, walked_ms / max(1, walk_ms)))


def _between(start: Any, end: Any, share: float) -> Point:
    return _point(start + share * (end - start))


def _point(xy: Any) -> Point:
    return float(xy[0]), float(xy[1])
