import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tndp_abm as tndp
from tests.execution.damage import damaged_copies, put
from tests.execution.helpers import contents
from tndp_abm.design.trial import Trial

SEARCH = "optimize one-line --method robust --engine compiled --no-report --set search.runs_per_line=40 --days 3"
SEARCH += " --workers 1"  # so that every run is made, and counted, in this process

# The command itself, but sending itself a signal once 12 runs have ended.
_STOPPING = """
import os, sys
from tndp_abm.cli.main import main
from tndp_abm.design import Objective

note = Objective.note
def note_and_stop(self, *arguments):
    note(self, *arguments)
    if self.runs == 12:
        Objective.note = note
        os.kill(os.getpid(), int(sys.argv[1]))
Objective.note = note_and_stop
main(sys.argv[2:])
"""


@pytest.fixture
def runs(monkeypatch):
    """The trials that are simulated in this process."""
    made, run = [], Trial.run
    monkeypatch.setattr(Trial, "run", lambda trial, *rest, **named: made.append(trial) or run(trial, *rest, **named))
    return made


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_resume_carries_on_to_the_same_answer(cli, runs, stop, code):
    assert cli(*SEARCH.split(), "--out", "unbroken").code == 0
    unbroken = len(runs)
    command = [sys.executable, "-c", _STOPPING, str(int(getattr(signal, stop))), *SEARCH.split()]
    assert subprocess.run(command, capture_output=True).returncode == code

    refused = cli(*SEARCH.split(), "--resume", "--set", "demand.scale=2")
    assert refused.code == 2
    assert "demand.scale (was 1.0, now 2.0)" in refused.err

    runs.clear()
    assert "Resuming from 12 saved runs" in cli(*SEARCH.split(), "--resume").err
    assert len(runs) == unbroken - 11  # today's service runs again, for its tables
    assert contents("results/one-line-optimize") == contents("unbroken")
    assert [path.name for path in Path("results").iterdir()] == ["one-line-optimize"]


def test_a_line_cut_short_by_a_crash_is_run_again(tmp_path, runs):
    file = tmp_path / "saved.jsonl"
    first = tndp.frontier("one-line", budgets=[300], days=2, engine="compiled", checkpoint=file)
    file.write_bytes(file.read_bytes()[:-9])
    runs.clear()
    again = tndp.frontier("one-line", budgets=[300], days=2, checkpoint=file)
    assert len(runs) == 3  # that one, today's service and the chosen design
    assert again.table("frontier").equals(first.table("frontier"))
    assert again.evaluations.equals(first.evaluations)


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(tndp.InputError, match="no record of these runs"):
        tndp.optimize("one-line", checkpoint=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("place", ["out.checkpoint.jsonl", "out/checkpoint.jsonl"])  # killed, or stopped by Ctrl-C
def test_nothing_but_its_own_end_removes_an_unfinished_searchs_checkpoint(cli, place):
    def stop(progress):
        if progress.stage == "designs" and progress.done > 1:
            raise tndp.StopSearch

    stopped = tndp.optimize("one-line", days=1, engine="compiled", checkpoint="saved", on_progress=stop)
    stopped.save("out")
    Path("saved").rename(place)
    before = contents(".")
    options = ["one-line", "--days", 1, "--engine", "compiled", "--no-report", "--out", "out"]
    for change, named in (
        ("--seed 2", "was 1, now 2"),
        ("--frontier", "frontier"),
        ("--frequency 7", "lines.csv"),
    ):
        refused = cli("optimize", *options, *change.split())
        assert (refused.code, named in refused.err, place in refused.err) == (2, True, True)
    if place.startswith("out/"):
        assert cli("assign", *options).code == 2
        with pytest.raises(tndp.InputError, match="checkpoint"):
            stopped.save("out")
    assert contents(".") == before
    assert "Resuming from" in cli("optimize", *options).err
    assert not list(Path().rglob("*checkpoint*"))


@pytest.mark.evidence
def test_a_damaged_checkpoint_gives_the_right_result_or_a_remedy_that_works(tmp_path):
    file = tmp_path / "saved.jsonl"

    scenario = tndp.load_scenario("one-line", {"demand.scale": 0.05, "search.min_step": 4})

    def search():
        result = tndp.optimize(scenario, days=1, engine="compiled", checkpoint=file)
        return result.summary, result.evaluations.to_csv()

    right = search()
    whole = file.read_bytes()
    heading, runs = whole.split(b"\n", 1)
    rng = np.random.default_rng(1)
    in_the_runs = [(kind, heading + b"\n" + data) for kind, data in damaged_copies(runs, rng) if data]
    refused = set()
    for kind, data in [*damaged_copies(whole, rng), *in_the_runs[::3]]:
        put(file, data)
        try:
            assert search() == right, kind
        except tndp.InputError as error:
            assert f"{file} is damaged" in str(error)
            refused.add(kind)
            file.unlink()
            assert search() == right, kind
    assert {"noise", "only null"} <= refused <= {"noise", "only null", "cut short"}


def test_an_empty_checkpoint_is_a_fresh_start(cli):
    Path("out.checkpoint.jsonl").touch()
    done = cli("optimize", "one-line", "--days", 1, "--engine", "compiled", "--no-report", "--out", "out", "--resume")
    assert done.code == 0
    assert "Nothing to resume" in done.err


def test_a_checkpoint_of_the_last_version_is_refused_and_kept(tmp_path):
    text = json.dumps({"format": 1, "inputs": {"seed": 1}}) + "\n" + json.dumps({"trial": None, "outcome": None})
    (tmp_path / "saved").write_text(text)
    with pytest.raises(tndp.InputError, match="earlier version"):
        tndp.optimize("one-line", checkpoint=tmp_path / "saved")
    assert (tmp_path / "saved").read_text() == text


def test_two_searches_cannot_share_a_checkpoint(tmp_path):
    def search(on_progress):
        tndp.optimize("one-line", days=1, engine="compiled", checkpoint=tmp_path / "saved", on_progress=on_progress)

    with pytest.raises(tndp.InputError, match="Another search is writing"):
        search(lambda progress: progress.stage == "days" and search(lambda _: None))
