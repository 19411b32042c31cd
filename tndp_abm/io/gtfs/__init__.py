"""GTFS feeds in and out."""

from tndp_abm.io.gtfs.exporter import export_gtfs
from tndp_abm.io.gtfs.importer import import_gtfs

__all__ = ["export_gtfs", "import_gtfs"]
