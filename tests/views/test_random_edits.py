"""After any series of edits, the list, the map, the link, the downloaded scenario and the feed describe one service."""

import json
import random
import re
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

import tndp_abm as tndp
from tests.io.feeds import DATE
from tests.router.feed import Feed
from tests.views.conftest import do, listed_edits, opened, small_import, tiles, unpacked
from tndp_abm.core.units import format_clock, parse_clock
from tndp_abm.results.names import route_names
from tndp_abm.views.app import panels

PERIOD_S = 7 * 3600, 9 * 3600
NEAR_S = 6 * 3600, 10 * 3600


def edit_at_random(session, rng, stops, bands):
    """As the page's fields and buttons would. Some are refused, such as a band in which a line has no trip."""
    line = rng.choice([line for line, f in session.work.setup.scenario.frequencies.items() if f] or ["none"])
    about = rng.choice([f"line:{line}", f"line:{line}", "all", "mode:bus"])
    kind = rng.choice(["headway", "headway", "band", "capacity", "withdraw", "close", "new", "disruption", "undo"])
    minutes = rng.choice(["7", "10", "15", "20", "30"])
    if kind == "new":
        do(session, "look", {"picks": rng.sample(stops, 3)})
        do(session, "add_line", f"X{rng.randrange(3)}", minutes)
        do(session, "look", {"picks": None})
    elif kind == "undo" and session.work.edits:
        do(session, "undo", rng.choice(session.work.edits).slot)
    elif kind == "withdraw":
        do(session, "choose", "line", line)
        buttons = panels.card(session.replay, session.watch, session.work)["card"]["buttons"]
        do(session, "edit", *rng.choice([*buttons.values()] or [["seed", "1"]]))
    elif kind == "close":
        do(session, "edit", f"close/{rng.choice(stops)}", "closed")
    elif kind == "band":
        do(session, "edit", f"headway/band:{line}@{rng.choice(bands)}", minutes)
    elif kind == "disruption":
        do(session, "edit", f"disruption/line:{line}", json.dumps({"start": "07:30", "end": "08:10"}))
    elif kind != "undo":
        do(session, "edit", f"{kind}/{about}", minutes if kind == "headway" else rng.choice(["40", "60"]))
    assert "Error" not in session.message


def trips_on_the_map(session):
    """By line and direction: each trip's start, its end, and the stops where anyone may get on or off."""
    network, timetable = session.replay.network, session.morning.timetable
    timings, trips = timetable.plan.timings, defaultdict(list)
    for trip, direction in enumerate(timetable.trip_direction):
        first, beyond = network.directions.node_start[direction : direction + 2]
        entries = slice(*timings.start[timetable.plan.trips.timing[trip] :][:2])
        is_open = (timings.pickup[entries] > 0) | (timings.drop_off[entries] > 0)
        stops = tuple(network.stop_ids[stop] for stop in network.nodes.stop[first:beyond][is_open])
        start_s = timetable.leave_ms[trip + timetable.call_offset[first]] / 1000
        end_s = timetable.arrive_ms[trip + timetable.call_offset[beyond - 1]] / 1000
        if NEAR_S[0] <= start_s < NEAR_S[1]:
            line = network.line_ids[network.directions.line[direction]]
            trips[line, network.directions.label[direction]].append((start_s, end_s, stops))
    return trips


def starts_between(trips, line, from_s, until_s):
    """Of each of the line's directions."""
    ways = [own for (name, _), own in sorted(trips.items()) if name == line]
    return [starts for own in ways if (starts := [trip[0] for trip in own if from_s <= trip[0] < until_s])]


def runs_every(starts_s, minutes):
    """Half its gaps or more are so. The others lead to the trips on either side."""
    gaps = [later - earlier for earlier, later in pairwise(starts_s)]
    return sum(abs(gap / 60 - minutes) <= 0.5 for gap in gaps) >= len(gaps) // 2


def row_about(texts, openings):
    """The first row of the list that begins in one of these ways, the most particular of which come first."""
    return next((text for opening in openings for text in texts if text.startswith(opening)), "")


def check_the_list_against_the_map(session, today, bands):
    """From the list's words alone."""
    texts, trips = listed_edits(session), trips_on_the_map(session)
    network, drawing = session.replay.network, session.replay.drawing
    edges_s = [*map(parse_clock, bands), PERIOD_S[1]]
    rough = defaultdict(set)
    titles = route_names(network.scenario)
    for line, name, capacity in zip(network.line_ids, drawing.names, network.lines.capacity, strict=True):
        name += " (main line)" * any(f"{name} (main line)" in text for text in texts)
        for hours_s in ((NEAR_S[0], PERIOD_S[0]), (PERIOD_S[1], NEAR_S[1])):
            assert starts_between(trips, line, *hours_s) == starts_between(today, line, *hours_s)
        row = row_about(texts, [f"Capacity of {name}:", "Capacity of all"][: 1 if line.startswith("X") else 2])
        assert capacity == int(row.split()[-1] if row else 80) or (line.startswith("X") and not row)

        if {f"Withdraw {each}, 07:00 to 09:00" for each in (name, titles[line])} & set(texts):
            assert starts_between(trips, line, *PERIOD_S) == []
            continue
        for band, hours_s in zip(bands, pairwise(edges_s), strict=True):
            starts = starts_between(trips, line, *hours_s)
            own = [
                f"{name}{hours}: every"
                for hours in (f" from {band} to {format_clock(hours_s[1])}", "", ", in its other bands")
            ]
            row = row_about(texts, own) or row_about(texts, [f"New line {name}: 3 stops, every"])
            # Of two rows for several lines, the later has taken what it could.
            row = row or row_about(texts[::-1], ["All "])
            if not row or not (starts or starts_between(today, line, *hours_s)):
                assert starts == starts_between(today, line, *hours_s)
                continue
            said = [*map(float, re.findall(r"[\d.]+", row.partition(" every ")[2]))]
            if "only roughly" in row:
                rough[row] |= {line for way in starts if not runs_every(way, said[0])}
            else:
                assert all(any(runs_every(way, minutes) for minutes in said) for way in starts), (row, starts)
    for row, lines in rough.items():
        assert len(lines) <= int(re.search(r"fit (\d+)", row)[1])

    stops = dict(zip(drawing.atlas.stop_ids, drawing.atlas.stop_titles, strict=True))
    served = {stop for own in trips.values() for trip in own for stop in trip[2]}
    assert not {f"Close {stops[stop]}" for stop in served} & set(texts)
    is_cancelled = bool((session.replay.day.record.calls.leave_ms > 10**10).any())
    assert is_cancelled <= any("cancelled" in text for text in texts)


def check_a_series(scenario, date, bands, seed, edits, folder):
    session = opened(scenario, learner="equilibrium")
    today = trips_on_the_map(session)
    rng = random.Random(seed)
    stops = rng.sample(sorted({stop for own in today.values() for stop in own[0][2]}), 5)
    for _ in range(edits):
        edit_at_random(session, rng, stops, bands)
        check_the_list_against_the_map(session, today, bands)
    assert len(listed_edits(session)) > 1

    linked = opened(scenario, learner="equilibrium", link=session.link)
    assert (listed_edits(linked), tiles(linked)) == (listed_edits(session), tiles(session))
    assert trips_on_the_map(linked) == trips_on_the_map(session)

    kept = unpacked(session, "scenario", folder)
    assert set(listed_edits(session)) <= set((kept / "changes.txt").read_text().splitlines())
    assert tndp.assign(kept / "edited").total_cost == pytest.approx(session.replay.day.total_cost)

    unpacked(session, "feed", folder / "feed")
    feed = Feed(folder / "feed", date)
    place = feed.places()
    in_the_feed = Counter(
        (trip.calls[0].leave_s, trip.calls[-1].arrive_s, frozenset(place[c.stop] for c in trip.calls if any(c[3:])))
        for trip in feed.trips
        if NEAR_S[0] <= trip.calls[0].leave_s < NEAR_S[1]
    )
    on_the_map = [trip for own in trips_on_the_map(session).values() for trip in own]
    assert in_the_feed == Counter((*times_s, frozenset(map(place.get, stops))) for *times_s, stops in on_the_map)


@pytest.mark.parametrize("seed", range(2))
def test_on_a_small_feed(seed, tmp_path):
    bands = ["07:00", "08:00"][: 1 + seed % 2]
    check_a_series(small_import(tmp_path, {"time.bands": bands[1:]}), DATE, bands, seed, 12, tmp_path)


@pytest.mark.evidence
def test_on_cairns(real_data, tmp_path):
    cairns = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10")
    check_a_series(cairns, "2014-09-10", ["07:00"], 1, 20, tmp_path)
