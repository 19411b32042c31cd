"""Real feeds, ridership and benchmarks. They are skipped where TNDP_TEST_DATA is unset."""

import json

import gtfs_guru
import pytest

from tndp_abm import assign, export_gtfs, import_benchmark, import_demand, import_gtfs, load_result, load_scenario
from tndp_abm.validation.route_scores import score_routes

FEEDS = {
    "bart/gtfs_2016.zip": ("2016-03-31", 6, 16, 134),
    "gtfs/emery.zip": ("2023-01-18", 2, 2, 16),
    "gtfs/cairns.zip": ("2014-09-10", 16, 34, 92),
    "gtfs/sao-paulo.zip": ("2019-05-15", 19, 36, 1124),
    "gtfs/nyc-subway.zip": ("2018-09-05", 21, 91, 882),
    "gtfs/samtrans.zip": ("2017-12-19", 71, 127, 314),
    "gtfs/mexico-city.zip": ("2019-03-13", 135, 311, 4438),
}


@pytest.mark.parametrize("name", FEEDS)
def test_a_feed_gives_its_counts_runs_and_exports(real_data, tmp_path, name):
    date, *counts = FEEDS[name]
    scenario = import_gtfs(real_data / name, date=date, synthetic_passengers=100)
    assert [scenario.report[key] for key in ("routes", "patterns", "trips")] == counts
    saved = load_scenario(scenario.save(tmp_path / "city"))
    assert assign(saved, days=1, engine="compiled").summary["passengers"]["arrived"] >= 95
    path = export_gtfs(saved, tmp_path / "new.zip")
    assert [notice.code for notice in gtfs_guru.validate(str(path), date=date).errors()] == []
    assert import_gtfs(path, date=date).frequencies == pytest.approx(scenario.frequencies, rel=1e-3)


def test_bart_from_the_raw_files_to_a_new_feed(real_data, cli, tmp_path):
    raw = [real_data / "bart/gtfs_2016.zip", "--demand", real_data / "bart/od_2016-03-31_hourly.csv"]
    assert cli("import-gtfs", *raw, "--date", "2016-03-31", "--out", "bart").code == 0
    demand = json.loads((tmp_path / "bart/import.json").read_text())["demand"]
    assert (demand["passengers"], demand["same_stop"], demand["unmatched"]) == (75_668, 331, [])
    quick = ["--engine", "compiled", "--days", "2", "--set", "search.min_step=2", "--set", "demand.sample=0.1"]
    assert cli("optimize", "bart", *quick, "--no-report", "--out", "best").code == 0
    result = load_result("best")
    assert result.summary["passengers"]["unserved"] == 0
    assert result.frequencies != result.scenario.frequencies
    assert cli("export-gtfs", "best", "--out", "new.zip").code == 0
    assert import_gtfs("new.zip").frequencies == result.frequencies


@pytest.mark.parametrize(("name", "sample"), [("mandl1", 8), ("mumford0", 4), ("mumford3", 1)])
def test_published_scores(real_data, name, sample):
    folder = real_data / "benchmarks" / name
    scores = score_routes(folder, folder / "published_scores.csv", sample=sample)
    assert len(scores) == sample
    assert scores["mean_minutes"].tolist() == pytest.approx(scores["published_minutes"].tolist(), abs=0.001)


def test_mandls_named_route_sets(real_data):
    folder = real_data / "benchmarks/mandl1"
    report = import_benchmark(folder, folder / "route_sets.txt", route_set="Nikolic (2013) 6 routes").report
    assert (report["route_sets"], report["routes"], report["passengers"]) == (122, 6, 15_570)


def test_the_sioux_falls_trip_table(real_data):
    demand = import_demand("sioux-falls", real_data / "benchmarks/SiouxFalls_trips.tntp").demand
    assert (len(demand), demand["passengers"].sum()) == (528, 360_600)
