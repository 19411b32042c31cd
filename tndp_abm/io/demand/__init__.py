"""Origin-destination demand from tables, matrices, zones and counts, or made up where there is none."""

from tndp_abm.io.demand.importer import import_demand
from tndp_abm.io.demand.source import DemandFile

__all__ = ["DemandFile", "import_demand"]
