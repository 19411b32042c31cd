"""An export is a feed with edits: the agency's feed, or else an empty one from `new_feed`.

`planned` says which trips run and which go, under the ids of `names`. `dates` says on which dates, and `blocks` in
which vehicles. `edits` turns that into versions of the feed's trips, which `trip_files`, `transfers` and `other_files`
write. `stops`, `routes` and `diversions` have the rows that the feed lacks, and `writer` puts it all together.
"""
