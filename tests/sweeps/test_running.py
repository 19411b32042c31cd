"""Where a sweep runs, and what survives when something dies."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.execution.helpers import contents, needs_signals
from tndp_abm.assignment import LEARNERS
from tndp_abm.sweeps import SweepInterrupted

SWEEP = """
scenario = "one-line"
engine = "compiled"
days = 4
replications = 4
[grid]
frequency = [4, 6, 8, 10, 12]
demand.scale = [1, 1.5]
"""
RUNS = 40
SMALL = {"grid": {"frequency": [4, 6]}, "replications": 2, "days": 2, "engine": "compiled", "workers": 1}


def tables(folder):
    return [Path(folder, name).read_text() for name in ("runs.csv", "summary.csv")]


def journal(folder):
    lines = Path(folder, "journal.jsonl").read_text().splitlines()
    return [(row["point"], row["replication"]) for row in map(json.loads, filter(lambda t: t.endswith("}"), lines))]


def learner_that_kills_its_process(marker, *, always_at=None):
    """Cross entropy, but the first worker to reach 8 an hour dies in the middle of that run."""

    def ce(problem, rng):
        frequency = problem.timetable.frequencies[0]
        if frequency == always_at or (frequency == 8 and _first_to_make(marker)):
            os.kill(os.getpid(), signal.SIGKILL)
        return LEARNERS["ce"](problem, rng)

    def _first_to_make(folder):
        try:
            folder.mkdir()
        except FileExistsError:
            return False
        return True

    return ce


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "sweep.toml"
    path.write_text(SWEEP)
    return path


@pytest.fixture(scope="module")
def serial(file):
    assert len(tndp.sweep(file, out=file.parent / "serial", workers=1).runs) == RUNS
    return tables(file.parent / "serial")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process in an empty folder of its own. Nothing restarts them."""
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = []

    def start(*arguments):
        home = tmp_path / f"node-{len(processes)}"
        home.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", str(tmp_path / "dask.json")]
        processes.append(subprocess.Popen(command, cwd=home, env=os.environ | {"TMPDIR": str(home)}))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=str(tmp_path / "dask.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@needs_signals
@pytest.mark.slow
def test_a_cluster_gives_the_same_tables_even_if_a_worker_is_killed(cluster, file, serial, cli, tmp_path):
    client, workers = cluster
    assert cli("sweep", file, "--scheduler", client.scheduler.address, "--out", "whole", "--no-plots").code == 0
    assert tables("whole") == serial

    search = {"days": 2, "engine": "compiled"}
    assert tndp.optimize("one-line", scheduler=client, **search).summary == tndp.optimize("one-line", **search).summary

    tndp.sweep(file, scheduler=client, out="hurt", learner=learner_that_kills_its_process(tmp_path / "died"))
    assert sorted(str(worker.poll()) for worker in workers) == [str(-signal.SIGKILL), "None"]
    assert tables("hurt") == serial
    assert len(journal("hurt")) == RUNS
    assert client.status == "running"


@pytest.mark.slow
@needs_signals
def test_a_run_that_kills_its_local_worker_fails_alone(tmp_path):
    learner = learner_that_kills_its_process(tmp_path / "unused", always_at=6)
    runs = tndp.sweep("one-line", **SMALL | {"workers": 2, "replications": 1}, learner=learner).runs
    assert runs["status"].tolist() == ["ok", "failed"]
    assert "worker process died" in runs["error"][1]


def test_a_failed_run_is_recorded_and_tried_again(cli, monkeypatch, file, serial):
    stock = LEARNERS["ce"]
    with monkeypatch.context() as patch:
        patch.setitem(LEARNERS, "ce", lambda p, rng: stock(p, rng) if p.timetable.frequencies[0] != 6 else 1 / 0)
        done = cli("sweep", file, "--workers", 1, "--out", "out", "--no-plots")
    assert done.code == 1
    assert "8 of 40 runs failed" in done.err
    runs = pd.read_csv("out/runs.csv")
    assert (runs["status"] == "failed").tolist() == (runs["frequency"] == 6).tolist()
    assert set(runs["error"].dropna()) == {"ZeroDivisionError: division by zero"}
    assert cli("sweep", file, "--workers", 1, "--out", "out", "--no-plots").code == 0
    assert tables("out") == serial
    assert len(journal("out")) == RUNS + 8


def test_a_sweep_whose_every_run_fails_still_reports(cli, monkeypatch, file):
    monkeypatch.setitem(LEARNERS, "ce", lambda problem, rng: 1 / 0)
    done = cli("sweep", file, "--workers", 1, "--replications", 1)
    assert done.code == 1
    assert "10 of 10 runs failed" in done.err


def test_ctrl_c_keeps_what_has_ended_and_more_replications_add_to_it(tmp_path):
    def interrupt(progress):
        if (progress.stage, progress.done) == ("runs", 3):
            raise KeyboardInterrupt

    with pytest.raises(SweepInterrupted) as stop:
        tndp.sweep("one-line", **SMALL, out=tmp_path, on_progress=interrupt)
    assert len(stop.value.result.runs) == len(pd.read_csv(tmp_path / "runs.csv")) == 3
    more = SMALL | {"replications": 3}
    tndp.sweep("one-line", **more, out=tmp_path)
    assert len(journal(tmp_path)) == 6
    pd.testing.assert_frame_equal(tndp.load_sweep(tmp_path).runs, tndp.sweep("one-line", **more).runs, check_exact=True)


def with_surcharge(amount):
    return lambda journeys, rates: tndp.generalised_cost(journeys, rates) + amount


def test_other_inputs_are_never_mixed_in_and_cost_no_saved_run(tmp_path):
    first = SMALL | {"source": tndp.load_scenario("one-line"), "cost": with_surcharge(1), "out": tmp_path}
    tndp.sweep(**first)
    before = contents(tmp_path)
    demand = [{"origin": "hill", "destination": "town", "passengers": 9}]
    for change, named in [
        ({"seed": 2}, "seed"),
        ({"days": 3}, "days"),
        ({"learner": "msa"}, "learner"),
        ({"job": "optimize"}, "job"),
        ({"settings": {"costs.late_per_hour": 16}}, r"costs.late_per_hour \(was 15.0, now 16.0\)"),
        ({"grid": {"frequency": [4, 7]}}, "the points"),
        ({"replications": 1}, "with 2 replications"),
        ({"cost": with_surcharge(2)}, "cost"),
        ({"source": first["source"].with_tables(demand=demand)}, "demand.csv"),
    ]:
        with pytest.raises(tndp.InputError, match=named):
            tndp.sweep(**first | change)
    assert tndp.sweep(**first | {"cost": with_surcharge(1)}).reused == 4
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(tndp.InputError, match="not a sweep"):
        tndp.sweep("one-line", **SMALL, out=tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("runs.csv", "mine")]


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    def start_another(progress):
        if progress.stage == "runs":
            tndp.sweep("one-line", **SMALL, out=tmp_path)

    with pytest.raises(tndp.InputError, match="Another sweep is running"):
        tndp.sweep("one-line", **SMALL, out=tmp_path, on_progress=start_another)


def test_only_a_cluster_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "dask", None)
    assert len(tndp.sweep("one-line", **SMALL).runs) == 4
    with pytest.raises(tndp.InputError, match="pip install"):
        tndp.sweep("one-line", scheduler="tcp://127.0.0.1:8786")


def test_code_that_cannot_be_sent_is_refused_before_the_folder_is_made(tmp_path):
    lock = threading.Lock()
    with pytest.raises(tndp.InputError, match="cannot be sent"):
        tndp.sweep("one-line", **SMALL | {"workers": 2}, cost=lambda journeys, rates: lock, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
