"""A damaged folder gives the right result, or a message that names the file and a remedy that works."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

import tndp_abm as tndp
from tests.results.damage import each_damaged
from tndp_abm.core.files import check_folder
from tndp_abm.results.folder import RESULT

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FORMAT_1 = Path(__file__).parents[1] / "promises/format-1"


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FORMAT_1 / "result", tmp_path / "old")


@pytest.fixture
def new(tmp_path):
    return tndp.load_result(FORMAT_1 / "result").save(tmp_path / "new")


def assert_same(result, other):
    assert json.dumps(result.summary) == json.dumps(other.summary)
    assert result.scenario.settings == other.scenario.settings
    assert all(table.equals(other.scenario.tables[name]) for name, table in result.scenario.tables.items())
    assert all(result.table(name).equals(other.table(name)) for name in other.table_names)


def test_a_result_is_right_or_names_the_file_and_can_be_replaced(new):
    whole = tndp.load_result(new)
    refused = 0
    for file, way in each_damaged(new, random.Random(0)):
        try:
            assert_same(tndp.load_result(new), whole)
        except tndp.InputError as error:
            assert str(error).startswith(f"{file} "), way
            assert "run the job again" in str(error)
            refused += 1
        if file.parent == new:
            check_folder(new, RESULT)
    assert refused > 130


@pytest.mark.slow
def test_format_1_opens_or_gets_a_message_and_can_be_replaced(old):
    refused = 0
    for file, _ in each_damaged(old, random.Random(0)):
        try:
            tndp.load_result(old)._repr_html_()
        except tndp.InputError as error:
            assert "run the job again" in str(error)
            refused += 1
        if file.parent == old:
            for table in (old / "scenario").iterdir():
                os.utime(table, (0, 0))  # one that this test has put back would count as edited
            check_folder(old, RESULT)
    assert refused > 80


@pytest.mark.slow
def test_a_damaged_scenario_runs_or_gets_a_message_that_names_a_file(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "scenario", tmp_path / "scenario")
    refused = 0
    for _, way in each_damaged(folder, random.Random(0)):
        try:
            tndp.assign(folder, days=1, engine="compiled")
        except tndp.InputError as error:
            assert str(folder) in str(error), way
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(("name", "row"), [("demand", 1), ("line_stops", 3), ("lines", 1)])
def test_format_1_notices_a_row_lost_from_its_scenario(old, name, row):
    file = old / f"scenario/{name}.csv"
    rows = file.read_text().splitlines(keepends=True)
    del rows[row]
    file.write_text("".join(rows))
    with pytest.raises(tndp.InputError, match=f"{name}.csv"):
        tndp.load_result(old)


def test_a_result_without_its_scenario_says_so(old, new):
    for folder in (old, new):
        shutil.rmtree(folder / "scenario")
        with pytest.raises(tndp.InputError, match=r"scenario.\w+\.\w+ is missing"):
            tndp.load_result(folder)


def test_the_advised_rerun_mends_an_empty_summary(cli):
    run = ["assign", "one-line", "--days", 1, "--no-report", "--out", "r"]
    assert cli(*run).code == 0
    Path("r/summary.json").write_text("")
    assert "run the job again with --out r" in cli("report", "r").err
    assert cli(*run).code == 0
    assert tndp.load_result("r").facts.days == 1


def test_a_folder_that_only_looks_like_a_damaged_result_is_kept(tmp_path):
    shutil.copytree(FORMAT_1 / "scenario", tmp_path / "mine/scenario")
    (tmp_path / "mine/summary.json").write_text("")
    with pytest.raises(tndp.InputError, match="would be lost"):
        check_folder(tmp_path / "mine", RESULT)


def test_a_table_added_to_the_scenario_and_a_later_format_are_refused(tmp_path):
    folder = tndp.assign("one-line", days=1).save(tmp_path / "r")
    (folder / "scenario/walks.csv").write_text("from_stop,to_stop,length_m\n")
    with pytest.raises(tndp.InputError, match=r"walks\.csv was not part of the scenario"):
        tndp.load_result(folder)
    (folder / "summary.json").write_text('{"format": 4}')
    with pytest.raises(tndp.InputError, match=r"has format 4.*Upgrade"):
        tndp.load_result(folder)


def test_windows_line_ends_are_no_damage(new):
    whole = tndp.load_result(new)
    for file in new.rglob("*.*"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert_same(tndp.load_result(new), whole)


def test_a_result_that_was_run_outside_a_settings_bounds_still_opens(old):
    file = old / "scenario/scenario.toml"
    file.write_text(file.read_text().replace("max_legs = 4", "max_legs = 30"))
    assert tndp.load_result(old).scenario.settings.network.max_legs == 30
    with pytest.raises(tndp.InputError, match="max_legs: 30 will not do"):
        tndp.assign(old / "scenario")
