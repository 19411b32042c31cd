"""The Mesa model of one day."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import mesa
import numpy as np
import simpy

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import SECOND_MS, to_ms
from tndp_abm.network.listed import NO_TRIP
from tndp_abm.network.platforms import UNLIMITED
from tndp_abm.paths import Path, PathFinder
from tndp_abm.service import Timetable
from tndp_abm.simulation.agent import Process
from tndp_abm.simulation.clock import LAST_TURN, Turn
from tndp_abm.simulation.line_node import LineNode, Ticket
from tndp_abm.simulation.logbook import Logbook, write_record
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.records import DayRecord, Plans, check_same_network
from tndp_abm.simulation.vehicle import Vehicle
from tndp_abm.simulation.vehicle_choice import vehicle_choice

STATES = ("at home", "walking", "waiting", "riding", "arrived")


class TransitModel(mesa.Model):  # type: ignore[misc]
    """Passengers follow their `plans` and vehicles their `timetable`, on one SimPy clock, `env`.

    `step()` moves that clock on by `step_s` and feeds `datacollector`. `run_day()` goes straight to the end.

    Args:
        timetable: the vehicles' trips.
        plans: who leaves when, on which path.
        step_s: how far one step moves the clock.
        passenger_class, vehicle_class: your own subclasses of `Passenger` and `Vehicle`.
        skip_idle_vehicles: leave out stock vehicles on directions that nobody rides. The record is the same.

    Example:
        >>> record = tndp.Study("one-line", engine="compiled").start().step().record
        >>> model = tndp.TransitModel(record.timetable, record.plans, step_s=600)
        >>> model.step()
        >>> tndp.format_clock(model.now_ms / 1000)
        '07:10'
        >>> model.run_day().differences(record)
        []
    """

    def __init__(
        self,
        timetable: Timetable,
        plans: Plans,
        *,
        step_s: float = 30,
        passenger_class: type[Passenger] | None = None,
        vehicle_class: type[Vehicle] | None = None,
        skip_idle_vehicles: bool = False,
    ) -> None:
        super().__init__(rng=int(plans.seed))
        check_same_network(timetable, plans)
        self.timetable = timetable
        self.network = timetable.network
        self.plans = plans
        self.step_s = step_s
        passenger_class, self.vehicle_class = agent_classes(passenger_class, vehicle_class)
        self.vehicles_keep_time = self.vehicle_class is Vehicle
        self.agent_ids = itertools.count(1)
        self.log = Logbook(timetable)
        self.choice = vehicle_choice(timetable)
        #: those who stay on board for each trip that a vehicle goes on as, until it sets out
        self.seated_riders: dict[int, list[Ticket]] = {
            trip: [] for trip in np.unique(timetable.plan.trips.next_trip).tolist() if trip != NO_TRIP
        }

        # The clock starts early enough for lines to be running when the first passenger leaves home.
        self.env = simpy.Environment(int(timetable.arrive_ms.min(initial=timetable.start_ms)))
        self._service_end = Turn(self.env, timetable.horizon_ms - self.now_ms, LAST_TURN)
        self._all_arrived = self.env.event()

        platforms = self.network.platforms
        stores = [LineNode(self.env, capacity) for capacity in platforms.store_capacity.tolist()]
        self.line_nodes: list[LineNode] = [stores[store] for store in platforms.node_store.tolist()]
        self.line_node_of_queue = [stores[store] for store in platforms.queue_store.tolist()]

        each_plan = zip(plans.path.tolist(), plans.departure_ms.tolist(), plans.rank.tolist(), strict=True)
        self.passengers = [passenger_class(self, number, *plan) for number, plan in enumerate(each_plan)]
        self.under_way = len(self.passengers)
        for passenger in self.passengers:
            self.env.process(passenger.travel())

        all_stock = self.vehicles_keep_time and passenger_class is Passenger
        for direction in self._directions_to_run(only_ridden=skip_idle_vehicles and all_stock):
            self.env.process(self._dispatch(direction))

        self.datacollector = mesa.DataCollector(
            {"time_s": lambda model: model.now_ms / SECOND_MS}
            | {state: lambda model, state=state: model.counts[state] for state in STATES}
        )
        self.counts: Counter[str] = Counter({"at home": len(self.passengers)})  #: as of the latest step
        self._detours: dict[tuple[int, int, frozenset[int]], Path | None] = {}

    @property
    def now_ms(self) -> int:
        return int(self.env.now)

    @property
    def vehicles(self) -> list[Vehicle]:
        """Those in service now."""
        return list(self.agents_by_type.get(self.vehicle_class, ()))

    def line_node(self, line_id: str, stop_id: str, direction: int = 0) -> LineNode:
        """The store where passengers wait for a line at a stop. On a loop, that of its first visit."""
        for node, attributes in self.network.graph.nodes.items():
            if node[:3] == ("line", line_id, direction) and attributes["stop_id"] == stop_id:
                return self.line_nodes[int(attributes["index"])]
        raise InputError(f"Direction {direction} of line {line_id!r} does not call at stop {stop_id!r}.")

    def step(self) -> None:
        """Move the clock on by `step_s`. The first step starts from `time.first_departure`."""
        self.run_until_ms(max(self.now_ms, self.timetable.start_ms) + to_ms(self.step_s))
        self.datacollector.collect(self)

    def run_until_ms(self, time_ms: int) -> None:
        """Let everything happen, up to and including this moment."""
        time_ms = min(time_ms, self.timetable.horizon_ms)
        if time_ms >= self.now_ms:
            self.env.run(until=Turn(self.env, time_ms - self.now_ms, LAST_TURN))
        self.counts = Counter(passenger.state for passenger in self.passengers)
        self.running = self.under_way > 0 and self.now_ms < self.timetable.horizon_ms

    def run_day(self) -> DayRecord:
        """Run to the end of the day, from wherever the clock stands, and return what happened."""
        if not self.vehicles_keep_time:  # probes will need to know what later vehicles did, too
            self.env.run(until=self._service_end)
        elif self.under_way:
            self.env.run(until=self._all_arrived | self._service_end)
        self.running = False
        return write_record(self)

    def count_arrival(self) -> None:
        self.under_way -= 1
        if self.under_way == 0:
            self._all_arrived.succeed()

    def path_from_platform(self, node: int, destination: int, avoid_lines: frozenset[int]) -> Path | None:
        """The cheapest path from a line node to a zone, for passengers who change their minds."""
        key = node, destination, avoid_lines
        if key not in self._detours:
            self._detours[key] = self._path_finder.from_platform(*key)
        return self._detours[key]

    @cached_property
    def _path_finder(self) -> PathFinder:
        return PathFinder(self.network)

    def _dispatch(self, direction: int) -> Process:
        """Put each of a direction's vehicles at its first stop, when the timetable says."""
        timetable = self.timetable
        first_node = self.network.directions.node_start[direction]
        calls = slice(timetable.call_start[first_node], timetable.call_start[first_node + 1])
        trips = zip(timetable.arrive_ms[calls].tolist(), timetable.call_trip[calls].tolist(), strict=True)
        for due_ms, trip in sorted(trips):
            yield self.env.timeout(due_ms - self.now_ms)
            self.env.process(self.vehicle_class(self, trip).run())

    def _directions_to_run(self, *, only_ridden: bool) -> Iterable[int]:
        if not only_ridden:
            return range(len(self.network.directions.line))
        legs = (leg for path in np.unique(self.plans.path).tolist() for leg in self.plans.paths.legs(path))
        nodes = list({node for leg in legs for node in leg.alight_at})
        # A vehicle that nobody wants still tells probes whether it found a shared platform full.
        platforms = self.network.platforms
        may_fill = np.isin(platforms.node_store, platforms.node_store[nodes])
        may_fill &= platforms.store_capacity[platforms.node_store] < UNLIMITED
        return sorted(set(self.network.nodes.direction[[*nodes, *np.flatnonzero(may_fill)]].tolist()))


def agent_classes(
    passenger_class: type[Passenger] | None, vehicle_class: type[Vehicle] | None
) -> tuple[type[Passenger], type[Vehicle]]:
    """The classes to use: the stock ones, or subclasses of them."""
    for given, stock in ((passenger_class, Passenger), (vehicle_class, Vehicle)):
        if given is not None and not (isinstance(given, type) and issubclass(given, stock)):
            raise InputError(f"{given!r} is not a subclass of {stock.__name__}. Pass the class itself.")
    return passenger_class or Passenger, vehicle_class or Vehicle
