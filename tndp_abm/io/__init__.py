"""Other people's formats: GTFS, demand tables, skims and benchmark instances."""
