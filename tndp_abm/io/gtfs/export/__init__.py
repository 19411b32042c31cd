"""The tables of an exported feed, and the zip that holds them. `exporter.export_gtfs` puts them together."""
