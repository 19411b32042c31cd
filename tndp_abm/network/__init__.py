"""What follows from a scenario: the layered graph, rides, paths and timetables."""

from tndp_abm.network.network import Network
from tndp_abm.network.path_search import PathFinder
from tndp_abm.network.paths import Leg, Path, PathSet
from tndp_abm.network.timetable import Timetable

__all__ = ["Leg", "Network", "Path", "PathFinder", "PathSet", "Timetable"]
