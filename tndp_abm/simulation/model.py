"""The Mesa model of one day."""

from __future__ import annotations

import itertools
import threading
from collections import Counter
from functools import cached_property
from operator import attrgetter
from typing import Any

import mesa
import simpy

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import MINUTE_MS, to_ms
from tndp_abm.day.records import DayRecord, Plans, check_same_network
from tndp_abm.service import Timetable
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Process
from tndp_abm.simulation.board import Board
from tndp_abm.simulation.census import fill_in, new_collector
from tndp_abm.simulation.clock import AGENTS_STEP, LAST_TURN, LaterProcess, Turn
from tndp_abm.simulation.depot import Depot
from tndp_abm.simulation.informed import InformedPassenger
from tndp_abm.simulation.line_node import LineNode
from tndp_abm.simulation.logbook import Logbook
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.routine import Routine
from tndp_abm.simulation.space import NetworkSpace
from tndp_abm.simulation.ticket import Ticket
from tndp_abm.simulation.vehicle import Vehicle

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # the fractions of its multiples spread evenly, over any run of passengers


class TransitModel(mesa.Model):  # type: ignore[misc]
    """Passengers follow their `plans` and vehicles their `timetable`, on one SimPy clock, `env`.

    `step()` moves that clock on by `step_s` and feeds `datacollector`. `run_day()` goes to the end of the day.
    Either way, any agent's own `step()` is called every `step_s`. As in Mesa, a subclass of the model that
    overrides `step` steps its agents itself. Agents have a `pos` in `space`.

    Args:
        timetable: the vehicles' trips.
        plans: who leaves when, on which path.
        step_s: how far one step moves the clock.
        passenger_class, vehicle_class: your own subclasses of `Passenger` and `Vehicle`.
        skip_idle_vehicles: leave out stock vehicles on directions that nobody rides, and in `run_day` let the
            rest pass stops where they have nothing to do. The record is the same.
        routine: another day's on the same timetable, to save working it out again.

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
        routine: Routine | None = None,
    ) -> None:
        super().__init__(rng=int(plans.seed))
        check_same_network(timetable, plans)
        self.timetable = timetable
        self.network = timetable.network
        self.plans = plans
        self.step_s = step_s
        passenger_class, self.vehicle_class = agent_classes(passenger_class, vehicle_class)
        self.has_own_passengers = passenger_class is not Passenger or self.network.settings.has_informed
        self.routine = routine if routine and routine.timetable is timetable else Routine(timetable)
        self.choice = self.routine.choice
        self.conditions = self.routine.conditions.of_day(plans) if self.routine.conditions else None
        self.log = Logbook(timetable, all_report=self.vehicle_class is not Vehicle)
        self.agent_ids = itertools.count(1)
        self.lock = threading.RLock()  #: held as agents move: Mesa's page steps in one thread, and draws in another

        # The clock starts early enough for lines to be running when the first passenger leaves home.
        self.env = simpy.Environment(int(timetable.arrive_ms.min(initial=timetable.start_ms)))
        self._service_end = Turn(self.env, timetable.horizon_ms - self.now_ms, LAST_TURN)
        self._all_arrived = self.env.event()

        platforms = self.network.platforms
        stores = [LineNode(self.env, capacity) for capacity in platforms.store_capacity.tolist()]
        self.line_nodes: list[LineNode] = [stores[store] for store in platforms.node_store.tolist()]

        #: the legs and the last walk of each path that someone plans to take
        last_walk_ms = plans.paths.arrays.last_walk_ms
        self.itineraries = {
            path: (plans.paths.legs(path), last_walk_ms.item(path)) for path in set(plans.path.tolist())
        }
        each_plan = zip(plans.path.tolist(), plans.departure_ms.tolist(), plans.rank.tolist(), strict=True)
        kinds = self._kinds_of_passenger(passenger_class)
        self.passengers = [kinds[number](self, number, *plan) for number, plan in enumerate(each_plan)]
        self.under_way = len(self.passengers)
        self.last_arrival_ms = self.now_ms  #: of the whole day, once nobody is under way
        self.env.process(self._start_passengers())

        self.depot = Depot(self)
        self.depot.open(only_ridden=skip_idle_vehicles and self.log.on_time and not self.has_own_passengers)
        self._stepping: list[type] = []  # the classes of agents that have a `step`
        self._keep_stepping(passenger_class)
        self._keep_stepping(self.vehicle_class)

        self.counts: Counter[str] = Counter({"at home": len(self.passengers)})  #: as of the latest step
        self._unwatched_day: tuple[DayRecord, int] | None = None  # and when `run_day` began it

    @property
    def now_ms(self) -> int:
        return int(self.env.now)

    @property
    def vehicles(self) -> list[Vehicle]:
        """Those in service now."""
        return list(self.agents_by_type.get(self.vehicle_class, ()))

    @property
    def all_vehicles(self) -> mesa.agent.AgentSet:
        """Those that have set out so far, the finished and the cancelled too."""
        return mesa.agent.AgentSet(self.depot.vehicles.values(), random=self.random)

    @property
    def agents_by_type(self) -> dict[type, mesa.agent.AgentSet]:
        """As in Mesa. A class that has no agents of its own gives those of its subclasses, if any."""
        return _AgentsByType(super().agents_by_type, self.agents)

    @cached_property
    def board(self) -> Board:
        return Board(self)

    @cached_property
    def space(self) -> NetworkSpace:
        """A continuous space, in metres if the scenario gives its stops' positions."""
        return NetworkSpace(self)

    @cached_property
    def datacollector(self) -> mesa.DataCollector:
        """How many passengers were in each state, after each step. You may put your own in its place."""
        collector = new_collector()
        if self._unwatched_day:
            fill_in(collector, *self._unwatched_day, to_ms(self.step_s))
        return collector

    def line_node(self, line_id: str, stop_id: str, direction: int = 0) -> LineNode:
        """The store where passengers wait for a line at a stop. On a loop, that of its first visit."""
        for node, attributes in self.network.graph.nodes.items():
            if node[:3] == ("line", line_id, direction) and attributes["stop_id"] == stop_id:
                return self.line_nodes[int(attributes["index"])]
        raise InputError(f"Direction {direction} of line {line_id!r} does not call at stop {stop_id!r}.")

    def step(self) -> None:
        """Move the clock on by `step_s`. The first step starts from `time.first_departure`."""
        self.run_until_ms(self._step_start_ms + to_ms(self.step_s))
        self.datacollector.collect(self)

    def run_until_ms(self, time_ms: int) -> None:
        """Let everything happen, up to and including this moment."""
        time_ms = min(time_ms, self.timetable.horizon_ms)
        if time_ms >= self.now_ms:
            with self.lock:
                self.env.run(until=Turn(self.env, time_ms - self.now_ms, LAST_TURN))
        self.counts = Counter(map(attrgetter("state"), self.passengers))
        self.running = self.under_way > 0 and self.now_ms < self.timetable.horizon_ms

    def run_day(self) -> DayRecord:
        """Run to the end of the day, from wherever the clock stands, and return what happened."""
        is_watched = "datacollector" in vars(self)
        start_ms = self._step_start_ms
        while is_watched and self.running:
            if type(self).step is not TransitModel.step:  # a subclass's `step` may be what called `run_day`
                self.steps += 1
                TransitModel.step(self)
            else:
                self.step()
        self.depot.is_unwatched = True
        if self.under_way and not self._service_end.processed:
            self.env.run(until=self._all_arrived | self._service_end)
        if not self.log.on_time:  # probes will need to know what later vehicles did, too
            self.env.run(until=self._service_end)
        self.counts = Counter(map(attrgetter("state"), self.passengers))
        self.running = False
        record = self.log.record(self.plans, self.passengers)
        if not is_watched and not self._unwatched_day:
            self._unwatched_day = record, start_ms
        return record

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa calls this for each new agent. A user's own kinds are numbered and stepped with the rest."""
        if not isinstance(agent, MovingAgent):
            getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3's count, which keeps the model alive
            agent.unique_id = next(self.agent_ids)
            self._keep_stepping(type(agent))
        mesa.Model.register_agent(self, agent)

    # What agents tell the model, and ask it.

    def count_arrival(self) -> None:
        """A passenger's trip is over: she has arrived, or given up."""
        self.under_way -= 1
        if self.under_way == 0:
            self.last_arrival_ms = self.now_ms
            self._all_arrived.succeed()

    def is_shut(self, node: int) -> bool:
        """Whether a disruption has shut this line node's stop just now."""
        if self.conditions is None or not len(self.conditions.closures):
            return False
        closures = self.conditions.closures[self.conditions.closures["stop"] == self.network.nodes.stop[node]]
        return bool(((closures["start_ms"] <= self.now_ms) & (self.now_ms < closures["end_ms"])).any())

    def stop_id_of(self, node: int) -> str:
        return self.network.stop_ids[int(self.network.nodes.stop[node])]

    def wanting(self, call: Call, tickets: list[Ticket]) -> list[Ticket]:
        """Of these tickets from its platform, those for its line whose holders would take this very trip."""
        node = call.node
        if self.routine.is_wanted_by_all[node]:
            return tickets
        tickets = [ticket for ticket in tickets if node in ticket.leg.alight_at]
        if self.choice is None or (self.choice.is_plain[node] and all(len(t.leg.alight_at) == 1 for t in tickets)):
            return tickets
        return [ticket for ticket in tickets if self.choice.will_board(ticket.leg, call, ticket.passenger.got_off)]

    @property
    def _step_start_ms(self) -> int:
        return max(self.now_ms, self.timetable.start_ms)

    def _kinds_of_passenger(self, passenger_class: type[Passenger]) -> list[type[Passenger]]:
        """Each one's. The same people are informed on every day, and a larger share only adds to them."""
        settings, plans = self.network.settings, self.plans
        kinds = [passenger_class] * len(plans)
        if settings.has_informed and not issubclass(passenger_class, InformedPassenger):
            for number in range(len(plans)):
                if (plans.person_of(number) + 1) * _GOLDEN_RATIO % 1 < settings.informed_in(plans.class_of(number)):
                    kinds[number] = InformedPassenger
        return kinds

    def _start_passengers(self) -> Process:
        """SimPy is quicker with few events pending, so stock passengers start only when they are about to leave."""
        if self.has_own_passengers:
            for passenger in self.passengers:
                self.env.process(passenger.travel())
            return
        now_ms = self.now_ms
        for passenger in sorted(self.passengers, key=attrgetter("departure_ms")):
            if passenger.departure_ms > now_ms + 5 * MINUTE_MS:
                now_ms = yield self.env.timeout(passenger.departure_ms - now_ms, value=passenger.departure_ms)
            LaterProcess(self.env, passenger.travel(), max(0, passenger.departure_ms - now_ms))

    def _keep_stepping(self, kind: type[mesa.Agent]) -> None:
        """Call this class's own `step` from now on, unless a user's model has a `step` to do so."""
        is_stock_step = type(self).step.__module__.startswith("tndp_abm.")
        if is_stock_step and kind.step is not mesa.Agent.step and kind not in self._stepping:
            if not self._stepping:
                self.env.process(self._step_agents(max(1, to_ms(self.step_s))))
            self._stepping.append(kind)

    def _step_agents(self, step_ms: int) -> Process:
        """For as long as anyone travels, or a probe may."""
        last_departure_ms = to_ms(self.network.settings.time.last_departure)
        yield self.env.timeout(self._step_start_ms - self.now_ms)
        while self.under_way or self.now_ms < last_departure_ms:
            yield Turn(self.env, step_ms, AGENTS_STEP)
            for kind in self._stepping:
                if kind in self.agent_types:
                    self.agents_by_type[kind].do("step")


class _AgentsByType(dict[type, Any]):
    def __init__(self, by_exact_type: dict[type, Any], agents: mesa.agent.AgentSet) -> None:
        super().__init__(by_exact_type)
        self._agents = agents

    def __missing__(self, kind: type) -> mesa.agent.AgentSet:
        return self._agents.select(agent_type=kind)


def agent_classes(
    passenger_class: type[Passenger] | None, vehicle_class: type[Vehicle] | None
) -> tuple[type[Passenger], type[Vehicle]]:
    """The classes to use: the stock ones, or subclasses of them."""
    for given, stock in ((passenger_class, Passenger), (vehicle_class, Vehicle)):
        if given is not None and not (isinstance(given, type) and issubclass(given, stock)):
            raise InputError(f"{given!r} is not a subclass of {stock.__name__}. Pass the class itself.")
    return passenger_class or Passenger, vehicle_class or Vehicle
