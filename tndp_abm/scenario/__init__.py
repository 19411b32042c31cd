"""What the user describes: settings, tables and their checks."""

from tndp_abm.scenario.folder import builtin_scenarios, load_scenario
from tndp_abm.scenario.scenario import Scenario
from tndp_abm.scenario.settings import Settings

__all__ = ["Scenario", "Settings", "builtin_scenarios", "load_scenario"]
