"""frequencies.txt: trips that repeat at a headway."""

from collections.abc import Collection

from tndp_abm.core.limits import MAX_AMOUNT, MAX_TRIPS, check_limit
from tndp_abm.core.units import DAY_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed


def read_repeats(feed: Feed, known_trips: Collection[str]) -> dict[str, list[range]]:
    """The departures, in seconds, of each trip that is repeated. Its stop times give only its pace."""
    rows = feed.table("frequencies", "trip_id start_time end_time headway_secs")
    trip_ids = feed.resolver("frequencies", known_trips)(rows["trip_id"])
    undefined = trip_ids[~trip_ids.isin(known_trips)]
    feed.notes.add("dropped", "rows of frequencies.txt whose trip is not defined", undefined)
    starts_s = feed.parse("frequencies", rows["start_time"], values.time_s)
    ends_s = feed.parse("frequencies", rows["end_time"], values.time_s)
    headways_s = feed.parse("frequencies", rows["headway_secs"], values.number(-MAX_AMOUNT, MAX_AMOUNT, 0))
    repeats: dict[str, list[range]] = {}
    for row, trip_id, start_s, end_s, headway_s in zip(rows.index, trip_ids, starts_s, ends_s, headways_s, strict=True):
        spans = repeats.setdefault(trip_id, [])
        item = [f"row {row}, trip {trip_id}"]
        if end_s < start_s - DAY_S / 2:
            end_s += DAY_S
            feed.notes.add("mended", "rows of frequencies.txt whose clock restarts at midnight", item)
        if headway_s < 1:
            feed.notes.add("dropped", "rows of frequencies.txt with a headway of 0 or less", item)
        elif not end_s > start_s:
            feed.notes.add("dropped", "rows of frequencies.txt that do not end after they start", item)
        elif range(round(start_s), round(end_s), round(headway_s)) in spans:
            feed.notes.add("dropped", "rows of frequencies.txt that duplicate another", item)
        else:
            spans.append(range(round(start_s), round(end_s), round(headway_s)))
    departures = sum(len(span) for spans in repeats.values() for span in spans)
    check_limit(departures, 4 * MAX_TRIPS, "vehicle trips", f"Check the headways in {feed.file('frequencies')}.")
    return repeats
