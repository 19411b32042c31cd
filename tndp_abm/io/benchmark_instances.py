"""Mandl's and Mumford's benchmark instances, with a set of routes, as scenarios."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.csv_files import column_name, read_csv, read_text
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.io.imported import ImportedScenario
from tndp_abm.scenario import Scenario, cells

TRANSFER_MINUTES = 5

_MOST_PASSENGERS = 20_000  # the larger instances give a day's millions, which no set of buses could carry
_FREQUENCY, _CAPACITY, _HOURS = 12, 100, 2
_VEHICLE_MINUTE_COST = 6  # in minutes of one passenger's time
_ROUTE = re.compile(r"\d+([\s,\-]+\d+)+")


class RouteSet(NamedTuple):
    name: str
    routes: list[list[int]]
    published_minutes: float | None = None  #: mean travel time, where the file gives it


class Instance:
    """A folder with NAME_nodes.txt, NAME_links.txt (in minutes) and NAME_demand.txt."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        if not self.folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name the one with the nodes, links and demand files.")
        node, anything = cells.whole_number(0), cells.number(-1e9)
        self.nodes = self._table("nodes", {"id": node, "lat": anything, "lon": anything})
        ids = set(self.nodes["id"])

        def known(text: str) -> float:
            if node(text) not in ids:
                raise ValueError(f"{text} is not in the nodes file. Add it there, or mend this row.")
            return node(text)

        links = self._table("links", {"from": known, "to": known, "travel_time": cells.number(0, 1440)})
        self.demand = self._table("demand", {"from": known, "to": known, "demand": cells.number()})
        there = {(int(start), int(end)): minutes for start, end, minutes in links.itertuples(index=False)}
        self.minutes: dict[tuple[int, int], float] = {(end, start): m for (start, end), m in there.items()} | there

    def _table(self, kind: str, columns: dict[str, Callable[[str], float]]) -> pd.DataFrame:
        files = [
            file for file in sorted(self.folder.iterdir()) if file.stem.lower().endswith(kind) and file.name[0] != "."
        ]
        if len(files) != 1:
            raise InputError(f"{self.folder} must hold one file named like NAME_{kind}.txt, and holds {len(files)}.")
        text = read_csv(files[0], columns)
        delimiter = text.attrs["delimiter"]
        table = {}
        for name, read in columns.items():
            if name not in text.columns:
                raise InputError(
                    f"{files[0]}, header row: the column {name} is missing. It needs {', '.join(columns)}."
                )
            values = {}
            for row, cell in text[name].drop_duplicates().items():
                try:
                    marks = "" if name in ("lat", "lon") else ".," if delimiter == ";" else ","
                    values[cell] = read(cells.with_decimal_point(cell, thousands_marks=marks))
                except ValueError as error:
                    raise cell_error(str(files[0]), row, name, str(error)) from None
            table[name] = text[name].map(values).astype(float)
        return pd.DataFrame(table)

    def routes_of(self, route_set: RouteSet, file: PathLike, first_id: int | None = None) -> list[list[int]]:
        """The routes in the instance's own ids. Some authors count nodes from 0; the links tell which."""
        lowest = int(self.nodes["id"].min())
        faults = []
        for first in dict.fromkeys([lowest, 0, 1] if first_id is None else [first_id]):
            routes = [[node - first + lowest for node in route] for route in route_set.routes]
            missing = [
                f"route {number} runs from {start + first - lowest} to {end + first - lowest}"
                for number, route in enumerate(routes, start=1)
                for start, end in itertools.pairwise(route)
                if (start, end) not in self.minutes
            ]
            if not missing:
                return routes
            faults.append(missing)
        raise InputError(
            f"{file}, set '{route_set.name}': {min(faults, key=len)[0]}, but {self.folder} has no such link. "
            "Check that the routes are for this instance."
        )

    def route_minutes(self, route: list[int]) -> float:
        return sum(self.minutes[link] for link in itertools.pairwise(route))

    def scenario(self, routes: list[list[int]], set_name: str) -> Scenario:
        """Costs are in minutes. Walks, dwells and the nominal wait are zero, as the literature has them."""
        lines, line_stops = [], []
        for number, route in enumerate(routes, start=1):
            cycle_minutes = self.route_minutes(route) + self.route_minutes(route[::-1])
            cost = cycle_minutes * _VEHICLE_MINUTE_COST * _HOURS
            lines.append(
                {"line_id": number, "mode": "bus", "frequency": _FREQUENCY, "max_frequency": 60, "operating_cost": cost}
            )
            for direction, nodes in enumerate([route, route[::-1]]):
                runs_s = [None, *(60 * self.minutes[link] for link in itertools.pairwise(nodes))]
                line_stops += [
                    {"line_id": number, "direction": direction, "sequence": i, "stop_id": node, "run_s": run_s}
                    for i, (node, run_s) in enumerate(zip(nodes, runs_s, strict=True), start=1)
                ]
        demand = self.demand[(self.demand["demand"] > 0) & (self.demand["from"] != self.demand["to"])]
        name = self.folder.resolve().name
        settings = {
            "name": f"{name}, {set_name}",
            "description": "A benchmark instance. Costs are in minutes; frequencies, capacities and costs are assumed.",
            "time": {"first_departure": "06:00", "last_departure": "09:00"},
            "walking": dict.fromkeys(("access_m", "boarding_m", "alighting_m", "transfer_m"), 0),
            "network.nominal_wait_s": 0,
            "costs": {
                "travel_per_hour": 60,
                "early_per_hour": 30,
                "late_per_hour": 120,
                "transfer_penalty": TRANSFER_MINUTES,
            },
            "modes.bus": {"capacity": _CAPACITY, "dwell_s": 0},
            "demand.scale": float(f"{min(1, _MOST_PASSENGERS / max(1, demand['demand'].sum())):.2g}"),
            "source": {"instance": name, "route_set": set_name, "window_from": "07:00", "window_to": "09:00"},
        }
        return Scenario.from_tables(
            stops=self._stops(),
            lines=lines,
            line_stops=line_stops,
            demand=demand.set_axis(["origin", "destination", "passengers"], axis=1).assign(
                desired_arrival="07:00", desired_until="09:00"
            ),
            settings=settings,
        )

    def _stops(self) -> dict[str, Any]:
        """The files' lat and lon are only a drawing, so they become x and y on a sheet 20 km wide."""
        x, y = (self.nodes[axis] - self.nodes[axis].min() for axis in ("lon", "lat"))
        scale = 20_000 / (max(x.max(), y.max()) or 1)
        return {"stop_id": self.nodes["id"], "x": (x * scale).round(), "y": (y * scale).round()}


def import_benchmark(
    folder: PathLike, routes: PathLike, *, route_set: str | int | None = None, first_id: int | None = None
) -> ImportedScenario:
    """An instance with one of the sets in the file `routes`: the first, or the one with this name or number.

    `first_id` is the number that the routes give to the first node, if the links should not decide it.
    """
    instance, sets = Instance(folder), read_route_sets(routes)
    chosen = choose_route_set(sets, route_set, routes)
    lines = instance.routes_of(chosen, routes, first_id)
    scenario = instance.scenario(lines, chosen.name)
    report = {
        "route_set": chosen.name,
        "route_sets": len(sets),
        "ids_shifted_by": lines[0][0] - chosen.routes[0][0],
        "routes": len(lines),
        "stops": len(scenario.stops),
        "passengers": float(scenario.demand["passengers"].sum()),
        "route_minutes": sum(map(instance.route_minutes, lines)),
    }
    return ImportedScenario.of(scenario, report)


def choose_route_set(sets: list[RouteSet], wanted: str | int | None, file: PathLike) -> RouteSet:
    word = "1" if wanted is None else str(wanted).strip()
    by_name = {str(n): s for n, s in enumerate(sets, start=1)} | {s.name.casefold(): s for s in reversed(sets)}
    if word.casefold() not in by_name:
        hint = suggest(word, [route_set.name for route_set in sets])
        raise InputError(f"{file} has no route set '{word}'. Give a name, or a number from 1 to {len(sets)}. {hint}")
    return by_name[word.casefold()]


def read_route_sets(file: PathLike) -> list[RouteSet]:
    """A table with a Routes column of 1-2-3*4-5*, or text with a route on each line and a title over each set."""
    lines = [line.strip() for line in read_text(Path(file)).splitlines()]
    is_table = any(
        "routes" in map(column_name, re.split('[,;\t"]', line)) and re.search("[,;\t]", line) for line in lines[:30]
    )
    sets = _sets_in_table(Path(file)) if is_table else _sets_in_text(Path(file), lines)
    if not sets:
        raise InputError(f"{file} holds no routes. Write one on each line, such as 1-2-3-6.")
    return sets


def _sets_in_table(file: Path) -> list[RouteSet]:
    sets = []
    for number, (row, cells_of) in enumerate(read_csv(file, ["routes", "f_1_att"]).iterrows(), start=1):
        routes = [route.strip() for route in cells_of["routes"].split("*") if route.strip()]
        if not routes or not all(map(_ROUTE.fullmatch, routes)):
            raise cell_error(str(file), row, "routes", "these are not routes. Write them as 1-2-3*4-5-6.")
        try:
            score = cells.number()(cells_of["f_1_att"].replace(",", ".")) if cells_of.get("f_1_att") else None
        except ValueError as error:
            raise cell_error(str(file), row, "f_1_ATT", str(error)) from None
        sets.append(RouteSet(f"set {number}", [*map(_nodes, routes)], score))
    return sets


def _sets_in_text(file: Path, lines: list[str]) -> list[RouteSet]:
    sets: list[RouteSet] = []
    title, stated, routes = "", None, []
    for row, line in enumerate([*lines, "end"], start=1):
        if _ROUTE.fullmatch(line):
            routes.append(_nodes(line))
        elif re.fullmatch(r"\d+(\.\d+)?", line):  # the number of routes before them, or a frequency after
            stated = stated if routes else float(line)
        elif re.match(r"\d+\s*-\s*\d*\s*-|\d+-\d+[^\s\d]", line):
            raise InputError(f"{file}, row {row}: '{line}' is not a route. Write node numbers, such as 1-2-3-6.")
        elif line or len(routes) == stated:
            if routes:
                sets.append(RouteSet(title or f"set {len(sets) + 1}", routes))
                if stated not in (None, len(routes)):
                    raise InputError(
                        f"{file}, set '{sets[-1].name}': it says {stated:g} routes, but lists {len(routes)}."
                    )
            title, stated, routes = line, None, []
    return sets


def _nodes(route: str) -> list[int]:
    return [int(node) for node in re.findall(r"\d+", route)]
