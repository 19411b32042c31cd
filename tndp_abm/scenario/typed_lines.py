"""A small network as people speak of it: lines with stops, minutes and headways."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_DURATION_S, MAX_FREQUENCY
from tndp_abm.core.units import MINUTE_S
from tndp_abm.scenario import cells

#: Passengers by origin and destination, or rows of demand.csv.
Trips: TypeAlias = Mapping[tuple[Any, Any], float] | Sequence[Mapping[str, Any]]

BUS_SETTINGS = {
    "walking": {"access_m": 0, "boarding_m": 0, "alighting_m": 0, "transfer_m": 0},
    "modes": {"bus": {"capacity": 60, "operating_cost": 40, "dwell_s": 0}},
}
_DAY_MINUTES = MAX_DURATION_S / MINUTE_S


@dataclass(frozen=True)
class Line:
    """A bus line, for `Scenario.from_lines`.

    Args:
        name: its id.
        stops: in the order in which it calls.
        minutes: from each stop to the next, or one figure for every link.
        headway: minutes between vehicles.
        capacity: passengers in a vehicle. The default is `modes.bus.capacity`, 60.
        offset: one vehicle leaves this many minutes after `time.first_departure`.
        two_way: whether it also runs back.
        fare: paid at each boarding.
        operating_cost: of one more vehicle an hour. The default is `modes.bus.operating_cost`, 40.

    Example:
        >>> tndp.Line("red", stops=["A", "B", "C"], minutes=[5, 7], headway=10).headway
        10
    """

    name: str
    stops: Sequence[Any]
    minutes: float | Sequence[float]
    headway: float = 10
    _: KW_ONLY
    capacity: int | None = None
    offset: float = 0
    two_way: bool = False
    fare: float | None = None
    operating_cost: float | None = None

    def __post_init__(self) -> None:
        if not str(self.name).strip():
            raise InputError("Line, name: it is empty. Give the line a name.")
        if np.ndim(self.stops) != 1 or len(self.stops) < 2 or not all(str(stop).strip() for stop in self.stops):
            raise InputError(f'Line {self.name!r}, stops: give a list of two or more names, such as ["A", "B"].')
        if len(self.link_minutes) != len(self.stops) - 1:
            raise InputError(
                f"Line {self.name!r}, minutes: {len(self.stops)} stops need {len(self.stops) - 1} figures, "
                f"one for each link, but there are {len(self.link_minutes)}."
            )
        for minutes in self.link_minutes:
            self._check("minutes", minutes, cells.number(0, _DAY_MINUTES))
        self._check("headway", self.headway, cells.number(60 / MAX_FREQUENCY))
        self._check("offset", self.offset, cells.number(-_DAY_MINUTES, _DAY_MINUTES))
        self._check("two_way", self.two_way, cells.yes_or_no)
        readers = {"capacity": cells.whole_number(1), "fare": cells.number(), "operating_cost": cells.number()}
        for argument, read in readers.items():
            if getattr(self, argument) is not None:
                self._check(argument, getattr(self, argument), read)

    @property
    def link_minutes(self) -> list[Any]:
        return list(np.ravel(self.minutes)) * (1 if np.ndim(self.minutes) else len(self.stops) - 1)

    def _check(self, argument: str, value: object, read: Callable[[str], float]) -> None:
        cells.given_number(f"Line {self.name!r}, {argument}", value, read)


def line_tables(lines: Sequence[Line]) -> dict[str, Any]:
    """The rows of stops.csv, lines.csv and line_stops.csv."""
    if not isinstance(lines, Sequence) or not lines or not all(isinstance(line, Line) for line in lines):
        raise InputError('lines: give a list of one or more, such as [tndp.Line("red", ["A", "B"], minutes=5)].')
    names = [str(line.name).strip() for line in lines]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"lines: two are called '{name}'. Give each its own name.")
    line_rows = []
    calls = []
    for name, line in zip(names, lines, strict=True):
        own = {key: getattr(line, key) for key in ("capacity", "two_way", "fare", "operating_cost")}
        line_rows.append({"line_id": name, "mode": "bus", "frequency": 60 / float(line.headway), **own})
        times = [{"offset_s": float(line.offset) * MINUTE_S}]
        times += [{"run_s": float(minutes) * MINUTE_S} for minutes in line.link_minutes]
        for sequence, (stop, time) in enumerate(zip(line.stops, times, strict=True), start=1):
            calls.append({"line_id": name, "sequence": sequence, "stop_id": str(stop).strip(), **time})
    stops = {"stop_id": list(dict.fromkeys(call["stop_id"] for call in calls))}
    return {"stops": stops, "lines": line_rows, "line_stops": calls}


def trip_rows(trips: Trips, departure: str | None, departure_until: str | None) -> list[dict[str, Any]]:
    """The rows of demand.csv."""
    rows: list[Any] = list(trips) if isinstance(trips, Sequence) else []
    if isinstance(trips, Mapping) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in trips):
        rows = [{"origin": start, "destination": end, "passengers": count} for (start, end), count in trips.items()]
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError('trips: give the passengers between pairs of stops, such as {("A", "C"): 400}.')
    times = {"departure": departure, "departure_until": departure_until}
    return [{**{key: time for key, time in times.items() if time is not None}, **row} for row in rows]


@contextmanager
def naming_arguments(rows: list[dict[str, Any]]) -> Iterator[None]:
    """Word a fault in the demand for someone who has no demand.csv."""

    def trip(place: re.Match[str]) -> str:
        row = rows[int(place[1]) - 2]
        return f"trips from {row.get('origin')!r} to {row.get('destination')!r}, "

    try:
        yield
    except InputError as error:
        message = re.sub(r"demand\.csv, row (\d+), column ", trip, str(error))
        message = re.sub(r"demand\.csv(, header row|, column passengers)?", "trips", message)
        raise InputError(message.replace("in stops.csv", "of any line")) from None
