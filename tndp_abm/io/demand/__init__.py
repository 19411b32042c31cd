"""Origin-destination demand from tables, matrices, zones and counts, or made up where there is none."""

from tndp_abm.io.demand.aliases import AliasSource
from tndp_abm.io.demand.importer import add_demand, import_demand
from tndp_abm.io.demand.source import DemandFile, DemandSource
from tndp_abm.io.demand.zones import DEFAULT_REACH_M

__all__ = ["DEFAULT_REACH_M", "AliasSource", "DemandFile", "DemandSource", "add_demand", "import_demand"]
