"""A run that cannot fit is refused before it takes the memory."""

import re
import subprocess
import sys
import tracemalloc

import pytest

import tndp_abm as tndp
from tndp_abm.assignment.memory import PROCESS_BYTES, check_demand_fits, check_memory, most_workers, run_bytes
from tndp_abm.execution.memory import free_memory
from tndp_abm.results.run_result import result_of


def study_at(scale):
    return tndp.Study(tndp.load_scenario("sioux-falls", {"demand.scale": scale}), engine="compiled")


def test_the_estimate_is_near_what_a_run_allocates():
    study = study_at(50)
    study.start(days=2).finish()  # loads the compiled code
    tracemalloc.start()
    try:
        run = study.start(days=2)
        run.finish()
        result = result_of(study, run, 1)
        for name in result.table_names:
            result.table(name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.7 < run_bytes(study, 1) / peak < 2


def test_what_does_not_fit_is_refused_and_a_sample_is_taken(monkeypatch):
    monkeypatch.setenv("TNDP_MEMORY_GB", "6")
    large = tndp.load_scenario("sioux-falls", {"demand.scale": 12_000})
    with pytest.raises(tndp.InputError, match=r"6\.00 GB is free to use\. Lower demand\.sample"):
        check_demand_fits(large, "compiled")
    check_demand_fits(large.with_settings({"demand.sample": 0.1}), "compiled")
    monkeypatch.setenv("TNDP_MEMORY_GB", "plenty")
    with pytest.raises(tndp.InputError, match="must be a number of gigabytes"):
        check_demand_fits(large, "compiled")


def test_each_worker_counts(monkeypatch):
    study = study_at(100)
    run = run_bytes(study, 1)
    monkeypatch.setenv("TNDP_MEMORY_GB", str((run + 3.5 * (PROCESS_BYTES + run)) / 1e9))
    assert most_workers(study, 1) == 3
    check_memory(study, 1, workers=3)
    with pytest.raises(tndp.InputError, match="Lower the workers to 3"):
        check_memory(study, 1, workers=4)
    monkeypatch.setenv("TNDP_MEMORY_GB", str(0.9 * run / 1e9))
    with pytest.raises(tndp.InputError, match="This run needs about"):
        check_memory(study, 1)


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "use", "cache"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ],
)
def test_a_control_group_above_the_process_binds_it(tmp_path, membership, folder, limit, use, cache):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"{membership}\n")
    for name, most in (("job", "9000"), ("job/step", "max")):
        group = tmp_path / "sys/fs/cgroup" / folder / name
        group.mkdir(parents=True)
        (group / limit).write_text(f"{most}\n")
        (group / use).write_text("5000\n")
        (group / "memory.stat").write_text(f"anon 3000\n{cache} 2000\n")
    assert free_memory(tmp_path).shared_bytes == 6000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_the_command_refuses_what_would_die_under_ulimit(tmp_path):
    arguments = [sys.executable, "-m", "tndp_abm", "assign", "sioux-falls", "--set", "demand.scale=12000"]
    limited = ["bash", "-c", 'ulimit -v 6000000; exec "$@"', "bash", *arguments, "--out", tmp_path / "r"]
    done = subprocess.run(limited, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert re.search(r"and [345]\.\d\d GB is free to use\. Lower demand\.sample", done.stderr)
