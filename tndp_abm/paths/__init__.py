"""Every search for a way through the network, and the sets of paths that they make."""

from tndp_abm.paths.finder import PathFinder
from tndp_abm.paths.legs import Leg
from tndp_abm.paths.path_set import Path, PathSet

__all__ = ["Leg", "Path", "PathFinder", "PathSet"]
