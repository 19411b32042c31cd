"""The two things that cross between learning and simulation: `Plans` and `DayRecord`."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, frozen, ints, ranked, row_of
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_PASSENGERS, check_limit
from tndp_abm.core.units import NEVER_MS, to_ms
from tndp_abm.day.crowding import Loads, TimeOnBoard
from tndp_abm.day.incidents import Incidents, set_down_ms
from tndp_abm.paths import PathSet
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import NOT_BOARDED

#: Each `Passenger.memory`, by `Plans.person_of`. Those who remember nothing are left out.
Memories = dict[int, dict[Any, Any]]


class People(NamedTuple):
    group: Ints  #: by `Plans.person_of`
    group_class: Ints
    group_desired_arrival_s: Floats
    class_names: list[str]


@dataclass(frozen=True, eq=False)
class Plans:
    """Who leaves when, on which path. Each array has one entry for each passenger.

    Args:
        paths: the set that they choose from.
        path: each one's number in that set.
        departure_ms: when each leaves home, from midnight.
        rank: 0 to n - 1, shuffled: the order of those who reach a line node in the same millisecond.
        seed: of the model's own generator, for agents that draw during the day.
        day: its number in its run, which disruptions name. A run fills in this and the next two.
        luck: the seed of its random run times. Left out, it is made of `seed` and `day`.
        memories: what passengers remember as the day begins. The day does not change them, so it can be run again.
        person: where passengers have a choice, each one's number among all who might travel. A run fills it in.
        people: their classes and desired arrivals, for agents who think on the way. A run fills it in.

    Example:
        >>> paths = tndp.Study("one-line").paths
        >>> len(tndp.Plans(paths, path=[0, 0], departure_ms=[28_800_000, 28_860_000], rank=[1, 0]))
        2
    """

    paths: PathSet
    path: Ints
    departure_ms: Ints
    rank: Ints
    seed: int = 0
    day: int = 1
    luck: int | None = None
    memories: Memories = field(default_factory=dict, repr=False)
    person: Ints | None = None
    people: People | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("path", "departure_ms", "rank"):
            object.__setattr__(self, name, ints(getattr(self, name)))
        count = self.path.size
        time = self.paths.network.settings.time
        check_limit(count, MAX_PASSENGERS, "passengers", "Lower demand.scale or demand.sample.")
        if not self.path.shape == self.departure_ms.shape == self.rank.shape == (count,):
            raise InputError("Plans need one path, one departure_ms and one rank for each passenger.")
        if not _within(self.path, 0, len(self.paths)):
            raise InputError(f"Plans: a path number is not between 0 and {len(self.paths) - 1}.")
        if not _within(self.departure_ms, to_ms(time.first_departure), to_ms(time.last_departure)):
            raise InputError("Plans: each departure_ms must be from first_departure to before last_departure.")
        if not _within(self.rank, 0, count) or not np.bincount(self.rank, minlength=count).all():
            raise InputError("Plans: rank must hold each number from 0 to n - 1 once. Use rng.permutation(n).")

    def __len__(self) -> int:
        return len(self.path)

    def among(self, person: Ints | None) -> "Plans":
        """From everyone's plans, those of the people who travel. None is all."""
        if person is None:
            return self
        own = {"path": self.path[person], "departure_ms": self.departure_ms[person], "rank": ranked(self.rank[person])}
        return replace(self, **own, person=person)  # type: ignore[arg-type]

    def person_of(self, number: int) -> int:
        """The number that a passenger has on every day of a run."""
        return number if self.person is None else self.person.item(number)

    def class_of(self, number: int) -> str:
        people = self.people
        return people.class_names[people.group_class.item(people.group[self.person_of(number)])] if people else ""

    def desired_arrival_s_of(self, number: int) -> float:
        """NaN if any time will do."""
        people = self.people
        return people.group_desired_arrival_s.item(people.group[self.person_of(number)]) if people else np.nan


def plans_on(
    plans: Plans, day: int, luck: int, yesterday: "DayRecord | None" = None, people: People | None = None
) -> Plans:
    """The same plans, for this day of a run, and with what passengers remember of `yesterday`."""
    dated = copy(plans)  # which, unlike `replace`, does not check them again
    object.__setattr__(dated, "day", day)
    object.__setattr__(dated, "luck", luck)
    object.__setattr__(dated, "people", people or plans.people)
    if yesterday is not None:
        object.__setattr__(dated, "memories", yesterday.memories)
    return dated


def check_same_network(timetable: Timetable, plans: Plans) -> None:
    if plans.paths.network is not timetable.network:
        raise InputError("The plans and the timetable belong to different networks. Build both from one.")


def _within(values: Ints, least: int, beyond: int) -> bool:
    return values.size == 0 or bool(least <= values.min() and values.max() < beyond)


class Legs(NamedTuple):
    """One entry for each time that someone joined a queue, by passenger and then by time.

    What had not happened when service ended has the time NEVER_MS. Someone who left a queue without boarding
    has the trip and nodes NOT_BOARDED, and leaves and alights at that moment.
    """

    passenger: Ints
    ride: Ints
    reach_ms: Ints
    leave_ms: Ints
    alight_ms: Ints
    trip: Ints
    board_node: Ints
    alight_node: Ints
    denied: Ints  #: vehicles that left without this passenger


class Calls(NamedTuple):
    """What really happened at each of the timetable's calls."""

    arrive_ms: Ints
    leave_ms: Ints
    left_behind: Ints
    cutoff: Ints  #: the last `place_in_queue` from which one could have boarded


@dataclass(frozen=True, eq=False)
class DayRecord:
    """What happened on one day. Both engines give the same one.

    Args:
        timetable, plans: what was run.
        arrival_ms: of each passenger; NEVER_MS for one who is stranded or gives up.
        legs: an entry for each queue that someone joined.
        calls: an entry for each vehicle at each stop.
        incidents: only where vehicles or passengers may stray from what was planned. The properties below read it.
        memories: what passengers remember as the day ends.

    Example:
        >>> record = tndp.Study("one-line", engine="compiled").start().step().record
        >>> boarded, alighted = record.boardings()
        >>> int(boarded.sum()) == int(alighted.sum()) == len(record.plans)
        True
    """

    timetable: Timetable
    plans: Plans
    arrival_ms: Ints
    legs: Legs
    calls: Calls
    incidents: Incidents | None = None
    memories: Memories = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for array in (self.arrival_ms, *self.legs, *self.calls):
            frozen(array)

    @property
    def stranded(self) -> Bools:
        """Who was still under way when service ended."""
        return np.asarray((self.arrival_ms == NEVER_MS) & ~self.gave_up)

    @property
    def gave_up(self) -> Bools:
        """Who abandoned her trip."""
        if self.incidents is None:
            return np.zeros(len(self.plans), dtype=bool)
        return np.asarray(self.incidents.gave_up_ms != NEVER_MS)

    @property
    def left_home_ms(self) -> Ints:
        """When each passenger really set out."""
        return self.plans.departure_ms if self.incidents is None else self.incidents.left_home_ms

    @property
    def call_status(self) -> Ints:
        """For each call: 0 served, 1 passed, 2 set down only, 3 cancelled."""
        return ints(np.zeros(len(self.calls.cutoff))) if self.incidents is None else self.incidents.call_status

    @property
    def capacity(self) -> Ints:
        """Of the vehicle at each call."""
        return usual_capacity(self.timetable) if self.incidents is None else self.incidents.capacity

    @cached_property
    def set_down_ms(self) -> Ints:
        """When a rider for each call would be at its stop: later than the vehicle, if that passes or falls short."""
        if self.incidents is None:
            return self.calls.arrive_ms
        calls = self.calls
        return set_down_ms(self.timetable, calls.arrive_ms, calls.leave_ms, self.call_status, self.incidents.announced)

    @cached_property
    def crowding(self) -> TimeOnBoard | None:
        """Each trip's crowded time, if anyone minds it."""
        return self._loads().crowded_time(self.capacity) if self.timetable.network.minds_crowding else None

    @property
    def standing(self) -> TimeOnBoard:
        """Each trip's time, weighted by the share of its riders who stand."""
        return self._loads().standing_time()

    def time_of_legs(self, time: TimeOnBoard) -> Floats:
        """Each leg's part of `crowding` or `standing`."""
        legs = self.legs
        offset = self.timetable.call_offset
        rode = np.flatnonzero(legs.trip != NOT_BOARDED)
        at_end_ms = time.by_arrival_ms[offset[legs.alight_node[rode]] + legs.trip[rode]]
        at_start_ms = time.by_leaving_ms[offset[legs.board_node[rode]] + legs.trip[rode]]
        legs_ms = np.zeros(len(legs.trip))
        legs_ms[rode] = np.maximum(0, at_end_ms - at_start_ms)
        return legs_ms

    @property
    def kept_timetable(self) -> bool:
        """Whether every vehicle was bound to be on time."""
        return self.calls.leave_ms is self.timetable.leave_ms

    def boardings(self) -> tuple[Ints, Ints]:
        """How many boarded, and how many alighted, at each call."""
        legs = self.legs
        offset = self.timetable.call_offset
        calls = len(self.calls.cutoff)
        boarded = legs.trip != NOT_BOARDED
        alighted = boarded & (legs.alight_ms != NEVER_MS)
        return (
            ints(np.bincount((offset[legs.board_node] + legs.trip)[boarded], minlength=calls)),
            ints(np.bincount((offset[legs.alight_node] + legs.trip)[alighted], minlength=calls)),
        )

    def loads(self) -> Ints:
        """How many are on board as the vehicle leaves each call."""
        boarded, alighted = self.boardings()
        by_trip = np.argsort(self.timetable.call_trip, kind="stable")
        loads = np.zeros(len(by_trip), dtype=np.int64)
        loads[by_trip] = np.cumsum((boarded - alighted)[by_trip])
        return loads

    def differences(self, other: "DayRecord") -> list[str]:
        """The names of the arrays in which two records differ at all."""
        mine = self._arrays()
        theirs = other._arrays()
        return [name for name in mine if not np.array_equal(mine[name], theirs[name])]

    def _loads(self) -> Loads:
        ridden_trips = np.flatnonzero(np.bincount(self.legs.trip[self.legs.trip != NOT_BOARDED]))
        boarded, alighted = self.boardings()
        return Loads(self.timetable, ridden_trips, boarded - alighted, self.calls.arrive_ms, self.calls.leave_ms)

    def _arrays(self) -> dict[str, Ints]:
        legs = {f"legs.{name}": array for name, array in self.legs._asdict().items()}
        calls = {f"calls.{name}": array for name, array in self.calls._asdict().items()}
        others = {name: getattr(self, name) for name in ("arrival_ms", "left_home_ms", "gave_up", "call_status")}
        return {**others, **legs, **calls}


def usual_capacity(timetable: Timetable) -> Ints:
    """That of each call's line."""
    network = timetable.network
    return ints(network.lines.capacity[network.nodes.line[row_of(timetable.call_start)]])
