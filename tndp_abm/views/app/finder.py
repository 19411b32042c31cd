"""One search for any line or stop, by its number, name or id."""

import re
import unicodedata
from typing import NamedTuple

from tndp_abm.core.errors import first_few
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.results.names import route_names
from tndp_abm.scenario.line_names import NAME_COLUMNS
from tndp_abm.views.app.atlas import Drawing

MOST_HITS = 10
_MOST_ROUTES = 5
_NO_MATCH = 5
_KINDS = ("route", "line", "bus", "tram", "train", "stop")
_ABSENT = "has no trip near the period on this day, so it is not on the map"


class Hit(NamedTuple):
    kind: str  #: "line", "stop", or "absent" for a route of the feed that the scenario lacks
    id: str
    name: str
    detail: str
    color: str = ""


class Finder:
    def __init__(self, drawing: Drawing) -> None:
        network = drawing.network
        scenario = network.scenario
        self._entries: list[tuple[Hit, list[str]]] = []
        self._route_of = routes = route_names(scenario)  # a line's own name may hold its end stops' names
        lines = scenario.lines.to_dict("records")
        for line in sorted(range(len(lines)), key=lambda line: -lines[line]["frequency"]):
            row = lines[line]
            ways = " / ".join(map(drawing.towards, drawing.directions_of(line)))
            hit = Hit("line", row["line_id"], drawing.names[line], ways, drawing.colors[line])
            self._add(hit, [routes[hit.id], hit.id, *(row.get(column) or "" for column in NAME_COLUMNS)])

        calling: list[dict[str, None]] = [{} for _ in network.stop_ids]
        for stop, line in zip(network.nodes.stop.tolist(), network.nodes.line.tolist(), strict=True):
            calling[stop][drawing.numbers[line]] = None
        stops = zip(scenario.stops.to_dict("records"), drawing.atlas.stop_titles, calling, strict=True)
        for row, title, numbers in sorted(stops, key=lambda stop: -len(stop[2])):
            hit = Hit("stop", row["stop_id"], title, f"Stop {row['stop_id']} · {first_few(numbers, 12) or 'no line'}")
            other_ids = (row.get("gtfs_other_ids") or "").split(SEPARATOR)
            self._add(hit, [title, row["stop_id"], row.get("gtfs_stop_code") or "", *other_ids])
        for name, names in drawing.atlas.absent_routes.items():
            self._add(Hit("absent", name, name, _ABSENT), names)

    def find(self, text: str, *, only_stops: bool = False) -> list[Hit]:
        """The best first. "route 110" finds what "110" does, unless something is called just that."""
        hits = self._matches(text, only_stops)
        word, _, rest = text.strip().partition(" ")
        if word.casefold() in _KINDS and not (hits and _plain(text) in _plain(hits[0].name)):
            return self._matches(rest, only_stops or word.casefold() == "stop") or hits
        return hits

    def _matches(self, text: str, only_stops: bool) -> list[Hit]:
        """Of equal matches, lines come before stops, and the busier first."""
        wanted = _plain(text)
        if not wanted:
            return []
        ranked = []
        for hit, names in self._entries:
            if hit.kind == "stop" or not only_stops:
                is_spelt_out = hit.kind == "line" and text.strip() in (hit.id, hit.name)
                ranked.append((-1 if is_spelt_out else min(_rank(wanted, name) for name in names), hit))
        found = []
        routes: set[str] = set()
        for rank, hit in sorted(ranked, key=lambda each: each[0]):
            # A route's many lines would crowd the stops out, so they all show only if it is named exactly.
            is_spare = (
                hit.kind == "line" and rank > 0 and (self._route_of[hit.id] in routes or len(routes) >= _MOST_ROUTES)
            )
            if rank < _NO_MATCH and not is_spare:
                found.append(hit)
                routes |= {self._route_of[hit.id]} if hit.kind == "line" else set()
        return found[:MOST_HITS]

    def _add(self, hit: Hit, names: list[str]) -> None:
        self._entries.append((hit, list(dict.fromkeys(map(_plain, names)))))


def _plain(text: str) -> str:
    """Without case, accents or punctuation."""
    letters = "".join(
        each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each)
    )
    return " ".join(re.findall(r"\w+", letters)) or letters.strip()


def _rank(wanted: str, name: str) -> int:
    """The lower, the better: the whole name, whole words, the start of a word, starts in any order, any part."""
    if name == wanted:
        return 0
    if f" {wanted} " in f" {name} ":
        return 1
    if f" {wanted}" in f" {name}":
        return 2
    if all(f" {word}" in f" {name}" for word in wanted.split()):
        return 3
    return 4 if wanted in name else _NO_MATCH
