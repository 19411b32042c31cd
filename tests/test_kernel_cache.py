"""Compiled code follows its sources, whatever is on disk."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tndp_abm

KERNEL = """
from tndp_abm.core.jit import kernel
from tndp_abm.fare import fare

@kernel
def paid(rides):
    return fare() * rides
"""
HELPER = """
from tndp_abm.core.jit import helper
from tndp_abm.tariff import FARE

@helper
def fare():
    return FARE
"""


@pytest.fixture
def package(tmp_path):
    """A package whose kernel takes a constant from two files away."""
    package = tmp_path / "tndp_abm"
    shutil.copytree(Path(tndp_abm.__file__).parent / "core", package / "core", ignore=lambda *_: ["__pycache__"])
    for name, text in {"__init__": "", "paid": KERNEL, "fare": HELPER, "tariff": "FARE = 2"}.items():
        (package / f"{name}.py").write_text(text)
    return package


def paid(package):
    """What five rides cost in a new process, and whether its code came from the disk."""
    program = "from tndp_abm.paid import paid; print(paid(5), len(paid.stats.cache_hits))"
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    out = subprocess.check_output([sys.executable, "-B", "-c", program], cwd=package.parent, env=env, text=True)
    return tuple(map(int, out.split()))


def test_a_change_in_another_file_or_a_damaged_cache_compiles_afresh(package):
    assert paid(package) == (10, 0)
    (package / "tariff.py").write_text("FARE = 3")
    assert paid(package) == (15, 0)
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = package.rglob(pattern)
        file.write_bytes(file.read_bytes()[:40])
        assert paid(package) == (15, 0)
    assert paid(package) == (15, 1)
