"""What the two kinds of route design share: where the search runs, how it is stopped, and its result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from tndp_abm.core.progress import OnProgress
from tndp_abm.design import StopSearch
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.execution.launch import workers_for
from tndp_abm.execution.workers import Task, Value, Workers
from tndp_abm.jobs.assign import assign
from tndp_abm.jobs.optimize import SearchInterrupted
from tndp_abm.results.result import LazyTable, Result
from tndp_abm.scenario import Scenario

_STOPPED = "The search was stopped early, so these are only the best routes so far."


@dataclass
class RouteSearch:
    effort: float
    seed: int
    workers: int
    scheduler: Any
    on_progress: OnProgress
    move: Any = None  #: the user's own
    score: Any = None
    stop: BaseException | None = None

    def workers_for(self, work: Callable[[Task], Value]) -> AbstractContextManager[Workers[Task, Value]]:
        return workers_for(work, count=self.workers, scheduler=self.scheduler)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        try:
            with plain_interrupts():
                yield
        except (KeyboardInterrupt, StopSearch) as reason:
            self.stop = reason

    def result(self, scenario: Scenario, design: Mapping[str, Any], tables: Mapping[str, LazyTable]) -> Result:
        """A run of the new routes, with what the search found. After Ctrl-C it is raised."""
        run = assign(scenario, seed=self.seed, engine="compiled")
        summary = run.summary | {"route_design": {**design, "effort": self.effort}, "finished": self.stop is None}
        summary["warnings"] = [_STOPPED] * (self.stop is not None) + run.warnings
        own = {name: partial(run.table, name) for name in run.table_names}
        result = Result(run.scenario, summary, {**own, **tables}, run.day)
        if isinstance(self.stop, KeyboardInterrupt):
            raise SearchInterrupted(result) from None
        return result
