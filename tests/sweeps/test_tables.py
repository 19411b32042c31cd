"""What a sweep runs, and the tables and plots that come out."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tndp_abm as tndp
from tests.service.towns import every, town
from tndp_abm.core.progress import ignore_progress
from tndp_abm.sweeps import runner
from tndp_abm.sweeps.plan import make_plan
from tndp_abm.sweeps.sweep_file import example_sweeps, plan_from_file
from tndp_abm.sweeps.variables import by_name

HEAD = 'scenario = "one-line"\nengine = "compiled"\n'


def sweep(source="one-line", **arguments):
    return tndp.sweep(source, **{"engine": "compiled", "workers": 1, "days": 3} | arguments)


def points_of(**request):
    return pd.DataFrame(make_plan({"scenario": "one-line", **request}, ignore_progress).points)


@pytest.fixture(scope="module")
def grid():
    return sweep(grid={"frequency": np.array([3, 6, 9]), "demand": {"scale": [1, 1.5, 2]}}, replications=3, seed=7)


def test_rows_are_in_grid_order_with_paired_seeds(grid):
    assert grid.runs["frequency"].tolist() == [3] * 9 + [6] * 9 + [9] * 9
    assert grid.runs["demand.scale"].tolist() == [1, 1, 1, 1.5, 1.5, 1.5, 2, 2, 2] * 3
    assert grid.runs["seed"].tolist() == [7, 8, 9] * 9


@pytest.mark.parametrize(
    ("job", "parts"),
    [("assign", {"learner": name}) for name in ("ce", "msa", "equilibrium")]
    + [("optimize", {"method": "hooke-jeeves"})],
)
def test_a_row_has_the_figures_of_the_job_run_alone(job, parts):
    points = [{"frequency": 8}, {"frequency": 4} | parts]
    settings = {"demand.scale": 2, "search.fresh_seeds": 2, "search.min_step": 4}
    row = sweep(job=job, points=points, settings=settings, replications=2).runs.iloc[-1]
    alone = getattr(tndp, job)("one-line", frequencies=4, settings=settings, days=3, seed=2, engine="compiled", **parts)
    figures = by_name({key: value for key, value in alone.summary.items() if key not in ("format", "cautions")})
    numbers = {key: value for key, value in figures.items() if isinstance(value, int | float)}
    assert row[list(numbers)].to_dict() == numbers
    assert row["warnings"] == " ".join(alone.warnings)


def test_a_lines_own_frequency_beats_the_common_one():
    runs = sweep("sioux-falls", frequencies={"A": 3}, grid={"frequency.B": [7], "frequency": [5]}, days=1).runs
    assert runs[["frequencies.1", "frequencies.A", "frequencies.B"]].values.tolist() == [[5, 3, 7]]


def test_a_common_frequency_leaves_a_line_with_no_trip_in_the_period_alone():
    scenario = town({"1": {"AB": every(15), "BA": every(15)}, "night": {"CD": [300]}})
    runs = sweep(scenario, grid={"frequency": [6]}, days=1).runs
    assert runs[["frequencies.1", "frequencies.night"]].values.tolist() == [[6, 0]]


@pytest.mark.parametrize("today", [0, 6])
def test_withdrawing_a_line_or_bringing_it_back_gives_what_the_job_does_alone(today):
    scenario = tndp.load_scenario("sioux-falls").with_frequencies({"A": today})
    points = [{"frequency.A": 0}, {"frequency.B": 5}, {"frequency.A": 4}]
    runs = sweep(scenario, points=points, days=2).runs
    alone = [
        tndp.assign(scenario, frequencies=frequencies, days=2, engine="compiled").summary["total_cost"]
        for frequencies in ({"A": 0}, {"B": 5}, {"A": 4})
    ]
    assert runs["total_cost"].tolist() == alone


def test_a_network_is_built_once_for_all_its_runs(monkeypatch):
    built = []
    build = runner.Study
    monkeypatch.setattr(runner, "Study", lambda *given, **named: built.append(1) or build(*given, **named))
    sweep(grid={"frequency": [4, 5, 6], "demand.scale": [1, 2]}, replications=2)
    assert len(built) == 2


def test_the_summary_has_students_interval(grid):
    costs = grid.runs.query("point == 4")["total_cost"]
    (row,) = grid.summary.query("point == 4 and figure == 'total_cost'").to_dict("records")
    assert (row["frequency"], row["demand.scale"], row["runs"]) == (6, 1.5, 3)
    assert (row["low"], row["high"]) == pytest.approx(stats.t.interval(0.95, 2, costs.mean(), stats.sem(costs)))


def test_one_replication_has_no_interval():
    summary = sweep().summary
    assert summary["mean"].notna().all()
    assert summary["low"].isna().all()


@pytest.mark.parametrize("method", ["latin-hypercube", "sobol"])
def test_a_sample_has_one_point_in_each_stratum(method):
    sample = {"method": method, "size": 8, "ranges": {"demand.scale": [1, 3], "modes.bus.capacity": [41, 48]}}
    points = points_of(sample=sample)
    assert sorted(((points["demand.scale"] - 1) * 4).astype(int)) == list(range(8))
    assert sorted(points["modes.bus.capacity"]) == list(range(41, 49))
    assert points.equals(points_of(sample=sample))
    assert not points.equals(points_of(sample=sample, seed=2))


def test_points_may_be_a_table_and_cross_a_grid():
    points = points_of(points=pd.DataFrame({"frequency": [4, 5]}), grid={"learner": ["ce", "msa"]})
    assert points.values.tolist() == [[4, "ce"], [4, "msa"], [5, "ce"], [5, "msa"]]


def test_the_examples_are_valid(cli):
    assert {name: len(plan_from_file(name, {})) for name in example_sweeps()} == {
        "best-frequencies": 9,
        "crowding": 120,
        "sensitivity": 128,
    }
    assert "crowding" in cli("sweep").out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicatons = 2", "Did you mean 'replications'"),
        ("replications = 0", "replications must be a whole number"),
        ("replications = 2000000", "the limit is 1,000,000"),
        ("format = 2", "Upgrade"),
        ("job = 'optimise'", "Did you mean 'optimize'"),
        ("job = ['assign']", "There is no job"),
        ("learner = ['ce', 'msa']", "There is no learner"),
        ("frequencies = [4, 5]", "Frequency of line 'bus'"),
        ("settings = 3", "must be a table"),
        ("grid = 3", "must be a table"),
        ("points = []", "must be a list of tables"),
        ("[grid\n", "line 3"),
        ("[grid]\ndemand.scael = [1]", "Did you mean 'scale'"),
        ("[grid]\nfrequncy = [1]", "Did you mean 'frequency'"),
        ("[grid]\ndemand.scale = [1, 2, -1]", "At demand.scale = -1"),
        ("[grid]\ndemand.scale = [nan]", "At demand.scale = nan"),
        ("[grid]\ndemand.scale = [1, 1e6]", "the limit is"),
        ("job = 'optimize'\n[grid]\nconstraints.budget = [500, 10]", "no design can keep to 10"),
        ("[grid]\nfrequency = [4, -1]", "At frequency = -1"),
        ("[grid]\nfrequency = [4, 4.0]", "listed twice"),
        ("[grid]\nfrequency = []", "no values"),
        ("[grid]\nfrequency.buss = [4]", "Did you mean 'bus'"),
        ("[grid]\nlearner = ['ce', 'mas']", "Did you mean 'msa'"),
        ("[grid]\nmethod = ['hooke-jeeves']", "Only a search has a method"),
        ("[grid]\nseed = [1, 2]", "Set replications"),
        ("[grid]\nfrequency = [4]\nreplications = 3", "Move it above"),
        ("days = 2\n[grid]\nlearning.days = [1, 2]", "would overrule"),
        ("[settings]\ndemand.scale = 2\n[grid]\ndemand.scale = [1]", "both fixed and varied"),
        ("[[points]]\nfrequency = 1\n[grid]\nfrequency = [2]", "more than one of"),
        ("[sample]\nsize = 4\nranges.frequency = [9, 2]", "not a range"),
        ("[sample]\nsize = 4\nranges.learner = ['ce', 'msa']", "not a range"),
        ("[sample]\nranges.frequency = [2, 9]", "sample.size"),
        ("[sample]\nsize = 4\nmethod = 'sobel'", "Did you mean 'sobol'"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(cli, text, message):
    Path("bad.toml").write_text(HEAD + text)
    done = cli("sweep", "bad.toml", "--out", "out")
    assert done.code == 2
    assert "bad.toml" in done.err
    assert message in done.err
    assert not Path("out").exists()


def test_a_dry_run_counts_and_saves_nothing(cli):
    done = cli("sweep", "crowding", "--dry-run", "--replications", 7)
    assert done.code == 0
    assert "168 runs" in done.out
    assert not list(Path().iterdir())


def test_the_command_finds_the_scenario_beside_its_file_and_plots(cli):
    tndp.load_scenario("one-line", {"name": "Fares in $ \\oops and $"}).save("study/town")
    Path("study/s.toml").write_text('scenario = "town"\ndays = 2\n[grid]\nlearner = ["ce", "msa"]')
    assert cli("sweep", "study/s.toml", "--workers", 1, "--set", "demand.scale=0.5").code == 0
    assert pd.read_csv("results/s-sweep/runs.csv")["passengers.total"].tolist() == [200, 200]
    assert Path("results/s-sweep/plots/total_cost-lines.png").read_bytes().startswith(b"\x89PNG")


def test_plots_show_the_means(grid):
    means = grid.runs.groupby(["demand.scale", "frequency"])["user_cost"].mean().unstack().to_numpy()
    np.testing.assert_allclose([line.get_ydata() for line in grid.plot("user_cost").axes[0].lines], means)
    np.testing.assert_allclose(grid.plot("user_cost", kind="heat-map").axes[0].images[0].get_array(), means)
    turned = grid.plot("user_cost", x="demand.scale")
    np.testing.assert_allclose([line.get_ydata() for line in turned.axes[0].lines], means.T)
    with pytest.raises(tndp.InputError, match="Did you mean 'user_cost'"):
        grid.plot("usercost")


def test_uneven_points_get_a_panel_for_each_variable():
    figure = sweep(points=[{}, {"frequency": 4}, {"time.first_departure": "07:30", "learner": "msa"}]).plot()
    figure.savefig(io.BytesIO())
    assert {ax.get_xlabel() for ax in figure.axes} == {"frequency", "time.first_departure", "learner"}


def test_a_folder_of_format_1_opens(tmp_path):
    """Never change this folder: every release must read it."""
    manifest = {"format": 1, "version": "0.1.0", "scenario": "Town", "job": "assign", "seed": 1, "replications": 3}
    manifest |= {"sampled": [], "inputs": {}, "points": [{"frequency": 4}]}
    (tmp_path / "sweep.json").write_text(json.dumps(manifest))
    (tmp_path / "journal.jsonl").write_text(
        '{"point": 0, "replication": 1, "summary": null, "error": "No.", "traceback": "", "seconds": 0.0}\n'
        '{"point": 0, "replication": 0, "summary": {"total_cost": 5.5}, "error": "", "traceback": "", "seconds": 1}\n'
    )
    loaded = tndp.load_sweep(tmp_path)
    assert loaded.runs[["frequency", "seed", "status"]].values.tolist() == [[4, 1, "ok"], [4, 2, "failed"]]
    assert (loaded.summary["mean"].tolist(), loaded.missing) == ([5.5], 1)
    (tmp_path / "sweep.json").write_text(json.dumps(manifest | {"format": 4}))
    with pytest.raises(tndp.InputError, match="Upgrade"):
        tndp.load_sweep(tmp_path)
