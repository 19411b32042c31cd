"""Workers on a Dask cluster. The function goes to each worker once, and they need no shared disk."""

import pickle
import queue
import secrets
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tndp_abm._version import __version__
from tndp_abm.core.errors import InputError
from tndp_abm.execution.workers import Reply, Task, Value, Workers, answer, packed, reply_from

_in_worker = threading.local()  # each thread has its own copy of the function, which may keep state


@contextmanager
def connection(scheduler: Any) -> Iterator[Any]:
    """A client for an address. The caller's own `Client` is passed through, and left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'dask[distributed]'") from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"The scheduler must be an address or a dask.distributed.Client, not {scheduler!r}.")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Give the address that `dask scheduler` printed."
        ) from None
    try:
        yield client
    finally:
        client.close()


def threads_of(client: Any) -> int:
    return int(sum(client.nthreads().values()))


class ClusterWorkers(Workers[Task, Value]):
    """Dask blames a worker's death on every task that was queued there. So such a task is lost, and not failed."""

    backlog = 4_000  # enough to keep a large cluster busy, or make an adaptive one grow

    def __init__(self, work: Callable[[Task], Value], client: Any) -> None:
        super().__init__()
        self.size = max(2, threads_of(client))
        self._client = client
        self._work = zlib.compress(packed(work))
        self._token = secrets.token_hex(8)
        self._parcel: Any = None  # the function, as a future
        self._futures: dict[Any, int] = {}  # with each one's number
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def _send(self, number: int, task: Task) -> None:
        self._check_connection()
        name = f"{self._token}{number:08x}"
        if self._parcel is None or self._parcel.status == "error":  # it too can be blamed for a death
            # A task's result, unlike scattered data, is made again if the workers that hold it die.
            self._parcel = self._client.submit(bytes, self._work, key=f"tndp_job-{name}")
        future = self._client.submit(
            _run, __version__, self._token, self._parcel, packed(task), key=f"tndp_run-{name}", fifo_timeout=0
        )
        self._futures[future] = number
        future.add_done_callback(self._ended.put)

    def _receive(self, timeout_s: float) -> Reply | None:
        from distributed import KilledWorker

        try:
            future = self._ended.get(timeout=timeout_s)
        except queue.Empty:
            self._check_connection()
            if timeout_s:
                with suppress(OSError):  # the next check tells if the scheduler is gone
                    self.size = max(2, threads_of(self._client))  # workers come and go
            return None
        number = self._futures.pop(future)
        try:
            return reply_from(number, future.result())
        except KilledWorker:
            return Reply(number, lost=True)
        except Exception as error:  # a task's own errors come back in its answer
            raise _stopped(f"{type(error).__name__}: {error}") from error
        finally:
            future.release()

    def close(self) -> None:
        if self._client.status == "running" and self._parcel is not None:
            with suppress(OSError):  # the scheduler may be gone
                self._client.cancel([*self._futures, self._parcel])

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _stopped("the connection to the scheduler was lost")


def _stopped(cause: str) -> InputError:
    return InputError(
        f"The cluster stopped the work ({cause}). Check that the scheduler is up, and that it and every worker "
        f"have tndp_abm {__version__}. Then start it again: runs that were saved are kept."
    )


def _run(version: str, token: str, parcel: bytes, task: bytes) -> bytes:
    if version != __version__:
        raise RuntimeError(f"a worker has tndp_abm {__version__}")
    if getattr(_in_worker, "token", None) != token:
        _in_worker.work = pickle.loads(zlib.decompress(parcel))
        _in_worker.token = token
    return answer(_in_worker.work, task)
