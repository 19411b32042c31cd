"""From a plan of routes to a scenario, and from any scenario to one whose trips are all listed.

A line that keeps its stops keeps its id. One with other stops is a new line beside today's, which still runs the
trips outside the period. A join is two trips, with a rule that riders stay seated.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Ints
from tndp_abm.core.units import HOUR_MS, SECOND_MS, format_clock
from tndp_abm.network import Network
from tndp_abm.routes.city.city import City, Leg
from tndp_abm.routes.city.lines import Line, Plan
from tndp_abm.routes.city.moves import parted
from tndp_abm.scenario.bands import BAND_COLUMNS

Rows = list[dict[str, Any]]

_LISTED_AFTER_MS = 3 * HOUR_MS  # the last departure from home
_WORKED_OUT = {"frequency": np.nan, "listed_frequency": np.nan, **dict.fromkeys(BAND_COLUMNS, "")}


class Redrawn:
    """`scenario` runs the plan. `line_ids` has the id there of each of the plan's lines, with joined ones parted."""

    def __init__(self, city: City, plan: Plan) -> None:
        self._city = city
        self._network = network = city.network
        self._rows: dict[str, Rows] = defaultdict(list)
        self._trip_ids = _free_ids("redrawn", network.listed.trip_ids)
        self.line_ids: dict[Line, str] = {}
        for line in sorted(line for line in plan if not line.as_today):
            self._add(line)

        today, listed = network.scenario, network.listed
        is_gone = np.isin(network.directions.line[listed.direction], city.changed_lines(plan))
        is_gone &= city.is_in_period(listed.departure_ms // SECOND_MS)
        trips = _with_rows(today.trips[~np.repeat(is_gone, np.diff(listed.call_start))], self._rows["trips"])
        changed = today.lines["line_id"].isin([network.line_ids[line] for line in city.changed_lines(plan)])
        lines = _with_rows(today.lines.assign(frequency=today.lines["frequency"].mask(changed)), self._rows["lines"])
        has_trips = lines["line_id"].isin(trips["line_id"])
        lines["frequency"] = lines["frequency"].fillna(0).where(~has_trips | lines["frequency"].notna())
        lines["listed_frequency"] = lines["listed_frequency"].where(has_trips)
        scenario = today.with_tables(
            lines=lines, line_stops=_with_rows(today.line_stops, self._rows["line_stops"]), trips=trips
        )
        self.scenario = scenario.with_tables(transfers=_with_rows(scenario.transfers, self._rows["transfers"]))

    def _add(self, line: Line) -> None:
        parts = parted(self._city, line)
        directions = [self._directions(part) for part in parts]
        for number, way in enumerate(line.ways):
            legs = list(self._city.legs(way))
            in_order = directions[::-1] if number else directions
            ids = [self._add_trips(leg, own[number]) for leg, own in zip(legs, in_order, strict=True)]
            for (leg, onward), (earlier, later) in zip(pairwise(legs), pairwise(ids), strict=True):
                stops = self._city.links.end[leg.links[-1]], self._city.links.start[onward.links[0]]
                rule = {"from_stop": self._network.stop_ids[stops[0]], "to_stop": self._network.stop_ids[stops[1]]}
                self._rows["transfers"] += [
                    rule | {"rule": "stay-seated", "from_trip": earlier[trip], "to_trip": later[trip]}
                    for trip in earlier
                    if trip in later
                ]

    def _directions(self, line: Line) -> Rows:
        """For each way, what its trips' rows have in common. A line with other stops than today's is added."""
        city, network, (parent,) = self._city, self._network, line.parents
        today = [city.links.stops(way.links) for way in city.today[parent].ways]
        stops = [city.links.stops(way.links) for way in line.ways]
        labels = network.directions.label[city.directions_of(parent)]
        own_trip = np.flatnonzero(network.directions.line[network.listed.direction] == parent)[0]
        route = network.listed.route_ids[network.listed.route[own_trip]]
        line_id = network.line_ids[parent]
        if sorted(stops) == sorted(today):
            self.line_ids[line] = line_id
            return [{"line_id": line_id, "direction": labels[today.index(own)], "route": route} for own in stops]

        alike = [
            len({*pairwise(stops[0])} & {*pairwise(own)}) + len({*pairwise(stops[-1])} & {*pairwise(back)})
            for own, back in zip(today, today[::-1], strict=True)
        ]
        labels = labels[::-1] if alike[-1] > alike[0] else labels
        self.line_ids[line] = line_id = next(_free_ids(f"{line_id}-new", [*network.line_ids, *self.line_ids.values()]))
        row = network.scenario.lines.iloc[parent].to_dict() | _WORKED_OUT | {"line_id": line_id, "rated_cost": np.nan}
        longer = self._cycle_s(line) / self._cycle_s(city.today[parent])
        row["operating_cost"] = (
            np.nan if network.lines.is_rated[parent] else network.lines.operating_cost[parent] * longer
        )
        if not {own[end] for own in stops for end in (0, -1)} <= {stop for own in today for stop in own}:
            route = line_id  # it goes somewhere else, so today's name would mislead
            names = network.scenario.stops["name"].iloc[[stops[0][0], stops[0][-1]]]
            row |= (
                {"gtfs_route_id": line_id, "gtfs_route_long_name": " - ".join(names)} if "gtfs_route_id" in row else {}
            )
        self._rows["lines"].append(row)
        for way, own, label in zip(line.ways, stops, labels, strict=True):
            links = list(way.links)
            run_s, length_m = [np.nan, *city.links.usual_s[links]], [np.nan, *city.links.length_m[links]]
            self._rows["line_stops"] += [
                {"line_id": line_id, "direction": label, "sequence": i + 1, "stop_id": network.stop_ids[stop]}
                | {"run_s": run_s[i], "length_m": length_m[i]}
                for i, stop in enumerate(own)
            ]
        return [{"line_id": line_id, "direction": label, "route": route} for label in labels]

    def _cycle_s(self, line: Line) -> int:
        return max(1, sum(int(self._city.links.usual_s[list(way.links)].sum()) for way in line.ways))

    def _add_trips(self, leg: Leg, direction: dict[str, Any]) -> dict[int, str]:
        """Returns their ids."""
        links = self._city.links
        stops = np.array(links.stops(leg.links.tolist()))
        rules = np.append(links.pickup[leg.links], True), np.append(True, links.drop_off[leg.links])
        platforms = np.append(links.start_platform[leg.links], links.end_platform[leg.links[-1]])
        ids = {trip: next(self._trip_ids) for trip in np.flatnonzero(leg.runs).tolist()}
        for trip, trip_id in ids.items():
            own = direction | {"trip_id": trip_id}
            self._rows["trips"] += _calls(
                self._network, own, stops, leg.arrive_s[trip], leg.leave_s[trip], *rules, platforms
            )
        return ids


def _calls(network: Network, trip: dict[str, Any], *columns: Ints) -> Rows:
    """A trip's rows of trips.csv."""
    return [
        trip
        | {"sequence": sequence, "stop_id": network.stop_ids[stop], "platform": network.listed.platform_ids[platform]}
        | {"arrival": format_clock(arrive_s), "departure": format_clock(leave_s)}
        | {"pickup": bool(pickup), "drop_off": bool(drop_off)}
        for sequence, (stop, arrive_s, leave_s, pickup, drop_off, platform) in enumerate(zip(*columns, strict=True), 1)
    ]


def _with_rows(table: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    return pd.DataFrame([*table.to_dict("records"), *rows], columns=table.columns)


def _free_ids(stem: str, taken: Sequence[str]) -> Iterator[str]:
    known = set(taken)
    return (each for number in count(1) if (each := f"{stem}-{number}") not in known)
