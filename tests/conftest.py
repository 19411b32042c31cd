import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest

from tndp_abm.cli.main import main

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell starts a background job with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def real_data():
    """The folder of data that belongs to others, and so is not in the repository."""
    if not os.environ.get("TNDP_TEST_DATA"):
        pytest.skip("TNDP_TEST_DATA does not name a folder of real data")
    return Path(os.environ["TNDP_TEST_DATA"]).resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `tndp ...` in this process, in an empty directory. Gives `code`, `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
