"""What agents work out once, and use on every day that has the same timetable."""

from functools import cached_property

from tndp_abm.day.conditions import DailyConditions
from tndp_abm.paths import Path, PathFinder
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
        self._detours: dict[tuple[int, str, frozenset[str]], Path | None] = {}

    @cached_property
    def stop_names(self) -> dict[str, str]:
        stops = self.network.scenario.stops
        return {stop_id: name or stop_id for stop_id, name in zip(stops["stop_id"], stops["name"], strict=True)}

    def path_from_platform(self, node: int, destination: str, avoid_lines: frozenset[str]) -> Path | None:
        """The cheapest path from a line node to a zone, for passengers who change their minds."""
        question = node, destination, avoid_lines
        if question not in self._detours:
            zone = self.network.zone_ids.index(destination)
            lines = [self.network.line_ids.index(line_id) for line_id in avoid_lines]
            self._detours[question] = self._path_finder.from_platform(node, zone, lines)
        return self._detours[question]

    @cached_property
    def _path_finder(self) -> PathFinder:
        return PathFinder(self.network)
