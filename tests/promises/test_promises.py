"""Programs and saved folders from a release go on working. Add to the files here; never change what is in them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.io.feed_checker import Files
from tests.promises.surface import ADDED, NEVER_SHOWN, additions, released, surface

FORMAT_1 = Path(__file__).with_name("format-1")
FORMAT_2 = Path(__file__).with_name("format-2")
FORMAT_3 = Path(__file__).with_name("format-3")


def without_gained_defaults(arguments, released):
    """An argument that had to be given may gain a default."""
    names = [argument.partition("=")[0] for argument in arguments]
    return [name if name in released else argument for name, argument in zip(names, arguments, strict=True)]


def with_released_defaults(arguments, released):
    """A default may become None, where a setting whose own default is the released one takes its place."""
    settings = tndp.Settings()
    defaults = {
        "learner": settings.learning.learner,
        "engine": settings.learning.engine,
        "method": settings.search.method,
    }
    defaults["workers"] = 1  # any number gives the same result
    spelt_out = {f"*{name}=None": f"*{name}={value!r}" for name, value in defaults.items()}
    return [spelt_out[argument] if spelt_out.get(argument) in released else argument for argument in arguments]


def test_every_name_and_argument_that_a_release_showed_is_still_there():
    recorded, now = {name: arguments for name, arguments in released().items() if name not in NEVER_SHOWN}, surface()
    del recorded["tndp import-gtfs --rare-share"]  # the changelog has the step
    recorded["import_gtfs"].remove("*rare_share=0.25")
    del recorded["Result.summary"], recorded["Vehicle.state"]  # attributes of each instance, which other tests read
    assert sorted(set(recorded) - set(now)) == []
    for name, arguments in recorded.items():
        now[name] = with_released_defaults(without_gained_defaults(now[name], arguments), arguments)
        by_position = [argument for argument in arguments if not argument.startswith("*")]
        assert now[name][: len(by_position)] == by_position, name
        assert set(arguments) <= set(now[name]), name
        assert all("=" in added for added in set(now[name]) - set(arguments)), f"{name} needs a new argument"


def test_every_name_that_the_manual_shows_is_recorded():
    assert additions() == json.loads(ADDED.read_text()), "run python -m tests.promises.surface"


def test_names_load_on_first_use_and_the_command_loads_none():
    program = (
        "import sys, tndp_abm.cli.main as cli, tndp_abm as tndp; cli.build_app()\n"
        "assert not {'numpy', 'pandas', 'mesa', 'matplotlib'} & set(sys.modules)\n"
        "tndp.plots.load_map"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_scenario_of_format_1_opens_whole_and_runs():
    scenario = tndp.load_scenario(FORMAT_1 / "scenario")
    assert {name: len(table) for name, table in scenario.tables.items()} == {
        "stops": 5, "lines": 3, "line_stops": 9, "demand": 4, "zones": 5, "walks": 1,
    }  # fmt: skip
    assert scenario.frequencies == {"007": 6, "loop": 4, "T": 7.5}
    assert scenario.settings.costs_of("student").desired_arrival == 7.75 * 3600
    assert scenario.settings.constraints.fleet == {"bus": 9}
    counts = tndp.assign(scenario, days=2).summary["passengers"]
    assert counts == {"total": 42, "arrived": 40, "stranded": 0, "unserved": 2, "stayed_away": 0, "new": 0}


def test_a_scenario_of_format_1_opens_with_a_setting_that_its_release_did_not_bound(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "scenario", tmp_path / "scenario")
    file = folder / "scenario.toml"
    file.write_text(file.read_text().replace("fresh_seeds = 4", "fresh_seeds = 1"))
    assert tndp.load_scenario(folder).settings.search.fresh_seeds == 1
    with pytest.raises(tndp.InputError, match=r"search\.fresh_seeds: 1 will not do"):
        tndp.assign(folder, days=1)
    with pytest.raises(tndp.InputError, match=r"search\.fresh_seeds: 1 will not do"):
        tndp.check_scenario(folder)
    assert tndp.assign(folder, settings={"search.fresh_seeds": 2}, days=1).finished


def test_a_result_of_format_1_opens_whole(tmp_path):
    saved = json.loads((FORMAT_1 / "result/summary.json").read_text())
    result = tndp.load_result(FORMAT_1 / "result")
    for name, contents in saved.pop("tables").items():
        assert len(result.table(name)) == contents["rows"]
        assert set(contents["columns"]) <= set(result.table(name).columns)
    saved["passengers"] |= {"stayed_away": 0, "new": 0}
    assert {key: result.summary[key] for key in saved if key != "format"} == {
        k: saved[k] for k in saved if k != "format"
    }
    assert result.passengers["cost"].sum() == pytest.approx(saved["user_cost"])
    assert "=Depot" in result.scenario.stops["name"].tolist()
    assert "=Depot" in tndp.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def opened_whole(folder):
    """A result of format 2, with every table and every key of its summary."""
    saved = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    result = tndp.load_result(folder)
    for name, contents in saved.pop("tables").items():
        assert len(result.table(name)) == contents["rows"]
        assert set(contents["columns"]) <= set(result.table(name).columns)
    del saved["digests"], saved["summary_digest"]
    saved["passengers"] |= {"stayed_away": 0, "new": 0}
    assert {key: result.summary[key] for key in saved} == saved | {"format": 3}
    assert result.riders == ((result.passengers["ride_s"] > 0).sum() * saved["passenger_weight"]).round()
    return result


def test_a_result_of_format_2_opens_whole(tmp_path):
    result = opened_whole(FORMAT_2 / "result")
    assert result.facts.search.baseline.frequencies == {"007": 1.5, "8": 1, "T": 6, "night": 0}
    assert result.facts.cautions.unserved_cost == 150
    assert result.passengers["cost"].sum() == pytest.approx(result.user_cost)
    assert result.scenario.trips["trip_id"].nunique() == 6
    assert "001" in result.loads["trip_id"].tolist()
    assert "one trip" in tndp.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_lifelike_result_of_format_2_opens_whole(tmp_path):
    result = opened_whole(FORMAT_2 / "lifelike-result")
    assert {"regularity", "timetable", "blocks"} <= set(result.table_names)
    assert {"standing_s", "crowded_s"} <= set(result.passengers.columns)
    assert result.summary["learner"] == "memory"
    assert result.summary["random_days"]["days"] == 3
    assert result.summary["experience"]["standing_s"] == pytest.approx(659.46, abs=0.01)
    assert result.facts.cautions.disrupted_days == [3]

    settings = result.scenario.settings
    bus = settings.mode("bus")
    assert (bus.seats, bus.boarding_s, bus.alighting_s, bus.run_time_cv, bus.holding) == (2, 4, 2, 0.2, "schedule")
    assert settings.costs.crowding_weight == 2
    assert [(disruption.line, disruption.delay_s) for disruption in settings.disruptions] == [("007", 120)]
    assert "Standing" in tndp.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_import_of_format_2_opens_whole_and_runs():
    scenario = tndp.load_scenario(FORMAT_2 / "import")
    assert {name: len(table) for name, table in scenario.tables.items() if len(table)} == {
        "stops": 4, "lines": 2, "line_stops": 8, "demand": 4, "zones": 4, "trips": 42, "transfers": 10, "counts": 3,
    }  # fmt: skip
    assert scenario.frequencies == {"007": 2, "T": 3}
    assert scenario.feed == (FORMAT_2 / "import/feed.zip").read_bytes()
    assert tndp.assign(scenario, days=2, engine="agents").summary["passengers"]["arrived"] == 24


def test_an_import_of_format_2_exports_its_whole_feed(tmp_path):
    scenario = tndp.load_scenario(FORMAT_2 / "import")
    kept = Files(FORMAT_2 / "import/feed.zip")
    file = tndp.export_gtfs(scenario.with_frequencies({"007": 4}), tmp_path / "new.zip")
    new = Files(file)
    for name in ("LICENCE", "agency.txt", "routes.txt", "shapes.txt", "stops.txt"):
        assert new.bytes[name] == kept.bytes[name]
    assert [row["date"] for row in new.rows("tndp_plan_dates")] == ["20240304", "20240305", "20240306", "20240307"]
    assert tndp.import_gtfs(file, date="2024-03-06", end="08:00").frequencies == {"007": 4, "T": 3}
    assert tndp.import_gtfs(file, date="2024-03-06", start="08:00").frequencies == {"007": 2, "T": 2}


def test_a_sweep_of_format_1_opens_whole(tmp_path):
    sweep = tndp.load_sweep(shutil.copytree(FORMAT_1 / "sweep", tmp_path / "sweep"))
    lines = (FORMAT_1 / "sweep/journal.jsonl").read_text().splitlines()
    assert sweep.runs["total_cost"].tolist() == [json.loads(line)["summary"]["total_cost"] for line in lines]
    assert sweep.runs["demand.scale"].tolist() == [1, 1, 2, 2]
    assert sweep.missing == 0


@pytest.mark.parametrize("name", ["result", "search-result"])
def test_a_result_of_format_3_opens_whole(name):
    saved = json.loads((FORMAT_3 / name / "summary.json").read_text(encoding="utf-8"))
    result = tndp.load_result(FORMAT_3 / name)
    for table, contents in saved.pop("tables").items():
        assert len(result.table(table)) == contents["rows"]
        assert set(contents["columns"]) <= set(result.table(table).columns)
    del saved["digests"], saved["summary_digest"], saved["format"]
    assert {key: result.summary[key] for key in saved} == saved


def test_a_changed_scenario_of_format_3_keeps_its_today():
    for cut in (tndp.load_scenario(FORMAT_3 / "scenario"), tndp.load_result(FORMAT_3 / "result").scenario):
        assert (cut.frequencies, cut.today.frequencies) == ({"007": 2, "T": 3}, {"007": 4, "T": 3})
        assert (cut.settings.demand.elasticity, cut.settings.demand.informed) == (2, 0.2)
        assert cut.demand["departure_until"].tolist() == ["07:30", "07:30"]


def test_an_import_of_format_3_keeps_its_bands_and_standards():
    scenario = tndp.load_scenario(FORMAT_3 / "import")
    assert "007@08:00" in tndp.SearchSpace.of(scenario).line_ids
    assert scenario.settings.standards.apply and scenario.settings.walking.reach_m == 800
    assert scenario.feed == (FORMAT_3 / "import/feed.zip").read_bytes()


def test_a_sweep_of_format_3_opens_whole(tmp_path):
    sweep = tndp.load_sweep(shutil.copytree(FORMAT_3 / "sweep", tmp_path / "sweep"))
    saved = pd.read_csv(FORMAT_3 / "sweep/runs.csv")
    for column in ("lines.007.capacity", "total_cost", "riders", "welfare"):
        assert sweep.runs[column].tolist() == pytest.approx(saved[column].tolist())
    assert sweep.missing == 0
