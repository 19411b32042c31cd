"""Checks that span rows, tables or settings. Single cells are checked as they are read."""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_DURATION_S, MAX_FREQUENCY, MAX_PASSENGERS, check_limit
from tndp_abm.core.units import format_clock
from tndp_abm.scenario.bands import BAND_COLUMNS, band_edges_s, by_band
from tndp_abm.scenario.demand_times import clock_s, desired_times_s, has_given_departure
from tndp_abm.scenario.listed_checks import ListedChecker
from tndp_abm.scenario.rates import is_rated, link_lengths_m, mode_values
from tndp_abm.scenario.table_checker import TableChecker

#: The sections of scenario.toml with which the tables must agree. A change to any other needs no check of them.
SECTIONS_OF_THE_TABLES = ("time", "walking", "costs", "classes", "modes", "demand", "disruptions")
CANNOT_CHANGE = "none of this line's trips starts in the period, so it cannot change. Leave it at 0, or edit trips.csv."


class Checker(TableChecker):
    """Raises InputError at the first fault of a scenario."""

    def check_tables(self) -> None:
        """What holds whatever the settings are."""
        for name in ("stops", "lines", "line_stops", "demand"):
            if self.tables[name].empty:
                raise InputError(f"{self.file(name)} has no rows below its header. Add at least one.")
        self._check_stops()
        self._check_lines()
        self._check_line_stops()
        self._check_zones_and_walks()
        self._check_given_departures()
        self._known_stop("counts", "stop_id")
        ListedChecker(self.scenario).check()

    def check_settings(self) -> None:
        """What depends on the settings too."""
        self._check_frequencies()
        self._check_bands()
        self._check_modes()
        self._check_walking_times()
        self._check_demand()
        self._check_disruptions()

    def _check_stops(self) -> None:
        stops = self.tables["stops"]
        self._unique("stops", "stop_id")
        for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
            half = stops[one].isna() & stops[other].notna()
            self._reject("stops", half, one, f"{other} is given without {one}. Give both or neither.")

    def _check_lines(self) -> None:
        lines = self.tables["lines"]
        self._unique("lines", "line_id")
        self._reject(
            "lines",
            lines["min_frequency"] > lines["max_frequency"],
            "min_frequency",
            lambda r: f"{r['min_frequency']:g} is above max_frequency, {r['max_frequency']:g}. Swap them.",
        )
        self._known("line_stops", "line_id", lines["line_id"], "a line in lines.csv")
        self._reject(
            "lines",
            ~lines["line_id"].isin(self.tables["line_stops"]["line_id"]),
            "line_id",
            lambda r: f"line '{r['line_id']}' has no stops. List them in line_stops.csv, or remove the line.",
        )

    def _check_line_stops(self) -> None:
        rows = self.tables["line_stops"]
        lines = self.tables["lines"]
        self._known_stop("line_stops", "stop_id")
        self._unique("line_stops", "line_id", "direction", "sequence")
        first = ~rows.duplicated(["line_id", "direction"])
        last = ~rows.duplicated(["line_id", "direction"], keep="last")
        two_way = rows["line_id"].isin(lines["line_id"][lines["two_way"]])
        faults = [
            (first & last, "stop_id", "this direction has only one stop. Give it at least two."),
            (
                ~first & rows["length_m"].isna() & rows["run_s"].isna(),
                "length_m",
                "the link from the previous stop needs length_m or run_s. Give one.",
            ),
            *(
                (first & (rows[c] > 0), c, "no link leads to a first stop. Give each link at the stop it reaches.")
                for c in ("length_m", "run_s")
            ),
            (~first & (rows["offset_s"].abs() > 0), "offset_s", "move this to the direction's first row."),
            (
                two_way & (rows["direction"] != 0),
                "direction",
                "this line has two_way = yes, which makes direction 1 from direction 0. "
                "List only direction 0, or set two_way to no.",
            ),
        ]
        for faulty, column, problem in faults:
            self._reject("line_stops", faulty, column, problem)

    def _check_zones_and_walks(self) -> None:
        zones = self.tables["zones"]
        walks = self.tables["walks"]
        self._known("zones", "stop_id", ["", *self.tables["stops"]["stop_id"]], "a stop in stops.csv")
        is_stray = (zones["stop_id"] == "") & zones.duplicated("zone_id", keep=False)
        self._reject("zones", is_stray, "stop_id", "this cell is empty. Fill it in, or remove the row.")
        self._unique("zones", "zone_id", "stop_id")
        for column in ("from_stop", "to_stop"):
            self._known_stop("walks", column)
        self._unique("walks", "from_stop", "to_stop")
        itself = walks["from_stop"] == walks["to_stop"]
        self._reject("walks", itself, "to_stop", "a walk must lead to another stop. Remove this row.")
        untimed = walks["length_m"].isna() & walks["walk_s"].isna()
        self._reject("walks", untimed, "length_m", "a walk needs length_m or walk_s. Give one.")
        for column in ("origin", "destination"):
            if zones.empty:
                self._known_stop("demand", column)
            else:
                self._known("demand", column, zones["zone_id"].unique(), "a zone in zones.csv")

    def _check_given_departures(self) -> None:
        demand = self.tables["demand"]
        is_given = has_given_departure(demand)
        alone = ~is_given & (demand["departure_until"] != "")
        self._reject("demand", alone, "departure", "departure_until is given without departure. Give it too.")
        for column in ("desired_arrival", "desired_until"):
            problem = "those with a given departure have no desired arrival. Leave one of the two blank."
            self._reject("demand", is_given & (demand[column] != ""), column, problem)
        self._reject(
            "demand",
            clock_s(demand["departure_until"]) < clock_s(demand["departure"]),
            "departure_until",
            lambda r: (
                f"{r['departure_until']} is before the departure, {r['departure']}. "
                "Make it later; after midnight, write 25:00."
            ),
        )

    def _check_disruptions(self) -> None:
        for number, disruption in enumerate(self.settings.disruptions, start=1):
            for kind, name in (("line", disruption.line), ("stop", disruption.stop)):
                known = self.tables[f"{kind}s"][f"{kind}_id"].tolist()
                if name is not None and name not in known:
                    raise InputError(
                        f"Setting disruptions, number {number}: there is no {kind} '{name}'. {suggest(name, known)}"
                    )

    def _check_frequencies(self) -> None:
        lines = self.tables["lines"]
        empty = "this cell is empty. Fill it in, or list the line's trips in trips.csv."
        self._reject("lines", lines["frequency"].isna(), "frequency", empty)
        self._reject("lines", (lines["listed_frequency"] == 0) & (lines["frequency"] != 0), "frequency", CANNOT_CHANGE)

    def _check_bands(self) -> None:
        lines = self.tables["lines"]
        starts_s = set(band_edges_s(self.settings.time)[:-1])
        ranges = (0, MAX_FREQUENCY), (-MAX_DURATION_S, MAX_DURATION_S), (0, MAX_DURATION_S)
        for column, (least, most) in zip(BAND_COLUMNS, ranges, strict=True):
            cells = [by_band(cell) for cell in lines[column]]
            unlisted = (lines[column] != "") & lines["listed_frequency"].isna()
            self._reject("lines", unlisted, column, "only a line with listed trips has bands. Clear this cell.")
            stray = [not cell.keys() <= starts_s for cell in cells]
            self._reject("lines", stray, column, "no band starts at one of these times. See time.bands.")
            outside = [not all(least <= value <= most for value in cell.values()) for cell in cells]
            self._reject("lines", outside, column, f"each number must be from {least:,} to {most:,}.")

    def _check_modes(self) -> None:
        lines = self.tables["lines"]
        rows = self.tables["line_stops"]
        rated = is_rated(lines, self.settings)

        def lacks(key: str, line: Any, other_way: str) -> str:
            mode = line["mode"]
            known = self.settings.modes
            hint = "" if mode in known or not known else f" That mode is not defined. {suggest(mode, known)}"
            return f"set {key} under [modes.{mode}] in scenario.toml, or {other_way}.{hint}"

        no_capacity = lines["capacity"].isna() & np.isnan(mode_values(self.scenario, "capacity"))
        self._reject("lines", no_capacity, "mode", lambda r: lacks("capacity", r, "give this line's capacity"))
        no_cost = lines["operating_cost"].isna() & np.isnan(mode_values(self.scenario, "operating_cost")) & ~rated
        self._reject("lines", no_cost, "mode", lambda r: lacks("operating_cost", r, "give this line's operating_cost"))
        by_km = lines["line_id"][rated & (mode_values(self.scenario, "cost_per_km") > 0)]
        if len(by_km):
            unknown = rows["line_id"].isin(by_km) & np.isnan(link_lengths_m(self.tables["stops"], rows))
            remedy = "cost_per_km needs this link's length. Give it, or its stops' positions in stops.csv."
            self._reject("line_stops", unknown, "length_m", remedy)
        by_length = rows["run_s"].isna() & rows.duplicated(["line_id", "direction"])
        speed_m_s = mode_values(self.scenario, "speed_m_s")
        speedless = lines["line_id"].isin(rows["line_id"][by_length]) & np.isnan(speed_m_s)
        self._reject("lines", speedless, "mode", lambda r: lacks("speed_m_s", r, "give run_s for its links"))
        longest_m = speed_m_s[pd.Index(lines["line_id"]).get_indexer(rows["line_id"])] * MAX_DURATION_S
        self._reject(
            "line_stops",
            by_length & (rows["length_m"] > longest_m),
            "length_m",
            "this link takes more than a day. Check its length and its mode's speed_m_s.",
        )

    def _check_walking_times(self) -> None:
        walking = self.settings.walking
        longest_m = walking.speed_m_s * MAX_DURATION_S
        problem = "this walk takes more than a day. Check its length and walking.speed_m_s."
        for key, length_m in walking:
            if length_m > longest_m:
                raise InputError(f"Setting walking.{key}: {problem}")
        for name in ("zones", "walks"):
            self._reject(name, self.tables[name]["length_m"] > longest_m, "length_m", problem)

    def _check_demand(self) -> None:
        demand = self.tables["demand"]
        settings = self.settings
        self._reject(
            "demand",
            ~demand["class"].isin(["", *settings.classes]),
            "class",
            lambda r: (
                f"scenario.toml has no [classes.{r['class']}]. Add it, or mend the name. "
                + suggest(r["class"], settings.classes)
            ),
        )
        wanted_s, until_s = desired_times_s(demand, settings)
        self._reject(
            "demand",
            until_s < wanted_s,
            "desired_until",
            lambda r: (
                f"{r['desired_until']} is before the desired arrival, "
                f"{r['desired_arrival'] or format_clock(settings.costs_of(r['class']).desired_arrival)}. "
                "Make it later; after midnight, write 25:00."
            ),
        )
        simulated = demand["passengers"].sum() * settings.demand.scale * settings.demand.sample
        check_limit(simulated, MAX_PASSENGERS, "passengers", "Lower demand.scale or demand.sample.")
        if round(simulated) == 0:
            raise InputError(
                f"{self.file('demand')}, column passengers: the total comes to {simulated:g}, so nobody travels. "
                "Add passengers, or raise demand.scale or demand.sample."
            )
