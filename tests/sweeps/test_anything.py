"""Sweeps over lines and scenarios. Each row must equal the job run by hand on a scenario that was typed in full."""

from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario
from tndp_abm.core.progress import ignore_progress
from tndp_abm.sweeps.plan import make_plan

QUICK = {"days": 2, "engine": "compiled"}


def town(capacity: int = 10, offset_s=60, frequency=6, fare=1, dwell_s=10, unused=0):
    """Two lines from A to B, on which lines, stops and demand overrule much of the settings."""
    stops = {"sequence": [1, 2, 3, 1, 2], "stop_id": list("AMBAB"), "line_id": ["1.a"] * 3 + ["x"] * 2}
    stops |= {"run_s": [None, 100, 200, None, 900], "offset_s": [offset_s, None, None, 0, None]}
    stops |= {"dwell_s": [dwell_s] * 3 + [5, 5]}
    lines = {"line_id": ["1.a", "x"], "mode": "bus", "frequency": [frequency, 2], "capacity": [capacity, 20]}
    return tndp.Scenario.from_tables(
        stops={"stop_id": ["A", "M", "B"]},
        lines=lines | {"fare": [fare, 1], "operating_cost": 5},
        line_stops=stops,
        demand=[{"origin": "A", "destination": "B", "passengers": 60, "class": "kid", "desired_arrival": "08:00"}],
        settings={"name": "Town", "classes.kid.late_per_hour": 9, "modes.bus.capacity": 50, "modes.bus.speed_m_s": 8},
    )


def sweep(source=None, **arguments):
    return tndp.sweep(source, workers=1, **QUICK | arguments)


def by_hand(*scenarios):
    costs = [tndp.assign(scenario, **QUICK).total_cost for scenario in scenarios]
    assert len(set(costs)) == len(costs)
    return costs


@pytest.mark.parametrize(
    ("column", "values"),
    [("capacity", [5, 40]), ("offset_s", [0, 200]), ("frequency", [3, 9]), ("fare", [0, 2]), ("dwell_s", [0, 90])],
)
def test_a_lines_column_or_a_functions_argument(column, values):
    costs = by_hand(*(town(**{column: value}) for value in values))
    assert sweep(town(), grid={f"lines.1.a.{column}": values}).runs["total_cost"].tolist() == costs
    assert sweep(town, grid={column: values}).runs["total_cost"].tolist() == costs


def test_a_list_of_scenarios_crosses_a_grid():
    scenarios = [town(), town(40), "one-line"]
    runs = sweep(scenarios, grid={"demand.scale": [1, 2]}).runs
    assert runs["scenario"].unique().tolist() == ["Town", "Town (2)", "one-line"]
    doubled = [tndp.load_scenario(each, {"demand.scale": 2}) for each in scenarios]
    assert runs["total_cost"][1::2].tolist() == by_hand(*doubled)
    assert sweep(grid={"scenario": scenarios}).runs["total_cost"].tolist() == runs["total_cost"][::2].tolist()


def test_a_sample_gives_whole_numbers_to_what_is_counted():
    for source, name in ((town, "capacity"), (town(), "lines.x.capacity")):
        plan = make_plan({"scenario": source, "sample": {"size": 4, "ranges": {name: [5, 8]}}}, ignore_progress)
        assert sorted(point[name] for point in plan.points) == [5, 6, 7, 8]


@pytest.mark.parametrize("kind", ["dictionary", "function"])
def test_they_reopen_and_resume_until_a_scenario_changes(tmp_path, kind):
    def run(replications, fare=1):
        options = {"out": tmp_path, "replications": replications}
        if kind == "dictionary":
            return sweep({"small": town(5), "large": town(40, fare=fare)}, **options)
        return sweep(lambda size: town(size, fare=fare if size == 40 else 1), grid={"size": [5, 40]}, **options)

    run(1)
    more = run(2)
    assert (more.reused, len(more.runs)) == (2, 4)
    assert tndp.load_sweep(tmp_path).runs.equals(more.runs)
    assert by_hand(tmp_path / "scenarios/point-1") == [more.runs["total_cost"][2]]
    with pytest.raises(tndp.InputError, match="other inputs: the scenario of point 1"):
        run(2, fare=2)


def test_a_file_lists_the_scenarios_beside_it(cli):
    town(5).save("study/small")
    town(fare=2).save("study/dear")
    text = 'scenario = ["small", "dear"]\ndays = 2\nengine = "compiled"\n[grid]\nlines.x.capacity = [20, 2]\n'
    Path("study/s.toml").write_text(text)
    assert cli("sweep", "study/s.toml", "--workers", 1, "--out", "out", "--no-plots").code == 0
    runs = pd.read_csv("out/runs.csv")
    assert runs["scenario"].tolist() == ["small", "small", "dear", "dear"]
    assert runs["total_cost"][::2].tolist() == pytest.approx(by_hand(town(5), town(fare=2)))


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("modes.bus.capacity", [10, 300], "its own capacity. Vary lines.1.a.capacity"),
        ("modes.bus.fare", [0, 5], "its own fare"),
        ("modes.bus.dwell_s", [0, 99], "its own dwell_s"),
        ("modes.bus.operating_cost", [1, 9], "its own operating_cost"),
        ("modes.bus.cost_per_hour", [1, 9], "its own operating_cost"),
        ("modes.bus.speed_m_s", [2, 20], "its own run_s"),
        ("modes.bus.holding_share", [0.1, 1], "needs modes.bus.holding"),
        ("costs.late_per_hour", [1, 99], "Vary classes.kid.late_per_hour"),
        ("costs.desired_arrival", ["07:30", "08:30"], "their own times in demand.csv"),
        ("classes.kids.late_per_hour", [1, 99], "no passenger is of that class"),
        ("constraints.budget", [10, 999], "only a search"),
        ("lines.x.max_frequency", [3, 9], "only a search"),
        ("lines.x.color", ["#000000", "#ff0000"], "no run reads it"),
        ("equilibrium.days", [1, 9], "last learning.days"),
        ("learning.grow_paths", [True, False], "only the learner"),
    ],
)
def test_a_variable_that_changes_nothing_is_refused(name, values, cause):
    with pytest.raises(tndp.InputError, match=f"{name} would change nothing: .*{cause}"):
        sweep(town(), grid={name: values})
    if not name.startswith("lines."):  # and rightly
        assert len({tndp.assign(town(), settings={name: value}, **QUICK).total_cost for value in values}) == 1


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (town, {"grid": {"unused": [1, 2], "fare": [1, 2]}}, "unused would change nothing"),
        (town, {"sample": {"size": 3, "ranges": {"unused": [1, 2], "fare": [1, 2]}}}, "unused would change nothing"),
        ([town(), town()], {}, "scenario would change nothing"),
        ("one-line", {"grid": {"frequency": [2, 4]}, "frequencies": {"bus": 3}}, "every line is given its own"),
        ("one-line", {"grid": {"learning.learner": ["ce", "msa"]}, "learner": "ce"}, "overrules it"),
        (town(), {"grid": {"lines.x.fare": [1, 2]}, "frequencies": {"x": 0}}, "withdrawn"),
        (town, {"grid": {"capacty": [1]}}, "Did you mean 'capacity'"),
        (lambda size: town(size), {}, "missing a required argument: 'size'"),
        (lambda size: None, {"grid": {"size": [1]}}, "At size = 1: A scenario must be"),
        ("one-line", {"grid": {"scenario": ["sioux-falls"]}}, "both fixed and varied"),
        ("one-line", {"grid": {"lines.bus.capacty": [1]}}, "Did you mean 'capacity'"),
        ("one-line", {"grid": {"lines.buss.capacity": [1]}}, "Did you mean 'bus'"),
        ("one-line", {"grid": {"lines.bus.capacity": [9, -1]}}, "At lines.bus.capacity = -1"),
        (None, {}, "No scenario is named"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(source, arguments, message):
    with pytest.raises(tndp.InputError, match=message):
        sweep(source, **arguments)


def test_a_variable_that_matters_at_one_point_is_kept_and_one_that_never_binds_is_named():
    result = sweep([town(), "one-line"], grid={"modes.bus.capacity": [20, 80], "network.max_legs": [2, 3]})
    assert result.without_effect == ["network.max_legs"]
    assert "network.max_legs changed nothing" in repr(result)


def test_a_listed_lines_bands_are_kept_and_can_be_varied():
    runs = [[minute, minute + 5] for minute in range(0, 120, 20)]
    today = listed_scenario({"1": ("AB", *runs)}, {"AB": 60}).with_settings({"time.bands": ["08:00"]})
    plans = [today.with_frequencies({"1@08:00": frequency}) for frequency in (6, 12)]
    costs = by_hand(today, *plans)
    assert sweep([today, *plans]).runs["total_cost"].tolist() == costs
    assert sweep(today, grid={"frequency.1@08:00": [6, 12]}).runs["total_cost"].tolist() == costs[1:]


def test_a_line_may_go_by_its_public_name():
    harbour = scenario({"1": {"stops": "AB", "name": "Harbour"}}, {"AB": 5})
    costs = by_hand(*(harbour.with_frequencies(frequency) for frequency in (2, 9)))
    assert sweep(harbour, grid={"frequency.Harbour": [2, 9]}).runs["total_cost"].tolist() == costs


def test_walks_between_zones_on_a_plane_can_be_varied():
    zones = {"zone_id": ["A", "B"], "stop_id": ["A", "B"], "x": [0, 100], "y": 0}
    near = scenario({"1": "AB"}, {"AB": 5}).with_tables(zones=zones)
    assert sweep(near, grid={"walking.whole_way_m": [0, 500]}).runs["riders"].tolist() == [5, 0]
