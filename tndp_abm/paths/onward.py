"""Planning again on the way: each vehicle that leaves a station, and the cheapest way on by it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.core.units import HOUR_MS, NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.search_graph import NONE, UNREACHABLE
from tndp_abm.paths.candidates import candidates_from
from tndp_abm.paths.path_set import Pairs, Path
from tndp_abm.paths.scan_records import STEP
from tndp_abm.paths.timetable_search import Profile, Profiles
from tndp_abm.scenario.settings import Costs
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOBODY, departures_of

#: For each ride, its two line nodes and the walk between stations before it. A last step holds the walk to the door.
Steps = tuple[tuple[int, int, int], ...]


class Way(NamedTuple):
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
        arrive_ms = np.where(is_closed, NEVER_MS, timetable.arrive_ms)
        cutoff = np.where(is_closed, NOBODY, EVERYONE)
        departures = departures_of(timetable, arrive_ms, timetable.leave_ms, cutoff, passengers=0)
        self._profiles = Profiles(timetable, departures, network.start_ms, network.last_departure_ms, costs)
        self._calls = self._profiles.connections.calls
        self._to_zone: dict[int, Profile] = {}
        self._labels: dict[tuple[int, int], dict[int, tuple[list[int], list[int]]]] = {}
        self._ways: dict[tuple[int, int], Way | None] = {}

    def on_foot_ms(self, station: int, destination: int) -> int | None:
        walk_ms = self._profile(destination).on_foot_ms.item(station)
        return walk_ms if walk_ms < UNREACHABLE else None

    def vehicles(self, station: int, destination: int) -> dict[int, tuple[list[int], list[int]]]:
        """For each line node, when its vehicles leave, and their labels. One that a later one beats is left out."""
        if (station, destination) not in self._labels:
            labels = self._profile(destination).labels
            here = np.flatnonzero((labels["station"] == station) & (labels["time_ms"] > 0))
            calls = self._calls[labels["board_call"][here]]
            found: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
            least: dict[int, float] = defaultdict(lambda: np.inf)
            value = np.rint(labels["value"][here])
            for i in np.lexsort((value, -calls["leave_ms"])).tolist():  # the latest first
                node, leave_ms = calls["node"].item(i), calls["leave_ms"].item(i)
                times_ms, numbers = found[node]
                if value[i] <= least[node] and times_ms[:1] != [leave_ms]:
                    least[node] = value[i]
                    times_ms.insert(0, leave_ms)
                    numbers.insert(0, here.item(i))
            self._labels[station, destination] = dict(sorted(found.items()))
        return self._labels[station, destination]

    def way(self, destination: int, label: int) -> Way | None:
        """None if it only rides about, and comes back through a stop where she could have waited."""
        if (destination, label) not in self._ways:
            self._ways[destination, label] = self._read_way(self._profile(destination), label)
        return self._ways[destination, label]

    def _profile(self, destination: int) -> Profile:
        if destination not in self._to_zone:
            self._to_zone[destination] = self._profiles.by_every_vehicle_to(destination)
        return self._to_zone[destination]

    def _read_way(self, profile: Profile, number: int) -> Way | None:
        graph, timetable = self.network.search_graph, self.timetable
        label = first = profile.labels[number]
        sets_out = self._calls[first["board_call"]]
        steps: list[tuple[int, int, int]] = []
        moving_ms = -graph.boarding_ms - int(first["walk_ms"])
        while label["board_call"] != NONE:
            ride = self._calls[label["board_call"] : label["alight_call"] + 1]
            board, alight = ride[0], ride[-1]
            is_here = (ride["station"] == sets_out["station"]) & (ride["last_reach_ms"] != NONE)
            if steps and is_here[:-1].any():
                return None
            steps.append((int(board["node"]), int(alight["node"]), int(label["walk_ms"])))
            arrive_ms = timetable.arrive_ms.item(timetable.call_offset[alight["node"]] + alight["trip"])
            moving_ms += int(label["walk_ms"] + arrive_ms - board["leave_ms"]) + graph.boarding_ms + graph.alighting_ms
            label = profile.labels[label["onward"]]
        steps.append((NONE, NONE, int(label["walk_ms"])))
        leave_ms, arrival_ms = int(sets_out["leave_ms"]), int(first["arrival_ms"])
        waiting_ms = max(0, arrival_ms - leave_ms - moving_ms - int(label["walk_ms"]))

        # The search counts from the station, and counts a wait as no dearer than riding.
        rates = self._profiles.rates[0]
        to_platform_ms = int(first["walk_ms"]) + graph.boarding_ms
        cost_ms = first["value"] - rates["wait"] * leave_ms - (rates["walk"] - rates["wait"]) * to_platform_ms
        cost_ms += (self.costs.wait_weight - rates["wait"]) * waiting_ms
        cost = float(cost_ms) * self.costs.travel_per_hour / HOUR_MS
        return Way(leave_ms, int(sets_out["trip"]), arrival_ms, cost, tuple(steps))


def path_of(network: Network, steps: Steps) -> Path | None:
    """The path that makes these steps, on all the common lines of each leg. None if a ride is not allowed."""
    nowhere = Pairs(*np.zeros((2, 1), dtype=np.int64))
    records = np.array([(0, *step) for step in steps], dtype=STEP)
    paths = candidates_from(network, nowhere, records, np.zeros(len(steps), dtype=bool))
    return paths[0] if len(paths) else None
