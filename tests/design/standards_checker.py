"""Whether an exported feed keeps to the default standards. It reads two feeds, and uses none of the product's code."""

import statistics
from collections import Counter, defaultdict
from itertools import dropwhile, pairwise

from tests.io import feed_checker
from tests.io.feed_checker import SEPARATION_S

HOUR_S = 3600
PEAKS_S = (8 * HOUR_S, 17.5 * HOUR_S)


def breaches(files, original, date, edges_s, share=None, layover_s=300):
    """Each standard that is broken, with where. `edges_s` are those of the bands, and `share` is of today's hours."""
    margin_s = min(6 * HOUR_S, 24 * HOUR_S - edges_s[-1] + edges_s[0])  # the plan runs on the days beside it too
    span_s = edges_s[0] - margin_s, edges_s[-1] + margin_s
    today, plan = (feed.starting(date, span_s) for feed in (original, files))
    was, now = _patterns(today), _patterns(plan)
    bands_s = list(pairwise(edges_s))
    found = {
        "long gaps": list(_long_gaps(files, today, plan, bands_s)),
        "turns": list(_lost_turns(files, today, plan, bands_s)),
        "peaks": list(_rare_peaks(was, now, bands_s)),
        "times": list(_irregular(was, now, bands_s)),
        "first and last": [key[0] for key, own in was.items() if now[key][:1] + now[key][-1:] != [own[0], own[-1]]],
        "outside the period": [key[0] for key in was if _outside(was[key], edges_s) != _outside(now[key], edges_s)],
        "no way back": list(
            feed_checker.out_of_place(files, date, (edges_s[0], edges_s[-1]))
            - feed_checker.out_of_place(original, date, (edges_s[0], edges_s[-1]))
        ),
    }
    if share is not None:
        before, after = (hours(files, runs, edges_s, layover_s) for runs in (today, plan))
        # A feed does not list empty runs, which count in the limit, so that may hide a little.
        found["hours"] = [mode for mode in before if after[mode] > (share + 0.02) * before[mode]]
    return {name: sorted(set(where))[:5] for name, where in found.items() if where}


def hours(files, runs, edges_s, layover_s):
    by_mode = Counter()
    for run in runs:
        if edges_s[0] <= run.start_s < edges_s[-1]:
            by_mode[files.mode(run)] += (run.end_s - run.start_s + layover_s) / HOUR_S
    return by_mode


def _patterns(runs):
    """The departures of each route and sequence of stops. A run starts at its first stop with a time."""
    found = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.start_s):
        calls = dropwhile(lambda call: call[2] is None, run.calls)
        found[run.trip["route_id"], tuple(call[0] for call in calls)].append(run.start_s)
    return found


def _outside(times_s, edges_s):
    return [time_s for time_s in times_s if not edges_s[0] <= time_s < edges_s[-1]]


def _links(files, runs):
    """When which run enters each link. Stops with no time are passed over."""
    found = defaultdict(list)
    for run in runs:
        for one, other in pairwise(run.calls):
            if one[2] is not None:
                found[files.mode(run), one[0], other[0]].append((run.start_s + one[2], run))
    return {link: sorted(own, key=lambda passing: passing[0]) for link, own in found.items()}


def _gaps(times_s):
    return [later - earlier for earlier, later in pairwise(times_s)]


def _long_gaps(files, today, plan, bands_s):
    was, now = _links(files, today), _links(files, plan)
    for link, passings in was.items():
        for start_s, end_s in bands_s:
            before, after = (
                [b - a for (a, _), (b, _) in pairwise(own) if b > start_s - HOUR_S and a < end_s + HOUR_S]
                for own in (passings, now.get(link, []))
            )
            cap_s = 900 if link[0] in SEPARATION_S else HOUR_S
            if before and (not after or max(after) > max(*before, min(2 * max(before), cap_s))):
                yield *link, max(before), max(after, default=0)


def _lost_turns(files, today, plan, bands_s):
    """Where two routes clearly take turns, no gap is under a third of the mean."""
    was, now = _links(files, today), _links(files, plan)
    for link, passings in was.items():
        for start_s, end_s in bands_s:
            before, after = (
                [time_s for time_s, _ in own if start_s <= time_s < end_s] for own in (passings, now.get(link, []))
            )
            routes = {run.trip["route_id"] for time_s, run in passings if start_s <= time_s < end_s}
            if len(routes) > 1 and min(len(before), len(after)) > 3:
                is_even = min(_gaps(before)) >= 0.75 * statistics.mean(_gaps(before))
                if is_even and min(_gaps(after)) < min(*_gaps(before), statistics.mean(_gaps(after)) / 3):
                    yield *link, min(_gaps(after))


def _headway_s(times_s, band_s):
    """The gaps at a band's ends may be shorter."""
    return max((b - a for a, b in pairwise(times_s) if band_s[0] <= a and b < band_s[1]), default=None)


def _rare_peaks(was, now, bands_s):
    for pair in pairwise(bands_s):
        for peak, beside in (pair, pair[::-1]):
            for key in was if any(peak[0] <= time_s < peak[1] for time_s in PEAKS_S) else ():
                headways_s = [_headway_s(own[key], band) for own in (was, now) for band in (peak, beside)]
                if all(headways_s) and headways_s[2] / headways_s[3] > 1.25 * max(1, headways_s[0] / headways_s[1]):
                    yield key[0], peak[0]


def _irregular(was, now, bands_s):
    """But for the gap at each end, a changed band has one headway, which repeats every hour or two."""
    for start_s, end_s in bands_s:
        by_route = defaultdict(list)
        for key in was:
            before, after = ([time_s for time_s in own[key] if start_s <= time_s < end_s] for own in (was, now))
            if before != after:
                gaps_s = set(_gaps(after)[1:-1])
                if any(time_s % 60 for time_s in set(after) - set(before)):
                    yield key[0], "not on the minute"
                if len(gaps_s) > 1 or any(2 * HOUR_S % gap_s for gap_s in gaps_s):
                    yield key[0], f"gaps of {sorted(gaps_s)} s"
                by_route[key[0]].append((statistics.median(_gaps(before) or [0]), gaps_s))
        for route, ways in by_route.items():
            if len(ways) == 2 and ways[0][0] == ways[1][0] and len(ways[0][1] | ways[1][1]) > 1:
                yield route, "two headways"
