"""A search that runs beside the page: for frequencies, or for routes."""

import secrets
import threading
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from tndp_abm.core.progress import Progress, ignore_progress
from tndp_abm.design import StopSearch
from tndp_abm.jobs.design_routes import design_routes
from tndp_abm.jobs.optimize import optimize
from tndp_abm.network import Network
from tndp_abm.results import redrawing
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words import changes, findings
from tndp_abm.results.words.answer import headline
from tndp_abm.results.words.numbers import amount, count
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.design_settings import share_of_today
from tndp_abm.scenario.result_folder import chosen_frequencies
from tndp_abm.service.cost import line_costs
from tndp_abm.service.frequencies import plan_at
from tndp_abm.views.app import charts
from tndp_abm.views.app.edits import Edit, Plan, Routes
from tndp_abm.views.app.outlook import MOST_FRESH_SEEDS, Outlook, Outlooks
from tndp_abm.views.app.work import Work

_SECONDS_BETWEEN_UPDATES = 0.25
_ROUTE_EFFORT = 0.3  # a search that someone watches should end within a minute or two


class LiveSearch(ABC):
    """Call `run` in a thread."""

    def __init__(self, work: Work, outlooks: Outlooks, on_change: Callable[[], None]) -> None:
        self.work = work
        self._outlooks = outlooks
        self.id = secrets.token_hex(6)  #: by which a link finds it again
        self.on_change = on_change
        self.best: dict[str, float] = {}  #: frequencies by line, if it seeks those
        self.routes: dict[str, list[tuple[str, str]]] | None = None  #: or each changed route's links, from stop to stop
        self.stage = ""  #: what it is doing besides trying designs
        self.result: Result | None = None
        self.plan: Edit | None = None  #: its answer, if that changes anything
        self.outlook: Outlook | None = None  #: with that edit made
        self.running = True
        self._stop = threading.Event()
        self._updated = 0.0

    def run(self) -> None:
        try:
            self.result = self._search()
            plan, judged = self._answer(self.result)
            if plan:
                self.stage = "Setting the best against today"
                self.outlook = self._outlooks.of(self.work.with_answer(plan)[0], ignore_progress)
                if self.is_like_the_map and judged and judged.difference.seeds and judged.difference.lines:
                    self.outlook.checked = replace(judged, is_search=False)
                self.plan = plan
        except StopSearch:
            pass  # stopped before the first design was done
        finally:
            self.running = False
            self.on_change()

    def stop(self) -> None:
        self._stop.set()

    @property
    def is_ending(self) -> bool:
        return self._stop.is_set() or not self.running

    @property
    def starts_from_today(self) -> bool:
        return self.work.key == self.work.today_key

    @property
    def is_like_the_map(self) -> bool:
        """Whether the map's comparison with today shows the plan's effect alone. A search plans for ordinary days."""
        return self.starts_from_today and not self.work.setup.scenario.settings.disruptions

    @property
    def headline(self) -> str:
        if self.running:
            return "Stopping…" if self._stop.is_set() else f"{self._so_far()} {self.stage}"
        if self.result is None:
            return "Stopped."
        ending = "Finished" if self.result.finished else "Stopped"
        return f"{ending} after {self._tried()}. {self._verdict(self.result)}"

    def _note(self, progress: Progress) -> None:
        if self._note_design(progress):
            self.stage = ""
        elif progress.stage == "busy workers":
            self.stage = "Simulating…"
        elif progress.stage not in ("days", "paths"):
            self.stage = f"{progress.stage.capitalize()}: {progress.done} of {progress.total}"
        if self._stop.is_set():
            raise StopSearch
        if progress.stage != "days" and time.monotonic() - self._updated > _SECONDS_BETWEEN_UPDATES:
            self.on_change()
            self._updated = time.monotonic()

    @abstractmethod
    def trail(self) -> charts.Chart | None: ...

    @abstractmethod
    def notes(self, result: Result) -> list[str]: ...

    @abstractmethod
    def listed(self, result: Result) -> list[changes.ChangeWords]: ...

    @abstractmethod
    def _search(self) -> Result: ...

    @abstractmethod
    def _note_design(self, progress: Progress) -> bool:
        """False if the progress is of something else."""

    @abstractmethod
    def _answer(self, result: Result) -> tuple[Edit | None, Proposal | None]:
        """The edit that makes its plan, and the search's own judgement of that."""

    @abstractmethod
    def _tried(self) -> str: ...

    @abstractmethod
    def _so_far(self) -> str: ...

    @abstractmethod
    def _verdict(self, result: Result) -> str: ...


class TrialCost(NamedTuple):
    total_cost: float
    best_so_far: float


class FrequencySearch(LiveSearch):
    """`optimize`, from the service on the map. Its trials learn for as many days as the map does."""

    def __init__(self, work: Work, outlooks: Outlooks, on_change: Callable[[], None]) -> None:
        super().__init__(work, outlooks, on_change)
        self.trials: list[TrialCost] = []

    def trail(self) -> charts.Chart | None:
        return charts.search_trail(self.trials[:]) if self.trials else None

    def notes(self, result: Result) -> list[str]:
        start = "The search began from your edited service, which these words call today's."
        return findings(result) if self.starts_from_today else [start, *findings(result)]

    def listed(self, result: Result) -> list[changes.ChangeWords]:
        proposal = Proposal.of(result)
        return changes.change_words(proposal) if proposal else []

    def _search(self) -> Result:
        setup = self.work.search_setup
        return optimize(
            self._with_hours_of_today(setup.scenario),
            method=setup.method,
            seed=setup.seed,
            days=setup.days("assign"),
            on_progress=self._note,
            **setup.parts.arguments,
        )

    def _with_hours_of_today(self, scenario: Scenario) -> Scenario:
        """To a search, "90%" is of the service that it starts from. On the page it is of today's."""
        limit = scenario.settings.constraints.service_hours
        if self.starts_from_today or not isinstance(limit, str):
            return scenario
        today = Network(self.work.catalogue.setup(self.work.today_key).scenario)
        hours = share_of_today(limit) * float(line_costs(today, plan_at(today)).hours.sum())
        return scenario.with_settings({"constraints.service_hours": hours})

    def _note_design(self, progress: Progress) -> bool:
        figures = progress.figures
        if "best_frequencies" in figures:
            self.trials.append(TrialCost(figures["total_cost"], figures["best_total_cost"]))
            self.best = dict(figures["best_frequencies"])
        return "best_frequencies" in figures

    def _answer(self, result: Result) -> tuple[Edit | None, Proposal | None]:
        start = result.scenario.frequencies
        chosen = chosen_frequencies(result.scenario, result.summary)
        changed = {line: each for line, each in chosen.items() if each != start.get(line)}
        plan = Plan(frequencies=changed, offsets_s=result.summary.get("offsets_s", {}))
        earlier = [int(edit.about) for edit in self.work.edits if edit.kind == "plan" and edit.about.isdecimal()]
        edit = Edit(f"plan/{max(earlier, default=0) + 1}", plan.model_dump_json(exclude_defaults=True))
        return edit if plan.frequencies or plan.offsets_s else None, Proposal.of(result)

    def _tried(self) -> str:
        return count(len(self.trials), "trial")

    def _so_far(self) -> str:
        if not self.trials:
            return "Trying the present frequencies…"
        return f"Searching: {self._tried()} so far. The best Z, on its own draws, is {amount(self.trials[-1][1])}."

    def _verdict(self, result: Result) -> str:
        if self.outlook and self.is_like_the_map:
            return f"{changes.what_to_do(self.outlook.proposal(None))} {self.outlook.verdict(None)}"
        return headline(result)


class RouteSearch(LiveSearch):
    """`design_routes`, from today's service. The user's changes to the service then apply to the new routes."""

    def __init__(self, work: Work, outlooks: Outlooks, on_change: Callable[[], None]) -> None:
        super().__init__(work, outlooks, on_change)
        self.savings = {0: 0.0}  #: the best by the model that steers, after so many plans
        self.routes = {}

    def trail(self) -> charts.Chart | None:
        return charts.route_trail(dict(self.savings))

    def notes(self, result: Result) -> list[str]:
        start = "The search began from today's service. Your changes to that will apply to the new routes."
        return [] if self.starts_from_today else [start]

    def listed(self, result: Result) -> list[changes.ChangeWords]:
        return [changes.ChangeWords(**change) for change in result.summary["route_design"]["changes"]]

    def _search(self) -> Result:
        setup = self.work.search_setup
        settings = setup.scenario.settings
        own = {
            "constraints.service_hours": settings.constraints.service_hours,
            "search.fresh_seeds": min(MOST_FRESH_SEEDS, settings.search.fresh_seeds),
            "learning.learner": setup.parts.learner if isinstance(setup.parts.learner, str) else None,
        }
        result = design_routes(
            self._today, effort=_ROUTE_EFFORT, seed=setup.seed, settings=own, workers=1, on_progress=self._note
        )
        links = result.table("changed_links").query("when == 'after'")  # the simulation may prefer a smaller step
        self.routes = {
            str(name): list(zip(own["from_stop"], own["to_stop"], strict=True)) for name, own in links.groupby("route")
        }
        return result

    @property
    def _today(self) -> Scenario:
        return self.work.catalogue.setup(self.work.today_key).scenario

    def _note_design(self, progress: Progress) -> bool:
        if progress.stage == "plans":
            self.savings[progress.done] = progress.figures.get("best_saving", 0.0)
            routes: dict[str, list[tuple[str, str]]] = defaultdict(list)
            for name, stops in progress.figures.get("best_routes", ()):
                routes[name] += pairwise(stops)
            self.routes = routes
        return progress.stage == "plans"

    def _answer(self, result: Result) -> tuple[Edit | None, Proposal | None]:
        design = result.summary["route_design"]
        routes = Routes(plan=design["plan"], changed=design["routes_changed"])
        has_own_parts = self.work.setup.parts.custom_names  # which `design_routes` does not take
        edit = Edit("routes", routes.model_dump_json()) if design["changes"] else None
        return edit, None if has_own_parts else redrawing.proposal_of(result)

    def _tried(self) -> str:
        return count(max(self.savings), "plan")

    def _so_far(self) -> str:
        saving = self.savings[max(self.savings)]
        return f"Redrawing: {self._tried()} so far. By a rough model, the best saves passengers {saving:.1%}."

    def _verdict(self, result: Result) -> str:
        on_the_map = f" {self.outlook.verdict(None)}" if self.outlook and self.is_like_the_map else ""
        return redrawing.headline(result) + on_the_map
