"""What agents work out once, and use on every day that has the same timetable."""

from functools import cached_property

from tndp_abm.day.conditions import DailyConditions
from tndp_abm.paths import Path
from tndp_abm.paths.onward import Onward
from tndp_abm.service import Timetable
from tndp_abm.simulation.vehicle_choice import VehicleChoice


class Routine:
    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.network = timetable.network
        #: None where vehicles always keep to the timetable
        self.conditions = None if self.network.keeps_time else DailyConditions(timetable)
        #: None where passengers take every vehicle of their lines
        self.choice = None if timetable.schedule is None else VehicleChoice(timetable.schedule)
        platforms = self.network.platforms
        is_alone = platforms.store_is_shared[platforms.node_store] == 0
        #: for each line node, whether everyone on its platform takes any of its vehicles
        self.is_wanted_by_all: list[bool] = (is_alone & (self.choice.is_plain if self.choice else True)).tolist()
        self._onward: dict[frozenset[str], Onward] = {}

    @cached_property
    def stop_names(self) -> dict[str, str]:
        stops = self.network.scenario.stops
        return {stop_id: name or stop_id for stop_id, name in zip(stops["stop_id"], stops["name"], strict=True)}

    def path_from_platform(self, node: int, now_ms: int, destination: str, avoid_lines: frozenset[str]) -> Path | None:
        """The cheapest path by the timetable from a line node to a zone, for passengers who change their minds."""
        if avoid_lines not in self._onward:
            lines = [self.network.line_ids.index(line_id) for line_id in avoid_lines]
            self._onward[avoid_lines] = Onward(self.timetable, lines)
        return self._onward[avoid_lines].path_from(node, now_ms, self.network.zone_ids.index(destination))
