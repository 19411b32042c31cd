"""Runs on a Dask cluster. The scenario goes over the network, and only summaries come back."""

import itertools
import pickle
import queue
import secrets
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tndp_abm._version import __version__
from tndp_abm.core.errors import InputError
from tndp_abm.sweeps.local import TICK_S, Outcomes
from tndp_abm.sweeps.plan import Job, Run
from tndp_abm.sweeps.runner import Outcome, Runner, lost_worker

#: Runs that the scheduler knows of at once: enough to keep a large cluster busy, or make an adaptive one grow.
_AT_ONCE = 4_000
_in_worker = threading.local()  # a Runner serves one thread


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


def on_cluster(job: Job, runs: Sequence[Run], tick: Callable[[], None], client: Any) -> Outcomes:
    import cloudpickle
    from distributed import KilledWorker

    token = secrets.token_hex(8)
    # A task's result, unlike scattered data, is made again if the workers that hold it die.
    parcel = client.submit(bytes, zlib.compress(cloudpickle.dumps(job)), key=f"tndp_job-{token}")
    waiting = enumerate(runs)
    started: dict[Any, Run] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            # A few at a time, so that runs which end meanwhile are saved at once.
            for number, run in itertools.islice(waiting, min(100, _AT_ONCE - len(started))):
                key = f"tndp_run-{token}{number:08x}"
                future = client.submit(
                    _run, __version__, token, parcel, cloudpickle.dumps(run), key=key, fifo_timeout=0
                )
                started[future] = run
                future.add_done_callback(ended.put)
            if not started:
                return
            try:
                future = ended.get(timeout=TICK_S)
                outcome = future.result()
            except queue.Empty:
                if client.status != "running":
                    raise _stopped("the connection to the scheduler was lost") from None
                tick()
                continue
            except KilledWorker:
                outcome = lost_worker(started[future])
            except Exception as error:  # a run's own errors come back in its outcome
                raise _stopped(f"{type(error).__name__}: {error}") from error
            del started[future]
            future.release()
            yield outcome
    finally:
        if client.status == "running":
            with suppress(OSError):  # the scheduler may be gone
                client.cancel([*started, parcel])


def _stopped(cause: str) -> InputError:
    return InputError(
        f"The cluster stopped the sweep ({cause}). Check that the scheduler is up, and that it and every worker "
        f"have tndp_abm {__version__}. Then run the sweep again: runs that were saved are kept."
    )


def _run(version: str, token: str, parcel: bytes, run: bytes) -> Outcome:
    if version != __version__:
        raise RuntimeError(f"a worker has tndp_abm {__version__}")
    if getattr(_in_worker, "token", None) != token:
        _in_worker.runner, _in_worker.token = Runner(pickle.loads(zlib.decompress(parcel))), token
    outcome: Outcome = _in_worker.runner(pickle.loads(run))
    return outcome
