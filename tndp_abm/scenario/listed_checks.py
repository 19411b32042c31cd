"""Checks of trips.csv and transfers.csv."""

import numpy as np
import pandas as pd

from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.core.units import SECOND_MS
from tndp_abm.scenario import listed
from tndp_abm.scenario.table_checker import TableChecker

_MATCHING_COLUMNS = [f"{end}_{what}" for what in ("stop", "route", "trip", "platform") for end in ("from", "to")]


class ListedChecker(TableChecker):
    def check(self) -> None:
        """Call this once the other tables have passed their checks."""
        if len(self.tables["trips"]):
            self._check_trip_ids()
            self._check_trip_stops()
            self._check_trip_times()
        if len(self.tables["transfers"]):
            self._check_transfer_names()
            self._check_transfer_rules()
            self._check_staying_seated()

    def _check_trip_ids(self) -> None:
        trips = self.tables["trips"]
        lines = self.tables["lines"]
        self._known("trips", "line_id", lines["line_id"], "a line in lines.csv")
        self._reject(
            "lines",
            lines["two_way"] & lines["line_id"].isin(trips["line_id"].unique()),
            "two_way",
            "this line has trips in trips.csv. Set two_way to no, and list both directions in line_stops.csv.",
        )
        is_first = listed.starts_trip(trips)
        is_repeat = is_first.copy()
        is_repeat[is_first] = trips["trip_id"][is_first].duplicated()
        self._reject(
            "trips",
            is_repeat,
            "trip_id",
            lambda r: f"trip '{r['trip_id']}' is also on another line or direction. Give each trip its own id.",
        )
        self._reject(
            "trips",
            ~is_first & (trips["sequence"].diff() == 0),
            "sequence",
            lambda r: f"trip '{r['trip_id']}' has sequence {r['sequence']:g} twice. Give a copied trip a new id.",
        )
        route = trips["route"].to_numpy()
        differs = (route != "") & (route != route[listed.first_row_of_trip(trips)])
        self._reject("trips", differs, "route", "a trip has one route. Give it on the trip's first row.")

    def _check_trip_stops(self) -> None:
        trips = self.tables["trips"]
        line_stops = self.tables["line_stops"]
        self._known_stop("trips", "stop_id")
        direction_start, stop_count = listed.direction_spans(trips, line_stops)
        self._reject(
            "trips",
            stop_count == 0,
            "direction",
            lambda r: f"line '{r['line_id']}' has no direction {r['direction']}. List its stops in line_stops.csv.",
        )
        position = np.arange(len(trips)) - listed.first_row_of_trip(trips)
        expected = line_stops["stop_id"].to_numpy()[direction_start + np.minimum(position, stop_count - 1)]
        remedy = "A trip calls at just its direction's stops; one that differs needs a line of its own."
        self._reject(
            "trips",
            position >= stop_count,
            "stop_id",
            lambda r: f"trip '{r['trip_id']}' goes on past its direction's last stop in line_stops.csv. {remedy}",
        )
        self._reject(
            "trips",
            trips["stop_id"].to_numpy() != expected,
            "stop_id",
            lambda r: (
                f"trip '{r['trip_id']}' calls at '{r['stop_id']}', where line_stops.csv has "
                f"'{expected[trips.index.get_loc(r.name)]}'. {remedy}"
            ),
        )
        self._reject(
            "trips",
            listed.ends_trip(trips) & (position < stop_count - 1),
            "stop_id",
            lambda r: f"trip '{r['trip_id']}' ends before its direction's last stop in line_stops.csv. {remedy}",
        )

    def _check_trip_times(self) -> None:
        trips = self.tables["trips"]
        untimed = (trips["arrival"].to_numpy() == "") & (trips["departure"].to_numpy() == "")
        self._reject("trips", untimed, "departure", "a call needs an arrival or a departure. Give one.")
        arrive_ms, leave_ms = listed.call_times_ms(trips)
        run_ms = np.where(listed.starts_trip(trips), 0, arrive_ms - np.roll(leave_ms, 1))
        remedy = "Make it later; after midnight, write 25:00."
        self._reject("trips", leave_ms < arrive_ms, "departure", f"this is before the arrival. {remedy}")
        self._reject("trips", run_ms < 0, "arrival", f"this is before the trip leaves its previous stop. {remedy}")
        too_long = np.maximum(run_ms, leave_ms - arrive_ms) > MAX_DURATION_S * SECOND_MS
        self._reject("trips", too_long, "arrival", "this link or dwell takes more than a day. Check its times.")

    def _check_transfer_names(self) -> None:
        known = listed.names_in_use(self.tables["trips"], self.tables["lines"], self.tables["stops"])
        for what, names in known.items():
            for column in (f"from_{what}", f"to_{what}"):
                self._known("transfers", column, names, f"a {what} in {'stops' if what == 'stop' else 'trips'}.csv")

    def _check_transfer_rules(self) -> None:
        rules = self.tables["transfers"]
        is_minimum = rules["rule"] == "minimum"
        self._reject("transfers", is_minimum & rules["min_s"].isna(), "min_s", "a minimum needs its seconds.")
        self._reject(
            "transfers",
            ~is_minimum & rules["min_s"].notna(),
            "min_s",
            lambda r: f"the rule {r['rule']} takes no time. Leave this blank, or make the rule minimum.",
        )
        changes = rules[_MATCHING_COLUMNS].assign(is_seated=rules["rule"] == "stay-seated")
        self._reject("transfers", changes.duplicated(), "rule", "another row is for the same transfer. Remove one.")

    def _check_staying_seated(self) -> None:
        rules = self.tables["transfers"]
        trips = self.tables["trips"]
        is_seated = rules["rule"] == "stay-seated"
        if not is_seated.any():
            return
        for column in ("from_trip", "to_trip"):
            self._reject("transfers", is_seated & (rules[column] == ""), column, "stay-seated needs both trips.")
            self._reject(
                "transfers",
                is_seated & rules[column].where(is_seated).duplicated(),
                column,
                "another stay-seated row has this trip in this column, but one vehicle runs it. Remove one.",
            )

        def calls_of(column: str, calls: pd.DataFrame) -> pd.DataFrame:
            """For each rule, the one of these calls that is on the trip which it names."""
            arrive_ms, leave_ms = listed.call_times_ms(calls)
            by_trip = calls.assign(arrive_ms=arrive_ms, leave_ms=leave_ms).set_index("trip_id")
            return by_trip.reindex(rules[column]).set_axis(rules.index)

        firsts = trips[listed.starts_trip(trips)]
        setting_out = calls_of("from_trip", firsts)
        arriving = calls_of("from_trip", trips[listed.ends_trip(trips)])
        leaving = calls_of("to_trip", firsts)
        is_early = (leaving["leave_ms"] < arriving["arrive_ms"]) | (leaving["leave_ms"] <= setting_out["leave_ms"])
        faults = [
            (rules["from_stop"] != arriving["stop_id"], "from_stop", "this must be the last stop of from_trip."),
            (rules["to_stop"] != leaving["stop_id"], "to_stop", "this must be the first stop of to_trip."),
            (is_early, "to_trip", "this trip leaves before from_trip has arrived, so nobody can stay seated."),
        ]
        for faulty, column, problem in faults:
            self._reject("transfers", is_seated & faulty, column, problem)
