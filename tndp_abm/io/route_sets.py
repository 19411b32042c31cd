"""Files of route sets for the benchmark instances, as their authors publish them."""

import re
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.csv_files import column_name, read_csv, read_text
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.scenario import cells

_ROUTE = re.compile(r"\d+([\s,\-]+\d+)+")
_BROKEN_ROUTE = re.compile(r"\d+\s*-\s*\d*\s*-|\d+-\d+[^\s\d]")
_LONE_NUMBER = re.compile(r"\d+(\.\d+)?")
_HEADER_WITHIN_ROWS = 30


class RouteSet(NamedTuple):
    name: str
    routes: list[list[int]]
    published_minutes: float | None = None  #: mean travel time, where the file gives it


def choose_route_set(sets: list[RouteSet], wanted: str | int | None, file: PathLike) -> RouteSet:
    """The first set with this title, or else the one with this number, from 1."""
    word = "1" if wanted is None else str(wanted).strip()
    for route_set in sets:
        if route_set.name.casefold() == word.casefold():
            return route_set
    by_number = {str(number): route_set for number, route_set in enumerate(sets, start=1)}
    if word not in by_number:
        hint = suggest(word, [route_set.name for route_set in sets])
        raise InputError(f"{file} has no route set '{word}'. Give a name, or a number from 1 to {len(sets)}. {hint}")
    return by_number[word]


def read_route_sets(file: PathLike) -> list[RouteSet]:
    """A table with a Routes column of 1-2-3*4-5*, or text with a route on each line and a title over each set."""
    path = Path(file)
    lines = [line.strip() for line in read_text(path).splitlines()]
    is_table = any(map(_is_table_header, lines[:_HEADER_WITHIN_ROWS]))
    sets = _sets_in_table(path) if is_table else _sets_in_text(path, lines)
    if not sets:
        raise InputError(f"{file} holds no routes. Write one on each line, such as 1-2-3-6.")
    return sets


def _is_table_header(line: str) -> bool:
    has_delimiter = bool(re.search("[,;\t]", line))
    return has_delimiter and "routes" in map(column_name, re.split('[,;\t"]', line))


def _sets_in_table(file: Path) -> list[RouteSet]:
    sets = []
    table = read_csv(file, ["routes", "f_1_att"])
    for number, (row_number, row) in enumerate(table.iterrows(), start=1):
        routes = [route.strip() for route in row["routes"].split("*") if route.strip()]
        if not routes or not all(map(_ROUTE.fullmatch, routes)):
            raise cell_error(str(file), row_number, "routes", "these are not routes. Write them as 1-2-3*4-5-6.")
        score = row.get("f_1_att", "").replace(",", ".")
        try:
            published_minutes = cells.number()(score) if score else None
        except ValueError as error:
            raise cell_error(str(file), row_number, "f_1_ATT", str(error)) from None
        sets.append(RouteSet(f"set {number}", [_nodes(route) for route in routes], published_minutes))
    return sets


def _sets_in_text(file: Path, lines: list[str]) -> list[RouteSet]:
    sets: list[RouteSet] = []
    title = ""
    stated_count = None
    routes: list[list[int]] = []
    for row, line in enumerate([*lines, "a last title, which closes the last set"], start=1):
        if _ROUTE.fullmatch(line):
            routes.append(_nodes(line))
        elif _LONE_NUMBER.fullmatch(line):
            if not routes:  # after the routes it would be a frequency
                stated_count = float(line)
        elif _BROKEN_ROUTE.match(line):
            raise InputError(f"{file}, row {row}: '{line}' is not a route. Write node numbers, such as 1-2-3-6.")
        elif line or len(routes) == stated_count:
            if routes:
                name = title or f"set {len(sets) + 1}"
                if stated_count not in (None, len(routes)):
                    raise InputError(f"{file}, set '{name}': it says {stated_count:g} routes, but lists {len(routes)}.")
                sets.append(RouteSet(name, routes))
            title = line
            stated_count = None
            routes = []
    return sets


def _nodes(route: str) -> list[int]:
    return [int(node) for node in re.findall(r"\d+", route)]
