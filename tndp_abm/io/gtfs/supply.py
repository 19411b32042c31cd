"""The steps from a feed's files to the service that an import keeps."""

import datetime
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.io.gtfs.clock import Clock
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.patterns import group_patterns, name_lines
from tndp_abm.io.gtfs.places import Stops
from tndp_abm.io.gtfs.routes import choose_routes, read_agencies, read_routes
from tndp_abm.io.gtfs.seated import SeatedLinks
from tndp_abm.io.gtfs.selection import LONGEST_MARGIN_S, Selection
from tndp_abm.io.gtfs.stop_times import can_be_hailed
from tndp_abm.io.gtfs.transfers import Rule, TransferRules, read_transfers
from tndp_abm.io.gtfs.trips import Run, Schedule
from tndp_abm.io.gtfs.values import format_time, time_s
from tndp_abm.io.windows import Window

#: A file of our own exports, by which a line keeps its id: a `line_id`, and the `trip_id` of one of its trips.
LINES_TABLE = "tndp_lines"
#: Another: each `date` on which a plan applies from `start_time` to `end_time`, and the `demand_end_time` behind it.
DATES_TABLE = "tndp_plan_dates"


class Scope(NamedTuple):
    """What to take from a feed. An empty filter passes every route."""

    date: datetime.date | None  #: None for a busy, ordinary weekday
    window: Window  #: by the clock on the wall
    merge_m: float
    routes: Collection[str] = ()
    modes: Collection[str] = ()
    agencies: Collection[str] = ()


class Supply:
    """A date's runs round a window, as lines between places, with the rules for transfers between them."""

    def __init__(self, feed: Feed, scope: Scope) -> None:
        self.agencies = read_agencies(feed)
        all_routes = read_routes(feed, self.agencies)
        self.all_route_ids = all_routes["route_id"].tolist()
        self.routes = choose_routes(all_routes, scope.routes, scope.modes, scope.agencies)
        self.schedule = Schedule(feed, all_routes["route_id"], self.routes)
        self.date = scope.date or self.schedule.ordinary_date()
        self.stops = Stops(feed)

        zones = Counter(self.routes["timezone"])
        self.clock = Clock(self.date, scope.window, max(zones, key=zones.__getitem__, default=""))
        self.window = window = self.clock.window
        self._zone_of = all_routes["timezone"].to_dict()
        span_s = window[0] - LONGEST_MARGIN_S, window[1] + LONGEST_MARGIN_S
        self.runs = runs = self.schedule.runs(self.stops, self.date, self.day_starts_s, span_s)
        all_places = self.stops.places(_stops_of(runs), scope.merge_m)
        self.place_of = {stop: place for place, members in all_places.items() for stop in members}
        self.selection = Selection(runs, window, self.routes, self.place_of, feed.notes)
        if not self.selection.simulated and not feed.is_new:
            self.schedule.check_has_service(self.date)
            raise InputError(self._why_no_trips(feed))

        served = _stops_of(self.selection.kept)
        self.stops.check_repeats(served)
        self.places = {place: members for place, members in all_places.items() if not served.isdisjoint(members)}
        self.points = dict(zip(self.stops.ids, self.stops.points, strict=True))
        named = feed.table(LINES_TABLE, "", "line_id trip_id")
        groups = group_patterns(
            self.selection.sound, self.selection.ids, window, self.routes, self.place_of, self.points
        )
        self.lines = name_lines(
            groups, self.routes["route_id"], dict(zip(named["trip_id"], named["line_id"], strict=True))
        )

        transfers = read_transfers(feed, self.stops, all_routes["route_id"], self.schedule.trip_ids)
        self.links = SeatedLinks(self.lines, self.selection, transfers, self.place_of)
        self.rules = TransferRules(self.stops, self.places, self.selection).read(feed, self.stops, transfers)
        splits = [self.links.transfer(*link) for link in self.links.further]
        self.rules |= dict.fromkeys(splits, Rule("timed"))
        what = "links of trains that split or join, made timed transfers"
        feed.notes.add("mended", what, (f"{split.from_trip} -> {split.to_trip}" for split in splits))

        #: for a feed that holds a plan for this window, when that plan's demand ended, or else ""
        self.demand_until = self._planned_demand_until(feed)

        self._note_routes(feed)

    def day_starts_s(self, route_id: str) -> dict[int, int]:
        """When the route's nearby service days start, on the scenario's clock."""
        return self.clock.day_starts_s(self._zone_of.get(route_id, ""))

    def _note_routes(self, feed: Feed) -> None:
        route_ids = self.routes["route_id"]
        idle = set(route_ids) - {run.trip.route_id for run in self.selection.simulated}
        feed.notes.add("ignored", "routes with no usable trip that starts in the period", sorted(idle))
        hailed = route_ids[can_be_hailed(self.routes)]
        feed.notes.add("ignored", "routes that can also be hailed between their stops", hailed)
        elsewhere = route_ids[self.routes["timezone"] != self.clock.timezone]
        feed.notes.add("mended", f"routes of another time zone, put on the clock of {self.clock.timezone}", elsewhere)

    def _planned_demand_until(self, feed: Feed) -> str:
        plans = feed.table(DATES_TABLE, "", "start_time end_time demand_end_time")
        start, end = map(format_time, self.window)
        ends = plans["demand_end_time"][(plans["start_time"] == start) & (plans["end_time"] == end)]
        until_s = max((each for each in feed.parse(DATES_TABLE, ends, time_s) if each > 0), default=0)
        return format_clock(until_s) if until_s else ""

    def _why_no_trips(self, feed: Feed) -> str:
        start, end = map(format_clock, self.window)
        sentences = [f"{feed.path}: no usable trip leaves between {start} and {end} on {self.date}."]
        hours = {run.start_s // HOUR_S for run in self.selection.sound if run.day == 0}
        if hours:
            sentences.append(f"That day's trips leave in {_spans(hours)}. Choose a window there.")
        sentences.append(feed.notes.losses())
        if "never leave one place" in sentences[-1]:
            sentences.append("If those places are merged stops, lower merge_m.")
        return " ".join(sentences).strip()


def _stops_of(runs: Sequence[Run]) -> set[str]:
    return {stop for trip in {run.trip for run in runs} if not trip.fault for stop in trip.stops}


def _spans(hours: set[int]) -> str:
    """Such as '05:00-10:00 and 15:00-19:00'."""
    firsts = sorted(hour for hour in hours if hour - 1 not in hours)
    lasts = sorted(hour for hour in hours if hour + 1 not in hours)
    return " and ".join(f"{first:02d}:00-{last + 1:02d}:00" for first, last in zip(firsts, lasts, strict=True))
