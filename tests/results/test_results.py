from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.builders import scenario
from tndp_abm.assignment import LEARNERS
from tndp_abm.cli.display import progress_display
from tndp_abm.results import folder as result_folder
from tndp_abm.results.facts import Facts
from tndp_abm.results.result import with_frontier


@pytest.fixture(scope="module")
def result():
    return tndp.optimize("one-line", days=3, engine="compiled", settings={"search.fresh_seeds": 2})


def test_a_result_loads_back(result, tmp_path):
    loaded = tndp.load_result(result.save(tmp_path / "r"))
    assert loaded.summary == result.summary
    assert loaded.scenario.settings == result.scenario.settings
    assert loaded.table_names == result.table_names
    for name in result.table_names:
        pd.testing.assert_frame_equal(loaded.table(name), result.table(name), atol=1e-6, rtol=0, check_dtype=False)


def test_the_summary_is_a_view_of_the_facts_that_a_program_can_change(result, tmp_path):
    mine = tndp.Result(result.scenario, result.facts, {"days": result.days}, result.day)
    assert Facts.from_summary(mine.summary) == result.facts
    assert mine.summary["baseline"]["vehicles"] == result.facts.search.baseline.vehicles
    mine.summary["analyst"] = {"note": "mine"}
    mine.summary["warnings"].append("Made by hand.")
    mine.summary["total_cost"] = 5
    loaded = tndp.load_result(mine.save(tmp_path / "r"))
    assert loaded.summary["analyst"] == {"note": "mine"}
    assert loaded.warnings == [*result.warnings, "Made by hand."]
    assert loaded.total_cost == loaded.facts.figures.total_cost == 5
    assert tndp.Result(result.scenario, {"total_cost": 7}, {}).total_cost == 7


def test_a_stopped_frontier_leaves_the_chosen_design_and_says_so(result):
    stopped = with_frontier(result, None, "Stopped.")
    assert result.finished and not stopped.finished
    assert stopped.warnings == ["Stopped.", *result.warnings]


def test_a_results_scenario_repeats_the_run(cli):
    arguments = ["--set=modes.bus.capacity=40", "--frequency=bus=9", "--frequency=3", "--seed=5", "--no-report"]
    assert cli("assign", "one-line", "--out", "first", "--days", 3, *arguments).code == 0
    assert cli("assign", "first/scenario", "--out", "again", "--seed", 5, "--no-report").code == 0
    assert tndp.load_result("first").frequencies == {"bus": 9}
    for file in Path("first").rglob("*.*"):
        assert file.read_bytes() == Path("again", *file.parts[1:]).read_bytes()


def test_a_search_prints_one_short_answer(cli):
    outcome = cli("optimize", "one-line", "--days", 2, "--engine", "compiled", "--no-report")
    saved = tndp.load_result("results/one-line-optimize")
    assert outcome.code == 0
    assert f"(6 → {saved.frequencies['bus']:g} an hour)" in outcome.out
    assert outcome.out.count(f"{saved.facts.search.fresh.total_cost.mean:,.0f}") == 1
    assert len(outcome.out.splitlines()) < 40
    assert f"The equilibrium gap is {saved.equilibrium_gap:.1%}, above 5%" in outcome.err


def test_the_stranded_and_unserved_are_reported(cli):
    scenario({"1": {"stops": "AB", "capacity": 1, "frequency": 0.1}}, {"AB": 5, "BA": 2}).save("s")
    outcome = cli("assign", "s", "--days", 1, "--no-report")
    assert "Passengers: 7 (2 arrived, 3 stranded, 2 unserved)" in outcome.out
    assert "Stranded: 3 of 7" in outcome.err
    assert "Unserved: 2 of 7" in outcome.err


@pytest.mark.parametrize("learner", sorted(LEARNERS))
def test_a_run_in_which_nobody_can_be_served(tmp_path, learner):
    result = tndp.assign(scenario({"1": "AB"}, {"BA": 2}), days=2, learner=learner)
    assert tndp.load_result(result.save(tmp_path / "r")).passengers["status"].tolist() == ["unserved"] * 2
    assert (result.riders, result.operating_cost) == (0, 60)
    assert result.user_cost == 2 * result.facts.cautions.unserved_cost > 0


def test_a_long_run_says_how_to_make_it_quick(cli, monkeypatch):
    monkeypatch.setattr(tndp.LearningRun, "step", Mock(side_effect=KeyboardInterrupt))
    assert "--engine compiled" in cli("optimize", "sioux-falls", "--set", "demand.scale=5").err
    assert "--engine compiled" not in cli("assign", "sioux-falls").err


def test_choices_can_be_cut_down_to_the_intervals_used():
    whole, used = (
        tndp.assign("sioux-falls", settings={"output.choices": rule}, days=5).choices for rule in ("auto", "used")
    )
    assert len(whole) == 4 * 24 * 5 > len(used)
    assert used["passengers"].sum() == 1600


def test_a_failed_save_leaves_the_earlier_result(result, tmp_path, monkeypatch):
    result.save(tmp_path / "r")
    monkeypatch.setattr(result_folder, "write_table", lambda *_: Path("/no/such/place").write_text(""))
    with pytest.raises(tndp.InputError, match="Cannot write"):
        result.save(tmp_path / "r")
    assert [path.name for path in tmp_path.iterdir()] == ["r"]
    assert tndp.load_result(tmp_path / "r").summary == result.summary


@pytest.mark.parametrize("own_file", ["notes.txt", "evaluations.xlsx", "scenario/notes.txt"])
def test_a_result_is_replaced_but_not_what_was_added_to_it(result, tmp_path, own_file):
    result.save(result.save(tmp_path / "r"))
    (tmp_path / "r" / own_file).write_text("mine")
    with pytest.raises(tndp.InputError, match=own_file):
        result.save(tmp_path / "r")
    assert (tmp_path / "r" / own_file).read_text() == "mine"


def test_progress_gives_the_time_left_even_as_the_total_changes(monkeypatch, capsys):
    clock = Mock(return_value=0.0)
    monkeypatch.setattr("tndp_abm.cli.display.time", Mock(monotonic=clock))
    with progress_display() as show:
        for clock.return_value, done, total in [(5, 1, 10), (25, 3, 10), (45, 5, 50)]:
            show(tndp.Progress("designs", done, total))
    assert capsys.readouterr().err.splitlines() == [
        "Designs tried: 3 of 10, about 70 s left",
        "Designs tried: 5 of 50, about 8 min left",
    ]
