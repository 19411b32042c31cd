"""Files in and out: results, GTFS, demand matrices and benchmark instances."""
