"""Origin-destination demand from tables and matrices, or made up where there is none."""

from tndp_abm.io.demand.aliases import AliasSource
from tndp_abm.io.demand.importer import add_demand, import_demand
from tndp_abm.io.demand.source import DemandFile, DemandSource

__all__ = ["AliasSource", "DemandFile", "DemandSource", "add_demand", "import_demand"]
