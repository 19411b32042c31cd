import itertools

import networkx as nx
import pytest

import tndp_abm as tndp
from tests.builders import path_labels, random_scenario, scenario
from tests.seeds import each_seed
from tndp_abm.network.rides import ride_number
from tndp_abm.paths import PathFinder


def every_legal_cost(network, origin, destination):
    """By brute force on the networkx graph: the least cost and the legs of each sequence of line directions."""
    graph, nodes, costs = network.graph, network.nodes, network.settings.costs
    name = {(data["layer"], data["index"]): node for node, data in graph.nodes(data=True)}
    start, end = name["zone", origin], name["zone", destination]
    on_foot = graph.subgraph(n for n in graph if n[0] == "station" or n in (start, end)).copy()
    on_foot.remove_edges_from([*on_foot.in_edges(start), *on_foot.out_edges(end)])
    walk_ms = dict(nx.all_pairs_dijkstra_path_length(on_foot, weight="ms"))
    best = {}

    def money_ms(money):
        return round(money / costs.travel_per_hour * 3_600_000)

    def line_ms(board, alight):
        return nodes.arrive_ms[alight] - nodes.leave_ms[board] + money_ms(network.lines.fare[nodes.line[board]])

    common = {}  # the lines between two stations; each is alone with chosen-line boarding
    for board, alight in itertools.combinations(range(len(nodes.stop)), 2):
        is_ride = nodes.pickup[board] and nodes.drop_off[alight] and nodes.stop[board] != nodes.stop[alight]
        if is_ride and nodes.direction[board] == nodes.direction[alight]:
            key = network.node_station[board] if network.settings.network.boarding == "any-line" else board
            common.setdefault((key, network.node_station[alight]), {}).setdefault(board, alight)
    rides = []
    for lines in common.values():
        lines = sorted(lines.items(), key=lambda line: line_ms(*line))
        near = [line for line in lines if line_ms(*line) <= max(line_ms(*lines[0]) + 60_000, line_ms(*lines[0]) * 1.1)]
        rides += [(sorted(dict(near)), *lines[0]), *(([line[0]], *line) for line in lines[len(near) :])]

    def extend(at, cost, sequence, passed):
        if end in walk_ms[at]:
            best[sequence] = min(best.get(sequence, float("inf")), cost + walk_ms[at][end])
        for members, board, alight in rides:
            there, after = (name["station", network.node_station[node]] for node in (board, alight))
            directions, stops = tuple(nodes.direction[members]), nodes.stop[board : alight + 1].tolist()
            new_stops = stops[1:] if sequence and at[1] == there[1] else stops
            if there not in walk_ms[at] or passed & set(new_stops) or (sequence and {*directions} & {*sequence[-1]}):
                continue
            step = walk_ms[at][there] + 60_000 + line_ms(board, alight)
            step += graph[there][name["line", board]]["ms"] + graph[name["line", alight]][after]["ms"]
            if sequence:
                step += money_ms(costs.transfer_penalty) + (at[2] != there[2]) * money_ms(costs.mode_change_penalty)
            extend(after, cost + step, (*sequence, directions), passed | set(stops))

    extend(start, 0, (), frozenset())
    return sorted((cost, len(sequence)) for sequence, cost in best.items())


@each_seed(60)
def test_the_search_finds_what_brute_force_finds(seed):
    study = tndp.Study(random_scenario(seed))
    rules = study.scenario.settings.network
    for pair, (origin, destination) in enumerate(zip(*study.paths.pairs, strict=True)):
        paths = study.paths.of_pair(pair)
        legal = every_legal_cost(study.network, origin, destination) if origin != destination else []
        others = [(c, n) for c, n in legal[1:] if n <= rules.max_legs and c <= legal[0][0] + rules.max_detour_s * 1000]
        assert [(path.cost_ms, len(path.rides)) for path in paths] == (legal[:1] + others)[:5]


def test_the_graph_has_three_layers():
    graph = tndp.Network(tndp.load_scenario("sioux-falls")).graph
    assert sum(layer == "line" for _, layer in graph.nodes(data="layer")) == 2 * (9 + 10 + 6 + 9 + 10)
    assert graph["zone", "1"]["station", "1", "metro"] == {"kind": "access", "ms": 214_286}
    assert graph["station", "1", "metro"]["station", "1", "tram"] == {"kind": "transfer", "ms": 71_429}
    assert graph["line", "B", 1, 0]["line", "B", 1, 1] == {"kind": "ride", "ms": 299_200}


def test_ties_go_to_fewer_legs_then_to_ids():
    lines = {"10": "ABC", "9": "ABC", "1": "AD", "2": "DC"}
    assert path_labels(scenario(lines, {"AC": 1}, {"network.nominal_wait_s": 0}))[:3] == [
        "9:A>C",
        "10:A>C",
        "1:A>D 2:D>C",
    ]


def test_the_cheapest_path_stays_whatever_its_legs():
    assert path_labels(scenario({"1": "AB", "2": "BC"}, {"AC": 1}, {"network.max_legs": 1})) == ["1:A>B 2:B>C"]


def test_frequency_free_paths_take_the_quickest_lines_together_and_the_others_alone():
    lines = {name: {"stops": "AB", "run_s": run_s} for name, run_s in [("a", 1000), ("b", 1100), ("c", 1101)]}
    assert path_labels(scenario(lines, {"AB": 1}, {"network.boarding": "any-line"})) == ["a|b:A>B", "c:A>B"]
    lines = {name: {"stops": "AB", "run_s": run_s} for name, run_s in [("a", 100), ("b", 160), ("c", 161)]}
    assert path_labels(scenario(lines, {"AB": 1}, {"network.boarding": "any-line"})) == ["a|b:A>B", "c:A>B"]


def test_common_lines_are_in_order_of_time_and_fare():
    lines = {"dear": {"stops": "AB", "run_s": 100, "fare": 7}, "quick": "AB", "slow": {"stops": "AB", "run_s": 900}}
    network = tndp.Network(scenario(lines, {"AB": 1}, {"network.boarding": "any-line"}))
    quick = network.nodes.line.tolist().index(1)
    labels = [network.ride_label(ride_number(quick, quick + 1, count)) for count in (1, 2, 3)]
    assert labels == ["quick:A>B", "quick|slow:A>B", "dear|quick|slow:A>B"]


def test_paths_are_sought_only_for_pairs_that_get_a_passenger():
    stops = "ABCDEFGH"
    study = tndp.Study(scenario({"1": stops}, {a + b: 3 / 28 for a, b in itertools.combinations(stops, 2)}))
    assert [len(study.choices(seed).paths) for seed in (1, 2)] == [3, 3]
    assert len(study.paths) == 28


def test_shared_track_does_not_fill_an_any_line_set_with_one_journey():
    lines = dict.fromkeys("abc", "ABCD")
    assert len(path_labels(scenario(lines, {"AD": 1}))) == 5
    assert path_labels(scenario(lines, {"AD": 1}, {"network.boarding": "any-line"})) == ["a|b|c:A>D"]


def test_zones_with_several_stops_are_never_passed_through():
    zones = [{"zone_id": zone, "stop_id": stop} for zone, stop in ["xA", "yB", "yC", "zD"]]
    paths = tndp.Study(scenario({"1": "AB", "2": "CD"}, {"xz": 1, "xy": 1, "yz": 1}, zones=zones)).paths
    assert paths.pair.tolist() == [0, 2]


@pytest.mark.parametrize(("two_way", "back"), [("", ["walk"]), ("no", [])])
def test_a_listed_walk_goes_both_ways_unless_it_says_not(two_way, back):
    walks = [{"from_stop": "B", "to_stop": "C", "length_m": 140, "two_way": two_way}]
    stops = [{"stop_id": stop} for stop in "ABC"]
    there = tndp.Study(scenario({"1": "AB"}, {"AC": 1}, stops=stops, walks=walks)).paths
    assert there.table()[["path", "time_s"]].values.tolist() == [["1:A>B", 60 + 300 + 100]]
    assert path_labels(scenario({"1": "AB"}, {"CB": 1}, stops=stops, walks=walks)) == back


def test_a_two_way_line_runs_its_links_backwards():
    line = {"stops": "ABC", "run_s": [0, 100, 700], "two_way": "yes", "pickup": ["yes", "yes", "no"]}
    assert tndp.Study(scenario({"1": line}, {"CB": 1})).paths.table()["time_s"].tolist() == [760]


@each_seed(40)
def test_grown_paths_obey_the_path_rules(seed):
    papers_rules = {"learning.paths": 1, "network.boarding": "chosen-line"}
    study = tndp.Study(random_scenario(seed).with_settings(papers_rules), learner="msa", engine="compiled")
    grown, finder = study.start(days=4).finish().choices.paths, PathFinder(study.network)
    for pair, (origin, destination) in enumerate(zip(*grown.pairs, strict=True)):
        paths = grown.of_pair(pair)
        legal = every_legal_cost(study.network, origin, destination) if len(paths) > 1 else []
        for i, path in enumerate(paths[1:], start=1):
            assert finder.may_join(path, paths[:i])
            assert any(cost <= path.cost_ms and legs == len(path.rides) for cost, legs in legal)


def test_remembered_paths_follow_a_change_that_affects_them():
    base = scenario({"1": "AB", "2": {"stops": "AB", "run_s": 400}}, {"AB": 1})
    assert path_labels(base) == ["1:A>B", "2:A>B"]
    assert path_labels(base.with_tables(lines=base.lines.assign(fare=[1, 0]))) == ["2:A>B", "1:A>B"]
    assert path_labels(base.with_settings({"learning.paths": 1})) == ["1:A>B"]


@pytest.mark.parametrize(("allowed", "paths"), [(False, []), (True, ["1:C>A 1:A>B"])])
def test_a_loop_can_be_ridden_past_its_end_only_if_the_settings_say_so(allowed, paths):
    assert path_labels(scenario({"1": "ABCA"}, {"CB": 1}, {"network.ride_through_loops": allowed})) == paths
