"""Real feeds, ridership and benchmarks. They are skipped where TNDP_TEST_DATA is unset."""

import datetime
import functools
import json
import zipfile
from collections import Counter
from dataclasses import replace

import gtfs_guru
import numpy as np
import pandas as pd
import pytest

from tndp_abm import (
    Network,
    assign,
    export_gtfs,
    import_benchmark,
    import_demand,
    import_gtfs,
    load_result,
    load_scenario,
)
from tndp_abm.service.changes import listed_lines
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at
from tndp_abm.validation.route_scores import score_routes

from . import feed_checker as checker
from .feeds import noted

FEEDS = {
    "bart/gtfs_2016.zip": ("2016-03-31", 6, 16, 134),
    "gtfs/emery.zip": ("2023-01-18", 2, 2, 16),
    "gtfs/cairns.zip": ("2014-09-10", 16, 34, 92),
    "gtfs/sao-paulo.zip": ("2019-05-15", 19, 36, 1124),
    "gtfs/nyc-subway.zip": ("2018-09-05", 21, 91, 882),
    "gtfs/samtrans.zip": ("2017-12-19", 71, 127, 314),
    "gtfs/mexico-city.zip": ("2019-03-13", 135, 311, 4438),
}


LARGE = ("gtfs/sao-paulo.zip", "gtfs/nyc-subway.zip", "gtfs/mexico-city.zip")
SLOW = (*LARGE, "gtfs/samtrans.zip")


def table_of(feed, name):
    """A feed's file, read with none of the product's code."""
    with zipfile.ZipFile(feed) as archive:
        members = [member for member in archive.namelist() if f"/{member}".endswith(f"/{name}.txt")]
        table = pd.read_csv(archive.open(members[0]), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    return table.rename(columns=str.strip).apply(lambda column: column.str.strip())


def timed_calls(feed):
    """Each call that has a departure time, with that time in seconds. A trip's last call has its arrival."""
    calls = table_of(feed, "stop_times").astype({"stop_sequence": int}).sort_values(["trip_id", "stop_sequence"])
    calls = calls[calls["departure_time"] != ""]
    clock = calls["departure_time"].where(calls.duplicated("trip_id", keep="last"), calls["arrival_time"])
    seconds = {text: np.dot([*map(int, text.split(":"))], [3600, 60, 1]) for text in clock.unique()}
    return calls.assign(time_s=clock.map(seconds))[["trip_id", "stop_id", "time_s"]]


def assert_runs_as_in_the_feed(exported, original, scenario):
    """Every timed call of the original is there. A repeated trip, such as 7@08:15:00, keeps its pace."""
    ours = timed_calls(exported)
    theirs = timed_calls(original)
    runs = ours.groupby("trip_id", as_index=False)["time_s"].first().set_axis(["run", "start_s"], axis=1)
    theirs = theirs.assign(first_s=theirs.groupby("trip_id")["time_s"].transform("first"))
    wanted = runs.assign(trip_id=runs["run"].str.split("@").str[0]).merge(theirs, on="trip_id")
    guessed = noted(scenario, "mended", "never advance")
    wanted = wanted[~wanted["trip_id"].isin(guessed)]
    shift_s = (wanted["start_s"] - wanted["first_s"]).where(wanted["run"] != wanted["trip_id"], 0)
    expected = set(zip(wanted["run"], wanted["stop_id"], (wanted["time_s"] + shift_s) % 86_400, strict=True))
    assert len(runs) == scenario.report["trips_kept"] and len(expected) > 2 * len(runs)
    assert expected <= set(zip(ours["trip_id"], ours["stop_id"], ours["time_s"] % 86_400, strict=True))


@functools.cache
def imported(feed, date):
    return import_gtfs(feed, date=date, synthetic_passengers=20)


def errors_in(files, path, date):
    """By kind. The files are packed flat, as a validator does not look into a folder."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.bytes.items():
            archive.writestr(name, data)
    return Counter(notice.code for notice in gtfs_guru.validate(str(path), date=date).errors())


@pytest.mark.slow
@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.evidence if n in SLOW else []) for n in FEEDS])
def test_a_random_plan_goes_into_the_whole_feed(real_data, tmp_path, name):
    date = FEEDS[name][0]
    day = datetime.date.fromisoformat(date)
    today = imported(real_data / name, date)
    original = checker.Files(real_data / name)
    if name not in LARGE:
        unchanged = checker.Files(export_gtfs(today, tmp_path / "new.zip"))
        touched = {name for name, data in original.bytes.items() if unchanged.bytes.get(name, data) != data}
        assert touched <= {f"{name}.txt" for name in ("trips", "transfers", "stop_times", "calendar", "calendar_dates")}
        assert checker.contents(unchanged.runs_on(day)) == checker.contents(original.runs_on(day))

    rng = np.random.default_rng(2 if "emery" in name else 1)  # there, seed 1 draws today's plan
    network = Network(today)
    plan = today.with_frequencies(
        {
            network.line_ids[number]: rng.choice(line.choices(0.5 * line.listed_frequency, 1.6 * line.listed_frequency))
            for number, line in listed_lines(network).items()
            if line.has_way_back
        }
    )
    network = Network(plan)
    files = checker.Files(export_gtfs(plan, tmp_path / "new.zip"))
    assert checker.contents(files.runs_on(day)) != checker.contents(original.runs_on(day))
    assert (
        checker.faults(files, original, day, plan.settings.time.period_s, fleet(network, plan_at(network)).sum()) == {}
    )
    day_s = 0, checker.DAY_S
    others = {original.services_round(other): other for other in set(original.dates()) - files.plan_dates()}
    for other in others.values() if name not in LARGE else ():
        assert checker.what_riders_can_do(files, other, day_s) == checker.what_riders_can_do(original, other, day_s)
    assert not errors_in(files, tmp_path / "flat.zip", date) - errors_in(original, tmp_path / "flat.zip", date)


@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.evidence if n in SLOW else []) for n in FEEDS])
def test_a_feeds_trips_are_simulated_and_exported_at_their_listed_second(real_data, tmp_path, name):
    date, *counts = FEEDS[name]
    scenario = imported(real_data / name, date)
    report = scenario.report
    assert [report[key] for key in ("routes", "patterns", "trips")] == counts
    assert report["trips_simulated"] + sum(entry["count"] for entry in report["trips_not_simulated"]) == report["trips"]
    path = export_gtfs(replace(scenario, feed=b""), tmp_path / "new.zip")  # just the plan that the engines run
    assert_runs_as_in_the_feed(path, real_data / name, scenario)
    starts_s = timed_calls(path).groupby("trip_id")["time_s"].first()
    assert starts_s.between(7 * 3600, 9 * 3600 - 1).sum() == report["trips_simulated"] >= 0.99 * report["trips"]
    assert [notice.code for notice in gtfs_guru.validate(str(path), date=date).errors()] == []
    if name not in LARGE:
        saved = load_scenario(scenario.save(tmp_path / "city"))
        assert assign(saved, days=1, engine="compiled").summary["passengers"]["unserved"] == 0
        assert import_gtfs(path, date=date, synthetic_passengers=1).frequencies == scenario.frequencies


@pytest.mark.evidence
def test_bart_from_the_raw_files_to_a_new_feed(real_data, cli, tmp_path):
    raw = [real_data / "bart/gtfs_2016.zip", "--demand", real_data / "bart/od_2016-03-31_hourly.csv"]
    assert cli("import-gtfs", *raw, "--date", "2016-03-31", "--out", "bart").code == 0
    demand = json.loads((tmp_path / "bart/import.json").read_text())["demand"]
    assert (demand["in_period"], demand["passengers"], demand["unmatched"]) == (75_668, 136_836.5, [])
    quick = ["--days", "2", "--set", "search.fresh_seeds=2", "--set", "demand.sample=0.1"]
    quick += ["--set", 'constraints.fixed=["01", "01-3", "01-4", "03", "05", "07", "11"]']
    assert cli("optimize", "bart", *quick, "--no-report", "--out", "best").code == 0
    result = load_result("best")
    assert result.summary["passengers"]["unserved"] == 0
    assert result.frequencies != result.scenario.frequencies
    assert cli("export-gtfs", "best", "--out", "new.zip").code == 0
    assert import_gtfs("new.zip").frequencies == result.frequencies


@pytest.mark.parametrize(("name", "sample"), [("mandl1", 8), ("mumford0", 4), ("mumford3", 1)])
@pytest.mark.slow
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
