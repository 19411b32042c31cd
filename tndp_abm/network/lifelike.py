"""The settings that make a line lifelike, as arrays."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints
from tndp_abm.core.geography import DETOUR, distance_m
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network.layout import Layout
from tndp_abm.network.lines import line_values
from tndp_abm.scenario.rates import stop_points_m

USUAL_SEATS = 0.4  #: of the capacity, where a mode gives no `seats`
_USUAL_SPEED_M_S = 6.0  # of a vehicle whose mode gives none


class Lifelike(NamedTuple):
    """One entry for each line. Seats and the times for each passenger are scaled to `demand.sample`."""

    seats: Floats
    boarding_ms: Ints
    alighting_ms: Ints
    run_time_cv: Floats
    holds_to_schedule: Bools
    holding_share: Floats  #: of the headway; 0 without headway holding

    @property
    def change_times(self) -> bool:
        """Whether any vehicle may stray from its timetable."""
        causes = self.boarding_ms, self.alighting_ms, self.run_time_cv, self.holds_to_schedule, self.holding_share
        return any(cause.any() for cause in causes)


def build_lifelike(network: Layout) -> Lifelike:
    scenario = network.scenario
    sample = network.settings.demand.sample
    holding = np.array([network.settings.mode(name).holding for name in network.mode_names])[network.lines.mode]
    seat_share = np.nan_to_num(line_values(scenario, "seats") / line_values(scenario, "capacity"), nan=USUAL_SEATS)
    return Lifelike(
        seats=floats(np.minimum(seat_share, 1) * network.lines.capacity),
        boarding_ms=ints(np.rint(line_values(scenario, "boarding_s") * SECOND_MS / sample)),
        alighting_ms=ints(np.rint(line_values(scenario, "alighting_s") * SECOND_MS / sample)),
        run_time_cv=line_values(scenario, "run_time_cv"),
        holds_to_schedule=holding == "schedule",
        holding_share=floats(np.where(holding == "headway", line_values(scenario, "holding_share"), 0)),
    )


def walk_along_ms(network: Layout) -> Ints:
    """A running total over the line nodes: the walk between two of one direction is the difference.

    A link is 1.3 times the straight line where its stops have a latitude and longitude. Otherwise it is as long as
    its vehicles go in its run time.
    """
    nodes = network.nodes
    stops = network.scenario.stops
    points_m = stop_points_m(stops)[nodes.stop]
    straight_m = np.where(
        stops["lat"].isna().to_numpy()[nodes.stop], np.nan, distance_m(np.roll(points_m, 1, axis=0), points_m)
    )
    speed_m_s = np.nan_to_num(line_values(network.scenario, "speed_m_s"), nan=_USUAL_SPEED_M_S)[nodes.line]
    length_m = np.where(np.isnan(straight_m), speed_m_s * nodes.run_ms / SECOND_MS, DETOUR * straight_m)
    length_m[network.directions.node_start[:-1]] = 0
    return ints(np.cumsum(np.rint(SECOND_MS * length_m / network.settings.walking.speed_m_s)))
