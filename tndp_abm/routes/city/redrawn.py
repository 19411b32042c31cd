"""A design of routes as a scenario, and back again once the frequency search has moved its headways.

A line that keeps its stops keeps its id. One with other stops is a new line beside today's, which still runs the
trips outside the period. A join is two trips, with a rule that riders stay seated.
"""

from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, ints, starts
from tndp_abm.core.jit import Records
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.routes.city.city import City, Times, Way
from tndp_abm.routes.city.trips import Service, Services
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

        service = Services(city).of(design)
        table = self._trips(service.trips)
        trips = stacked(self._staying_rows(table), self._new_rows(table, service))
        joined = np.flatnonzero(service.trips["joins"])
        seated = list(zip(table.index[joined], table.index[service.trips["next"][joined]], strict=True))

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
        row = {str(name): cell for name, cell in network.scenario.lines.iloc[parent].items()}
        row |= FROM_ITS_TRIPS | {"line_id": line_id, "rated_cost": np.nan}
        new_s, old_s = (sum(city.links.whole_minutes_s(way.stops, parent) for way in each) for each in (ways, today))
        own_cost = network.lines.operating_cost[parent] * new_s / max(1, old_s)
        row["operating_cost"] = np.nan if network.lines.is_rated[parent] else own_cost
        todays_stops, ends = [stop for way in today for stop in way.stops], [ways[0].stops[0], ways[0].stops[-1]]
        is_as_today = all(any(city.is_one_terminus(end, stop) for stop in todays_stops) for end in ends)
        if "gtfs_route_id" in row and not is_as_today:
            row["gtfs_route_id"] = line_id
            row["gtfs_route_long_name"] = " - ".join(network.scenario.stops["name"].iloc[ends])
        return row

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

    def _trips(self, trips: Records) -> pd.DataFrame:
        """By each trip's id, the columns of trips.csv that its rows share."""
        network, listed, directions = self._city.network, self._city.network.listed, self._city.network.directions
        is_new, may_change = trips["listed"] == NO_TRIP, trips["in_period"] & (trips["way"] != NO_TRIP)
        todays_ids, own_ids = (np.array(each, dtype=object) for each in (network.line_ids, self.line_ids))
        line_ids = np.where(may_change, own_ids[trips["way"] // 2], todays_ids[trips["line"]])
        trip_ids = np.array([*listed.trip_ids, ""], dtype=object)[trips["listed"]]
        trip_ids[is_new] = new_trip_ids(network, line_ids[is_new])

        route_of_line = dict(zip(directions.line[listed.direction], listed.route, strict=True))
        routes = [listed.route_ids[route_of_line[line]] for line in trips["line"]]
        own_routes = [name for name, row in self._new_lines.items() if row.get("gtfs_route_id", name) == name]
        direction = np.searchsorted(directions.line, trips["line"]) + may_change * (trips["way"] % 2)
        columns = {"line_id": line_ids, "direction": directions.label[direction], "trip_id": trip_ids}
        return pd.DataFrame(columns | {"route": np.where(np.isin(line_ids, own_routes), line_ids, routes)}, trip_ids)

    def _staying_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Today's. Where one direction of a line has other stops, the other's trips go to the new line too."""
        rows = self._city.network.scenario.trips
        rows = rows[rows["trip_id"].isin(table.index)]
        own = table.loc[rows["trip_id"]].set_axis(rows.index)
        is_moved = own["line_id"] != rows["line_id"]
        return rows.assign(line_id=own["line_id"], route=rows["route"].mask(is_moved, own["route"]))

    def _new_rows(self, table: pd.DataFrame, service: Service) -> pd.DataFrame:
        links, is_new = self._city.links, service.trips["listed"] == NO_TRIP
        sizes = np.diff(np.flatnonzero(service.calls["ends"]), prepend=-1)
        calls = service.calls[np.repeat(is_new, sizes)]
        link, is_last = calls["link"], calls["ends"]
        timings = Timings(
            start=starts(sizes[is_new]),
            arrive_ms=ints(calls["arrive_s"]) * SECOND_MS,
            leave_ms=ints(calls["leave_s"]) * SECOND_MS,
            pickup=calls["pickup"] | is_last,
            drop_off=calls["drop_off"] | np.roll(is_last, 1),
            platform=np.where(is_last, links.end_platform[np.roll(link, 1)], links.start_platform[link]),
        )
        return trip_rows(self._city.network, table[is_new], calls["stop"], timings)
