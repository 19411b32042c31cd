import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from tndp_abm.core.files import hidden_beside
from tndp_abm.execution.locks import Taken, reserved


def test_a_place_has_one_holder_at_a_time_though_each_removes_the_lock_file(tmp_path):
    holder = threading.Lock()

    def turns(_):
        taken = 0
        for _ in range(300):
            with suppress(Taken), reserved(tmp_path / "out", "taken"):
                assert holder.acquire(blocking=False)
                time.sleep(0)
                holder.release()
                taken += 1
        return taken

    with ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(turns, range(4))) > 4
    assert list(tmp_path.iterdir()) == []


def test_a_writer_killed_between_its_two_renames_loses_nothing(tmp_path):
    out = tmp_path / "out"
    for label in ("old-1234", "draft-5678"):
        hidden_beside(out, label).mkdir()
        (hidden_beside(out, label) / "file").write_text(label)
    with reserved(out, "taken"):
        assert (out / "file").read_text() == "old-1234"
    assert list(tmp_path.iterdir()) == [out]
