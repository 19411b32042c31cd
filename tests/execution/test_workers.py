"""The workers, with work that needs no model. Lambdas and inner functions travel whole, so workers start quickly."""

import os
import signal
import threading
import time

import psutil
import pytest

from tests.execution.helpers import command, needs_signals, wait_until, workers_of
from tndp_abm import InputError
from tndp_abm.execution.launch import workers_for
from tndp_abm.execution.workers import LostWorker


def ended_by_task(work, tasks, **where):
    with workers_for(work, **where) as workers:
        ended = list(workers.each(tasks, lambda: None))
    assert sorted(one.task for one in ended) == sorted(tasks)
    return {one.task: one for one in ended}


def when_loaded(function, work):
    """The same work, but a worker calls `function` as it loads it."""

    class Loaded:
        def __reduce__(self):
            return lambda: function() or work, ()

    return Loaded()


@pytest.mark.parametrize("count", [1, 3])
def test_each_task_comes_back_once_with_its_value_or_its_error(count):
    ended = ended_by_task(lambda n: print("noise") or 12 // n, range(7), count=count)
    assert [ended[n].result() for n in range(1, 7)] == [12, 6, 4, 3, 2, 2]
    with pytest.raises(ZeroDivisionError):
        ended[0].result()
    assert workers_of(psutil.Process()) == []


def test_an_error_that_cannot_be_sent_still_arrives():
    def work(_):
        raise ValueError(threading.Lock())

    with pytest.raises(RuntimeError, match="ValueError: <unlocked"):
        ended_by_task(work, [1], count=2)[1].result()


@needs_signals
def test_a_lost_task_is_tried_alone_and_only_the_culprit_is_blamed(tmp_path):
    def work(task):
        (tmp_path / task).touch()
        if task == "needs room" and not (tmp_path / "last has ended").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if task == "culprit":
            os.kill(os.getpid(), signal.SIGKILL)
        if task == "last":
            time.sleep(0.5)
            (tmp_path / "last has ended").touch()
        return task

    ended = ended_by_task(work, ["needs room", "culprit", "other", "last"], count=2)
    assert isinstance(ended.pop("culprit").error, LostWorker)
    assert [one.result() for one in ended.values()] == list(ended)


@needs_signals
def test_workers_that_die_while_idle_are_replaced():
    with workers_for(abs, count=2) as workers:
        list(workers.each([-1, -2], lambda: None))
        for process in workers_of(psutil.Process()):
            process.kill()
        assert sorted(ended.result() for ended in workers.each([-3, -4], lambda: None)) == [3, 4]


def test_workers_that_cannot_start_are_reported():
    with pytest.raises(InputError, match=r"could not start.*not_there"):
        ended_by_task(when_loaded(lambda: __import__("not_there"), abs), [1, 2], count=2)


def test_a_script_needs_no_guard_and_may_send_its_own_classes(tmp_path):
    (tmp_path / "script.py").write_text(
        "from tndp_abm.execution.launch import workers_for\n"
        "class Twice:\n    def __init__(self, n): self.n = 2 * n\n"
        "with workers_for(Twice, count=2) as workers:\n"
        "    print(sorted(e.value.n for e in workers.each([1, 2], lambda: None) if isinstance(e.value, Twice)))\n"
    )
    with command(program=(tmp_path / "script.py",)) as script:
        assert script.communicate(timeout=60) == ("[2, 4]\n", "")


# Its function is far more than a pipe holds, so the parent is still sending it while the workers start.
_PARENT = """
import sys, time
from tndp_abm.execution.launch import workers_for
ballast = bytes(20_000_000)
def work(task):
    print("working", len(ballast), flush=True)
    time.sleep(1000)
try:
    with workers_for(work, count=2) as workers:
        list(workers.each(range(4), lambda: None))
except KeyboardInterrupt:
    sys.exit(130)
"""


@needs_signals
@pytest.mark.parametrize("moment", ["starting", "working"])
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill -9"])
def test_no_worker_outlives_its_parent(moment, stop):
    with command(program=("-c", _PARENT)) as parent:
        wait_until((lambda: workers_of(parent)) if moment == "starting" else parent.stderr.readline)
        if stop == "Ctrl-C":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            parent.kill()
        _, err = parent.communicate(timeout=60)
    assert parent.returncode == (130 if stop == "Ctrl-C" else -9)
    assert "Traceback" not in err


@needs_signals
@pytest.mark.slow
def test_on_dask_a_task_that_shared_a_dead_worker_is_not_blamed():
    distributed = pytest.importorskip("distributed")
    import dask

    def work(task):
        if task == 0:
            time.sleep(0.5)  # until others are queued behind it
            os.kill(os.getpid(), signal.SIGKILL)
        return -task

    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "threads_per_worker": 1}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        ended = ended_by_task(work, range(5), scheduler=client)
    assert isinstance(ended[0].error, LostWorker)
    assert [ended[task].result() for task in range(1, 5)] == [-1, -2, -3, -4]
