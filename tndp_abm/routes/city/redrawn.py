"""A design of routes as a scenario, and back again once the frequency search has moved its headways.

A line that keeps its stops keeps its id. One with other stops is a new line beside today's, which still runs the
trips outside the period. A join is two trips, with a rule that riders stay seated.
"""

from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, ints, starts
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.routes.city.city import ONE_TERMINUS_M, City, Times, Way
from tndp_abm.routes.city.trips import Services
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design
from tndp_abm.service.frequencies import layout_at
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import Timings
from tndp_abm.service.writing_out import FROM_ITS_TRIPS, new_trip_ids, stacked, trip_rows, with_seated


class Redrawn:
    """`scenario` runs the design. `line_ids` has the id there of each of the design's lines."""

    def __init__(self, city: City, design: Design) -> None:
        self._city, self._design = city, design
        network, today = city.network, city.network.scenario
        self.line_ids = list(network.line_ids)
        self._new_lines: dict[str, dict[str, Any]] = {}
        line_stops = today.line_stops
        for number, line in enumerate(design.lines):
            if number >= len(city.today.lines) or line.stops != city.today.lines[number].stops:
                line_id = self._free_id(network.line_ids[city.parent(line.id)])
                self.line_ids[number : number + 1] = [line_id]
                self._new_lines[line_id] = self._line_row(line_id, city.parent(line.id), city.ways(line))
                line_stops = stacked(line_stops, self._stop_rows(line_id, city.parent(line.id), city.ways(line)))

        trips, seated = self._trip_rows()
        lines = stacked(today.lines, pd.DataFrame(self._new_lines.values()))
        is_changed = lines["line_id"].isin([network.line_ids[line] for line in city.changed_lines(design)])
        has_trips = lines["line_id"].isin(trips["line_id"])
        lines["frequency"] = lines["frequency"].mask(is_changed, np.nan).where(has_trips, 0)
        lines["listed_frequency"] = lines["listed_frequency"].where(has_trips)
        self.scenario = with_seated(today.with_tables(lines=lines, line_stops=line_stops, trips=trips), seated)

    def retimed(self, searched: Scenario) -> Design:
        """The design, with the headways and offsets that a frequency search has given its scenario."""
        city, network = self._city, Network(searched)
        bands, found = groundwork_of(network).bands, groundwork_of(network).today
        lines = list(self._design.lines)
        for number, placed in layout_at(network, found.frequencies, found.offsets_s).placed.items():
            line = bands.line[number]
            place, band = self.line_ids.index(network.line_ids[line]), number - bands.line_start[line]
            ways = list(city.ways(lines[place]))
            for stretch, spacing, departures_s, _ in placed:
                direction = stretch.direction - np.searchsorted(network.directions.line, line)
                ways[direction] = ways[direction].at(band, Times(spacing.headway_s, int(departures_s[0])))
            lines[place] = city.with_ways(lines[place], ways)
        return Design(tuple(lines))

    def _free_id(self, parent_id: str) -> str:
        taken = {*self._city.network.line_ids, *self._new_lines}
        return next(line_id for number in count(1) if (line_id := f"{parent_id}-new-{number}") not in taken)

    def _line_row(self, line_id: str, parent: int, ways: tuple[Way, ...]) -> dict[str, Any]:
        """Its parent's. If it ends somewhere new, today's name would mislead, so it is a GTFS route of its own."""
        city, network, today = self._city, self._city.network, self._city.todays_ways[parent]
        row = (
            network.scenario.lines.iloc[parent].to_dict() | FROM_ITS_TRIPS | {"line_id": line_id, "rated_cost": np.nan}
        )
        new_s, old_s = (sum(city.links.whole_minutes_s(way.stops, parent) for way in each) for each in (ways, today))
        own_cost = network.lines.operating_cost[parent] * new_s / max(1, old_s)
        row["operating_cost"] = np.nan if network.lines.is_rated[parent] else own_cost
        todays_stops, ends = [stop for way in today for stop in way.stops], [ways[0].stops[0], ways[0].stops[-1]]
        is_as_today = all(
            end in todays_stops or (city.apart_m(end, todays_stops) <= ONE_TERMINUS_M).any() for end in ends
        )
        if "gtfs_route_id" in row and not is_as_today:
            row |= {
                "gtfs_route_id": line_id,
                "gtfs_route_long_name": " - ".join(network.scenario.stops["name"].iloc[ends]),
            }
        return {str(name): cell for name, cell in row.items()}

    def _stop_rows(self, line_id: str, parent: int, ways: tuple[Way, ...]) -> pd.DataFrame:
        network, links = self._city.network, self._city.links
        rows = []
        for way, direction in zip(ways, self._city.directions_of(parent), strict=True):
            own = links.along(way.stops, parent)
            columns = {"line_id": line_id, "direction": network.directions.label[direction]}
            columns |= {"sequence": range(1, len(way.stops) + 1), "stop_id": [network.stop_ids[n] for n in way.stops]}
            columns |= {"run_s": [np.nan, *links.usual_s[own]], "length_m": [np.nan, *links.length_m[own]]}
            rows.append(pd.DataFrame(columns))
        return pd.concat(rows)

    def _trip_rows(self) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
        """All of trips.csv, and the trips that are joined."""
        city, network, listed, links = self._city, self._city.network, self._city.network.listed, self._city.links
        calls, trips = Services(city).of(self._design)
        is_new = trips["listed"] == NO_TRIP
        todays_ids, own_ids = (np.array(each, dtype=object) for each in (network.line_ids, self.line_ids))
        line_ids = np.where(
            trips["in_period"] & (trips["way"] != NO_TRIP), own_ids[trips["way"] // 2], todays_ids[trips["line"]]
        )
        trip_ids = np.array([*listed.trip_ids, ""], dtype=object)[trips["listed"]]
        trip_ids[is_new] = new_trip_ids(network, line_ids[is_new])
        own_routes = [
            line_id for line_id, row in self._new_lines.items() if row.get("gtfs_route_id", line_id) == line_id
        ]
        route_of_line = dict(zip(network.directions.line[listed.direction], listed.route, strict=True))
        routes = np.array([listed.route_ids[route_of_line[line]] for line in trips["line"]], dtype=object)
        routes = np.where(np.isin(line_ids, own_routes), line_ids, routes)
        table = pd.DataFrame({"line_id": line_ids, "trip_id": trip_ids, "route": routes}, index=trip_ids)

        staying = network.scenario.trips[network.scenario.trips["trip_id"].isin(trip_ids)]
        is_moved = staying["trip_id"].isin(
            trip_ids[np.isin(line_ids, list(self._new_lines))]
        )  # as today, on a new line
        moved = table.loc[staying["trip_id"][is_moved]].set_axis(staying.index[is_moved])
        staying = staying.assign(**{name: staying[name].mask(is_moved, moved[name]) for name in ("line_id", "route")})

        start = starts(np.diff(np.flatnonzero(calls["ends"]), prepend=-1)[is_new])
        calls = calls[is_new[np.cumsum(calls["ends"]) - calls["ends"]]]
        platform = np.where(
            calls["ends"], links.end_platform[np.roll(calls["link"], 1)], links.start_platform[calls["link"]]
        )
        arrive_ms, leave_ms = (ints(calls[name]) * SECOND_MS for name in ("arrive_s", "leave_s"))
        is_first = np.roll(calls["ends"], 1)
        timings = Timings(
            start, arrive_ms, leave_ms, calls["pickup"] | calls["ends"], calls["drop_off"] | is_first, platform
        )
        direction = np.searchsorted(network.directions.line, trips["line"][is_new]) + trips["way"][is_new] % 2
        made = trip_rows(
            network, table[is_new].assign(direction=network.directions.label[direction]), calls["stop"], timings
        )

        joined = np.flatnonzero(trips["joins"])
        return stacked(staying, made), list(zip(trip_ids[joined], trip_ids[trips["next"][joined]], strict=True))
