"""Origin-destination demand from tables and matrices, or made up where there is none."""

from tndp_abm.io.demand.gravity import with_synthetic_demand
from tndp_abm.io.demand.importer import import_demand, with_demand
from tndp_abm.io.demand.source import DemandFile, DemandSource

__all__ = ["DemandFile", "DemandSource", "import_demand", "with_demand", "with_synthetic_demand"]
