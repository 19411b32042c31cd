"""The agency's whole feed, with a plan in its period.

`planned` says which trips the plan runs and removes, `dates` on which dates, and `vehicles` in which blocks. `edits`
turns that into changes of the feed's trips, which `trip_files` and `other_files` write. `additions` has the user's own
stops, routes and rules, and `writer` puts it all together.
"""
