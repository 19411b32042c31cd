"""The frequency search, running beside the page."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from tndp_abm.core.progress import Progress, ignore_progress
from tndp_abm.design import StopSearch
from tndp_abm.jobs.optimize import optimize
from tndp_abm.network import Network
from tndp_abm.results.names import line_names
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.design_settings import share_of_today
from tndp_abm.scenario.result_folder import chosen_frequencies
from tndp_abm.service.cost import line_costs
from tndp_abm.service.frequencies import plan_at
from tndp_abm.views.app.edits import Edit, Plan
from tndp_abm.views.app.outlook import Outlook, Outlooks
from tndp_abm.views.app.work import Work

_SECONDS_BETWEEN_UPDATES = 0.25


class TrialCost(NamedTuple):
    total_cost: float
    best_so_far: float


class LiveSearch:
    """`optimize`, with each trial noted as it ends. Call `run` in a thread.

    Its trials learn for as many days as the map does, so the map gives its answer the same cost.
    """

    def __init__(self, work: Work, outlooks: Outlooks, on_change: Callable[[], None]) -> None:
        self.work = work
        self.names = line_names(work.setup.scenario)
        self._outlooks = outlooks
        self._on_change = on_change
        self.trials: list[TrialCost] = []
        self.best: dict[str, float] | None = None
        self.stage = ""  #: what it is doing besides trying designs
        self.result: Result | None = None
        self.plan: Edit | None = None  #: its answer, if that changes anything
        self.outlook: Outlook | None = None  #: with that edit made
        self.running = True
        self._stop = threading.Event()
        self._updated = 0.0

    def run(self) -> None:
        setup = self.work.search_setup
        try:
            self.result = optimize(
                self._with_hours_of_today(setup.scenario),
                method=setup.method,
                seed=setup.seed,
                days=setup.days("assign"),
                on_progress=self._note,
                **setup.parts.arguments,
            )
            self.best = self.result.frequencies
            self._set_against_today(self.result)
        except StopSearch:
            pass  # stopped before the first design was done
        finally:
            self.running = False

    def stop(self) -> None:
        self._stop.set()

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    @property
    def starts_from_today(self) -> bool:
        return self.work.key == self.work.today_key

    @property
    def is_like_the_map(self) -> bool:
        """Whether the map's comparison with today shows the plan's effect alone. A search plans for ordinary days."""
        return self.starts_from_today and not self.work.setup.scenario.settings.disruptions

    def _with_hours_of_today(self, scenario: Scenario) -> Scenario:
        """To a search, "90%" is of the service that it starts from. On the page it is of today's."""
        limit = scenario.settings.constraints.service_hours
        if self.starts_from_today or not isinstance(limit, str):
            return scenario
        today = Network(self.work.catalogue.setup(self.work.today_key).scenario)
        hours = share_of_today(limit) * float(line_costs(today, plan_at(today)).hours.sum())
        return scenario.with_settings({"constraints.service_hours": hours})

    def _set_against_today(self, result: Result) -> None:
        start = result.scenario.frequencies
        chosen = chosen_frequencies(result.scenario, result.summary)
        changed = {line: each for line, each in chosen.items() if each != start.get(line)}
        plan = Plan(frequencies=changed, offsets_s=result.summary.get("offsets_s", {}))
        if not (plan.frequencies or plan.offsets_s):
            return
        number = max(
            (int(edit.about) for edit in self.work.edits if edit.kind == "plan" and edit.about.isdecimal()), default=0
        )
        edit = Edit(f"plan/{number + 1}", plan.model_dump_json(exclude_defaults=True))
        self.stage = "Setting the best against today"
        outlook = self._outlooks.of(self.work.edited(edit), ignore_progress)
        proposal = Proposal.of(result)
        if self.is_like_the_map and proposal and proposal.difference.seeds and proposal.difference.lines:
            outlook.checked = replace(proposal, is_search=False)
        self.outlook = outlook
        self.plan = edit

    def _note(self, progress: Progress) -> None:
        figures = progress.figures
        if "best_frequencies" in figures:
            self.trials.append(TrialCost(figures["total_cost"], figures["best_total_cost"]))
            self.best = dict(figures["best_frequencies"])
            self.stage = ""
        elif progress.stage not in ("days", "paths"):
            self.stage = f"{progress.stage.capitalize()}: {progress.done} of {progress.total}"
        if self.stopping:
            raise StopSearch
        if progress.stage != "days" and time.monotonic() - self._updated > _SECONDS_BETWEEN_UPDATES:
            self._on_change()
            self._updated = time.monotonic()
