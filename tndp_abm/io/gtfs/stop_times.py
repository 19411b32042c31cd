"""stop_times.txt: each trip's calls, with a time at every one."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, starts
from tndp_abm.core.geography import distance_m
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.units import DAY_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.places import Stops

#: Values of pickup_type and drop_off_type. A stop on request counts as served.
NOT_AVAILABLE = 1
MUST_PHONE = 2
NO_DURATION = "trips with no duration"

_OPTIONAL = "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled"
_ON_DEMAND = "location_id location_group_id start_pickup_drop_off_window end_pickup_drop_off_window"
_CONTINUOUS = "continuous_pickup continuous_drop_off"


class Calls(NamedTuple):
    """Rows of stop_times.txt, in order."""

    stop: Ints  #: a position in `Stops.table`
    arrive_s: Floats  #: NaN where the row has no time at all
    leave_s: Floats
    distance: Floats  #: along the trip, in the feed's own unit
    pickup_type: Floats
    drop_off_type: Floats

    def part(self, first: int, end: int) -> "Calls":
        return Calls._make(column[first:end] for column in self)

    def timed_part(self) -> "Calls":
        """From the first call with a time to the last."""
        timed = np.flatnonzero(~np.isnan(self.leave_s))
        return self.part(timed[0], timed[-1] + 1) if len(timed) else self.part(0, 0)


class StopTimes:
    """The calls of the `wanted` trips. On-demand rows, which have an area or a span of time, are left out."""

    def __init__(self, feed: Feed, stops: Stops, known_trips: Collection[str], wanted: set[str]) -> None:
        self._feed = feed
        self.on_demand_trips: set[str] = set()  #: those that had such rows
        rows = self._read_rows(stops, set(known_trips), wanted)
        trip, trip_ids = pd.factorize(rows["trip_id"])
        rows = rows.iloc[np.lexsort((rows["order"], trip))]
        bounds = starts(np.bincount(trip)).tolist()
        self._spans = {trip_id: (bounds[i], bounds[i + 1]) for i, trip_id in enumerate(trip_ids)}
        arrive_s = feed.parse("stop_times", rows["arrival_time"], values.time_s)
        leave_s = feed.parse("stop_times", rows["departure_time"], values.time_s)
        any_number = values.number(-MAX_AMOUNT, MAX_AMOUNT, whole=False)
        self._calls = Calls(
            stop=rows["stop"].to_numpy(),
            arrive_s=np.where(np.isnan(arrive_s), leave_s, arrive_s),
            leave_s=np.where(np.isnan(leave_s), arrive_s, leave_s),
            distance=feed.parse("stop_times", rows["shape_dist_traveled"], any_number),
            pickup_type=feed.parse("stop_times", rows["pickup_type"], values.number(0, 3, 0)),
            drop_off_type=feed.parse("stop_times", rows["drop_off_type"], values.number(0, 3, 0)),
        )

    def of(self, trip_id: str) -> Calls:
        return self._calls.part(*self._spans.get(trip_id, (0, 0)))

    def _read_rows(self, stops: Stops, known: set[str], wanted: set[str]) -> pd.DataFrame:
        """With each row's `stop` number and its `order` in its trip."""
        feed = self._feed
        notes = feed.notes
        as_trips = feed.resolver("stop_times", known)

        def keep(rows: pd.DataFrame) -> pd.DataFrame:
            trip_ids = as_trips(rows["trip_id"])
            distinct = set(trip_ids.unique())
            notes.add("dropped", "stop times of trips that are not in trips.txt", sorted(distinct - known))
            rows = rows.assign(trip_id=trip_ids)[trip_ids.isin(distinct & wanted)]
            hailed = rows["trip_id"][can_be_hailed(rows)]
            notes.add("ignored", "trips that can also be hailed between their stops", hailed.unique())
            on_demand = ~rows[_ON_DEMAND.split()].isin(["", "NA", "NULL"]).all(axis=1)
            self.on_demand_trips.update(rows["trip_id"][on_demand])
            return rows[~on_demand].drop(columns=[*_ON_DEMAND.split(), *_CONTINUOUS.split()])

        optional = f"{_OPTIONAL} {_ON_DEMAND} {_CONTINUOUS}"
        rows = feed.table("stop_times", "trip_id stop_id stop_sequence", optional, required=True, keep=keep)
        stop_ids = feed.resolver("stop_times", stops.table["stop_id"])(rows["stop_id"])
        rows["stop"] = stops.table.index.get_indexer(stop_ids)
        unknown = rows["stop_id"][rows["stop"] < 0].unique()
        notes.add("dropped", "calls at stops that are not in stops.txt", (stop or "(blank)" for stop in unknown))
        rows = rows[rows["stop"] >= 0]
        rows = rows.assign(order=feed.parse("stop_times", rows["stop_sequence"], values.number(0, MAX_AMOUNT, None)))
        repeated = rows.duplicated(["trip_id", "order", "stop"])
        notes.add("dropped", "repeated rows of stop_times.txt", rows.index[repeated])
        return rows[~repeated]


def can_be_hailed(rows: pd.DataFrame) -> pd.Series:
    """Whether each row of stop_times.txt or routes.txt has continuous stopping."""
    return rows[_CONTINUOUS.split()].isin(["0", "2", "3"]).any(axis=1)


def standing_s(calls: Calls) -> tuple[int, int]:
    """How long the vehicle stands at its first stop, and at its last."""
    first_s, last_s = (round(calls.leave_s[end] - calls.arrive_s[end]) for end in (0, -1))
    return max(0, first_s), max(0, last_s)


def fault_of(calls: Calls) -> str:
    """Why the timed part of a trip cannot be used, or ""."""
    if len(calls.stop) < 2:
        return "trips with a time at only one stop"
    elapsed_s = _elapsed_s(calls).ravel()
    steps_s = np.diff(elapsed_s[~np.isnan(elapsed_s)])
    if steps_s.min() < 0:
        return "trips whose times run backwards"
    if steps_s.max() > DAY_S:
        return "trips that take over a day between two stops"
    return NO_DURATION if elapsed_s[-1] == 0 else ""


def filled_times_s(calls: Calls, points: Floats) -> tuple[Floats, Floats]:
    """Arrivals and departures in whole seconds from leaving the first stop.

    Blanks are spread by the feed's distances, else by straight lines between the `points`, else evenly.
    """
    times_s = _elapsed_s(calls)
    blank: Bools = np.isnan(times_s[:, 0])
    if blank.any():
        choices = np.diff(calls.distance), distance_m(points[1:], points[:-1]), np.ones(len(blank) - 1)
        steps = next(steps for steps in choices if (steps >= 0).all() and steps.sum() > 0)
        along = np.cumsum([0, *np.maximum(steps, steps.sum() * 1e-9)])
        times_s[blank] = np.interp(along[blank], np.repeat(along[~blank], 2), times_s[~blank].ravel())[:, None]
    return floats(np.rint(times_s[:, 0])), floats(np.rint(times_s[:, 1]))


def _elapsed_s(calls: Calls) -> Any:
    """A row of arrival and departure for each call, from leaving the first. The clock may restart at midnight."""
    times = np.column_stack([calls.arrive_s, calls.leave_s]).ravel()
    times[0] = times[1]  # standing at either end is no part of the trip
    times[-1] = times[-2]
    known = ~np.isnan(times)
    times[known] += DAY_S * np.cumsum(np.diff(times[known], prepend=times[0]) < -DAY_S / 2)
    return (times - times[0]).reshape(-1, 2)
