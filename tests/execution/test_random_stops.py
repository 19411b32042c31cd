"""A search and a sweep are stopped at random moments, and still come to the answer of an unbroken run."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.execution.helpers import PATIENCE_S, command, contents, lines_in, needs_signals, wait_until, workers_of

SWEEP = 'scenario = "one-line"\nengine = "compiled"\ndays = 6\nreplications = 40\n[grid]\nfrequency = [4, 6, 8]\n'
JOBS = {
    "search": "optimize one-line --method robust --engine compiled --days 6 --no-report --resume",
    "sweep": "sweep sweep.toml --no-plots",
}
JOURNALS = ("out.checkpoint.jsonl", "out/checkpoint.jsonl", "out/journal.jsonl")
SEEDS = [int(seed) for seed in os.environ.get("TNDP_TEST_STOP_SEEDS", "1").split()]


def saved_lines():
    return max(map(lines_in, JOURNALS))


def wait_for_a_random_moment(process, rng):
    """While the workers start, or after a few more runs have been saved."""
    before = saved_lines()
    wait_until(lambda: workers_of(process))
    if rng.random() < 0.5:
        moment = time.monotonic() + rng.uniform(0, 0.8)
        wait_until(lambda: time.monotonic() > moment or saved_lines() >= before + 15)  # a quick machine might finish
    else:
        more = rng.integers(3, 15)
        wait_until(lambda: saved_lines() >= before + more)
        time.sleep(rng.uniform(0, 0.02))


def answer(folder):
    return {name: data for name, data in contents(folder).items() if name != "journal.jsonl"}  # which has seconds


@pytest.mark.evidence
@needs_signals
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("job", JOBS)
def test_stopped_at_random_and_resumed(cli, job, seed):
    rng = np.random.default_rng([seed, len(job)])
    Path("sweep.toml").write_text(SWEEP)
    assert cli(*JOBS[job].split(), "--out", "unbroken", "--workers", 1).code == 0

    for stop in [*rng.permutation(["Ctrl-C", "parent"]), "worker"]:
        before = saved_lines()
        with command(*JOBS[job].split(), "--out", "out", "--workers", 2) as process:
            wait_for_a_random_moment(process, rng)
            if stop == "Ctrl-C":
                os.killpg(process.pid, signal.SIGINT)  # a terminal sends it to the workers too
            elif stop == "parent":
                process.kill()
            else:
                workers = workers_of(process)
                with suppress(psutil.NoSuchProcess):
                    workers[rng.integers(len(workers))].kill()
            _, err = process.communicate(timeout=PATIENCE_S)
        assert process.returncode == {"Ctrl-C": 130, "parent": -9, "worker": 0}[stop], err
        assert "Traceback" not in err
        assert stop != "Ctrl-C" or ("saved in" in err and "same command" in err)
        assert stop == "worker" or saved_lines() >= before

    assert answer("out") == answer("unbroken")
    assert sorted(path.name for path in Path().iterdir()) == ["out", "sweep.toml", "unbroken"]
