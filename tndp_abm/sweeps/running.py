"""Carrying out a plan: do what is missing, and save each run as it ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory
from tndp_abm.assignment.parts import name_of
from tndp_abm.assignment.seeds import whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.demand.cost import CostFunction
from tndp_abm.design import Search
from tndp_abm.execution.cluster import connection
from tndp_abm.execution.launch import check_one_place, workers_for
from tndp_abm.execution.threads import usable_cores
from tndp_abm.execution.workers import LostWorker, Workers, packed
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.sweeps.folder import SweepFolder, take_folder
from tndp_abm.sweeps.own_parts import Measures
from tndp_abm.sweeps.plan import Plan, Run, make_plan
from tndp_abm.sweeps.result import SweepResult, manifest_of
from tndp_abm.sweeps.runner import Abandoned, Outcome, Outcomes, Runner
from tndp_abm.sweeps.scenarios import Source
from tndp_abm.sweeps.sweep_file import is_sweep_file, plan_from_file
from tndp_abm.sweeps.variables import PARTS

if TYPE_CHECKING:
    import pandas as pd

    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

_NOT_IN_A_PLAN = ("source", "out", "workers", "scheduler", "on_progress")


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep.

    Args:
        result: the runs that had ended, which the exception keeps under this name.

    Example:
        >>> try:
        ...     result = tndp.sweep("one-line", days=2, engine="compiled")
        ... except tndp.SweepInterrupted as interruption:
        ...     result = interruption.result
    """

    def __init__(self, result: SweepResult) -> None:
        super().__init__("The sweep was interrupted. This exception's `result` has the runs that had ended.")
        self.result = result


def sweep(
    source: Source | None = None,
    *,
    grid: Mapping[str, Iterable[Any]] | None = None,
    points: Iterable[Mapping[str, Any]] | pd.DataFrame | None = None,
    sample: Mapping[str, Any] | None = None,
    replications: int | None = None,
    job: str | None = None,
    frequencies: Frequencies | None = None,
    settings: Mapping[str, Any] | None = None,
    learner: str | LearnerFactory | None = None,
    method: str | Search | None = None,
    days: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction | None = None,
    measures: Measures | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    on_progress: OnProgress = ignore_progress,
) -> SweepResult:
    """Run `assign` or `optimize` at every combination of `points`, `grid` and `sample`.

    A variable is any setting, "frequency", "frequency.LINE", a line's column such as "lines.A.capacity", "scenario",
    "method", one of your own parts such as "vehicle_class", or an attribute of one, such as "vehicle_class.hold_s".
    One that can change nothing is refused. A run that fails raises nothing: see the result's `failed`.

    Args:
        source: a scenario; a result, for its plan; a list or dictionary of those; a function that makes one, whose
            arguments are then variables; or a sweep file or example, whose keys the other arguments replace.
        grid: each variable's values, such as `{"demand.scale": [1, 2], "learner": ["ce", "msa"]}`.
        points: an explicit list, such as `[{"frequency": 6}, {"frequency": 10, "frequency.A": 4}]`.
        sample: such as `{"method": "sobol", "size": 64, "ranges": {"demand.scale": [1, 5]}}`.
        replications: runs at each point; 1 by default. Replication r, from 0, has `seed + r` at every point.
        job: "assign" (the default) or "optimize".
        frequencies, settings, learner, method, days, seed, engine: as for the job, at every point.
        passenger_class, vehicle_class, cost, on_progress: as for `assign`.
        measures: further columns, as functions of a run's `Result`: `{"late": lambda result: ...}`.
        out: a folder where each run is saved as it ends. The same call again repeats one saved run, to see that
            the rest still hold, and then does only what is missing.
        workers: local processes; by default one for each core.
            The tables are the same for any number.
        scheduler: a `dask.distributed.Client`, or a scheduler's address, in place of local processes.

    Returns:
        A row for each run, and each point's means.

    Example:
        >>> result = tndp.sweep("one-line", grid={"frequency": [4, 8]}, days=2, engine="compiled", workers=1)
        >>> result.runs["frequency"].tolist()
        [4, 8]
    """
    request = {key: value for key, value in locals().items() if value is not None and key not in _NOT_IN_A_PLAN}
    if is_sweep_file(source):
        plan = plan_from_file(source, request, on_progress)
    else:
        plan = make_plan(request | {"scenario": source}, on_progress)
    return carry_out(plan, None if out is None else Path(out), workers, scheduler, on_progress)


def count_workers(workers: int | None, scheduler: Any) -> int:
    check_one_place(workers is not None, scheduler)
    return usable_cores() if workers is None else whole_number("workers", workers, 1)


def runs_to_do(plan: Plan, ended: Outcomes) -> list[Run]:
    """Those that are missing, and those that failed: the cause may have passed."""
    succeeded = {key for key, outcome in ended.items() if outcome.summary is not None}
    return [run for run in plan.runs() if (run.point, run.replication) not in succeeded]


def carry_out(
    plan: Plan, out: Path | None, workers: int | None, scheduler: Any, on_progress: OnProgress
) -> SweepResult:
    """Do the runs that `out` lacks, once it has shown that those it holds are still true."""
    count = count_workers(workers, scheduler)
    if scheduler is not None or min(count, len(plan)) > 1:
        parts = plan.job.cases[0].parts
        packed((parts, plan.job.measures, [plan.values(n) for n in range(len(plan.points))]))  # before a folder is made
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connection(scheduler))
        folder = None
        if out:
            stack.enter_context(take_folder(out))
            folder = SweepFolder(out, plan)
        ended = folder.ended if folder else {}
        runs = runs_to_do(plan, ended)
        reused = len(plan) - len(runs)
        done = reused

        def tick() -> None:
            on_progress(Progress("runs", done, len(plan)))

        runner = Runner(plan.job)
        here = partial(runner, on_progress=partial(_tick_within_a_run, tick))
        pool = stack.enter_context(workers_for(runner, count=min(count, len(runs)), scheduler=client, here=here))
        if folder and reused:
            repeated = _runs_to_repeat(plan, ended)
            for outcome in _outcomes(pool, repeated, tick):
                _confirm(folder, outcome)
            folder.store.announce_reuse(reused, len(repeated))
        result = SweepResult(manifest_of(plan), ended, reused)  # its tables are made on first use
        try:
            with folder.saving(result) if folder else nullcontext(lambda entry: None) as save:
                tick()
                for outcome in _outcomes(pool, runs, tick):
                    save(outcome._asdict())
                    ended[outcome.point, outcome.replication] = outcome
                    done += 1
                    tick()
        except KeyboardInterrupt:
            raise SweepInterrupted(result) from None
    return result


def _runs_to_repeat(plan: Plan, ended: Outcomes) -> list[Run]:
    """A saved run for each learner and search. It is the one whose passengers pay most: crowds use the most code."""
    user_costs = {key: outcome.summary["user_cost"] for key, outcome in ended.items() if outcome.summary}
    saved = [run for run in plan.runs() if (run.point, run.replication) in user_costs]
    dearest: dict[tuple[str, ...], Run] = {}
    for run in sorted(saved, key=lambda run: user_costs[run.point, run.replication], reverse=True):
        dearest.setdefault(tuple(name_of(run.values[part]) for part in PARTS if part in run.values), run)
    return list(dearest.values())


def _confirm(folder: SweepFolder, again: Outcome) -> None:
    if again.summary is None:
        raise InputError(
            f"A run saved in {folder.store.place} (point {again.point}) was run again, to see that the saved runs "
            f"still hold, and failed: {again.error} Mend that, or name another folder."
        )
    folder.store.confirm(folder.ended[again.point, again.replication].summary or {}, again.summary)


def _tick_within_a_run(tick: Callable[[], None], _: Progress) -> None:
    try:
        tick()
    except Exception as error:  # the caller's own, and no fault of the run
        raise Abandoned(error) from None


def _outcomes(pool: Workers[Run, Outcome], runs: list[Run], tick: Callable[[], None]) -> Iterator[Outcome]:
    """Each run's outcome as it ends."""
    try:
        for ended in pool.each(runs, tick):
            if isinstance(ended.error, LostWorker):
                yield Outcome(ended.task.point, ended.task.replication, error=str(ended.error))
            else:
                yield ended.result()
    except Abandoned as reason:
        raise reason.args[0] from None
