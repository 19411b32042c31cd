"""A command reserves its folder, saves before it prints, and says what it kept."""

import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import tndp_abm as tndp
from tests.execution.helpers import PATIENCE_S, command, contents, lines_in, needs_signals, wait_until
from tndp_abm.assignment import LearningRun
from tndp_abm.cli import closing

ASSIGN = ["assign", "one-line", "--engine", "compiled", "--days", "3", "--no-report"]
SHORT = {"search.fresh_seeds": 2, "search.min_step": 4}  # and its checkpoint is then smaller than its result
SEARCH = ["optimize", *ASSIGN[1:], *(f"--set={key}={value}" for key, value in SHORT.items())]


def before_each(monkeypatch, owner, name, action):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: (action(), original(*given, **named))[1])


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@contextmanager
def files_of_at_most(size):
    """The system then cuts a write short, and fails the next, as on a full disk."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


# The command itself, but it waits on its first day until all three runs have begun.
_TOGETHER = """
import sys, time, pathlib
from tndp_abm.assignment import LearningRun
from tndp_abm.cli.main import main

step = LearningRun.step
def step_together(run):
    pathlib.Path("began-" + sys.argv[-1]).touch()
    while len(list(pathlib.Path().glob("began-*"))) < 3:
        time.sleep(0.01)
    return step(run)
LearningRun.step = step_together
main(sys.argv[1:])
"""


@needs_signals
@pytest.mark.slow
def test_three_runs_at_once_get_a_folder_each(cli):
    with ExitStack() as stack:
        runs = [stack.enter_context(command(*ASSIGN, "--seed", s, program=("-c", _TOGETHER))) for s in (1, 2, 3)]
        said = [run.communicate(timeout=PATIENCE_S)[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0, 0]
    folders = [out.partition("Saved to ")[2].strip() for out in said]
    assert [tndp.load_result(folder).summary["seed"] for folder in folders] == [1, 2, 3]
    assert sorted(map(Path, folders)) == sorted(Path("results").iterdir())


@needs_signals
@pytest.mark.slow
def test_a_second_search_into_one_folder_is_refused_and_touches_nothing(cli):
    with command(*SEARCH, "--method", "robust", "--out", "out") as first:
        wait_until(lambda: lines_in("out.checkpoint.jsonl") > 2)
        first.suspend()
        checkpoint = Path("out.checkpoint.jsonl").read_bytes()
        second = cli(*SEARCH, "--seed", 2, "--out", "out")
        assert (second.code, second.out) == (2, "")
        assert "Another run is going to save in out" in second.err
        assert Path("out.checkpoint.jsonl").read_bytes() == checkpoint
        first.resume()
        first.communicate(timeout=PATIENCE_S)
    assert first.returncode == 0
    assert tndp.load_result("out").summary["seed"] == 1


@pytest.mark.slow
@needs_signals
def test_a_closed_pipe_loses_nothing(cli):
    with command(*ASSIGN, "--out", "out", stderr=subprocess.STDOUT) as process:
        process.stdout.close()  # as `head` does once it has its line
    assert process.returncode == 0
    assert tndp.load_result("out").summary["days"] == 3


@needs_signals
@pytest.mark.parametrize("arguments", [ASSIGN, SEARCH])
def test_ctrl_c_while_saving_waits_for_the_whole_result(cli, monkeypatch, arguments):
    assert cli(*arguments, "--out", "unbroken").code == 0
    before_each(monkeypatch, tndp.Scenario, "write_files", lambda: (press_ctrl_c(), press_ctrl_c()))
    stopped = cli(*arguments, "--out", "out")
    assert stopped.code == 130
    assert "The result is saved in out. For its report, run: tndp report out" in stopped.err
    assert contents("out") == contents("unbroken")
    assert sorted(path.name for path in Path().iterdir()) == ["out", "unbroken"]


@needs_signals
@pytest.mark.parametrize("arguments", [ASSIGN, SEARCH])
def test_ctrl_c_before_there_is_a_result_says_so_and_leaves_nothing(cli, monkeypatch, arguments):
    before_each(monkeypatch, LearningRun, "step", press_ctrl_c)
    stopped = cli(*arguments)
    assert (stopped.code, stopped.out) == (130, "")
    assert "Stopped. Nothing was ready to be saved." in stopped.err
    assert list(Path().iterdir()) == []


@needs_signals
def test_ctrl_c_twice_in_a_search_names_the_checkpoint(cli, monkeypatch):
    file = "results/one-line-optimize.checkpoint.jsonl"
    with monkeypatch.context() as patch:
        before_each(patch, LearningRun, "step", lambda: lines_in(file) > 3 and (press_ctrl_c(), press_ctrl_c()))
        patch.setattr("tndp_abm.design.Evaluator.run_at_hand", lambda *_: None)  # as with workers
        stopped = cli(*SEARCH)
    assert stopped.code == 130
    assert f"saved in {file}" in stopped.err
    resumed = cli(*SEARCH, *stopped.err.partition("the same command with ")[2].split())
    assert resumed.code == 0
    assert "Resuming from 3 saved runs" in resumed.err


@needs_signals
def test_ctrl_c_in_any_other_command_gets_a_message(cli, monkeypatch):
    before_each(monkeypatch, tndp.Study, "__init__", lambda: (press_ctrl_c(), press_ctrl_c()))
    stopped = cli("check", "one-line")
    assert stopped.code == 130
    assert stopped.err.startswith("Stopped.")


def test_a_full_disk_or_an_impossible_folder_is_found_before_the_run(cli, monkeypatch):
    monkeypatch.setattr(LearningRun, "step", None)
    with files_of_at_most(1000):
        full = cli(*ASSIGN)
    assert full.code == 2
    assert "Make room" in full.err
    assert list(Path().iterdir()) == []
    Path("file").touch()
    assert "Cannot write file/out" in cli(*ASSIGN, "--out", "file/out").err


def test_a_result_whose_folder_is_spoilt_meanwhile_is_saved_elsewhere(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before_each(monkeypatch, closing, "close", lambda: Path("out").write_text("mine"))
    failed = cli(*ASSIGN, "--out", "out")
    assert failed.code == 2
    assert "Total cost" in failed.out
    assert "Saved to" not in failed.out
    assert tndp.load_result(failed.err.partition("is saved in ")[2].split()[0]).summary["days"] == 3
    assert Path("out").read_text() == "mine"


@pytest.mark.parametrize("room", ["for some runs", "for all runs but not the result"])
def test_a_search_goes_on_after_the_disk_was_full(cli, monkeypatch, room):
    assert cli(*SEARCH, "--out", "unbroken").code == 0
    tndp.optimize("one-line", days=3, engine="compiled", settings=SHORT, checkpoint="whole")
    size = Path("whole").stat().st_size - (300 if room == "for some runs" else 0)
    with monkeypatch.context() as patch, ExitStack() as disk:
        before_each(patch, closing, "advise_on_speed", lambda: disk.enter_context(files_of_at_most(size)))
        failed = cli(*SEARCH, "--out", "out")
    assert failed.code == 2
    assert "out.checkpoint.jsonl" in failed.err
    assert "Make room" in failed.err
    assert "Resuming from" in cli(*SEARCH, "--out", "out", "--resume").err
    assert contents("out") == contents("unbroken")


def test_help_lists_the_learners_and_searches_that_there_are(cli, monkeypatch):
    monkeypatch.setitem(tndp.assignment.LEARNERS, "newest", tndp.CrossEntropy)
    text = " ".join(cli("optimize", "--help").out.split())
    assert "or newest" in text
    assert "robust (slower" in text


def test_help_lists_every_command_under_a_task(cli):
    text = cli("--help").out
    assert text.index("Make a scenario:") < text.index("  import-gtfs") < text.index("Run it:") < text.index("  assign")
    assert "More:" not in text
