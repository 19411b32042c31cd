"""Planning again on the way: each vehicle that leaves a station, and the cheapest journey that starts with it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.core.jit import Records, kernel
from tndp_abm.core.units import HOUR_MS, NEVER_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.network.search_graph import NONE, UNREACHABLE
from tndp_abm.paths.candidates import STEP, candidates_from
from tndp_abm.paths.legs import Leg
from tndp_abm.paths.path_set import PathSet
from tndp_abm.paths.scan import LEG, LONGEST_JOURNEY_MS, MOST_LEGS, CostsToGo, any_time, follow, scan, walk_to_ms
from tndp_abm.paths.time_graph import DEAREST, STAYS_SEATED, events_of, time_graph
from tndp_abm.paths.timetable_search import weights_of, without_circles
from tndp_abm.scenario.settings import Costs
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOBODY, departures_of

#: For each ride, its two line nodes and the walk between stations before it. A last step holds the walk to the door.
Steps = tuple[tuple[int, int, int], ...]


class Start(NamedTuple):
    """A vehicle to begin with."""

    call: int  #: of the time graph
    walk_ms: int  #: to its station


class Journey(NamedTuple):
    """A journey from a station that begins with one vehicle, perhaps after a walk to another station."""

    leave_ms: int
    trip: int
    arrival_ms: int
    cost: float  #: from the moment that the vehicle leaves
    steps: Steps


class Onward:
    """Answers for one timetable and one class's `costs`, with room for all. Nobody gets on or off at a closed call."""

    def __init__(self, timetable: Timetable, costs: Costs, is_closed: Bools) -> None:
        self.timetable = timetable
        self.network = network = timetable.network
        self.costs = costs
        self._arrive_ms = arrive_ms = np.where(is_closed, NEVER_MS, timetable.arrive_ms)
        cutoff = np.where(is_closed, NOBODY, EVERYONE)
        departures = departures_of(timetable, arrive_ms, timetable.leave_ms, cutoff, passengers=0)
        events = events_of(timetable, departures, network.last_departure_ms + LONGEST_JOURNEY_MS)
        self._graph = time_graph(timetable, events, without_circles(weights_of(Rates.of(costs))))
        self._costs_to = cache(self._scan)
        #: These two remember their answers, as many passengers ask the same.
        self.vehicles = cache(self._vehicles)
        self.journey = cache(self._journey)

    def on_foot_ms(self, station: int, destination: int) -> int | None:
        walk_ms = walk_to_ms(self.network.chained_walks.to_zones, station, destination)
        return walk_ms if walk_ms < UNREACHABLE else None

    def journey_along(self, legs: tuple[Leg, ...], last_walk_ms: int, trip: int, node: int) -> Journey | None:
        """By these legs, from a trip at a line node of the first. The search, which understates waits, may miss it."""
        network, timetable, costs = self.network, self.timetable, self.costs
        graph, line_of = network.search_graph, network.nodes.line
        steps = [(node, legs[0].alight_at[node], 0)]
        leave_ms = timetable.leave_ms.item(timetable.call_offset[node] + trip)
        now_ms = self._arrive_ms.item(timetable.call_offset[steps[0][1]] + trip)
        felt_ms, money = float(now_ms - leave_ms), network.lines.fare.item(line_of[node])
        for leg in legs[1:]:
            now_ms += leg.walk_ms
            arrive_ms, next_ms, on, off = min(self._soonest(*nodes, now_ms) for nodes in leg.alight_at.items())
            felt_ms += costs.walk_weight * leg.walk_ms + costs.wait_weight * (next_ms - now_ms) + arrive_ms - next_ms
            changes_mode = network.lines.mode[line_of[on]] != network.lines.mode[line_of[steps[-1][0]]]
            money += network.lines.fare.item(line_of[on]) + costs.transfer_penalty
            money += costs.mode_change_penalty * bool(changes_mode)
            steps.append((on, off, leg.walk_ms - graph.alighting_ms - graph.boarding_ms))
            now_ms = arrive_ms
        if now_ms >= NEVER_MS:
            return None
        steps.append((NONE, NONE, last_walk_ms - graph.alighting_ms))
        cost = money + (felt_ms + costs.walk_weight * last_walk_ms) * costs.travel_per_hour / HOUR_MS
        return Journey(leave_ms, trip, now_ms + last_walk_ms, cost, tuple(steps))

    def _soonest(self, on: int, off: int, now_ms: int) -> tuple[int, int, int, int]:
        """The first arrival by a ride between two line nodes, when that ride leaves, and the nodes."""
        timetable = self.timetable
        calls = slice(timetable.call_start[on], timetable.call_start[on + 1])
        is_open = (timetable.leave_ms[calls] >= now_ms) & (self._arrive_ms[calls] < NEVER_MS)
        arrive_ms = self._arrive_ms[timetable.call_offset[off] + timetable.call_trip[calls][is_open]]
        times_ms = zip(arrive_ms.tolist(), timetable.leave_ms[calls][is_open].tolist(), strict=True)
        soonest_ms, leave_ms = min(times_ms, default=(NEVER_MS, NEVER_MS))
        return soonest_ms, leave_ms, on, off

    def _scan(self, destination: int) -> CostsToGo:
        return scan(self._graph, self.network.chained_walks.to_zones, any_time(np.array([destination])), 0, np.inf)

    def _vehicles(self, station: int, destination: int) -> dict[int, tuple[list[int], list[Start]]]:
        """For each line node in reach, when its vehicles leave. One that a later one beats is left out."""
        events = self._graph.events
        walks = self.network.chained_walks.transfers
        to_go = self._costs_to(destination).table[:, 0]
        found = {}
        for arc in range(walks.start[station], walks.start[station + 1]):
            there = events.departures.call[slice(*events.departures.start[walks.head[arc] : walks.head[arc] + 2])]
            there = there[to_go[events.calls["aboard"][there]] < DEAREST]
            for node in np.unique(events.calls["node"][there]).tolist():
                call = there[events.calls["node"][there] == node]
                leave_ms = events.calls["leave_ms"][call]
                cost = to_go[events.calls["aboard"][call]] + self._graph.weights.wait * leave_ms
                is_kept = cost <= np.minimum.accumulate(cost[::-1])[::-1]
                found[node] = (
                    leave_ms[is_kept].tolist(),
                    [Start(each, walks.ms.item(arc)) for each in call[is_kept].tolist()],
                )
        return dict(sorted(found.items()))

    def _journey(self, destination: int, start: Start) -> Journey | None:
        """None if it only rides about, and comes back through a stop where she could have waited."""
        events = self._graph.events
        costs_to_go = self._costs_to(destination)
        sets_out = events.calls[start.call]
        legs = np.empty(MOST_LEGS, dtype=LEG)
        legs = legs[: _legs_from(costs_to_go, int(sets_out["aboard"]), legs)]
        can_board = (events.calls["station"] == sets_out["station"]) & (events.calls["reach_ms"] != NONE)
        if not len(legs) or any(can_board[board:alight].any() for board, alight, _ in legs[1:].tolist()):
            return None

        legs["walk_ms"][0] = start.walk_ms
        on, off = events.calls[legs["board"]], events.calls[legs["alight"]]
        last_walk_ms = walk_to_ms(self.network.chained_walks.to_zones, off["station"][-1], destination)
        steps = zip(on["node"].tolist(), off["node"].tolist(), legs["walk_ms"].tolist(), strict=True)
        arrival_ms = int(off["arrive_ms"][-1]) + events.alighting_ms + last_walk_ms

        # The search counts a wait as no dearer than riding.
        weights = self._graph.weights
        spare_ms = (
            on["leave_ms"][1:] - off["arrive_ms"][:-1] - legs["walk_ms"][1:] - events.alighting_ms - events.boarding_ms
        )
        waiting_ms = spare_ms.clip(0)[legs["walk_ms"][1:] != STAYS_SEATED].sum()
        cost_ms = costs_to_go.table.item(sets_out["aboard"], 0) + (self.costs.wait_weight - weights.wait) * waiting_ms
        cost = float(cost_ms * self.costs.travel_per_hour / HOUR_MS + sets_out["fare"])
        return Journey(
            int(sets_out["leave_ms"]), int(sets_out["trip"]), arrival_ms, cost, (*steps, (NONE, NONE, last_walk_ms))
        )


@kernel
def _legs_from(costs: CostsToGo, node: int, legs: Records) -> int:
    return follow(costs, node, 0, legs)


def paths_of(network: Network, steps: Steps) -> PathSet:
    """Its first path makes these steps, on all the common lines of each leg. Empty if a ride is not allowed."""
    nowhere = Pairs(*np.zeros((2, 1), dtype=np.int64))
    records = np.array([(0, *step) for step in steps], dtype=STEP)
    return candidates_from(network, nowhere, records, np.zeros(len(steps), dtype=bool))
