"""Planning again on the way: the cheapest path by the timetable, from where and when someone stands."""

import numpy as np

from tndp_abm.core.jit import Records
from tndp_abm.network.search_graph import NONE, UNREACHABLE
from tndp_abm.paths.candidates import candidates_from
from tndp_abm.paths.path_set import Pairs, Path
from tndp_abm.paths.scan_records import STEP
from tndp_abm.paths.timetable_search import Profile, Profiles
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOBODY, departures_of


class Onward:
    """Answers for one timetable, with room for all, and without boarding some lines."""

    def __init__(self, timetable: Timetable, avoid_lines: list[int]) -> None:
        self.network = network = timetable.network
        is_avoided = np.isin(network.nodes.line, avoid_lines).repeat(np.diff(timetable.call_start))
        cutoff = np.where(is_avoided, NOBODY, EVERYONE)
        departures = departures_of(timetable, timetable.arrive_ms, timetable.leave_ms, cutoff, passengers=0)
        self._profiles = Profiles(timetable, departures, network.start_ms, network.last_departure_ms)
        self._calls = self._profiles.connections.calls
        self._to_zone: dict[int, Profile] = {}
        self._paths: dict[tuple[int, int, int], Path] = {}

    def path_from(self, node: int, now_ms: int, destination: int) -> Path | None:
        """From a line node's platform to a zone."""
        if destination not in self._to_zone:
            self._to_zone[destination] = self._profiles.to(destination)
        profile = self._to_zone[destination]
        graph = self.network.search_graph
        rates = self._profiles.rates[0]
        station = self.network.node_station[node]
        store = self.network.platforms.node_store

        on_foot_ms = int(profile.on_foot_ms[station]) + graph.alighting_ms
        best = NONE, on_foot_ms
        least = rates["walk"] * on_foot_ms if on_foot_ms < UNREACHABLE else np.inf
        number = int(profile.newest[station])
        while number != NONE:
            label = profile.labels[number]
            stays = store[self._calls["node"][label["board_call"]]] == store[node]
            walk_ms = -graph.boarding_ms if stays else graph.alighting_ms  # a label counts from the station
            cost = label["value"] + rates["walk"] * walk_ms - rates["wait"] * (now_ms + walk_ms)
            if now_ms + walk_ms <= label["time_ms"] and cost < least:
                best, least = (number, walk_ms), cost
            number = int(label["older"])
        if least == np.inf:
            return None
        if (destination, *best) not in self._paths:
            self._paths[destination, *best] = self._path(profile.labels, *best)
        return self._paths[destination, *best]

    def _path(self, labels: Records, number: int, walk_ms: int) -> Path:
        """The journey from a label, after a walk, on all the common lines of each leg."""
        steps = []
        while number != NONE and labels["board_call"][number] != NONE:
            label = labels[number]
            board, alight = self._calls["node"][[label["board_call"], label["alight_call"]]]
            steps.append((0, board, alight, walk_ms + label["walk_ms"]))
            number, walk_ms = label["onward"], 0
        steps.append((0, NONE, NONE, walk_ms if number == NONE else labels["walk_ms"][number]))
        nowhere = Pairs(*np.zeros((2, 1), dtype=np.int64))
        return candidates_from(self.network, nowhere, np.array(steps, dtype=STEP), np.zeros(len(steps), dtype=bool))[0]
