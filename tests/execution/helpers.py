"""Real processes, and waiting for them."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

needs_signals = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")
PATIENCE_S = 180  # anything longer is a hang


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@contextmanager
def command(*arguments, program=("-m", "tndp_abm"), **options):
    """`tndp ...` in a session of its own, as if from a terminal. Afterwards no process of that session is left."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with psutil.Popen([sys.executable, *program, *map(str, arguments)], start_new_session=True, **options) as process:
        try:
            yield process
            process.wait(PATIENCE_S)
            wait_until(lambda: not alive_in_session(process.pid))
        finally:
            for left in alive_in_session(process.pid):
                with suppress(psutil.Error):
                    left.kill()


def alive_in_session(session):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def workers_of(parent):
    """Its child processes, but for those that only tidy up semaphores."""
    found = []
    for child in parent.children():
        with suppress(psutil.Error):
            found += [child] if "popen_loky" in " ".join(child.cmdline()) else []
    return found


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in Path(folder).rglob("*.*")}


def lines_in(file):
    with suppress(FileNotFoundError):
        return Path(file).read_bytes().count(b"\n")
    return 0
