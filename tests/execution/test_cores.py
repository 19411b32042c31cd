import os

import pytest

from tndp_abm.execution.cores import usable_cores

V2 = "0::/batch/job\n"
V1 = "5:memory:/other\n3:cpu,cpuacct:/batch/job\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 16),
        (V2, {"batch/job/cpu.max": "max 100000\n"}, 16),
        (V2, {"batch/job/cpu.max": "250000 100000\n"}, 3),
        (V2, {"batch/job/cpu.max": "800000 100000\n", "batch/cpu.max": "400000 100000\n"}, 4),
        (V2, {"cpu.max": "50000 100000\n"}, 1),  # a container sees its own group as the top
        (V2, {"cpu.max": "6400000 100000\n"}, 16),
        (V1, {"cpu,cpuacct/batch/cpu.cfs_quota_us": "200000\n", "cpu,cpuacct/batch/cpu.cfs_period_us": "100000\n"}, 2),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}, 16),
    ],
)
def test_the_least_of_the_affinity_and_every_quota_above_the_process(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
