"""Other people's formats: GTFS, demand tables and benchmark instances."""
