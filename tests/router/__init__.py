"""A slow, plain journey planner for GTFS feeds, to check the package against. It imports nothing from it."""
