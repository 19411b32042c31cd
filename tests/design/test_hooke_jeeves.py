"""The paper's search, and what `optimize` does round any search."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.seeds import slow
from tndp_abm.design import Evaluator, Objective


def course(cost, start, *, lower=1, upper=20, step=4):
    start, tried = np.array(start, dtype=float), []

    def total_cost(frequencies):
        tried.append(tuple(frequencies))
        return cost(*frequencies)

    bounds = np.full(len(start), float(lower)), np.full(len(start), float(upper))
    best = tndp.hooke_jeeves(total_cost, tndp.SearchSpace(list("ab")[: len(start)], start, *bounds, step, 1))
    return tuple(best), tried


def test_each_line_goes_up_then_down_and_a_gain_is_kept_at_once():
    best, tried = course(lambda a, b: abs(a - 6) + abs(b - 14), [10, 10])
    assert tried[:4] == [(10, 10), (14, 10), (6, 10), (6, 14)]  # b is not tried downwards after it has gained
    assert tried[4:8] == [(10, 14), (2, 14), (6, 18), (6, 10)]
    assert best == (6, 14)


def test_the_step_is_halved_only_after_a_sweep_with_no_gain_and_ends_below_min_step():
    best, tried = course(lambda a: abs(a - 11), [10])
    assert [a for (a,) in tried] == [10, 14, 6, 12, 8, 11, 12, 10]  # 12 only ties, so it is not kept
    assert best == (11,)


def test_trials_are_clipped_to_the_bounds():
    best, tried = course(lambda a, b: b - a, [10, 3], lower=2, upper=11)
    assert tried[1:4] == [(11, 3), (11, 7), (11, 2)]
    assert best == (11, 2)


def test_no_design_is_run_twice(buses):
    first_days = []

    def watch(progress):
        if progress.stage == "days" and progress.done == 1:
            first_days.append(progress)

    space = tndp.SearchSpace.of(buses)
    objective = Objective(Evaluator(tndp.Study(buses, engine="compiled"), on_progress=watch), space, seed=1)
    asked = []
    tndp.hooke_jeeves(lambda f: asked.append(tuple(f)) or objective(f), space)
    assert len(asked) > len(set(asked)) == len(first_days) == objective.runs


def test_the_record_starts_with_today_and_marks_each_new_best(buses):
    result = tndp.optimize(buses, method=tndp.hooke_jeeves, engine="compiled")
    tried = result.evaluations
    assert tried.filter(like="f_").iloc[0].tolist() == [4, 4, 4]
    assert (
        tried["kept"].tolist() == (tried["total_cost"] < tried["total_cost"].cummin().shift(fill_value=1e99)).tolist()
    )
    again = tndp.assign(buses, frequencies=result.frequencies, days=3, engine="compiled")
    assert result.total_cost == again.total_cost == tried["total_cost"].min() < tried["total_cost"][0]


def test_even_a_users_own_search_is_judged_on_fresh_seeds(buses):
    result = tndp.optimize(buses, method=lambda total_cost, space: [9, 6, 8], engine="compiled")
    assert result.summary["fresh"]["seeds"] == 4 and result.summary["fresh"]["saving"]["low"] > 0


def test_a_search_plans_for_ordinary_days(buses):
    closed = buses.with_settings({"disruptions": [{"days": 3, "start": "07:00", "end": "09:00", "line": "express"}]})
    usual, disrupted = (tndp.optimize(each, method=tndp.hooke_jeeves, engine="compiled") for each in (buses, closed))
    pd.testing.assert_frame_equal(disrupted.evaluations, usual.evaluations)
    assert "ordinary days" in disrupted.warnings[0] and disrupted.warnings[1:] == usual.warnings


def test_far_from_equilibrium_it_gives_the_settled_costs_too(buses):
    result = tndp.optimize(buses, method=lambda total_cost, space: [9, 6, 8], days=1, engine="compiled")
    before, after = (tndp.assign(each, learner="equilibrium", engine="compiled") for each in (buses, result))
    (said,) = (warning for warning in result.warnings if 'Under "equilibrium"' in warning)
    assert f"is {before.total_cost:,.0f} (gap" in said and f"and {after.total_cost:,.0f} (gap" in said
    assert said.endswith(f"a saving of {before.total_cost - after.total_cost:,.0f}.")


@pytest.mark.parametrize("method", ["hooke-jeeves", *slow("robust", "guided")])
def test_workers_give_exactly_the_serial_answer(buses, method):
    scenario = buses.with_settings({"constraints.fleet.bus": 12})
    alone, helped = (tndp.optimize(scenario, method=method, engine="compiled", workers=n) for n in (1, 2))
    assert helped.summary == alone.summary
    pd.testing.assert_frame_equal(helped.evaluations, alone.evaluations, check_exact=True)


@pytest.mark.parametrize("method", ["hooke-jeeves", "robust", "guided"])
def test_stop_search_leaves_the_best_design_so_far(buses, method):
    seen = []

    def stop(progress):
        if progress.stage == "designs":
            seen.append(progress.figures)
            if progress.done >= 9:
                raise tndp.StopSearch

    result = tndp.optimize(buses, method=method, engine="compiled", on_progress=stop)
    assert not result.finished and result.warnings[0].startswith("Unfinished")
    assert result.frequencies == seen[-1]["best_frequencies"] != buses.frequencies
    assert result.summary["baseline"]["frequencies"] == buses.frequencies


def test_a_search_stopped_before_any_allowed_design_gives_the_repaired_start(buses):
    def interrupt(progress):
        if progress.stage == "designs":
            raise KeyboardInterrupt

    with pytest.raises(tndp.SearchInterrupted) as stop:
        tndp.optimize(buses, settings={"constraints.budget": 630}, engine="compiled", on_progress=interrupt)
    assert list(stop.value.result.frequencies.values()) == [3, 3, 3]
    assert stop.value.result.summary["baseline"]["operating_cost"] == 840


# The command itself, but saying when the search is under way.
_COMMAND = """
import sys
from tndp_abm.cli.main import main
from tndp_abm.design import Objective

note = Objective.note
def noisy_note(self, *arguments):
    note(self, *arguments)
    if self.runs == 6:
        print("under way", flush=True)
Objective.note = noisy_note
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_ctrl_c_saves_an_unfinished_result_and_nothing_half_written(tmp_path):
    arguments = "optimize sioux-falls --method robust --engine compiled --workers 2 --no-report --out out"
    command = [sys.executable, "-c", _COMMAND, *arguments.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "under way\n"
            os.killpg(process.pid, signal.SIGINT)  # a terminal sends it to the workers too
            _, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Unfinished" in err and "Traceback" not in err
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    result = tndp.load_result(tmp_path / "out")
    tables = json.loads((tmp_path / "out/summary.json").read_text())["tables"]
    assert {p.name for p in (tmp_path / "out").iterdir()} == {
        "summary.json",
        "scenario",
        "checkpoint.jsonl",
        *(f"{t}.csv" for t in tables),
    }
    best = result.evaluations.query("kept").filter(like="f_").iloc[-1].tolist()
    assert not result.finished and list(result.frequencies.values()) == best
