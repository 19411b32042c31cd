"""The reported equilibrium gap, against one found from a result's tables by pricing every path."""

import random
from collections import defaultdict
from itertools import combinations
from statistics import fmean as mean

import pytest

import tndp_abm as tndp
from tests.builders import scenario
from tests.seeds import each_seed

SEVEN_S = 7 * 3600
INTERVAL_S = 600
INTERVALS = 6
DESIRED_S = SEVEN_S + 3000
PENALTY = 0.2
INSTANTS = 1200
SETTINGS = {
    "time": {"last_departure": "08:00", "interval_s": INTERVAL_S},
    "costs": {"desired_arrival": "07:50", "transfer_penalty": PENALTY},
    "learning": {"paths": 1, "grow_paths": False},
    "network.max_detour_s": 0,
}


class Probes:
    """Prices paths on a result's day, by the rules in docs/model.md. A leg is a line and two stops."""

    def __init__(self, lines, result):
        self.lines = lines
        rank = result.day.record.plans.rank
        self.passengers = len(rank)
        self.boarders = defaultdict(list)  # of each line, stop and departure: when each came, and her rank
        self.load = defaultdict(int)
        for leg in result.legs.itertuples():
            self.boarders[leg.line_id, leg.board_stop, round(leg.leave_s)].append((leg.reach_s, rank[leg.passenger_id]))
            stops = lines[leg.line_id]["stops"]
            start_s = round(leg.leave_s) - self.along_s(leg.line_id, leg.board_stop)
            for stop in stops[stops.index(leg.board_stop) : stops.index(leg.alight_stop)]:
                self.load[leg.line_id, stop, start_s + self.along_s(leg.line_id, stop)] += 1

    def along_s(self, line_id, stop):
        line = self.lines[line_id]
        return sum(line["run_s"][1 : line["stops"].index(stop) + 1])

    def paths(self, stop, destination, seen=""):
        """Every path that changes at no stop twice."""
        if stop == destination:
            yield ()
            return
        for line_id, line in self.lines.items():
            for board, alight in combinations(line["stops"], 2):
                if board == stop and alight not in seen:
                    for rest in self.paths(alight, destination, seen + stop):
                        yield ((line_id, board, alight), *rest)

    def price(self, path, interval):
        """The mean over a fine grid. Ranks matter only where a vehicle was full."""
        grid = [((i + 0.5) / INSTANTS, (i * 0.618034) % 1) for i in range(INSTANTS)]
        return mean(self.cost(path, SEVEN_S + INTERVAL_S * (interval + at), rank) for at, rank in grid)

    def cost(self, path, departure_s, rank_share):
        time_s = departure_s
        for leg in path:
            time_s = self.ride(leg, time_s, rank_share * self.passengers - 0.5)
        early_s = max(0, DESIRED_S - 300 - time_s)
        late_s = max(0, time_s - DESIRED_S - 300)
        return (7 * (time_s - departure_s) + 4 * early_s + 15 * late_s) / 3600 + PENALTY * (len(path) - 1)

    def least_price(self, paths):
        """A rough look first shows which few are worth the fine grid."""
        cells = [(path, interval) for path in paths for interval in range(INTERVALS)]
        rough = {
            (path, k): mean(
                self.cost(path, SEVEN_S + INTERVAL_S * (k + (i + 0.5) / 10), i * 0.3 % 1) for i in range(10)
            )
            for path, k in cells
        }
        return min(self.price(*cell) for cell in sorted(cells, key=rough.get)[:8])

    def ride(self, leg, reach_s, rank):
        """When a probe gets off the first vehicle that had room, or took someone from behind it."""
        line_id, board, alight = leg
        line = self.lines[line_id]
        headway_s = 3600 // line["frequency"]
        first_s = SEVEN_S + line["offset_s"] + self.along_s(line_id, board)
        leave_s = first_s - int((first_s - reach_s) // headway_s) * headway_s
        while self.load[line_id, board, leave_s] == line["capacity"]:
            if any(place > (reach_s, rank) for place in self.boarders[line_id, board, leave_s]):
                break
            leave_s += headway_s
        return leave_s + self.along_s(line_id, alight) - self.along_s(line_id, board)


def gap_by_brute_force(lines, result):
    probes = Probes(lines, result)
    paid = 0
    least = 0
    for (origin, destination), group in result.passengers.groupby(["origin", "destination"]):
        paths = list(probes.paths(origin, destination))
        least += len(group) * probes.least_price(paths)
        intervals = (group["departure_s"] - SEVEN_S) // INTERVAL_S
        for (label, interval), alike in group.groupby(["path", intervals]):
            path = [tuple(leg.replace(">", ":").split(":")) for leg in label.split()]
            paid += len(alike) * probes.price(path, interval)
    return paid / least - 1


def random_lines(seed, capacities):
    """One-way lines that all run up the alphabet. The first serves every stop."""
    rng = random.Random(seed)
    lines = {}
    for number in range(5):
        stops = "".join(sorted(rng.sample("ABCDE", rng.randint(2, 4)))) if number else "ABCDE"
        lines[f"L{number}"] = {
            "stops": stops,
            "two_way": False,
            "frequency": rng.choice([1, 2, 4, 6, 12]),
            "offset_s": rng.randrange(3600),
            "run_s": [rng.randrange(100, 600) for _ in stops],
            "capacity": rng.choice(capacities),
        }
    return lines


@pytest.mark.parametrize("capacities", [[500], [10, 20, 40]], ids=["roomy", "crowded"])
@each_seed(3, 12)
def test_the_gap_is_against_every_path(seed, capacities):
    lines = random_lines(seed, capacities)
    city = scenario(lines, {"AE": 40, "BD": 25, "AC": 15, "CE": 20}, SETTINGS)
    learner = ["ce", "msa", "equilibrium"][seed % 3]
    result = tndp.assign(city, learner=learner, days=3, engine="compiled")
    assert result.equilibrium_gap == pytest.approx(gap_by_brute_force(lines, result), abs=1e-3, rel=2e-3)


@pytest.mark.parametrize("learner", ["ce", "msa"])
def test_a_run_held_to_a_dear_path_reports_how_dear(learner):
    lines = {
        "quick": {"stops": "AB", "frequency": 2, "run_s": [0, 300], "capacity": 30, "offset_s": 0},
        "roomy": {"stops": "AB", "frequency": 12, "run_s": [0, 420], "capacity": 500, "offset_s": 0},
    }
    city = scenario(lines, {"AB": 300}, SETTINGS)
    held = tndp.assign(city, learner=learner, engine="compiled")
    free = tndp.assign(city, learner="equilibrium", engine="compiled")
    dearer = held.user_cost / free.user_cost - 1
    assert set(held.passengers["path"]) == {"quick:A>B"}
    assert dearer > 5
    assert held.equilibrium_gap == pytest.approx(dearer, rel=0.1)
    assert held.equilibrium_gap == pytest.approx(gap_by_brute_force(lines, held), rel=2e-3)
