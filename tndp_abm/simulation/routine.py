"""What agents work out once, and use on every day that has the same timetable."""

from functools import cached_property

from tndp_abm.day.conditions import DailyConditions
from tndp_abm.paths import PathSet
from tndp_abm.paths.onward import Onward, Steps, paths_of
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
        #: the onward journeys by the timetable, for each class of passengers and the lines that one avoids
        self.onward: dict[tuple[str, frozenset[str]], Onward] = {}
        self._paths: dict[Steps, PathSet] = {}

    @cached_property
    def stop_names(self) -> dict[str, str]:
        stops = self.network.scenario.stops
        return {stop_id: name or stop_id for stop_id, name in zip(stops["stop_id"], stops["name"], strict=True)}

    def paths_of(self, steps: Steps) -> PathSet:
        if steps not in self._paths:
            self._paths[steps] = paths_of(self.network, steps)
        return self._paths[steps]
