from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import tndp_abm as tndp
from tests.seeds import each_seed, slow
from tndp_abm.results.words import extra_tables, findings, lines_table
from tndp_abm.service.fleet import cycle_times_s, vehicles_needed
from tndp_abm.service.frequencies import plan_at

ALL_KINDS = {
    "fleet": {"bus": 9},
    "budget": 800,
    "shared_track": {"main street": {"lines": ["express", "local"], "max_frequency": 7}},
    "fixed": ["feeder"],
    "headways_minutes": [7.5, 10, 12, 20, 30, 60],
}


def cycles_s(scenario):
    network = tndp.Network(scenario)
    return cycle_times_s(network, plan_at(network))


def space_of(scenario, **constraints):
    return tndp.SearchSpace.of(scenario.with_settings({"constraints": constraints}))


def test_a_cycle_is_both_trips_with_their_dwells_and_a_layover_after_each(buses):
    assert cycles_s(buses).tolist() == [2 * (900 + 20 + 240), 2 * (660 + 20 + 240), 2 * (1410 + 60 + 240)]


def test_a_one_way_line_runs_back_empty_and_a_loop_does_not():
    line = tndp.load_scenario("one-line", {"modes.bus.layover_s": 100})
    assert cycles_s(line).tolist() == [2 * (400 + 20 + 500 + 100)]
    stops = {"line_id": "bus", "sequence": [1, 2, 3, 4], "stop_id": ["hill", "market", "town", "hill"]}
    loop = line.with_tables(line_stops={**stops, "run_s": [None, 400, 500, 600]})
    assert cycles_s(loop).tolist() == [1500 + 40 + 100]


def test_vehicles_are_rounded_up_but_not_by_rounding_error():
    assert vehicles_needed(np.array([3600, 3601, 2940, 10]), np.array([4, 4, 8.571428572, 1])).tolist() == [4, 5, 7, 1]


@pytest.mark.parametrize("method", ["hooke-jeeves", *slow("robust", "guided")])
def test_every_design_that_a_search_tries_keeps_to_all_constraints(buses, method, tmp_path):
    tndp.optimize(buses, settings={"constraints": ALL_KINDS}, method=method, engine="compiled").save(tmp_path / "r")
    result = tndp.load_result(tmp_path / "r")
    today, *tried = result.evaluations.itertuples()
    assert not today.allowed and not today.kept and len(tried) > 3
    for row in tried:
        assert np.ceil(row.f_express * 2320 / 3600) + 3 + np.ceil(row.f_local * 3420 / 3600) <= 9
        assert row.operating_cost <= 800 and row.f_express + row.f_local <= 7
        assert row.f_feeder == 4 and {row.f_express, row.f_local} <= {8, 6, 5, 3, 2, 1}
    assert result.scenario.settings.constraints == buses.with_settings({"constraints": ALL_KINDS}).settings.constraints
    assert lines_table(result)["Vehicles before"].tolist() == ["3", "3", "4"]
    fleet = extra_tables(result)["Constraints"].iloc[0].tolist()
    assert fleet == ["fleet.bus", "vehicles", "9", "10", str(sum(result.summary["vehicles"].values()))]
    assert "began from a repair" in findings(result)[0]
    assert f"Vehicles needed: bus {fleet[-1]} (10 today)." in findings(result)


def test_hooke_jeeves_moves_along_a_limit_that_binds(buses):
    space = space_of(buses, shared_track={"road": {"lines": ["express", "local"], "max_frequency": "today"}})
    best = tndp.hooke_jeeves(lambda f: 30 / f[0] + abs(f[1] - 4) + 3 / f[2], space)
    assert best.tolist() == [6, 4, 2]


def test_a_repair_cuts_only_the_lines_under_a_broken_limit_and_in_proportion(buses):
    space = space_of(buses, shared_track={"road": {"lines": ["express", "local"], "max_frequency": 6}})
    assert space.repaired([8, 9, 4]).tolist() == [4, 9, 2]
    assert space.repaired([8, 9, 4], keep=2).tolist() == [2, 9, 4]
    assert space.repaired([3, 9, 2.5]).tolist() == [3, 9, 2.5]


def test_a_small_step_still_reaches_the_next_allowed_headway(buses):
    space = space_of(buses, headways_minutes=[7, 15, 60])
    assert [space.moved(space.start, 0, change)[0] for change in (1, -1)] == [pytest.approx(60 / 7), 1]
    assert space.allows([60 / 7, 4, 1]) and not space.allows([5, 4, 1])


@each_seed(20)
def test_repairs_and_moves_always_give_allowed_designs(buses, seed):
    rng = np.random.default_rng(seed)
    scenario = buses.with_settings({"search.min_step": float(rng.choice([0.01, 0.3, 1, 4]))})
    space = None
    for _ in range(100):  # until the limits leave room for some design
        fleet, budget, cap = int(rng.integers(3, 26)), rng.uniform(210, 2500), rng.uniform(2, 20)
        headways = rng.uniform(6, 60, rng.integers(6)).tolist()
        track = {"road": {"lines": ["feeder", "local"], "max_frequency": cap}}
        with suppress(tndp.InputError):
            space = space_of(
                scenario, fleet={"bus": fleet}, budget=budget, shared_track=track, headways_minutes=headways
            )
            break
    design, move = rng.uniform(0.1, 30, 3), (int(rng.integers(3)), rng.uniform(-9, 9))
    repaired = space.repaired(design)
    assert space.repaired(repaired).tolist() == repaired.tolist()
    for f in (space.start, repaired, space.moved(repaired, *move)):
        assert vehicles_needed(cycles_s(buses), f).sum() <= fleet
        assert 70 * f.sum() <= budget + 1e-5 and f[1] + f[2] <= cap + 1e-6 and 1 <= f.min() <= f.max() <= 10
        assert not headways or all(np.isclose(60 / value, headways).any() for value in f)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["fleet.bus=2"], ["constraints.fleet.bus", "needs 3"]),
        (["budget=200", "fleet.bus=30"], ["constraints.budget", "needs 210"]),
        (["budget=400", "fixed=local"], ["constraints.budget", "needs 420", "constraints.fixed"]),
        (["budget=400", "headways_minutes=10,20"], ["constraints.budget", "needs 630", "headways_minutes"]),
        (['shared_track.a={lines=["local","feeder"],max_frequency=1}'], ["shared_track.a", "needs 2"]),
        (["headways_minutes=[2,90]"], ["headways_minutes", "'express'", "6 to 60 minutes"]),
        (["headways_minutes=[0]"], ["headways_minutes", "greater than 0"]),
        (["fleet.buses=9"], ["no line has that mode", "'bus'"]),
        (["fleet.bus=9.5"], ["whole number"]),
        (["fleet=9"], ["constraints.fleet"]),
        (["budget=lots"], ["constraints.budget", '"today"']),
        (["budget=nan"], ["constraints.budget"]),
        (["fixed=locl"], ["constraints.fixed", "Did you mean 'local'"]),
        (["fixed=local,feeder"], ['["A", "B"]']),
        (["shared_track.a.lines=local"], ["max_frequency", "missing"]),
        (['shared_track.a={lines=["local"],max_frequency=3,cap=1}'], ["cap", "no such setting"]),
    ],
)
def test_a_faulty_constraint_is_named_before_any_work(cli, buses, tmp_path, changes, words):
    buses.save("buses")
    for command in ("optimize", "check"):
        run = cli(command, "buses", *(f"--set=constraints.{change}" for change in changes))
        assert run.code == 2 and run.err.count("Setting") + run.err.count("Changed settings") == 1
        assert all(word in run.err for word in words), run.err
    assert not (tmp_path / "results").exists()


def test_a_line_cannot_be_fixed_outside_its_bounds(buses):
    with pytest.raises(tndp.InputError, match=r"constraints\.fixed: line 'local' runs 12 an hour"):
        space_of(buses.with_frequencies({"local": 12}), fixed=["local"])


def test_constraints_survive_saving_and_numbers_name_lines(tmp_path):
    track = {"a.b": {"lines": [1, "A"], "max_frequency": "today"}}
    constraints = {"fleet": {"tram": "today", "metro": 40}, "budget": "today", "fixed": 3, "shared_track": track}
    scenario = tndp.load_scenario("sioux-falls", {"constraints": constraints})
    loaded = tndp.load_scenario(scenario.save(tmp_path / "copy"))
    assert loaded.settings == scenario.settings
    space = tndp.SearchSpace.of(loaded)
    assert sorted(limit.most for limit in space.limits) == [20, 40, 107, 11_000]
    assert space.free_lines == [0, 1, 3, 4] and space.start.tolist() == [10] * 5


def test_a_users_search_cannot_return_a_design_that_breaks_a_constraint(buses):
    limited = buses.with_settings({"constraints.fleet.bus": 10})
    with pytest.raises(tndp.InputError, match=r"constraints\.fleet\.bus allows 10 vehicles, not 15"):
        tndp.optimize(limited, method=lambda total_cost, space: [6, 6, 7], engine="compiled")


def test_a_users_search_that_returns_nothing_gets_the_best_allowed_design(buses):
    def two_tries(total_cost, space):
        assert total_cost([7, 4, 5]) < total_cost(space.start) < total_cost([1, 1, 1])

    result = tndp.optimize(buses, settings={"constraints.budget": "today"}, method=two_tries, engine="compiled")
    assert result.frequencies == buses.frequencies
    assert result.evaluations["allowed"].tolist() == [True, False, True]


def test_todays_frequency_is_reached_exactly_whatever_its_digits(buses):
    today = [7 / 3, 60 / 7, 4]
    scenario = buses.with_frequencies(dict(zip(buses.frequencies, today, strict=True)))
    space = space_of(scenario)
    assert space.moved(space.moved(space.start, 0, 4), 0, -4).tolist() == today
    assert space.repaired(np.round(today, 9)).tolist() == today
    listed = space_of(scenario, headways_minutes=[7, 15, 180 / 7], budget="today")
    assert listed.start.tolist() == today
    assert listed.moved(listed.moved(listed.start, 1, -1), 1, 4).tolist() == today
    assert listed.repaired([10, 10, 10], keep=1)[1] == 60 / 7


def test_a_line_held_at_no_service_troubles_no_move_or_repair(buses):
    space = space_of(buses, budget=500, fleet={"bus": 6}, headways_minutes=[10, 20, 60])
    idle = np.array([1, 0, 1])
    space = replace(space, lower=space.lower * idle, upper=space.upper * idle, today=space.today * idle)
    with np.errstate(all="raise"):
        designs = [space.repaired([9, 9, 9]), *(space.moved([3, 0, 3], line, 4) for line in range(3))]
        assert all(space.allows(design) and design[1] == 0 for design in designs)
    assert space.free_lines == [0, 2]
