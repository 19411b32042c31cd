import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.routes.scorer import parse, score
from tndp_abm.io.benchmark_instances import Instance
from tndp_abm.jobs.benchmark_routes import problem_of
from tndp_abm.routes.benchmark.chain import Prices, Stretch, run_stretch
from tndp_abm.routes.benchmark.search import FrontSearch

RECORDS = Path(__file__).parents[2] / "docs/records"
QUICK = {"workers": 1, "settings": {"learning.days": 1}}


def instance(folder, links, demand):
    folder.mkdir()
    nodes = sorted({node for link in links for node in link[:2]})
    tables = {
        "nodes": ["id,lat,lon", *(f"{node},{node % 3},{node // 3}" for node in nodes)],
        "links": ["from,to,travel_time", *(",".join(map(str, row)) for row in links)],
        "demand": ["from,to,demand", *(",".join(map(str, row)) for row in demand)],
    }
    for kind, lines in tables.items():
        (folder / f"x_{kind}.txt").write_text("\n".join(lines))
    return folder


def grid(folder, rows, columns, minute=1):
    rng = np.random.default_rng(rows)
    ids = 10 + np.arange(rows * columns).reshape(rows, columns)
    pairs = [pair for line in [*ids, *ids.T] for pair in itertools.pairwise(line)]
    demand = [(a, b, rng.integers(1, 9)) for a, b in itertools.permutations(ids.ravel(), 2) if rng.random() < 0.5]
    return instance(folder, [(a, b, minute * rng.integers(0, 7)) for a, b in pairs], demand)


@pytest.fixture
def six(tmp_path):
    return grid(tmp_path / "six", 2, 3)


def test_the_front_is_that_of_trying_every_set(six):
    links = {(a, b) for a, b in Instance(six).minutes}
    paths = [path for size in (2, 3, 4) for path in itertools.permutations(range(10, 16), size)]
    paths = [path for path in paths if path[0] < path[-1] and links.issuperset(itertools.pairwise(path))]
    scores = [
        score(six, pair)
        for pair in itertools.combinations(paths, 2)
        if len({*pair[0], *pair[1]}) == 6 and set(pair[0]) & set(pair[1])
    ]
    best = sorted({a for a in scores if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in scores)})
    front = tndp.design_routes(six, count=2, min_stops=2, max_stops=4, **QUICK).table("front")
    assert front[["mean_minutes", "route_minutes"]].to_numpy() == pytest.approx(np.array(best))


@pytest.mark.parametrize(
    ("shape", "minute"), [((4, 4), 1), ((7, 10), 1), pytest.param((4, 5), 12.25, marks=pytest.mark.slow)]
)
def test_the_running_score_stays_true_through_thousands_of_moves(tmp_path, shape, minute):
    folder = grid(tmp_path / "grid", *shape, minute)
    problem = problem_of(Instance(folder), shape[0] * shape[1], 3, 7)
    start = FrontSearch(problem, 1, seed=1).front[0].routes
    for price in (0.0, 0.01):
        last, met = run_stretch(problem.graph, Stretch(start, Prices(1.0, price, 1e9), (0.3, 0.01), 5000, (1,)))
        assert last.routes != start and all(map(problem.allows, last.routes))
        for each in (last, met[0]):
            assert each[1:] == pytest.approx(score(folder, problem.named(each.routes)), abs=1e-6)


def test_the_command_writes_what_the_others_take(cli, six):
    arguments = "design-routes", six, "--count", 2, "--min-stops", 3, "--max-stops", 4, "--workers", 1, "--out", "out"
    for _ in range(2):  # it replaces its own result
        done = cli(*arguments)
        assert done.code == 0
    routes = parse(Path("out/routes.txt").read_text())
    assert len(routes) == 2 and f"takes {score(six, routes)[0]:.4f} minutes" in done.out
    assert f"{score(six, routes)[0]:.4f}" in cli("score-routes", six, "--routes", "out/routes.txt").out
    assert cli("score-routes", six, "--routes", "out/front.csv").code == 0
    assert len(tndp.load_scenario("out").lines) == 2 and Path("out/front.png").exists()
    assert cli("report", "out").code == 0


@pytest.mark.slow
def test_workers_do_not_change_the_answer(tmp_path):
    distributed = pytest.importorskip("distributed")
    folder = grid(tmp_path / "grid", 4, 4)

    def front(**where):
        return tndp.design_routes(folder, count=4, min_stops=2, max_stops=7, effort=0.01, **where).table("front")

    alone = front(workers=1)
    assert front(workers=2).equals(alone)
    with distributed.Client(n_workers=1, threads_per_worker=2, processes=False, dashboard_address=None) as client:
        assert front(scheduler=client).equals(alone)


def test_ctrl_c_keeps_the_best_so_far(six):
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    with pytest.raises(tndp.SearchInterrupted) as stopped:
        tndp.design_routes(six, count=2, min_stops=2, max_stops=4, on_progress=interrupt, **QUICK)
    result = stopped.value.result
    design = result.summary["route_design"]
    assert not result.finished and design["mean_minutes"] == pytest.approx(score(six, design["routes"])[0])


def test_a_score_and_a_move_of_ones_own(six):
    wanted = [[10, 11, 12, 15], [12, 11, 14, 13]]
    limits = {"count": 2, "min_stops": 2, "max_stops": 4, "effort": 0.01, **QUICK}
    ends_at_11 = tndp.design_routes(six, score=lambda s: -sum(11 in (r[0], r[-1]) for r in s.routes), **limits)
    assert all(11 in (route[0], route[-1]) for route in ends_at_11.summary["route_design"]["routes"])
    moved = tndp.design_routes(
        six, move=lambda routes, rng: wanted, score=lambda s: list(map(list, s.routes)) != wanted, **limits
    )
    assert moved.summary["route_design"]["routes"] == wanted
    with pytest.raises(tndp.InputError, match="Your move gave"):
        tndp.design_routes(six, move=lambda routes, rng: [[1, 99]], **limits)


@pytest.mark.parametrize(
    ("links", "limits", "message"),
    [
        ("12 23 45", (3, 2, 3), "in 2 pieces: no links lead from node 1 to node 4"),
        ("12 23 34 45", (1, 2, 4), "can connect 4 nodes at most"),
        ("12 23 34", (2, 4, 3), "at least 4 stops and at most 3"),
        ("12 23", (2, 4, 5), "only 3 nodes"),
        ("12 13 14", (1, 2, 4), "all 3 dead ends"),
        ("12 13 14", (3, 4, 4), "No route of 4 stops"),
        ("12 23 31 34 45 53 36 67 73", (1, 2, 7), "found that connect all 7"),
        ("12 23", (0, 2, 3), "count"),
        ("12 23", (1, None, 3), "Give all three"),
    ],
)
def test_impossible_limits_are_refused(tmp_path, links, limits, message):
    folder = instance(tmp_path / "x", [(*map(int, link), 1) for link in links.split()], [(1, 2, 5)])
    with pytest.raises(tndp.InputError, match=message):
        tndp.design_routes(folder, **dict(zip(("count", "min_stops", "max_stops"), limits, strict=True)))


def test_the_records_score_what_they_claim(real_data):
    for record in pd.read_csv(RECORDS / "records.csv").itertuples():
        routes = parse((RECORDS / record.file).read_text())
        assert len(routes) == record.count
        assert all(record.min_stops <= len(set(route)) == len(route) <= record.max_stops for route in routes)
        scores = score(real_data / "benchmarks" / record.instance, routes)
        assert scores == pytest.approx((record.mean_minutes, record.route_minutes), abs=5e-5)


@pytest.mark.evidence
def test_mandls_record_and_every_published_set_are_matched(real_data):
    folder = real_data / "benchmarks/mandl1"
    front = tndp.design_routes(folder, count=6, min_stops=2, max_stops=8, **QUICK).table("front")
    assert round(front["mean_minutes"].iloc[0], 2) == 10.18 and front["route_minutes"].iloc[-1] == 63
    for published in pd.read_csv(folder / "published_scores.csv").itertuples():
        assert front["mean_minutes"][front["route_minutes"] <= published.f_2_TRT].min() <= published.f_1_ATT + 1e-6
