"""Mandl's and Mumford's benchmark instances, with a set of routes, as scenarios."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.core.csv_files import read_csv
from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.files import PathLike
from tndp_abm.io.imported import ImportedScenario
from tndp_abm.io.route_sets import RouteSet, choose_route_set, read_route_sets
from tndp_abm.scenario import Scenario, cells

__all__ = ["Instance", "import_benchmark", "read_route_sets"]

TRANSFER_MINUTES = 5

_MOST_PASSENGERS = 20_000  # the larger instances give a day's millions, which no set of buses could carry
_BUSES_PER_HOUR = 12
_CAPACITY = 100
_PERIOD_HOURS = 2
_VEHICLE_MINUTE_COST = 6  # in minutes of one passenger's time


class Instance:
    """A folder with NAME_nodes.txt, NAME_links.txt (in minutes) and NAME_demand.txt."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        if not self.folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name the one with the nodes, links and demand files.")
        node = cells.whole_number(0)
        coordinate = cells.number(-1e9)
        self.nodes = self._table("nodes", {"id": node, "lat": coordinate, "lon": coordinate})
        ids = set(self.nodes["id"])

        def known(text: str) -> float:
            if node(text) not in ids:
                raise ValueError(f"{text} is not in the nodes file. Add it there, or mend this row.")
            return node(text)

        links = self._table("links", {"from": known, "to": known, "travel_time": cells.number(0, 1440)})
        self.demand = self._table("demand", {"from": known, "to": known, "demand": cells.number()})
        there = {(int(start), int(end)): minutes for start, end, minutes in links.itertuples(index=False)}
        back = {(end, start): minutes for (start, end), minutes in there.items()}
        self.minutes: dict[tuple[int, int], float] = back | there  #: a link listed once runs both ways

    def _table(self, kind: str, columns: dict[str, Callable[[str], float]]) -> pd.DataFrame:
        files = [
            file for file in sorted(self.folder.iterdir()) if file.stem.lower().endswith(kind) and file.name[0] != "."
        ]
        if len(files) != 1:
            raise InputError(f"{self.folder} must hold one file named like NAME_{kind}.txt, and holds {len(files)}.")
        text = read_csv(files[0], columns)
        thousands_marks = ".," if text.attrs["delimiter"] == ";" else ","
        table = {}
        for name, read in columns.items():
            if name not in text.columns:
                raise InputError(
                    f"{files[0]}, header row: the column {name} is missing. It needs {', '.join(columns)}."
                )
            marks = "" if name in ("lat", "lon") else thousands_marks
            values = {}
            for row, cell in text[name].drop_duplicates().items():
                try:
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
        lines = []
        line_stops = []
        for number, route in enumerate(routes, start=1):
            cycle_minutes = self.route_minutes(route) + self.route_minutes(route[::-1])
            cost = cycle_minutes * _VEHICLE_MINUTE_COST * _PERIOD_HOURS
            lines.append(
                {
                    "line_id": number,
                    "mode": "bus",
                    "frequency": _BUSES_PER_HOUR,
                    "max_frequency": 60,
                    "operating_cost": cost,
                }
            )
            for direction, nodes in enumerate([route, route[::-1]]):
                runs_s = [None, *(60 * self.minutes[link] for link in itertools.pairwise(nodes))]
                line_stops += [
                    {"line_id": number, "direction": direction, "sequence": i, "stop_id": node, "run_s": run_s}
                    for i, (node, run_s) in enumerate(zip(nodes, runs_s, strict=True), start=1)
                ]
        demand = self.demand[(self.demand["demand"] > 0) & (self.demand["from"] != self.demand["to"])]
        scale = min(1, _MOST_PASSENGERS / max(1, demand["demand"].sum()))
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
            "demand.scale": float(f"{scale:.2g}"),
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
        x = self.nodes["lon"] - self.nodes["lon"].min()
        y = self.nodes["lat"] - self.nodes["lat"].min()
        scale = 20_000 / (max(x.max(), y.max()) or 1)
        return {"stop_id": self.nodes["id"], "x": (x * scale).round(), "y": (y * scale).round()}


def import_benchmark(
    folder: PathLike, routes: PathLike, *, route_set: str | int | None = None, first_id: int | None = None
) -> ImportedScenario:
    """Make a scenario from one of the literature's test networks and a set of routes on it.

    Args:
        folder: holds NAME_nodes.txt, NAME_links.txt and NAME_demand.txt.
        routes: a file of one or more route sets.
        route_set: a set's title, or its number from 1. The default is the first.
        first_id: what the routes call the first node, if the links should not decide it.

    Returns:
        A scenario with a line for each route, and a `report` of the import.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tiny_nodes.txt").write_text("id,lat,lon\\n1,0,0\\n2,0,1\\n3,1,1")
        >>> _ = Path("tiny_links.txt").write_text("from,to,travel_time\\n1,2,8\\n2,3,5")
        >>> _ = Path("tiny_demand.txt").write_text("from,to,demand\\n1,3,400")
        >>> _ = Path("routes.txt").write_text("1-2-3")
        >>> tndp.import_benchmark(".", "routes.txt").report["route_minutes"]
        13.0
    """
    instance = Instance(folder)
    sets = read_route_sets(routes)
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
