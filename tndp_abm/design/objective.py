"""The objective Z as a function of the design (the paper's eq. 1), and the record of every design tried."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import tee
from statistics import fmean

from tndp_abm.assignment import LearningRun
from tndp_abm.assignment.seeds import whole_number
from tndp_abm.core.arrays import Floats
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design.evaluator import Evaluator
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.seeds import replication_seed
from tndp_abm.design.standards import Standard
from tndp_abm.design.trial import Outcome, Trial
from tndp_abm.service import ServicePlan
from tndp_abm.service.cost import operating_cost
from tndp_abm.service.design import Design, DesignLike
from tndp_abm.service.frequencies import frequency_array, plan_at
from tndp_abm.service.groundwork import groundwork_of


@dataclass
class Evaluation:
    """A design that was tried. Its costs are means over its runs."""

    design: Design
    step: float | None  #: the search's step when it first tried the design
    operating_cost: float  #: its part of the objective, so 0 if the operator does not count
    allowed: bool
    runs: dict[int, Outcome] = field(default_factory=dict)  #: by replication
    kept: bool = False  #: whether it has been the best allowed design
    abandons: bool = False  #: whether it withdraws a line that some need, while `costs.unserved` makes that free

    @property
    def user_cost(self) -> float:
        return fmean(run.user_cost for run in self.runs.values())

    @property
    def total_cost(self) -> float:
        """What a search lowers."""
        return fmean(run.net_user_cost for run in self.runs.values()) + self.operating_cost

    @property
    def spending(self) -> float:
        """The operating cost, whether or not it counts."""
        return next(iter(self.runs.values())).operating_cost

    @property
    def denied_boardings(self) -> int:
        return round(fmean(run.denied_boardings for run in self.runs.values()))


class Objective:
    """Call it with a design, or with frequencies, to get Z. It asks the evaluator, and records the answer.

    All designs share `seed`, and the seed of each further replication.
    Without `operator_counts`, Z is the passengers' cost alone. With elastic demand, revenue is taken off it.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        space: SearchSpace,
        *,
        seed: int,
        on_progress: OnProgress = ignore_progress,
        operator_counts: bool = True,
    ) -> None:
        self.evaluator = evaluator
        self.space = space
        self.seed = whole_number("seed", seed, 0)
        self.rules = evaluator.study.scenario.settings.search
        self.evaluations: dict[Design, Evaluation] = {}  #: in the order tried; a new best moves to the end
        self.runs = 0
        self.simulated_days = 0
        self.best: Evaluation | None = None
        self.best_run: LearningRun | None = None  #: on `seed`, if it is at hand
        #: A search with a model of its own may set this. See `other_costs.py`.
        self.best_at_cost_factors: Callable[[Design, Sequence[float]], list[Design]] | None = None
        #: And this, which gives what lifting each standard that binds a design would save.
        self.savings_if_lifted: Callable[[Design], dict[Standard, float] | None] = lambda design: None
        self.replications_are_quiet = False  #: but for the first; see `Trial.quiet`
        self._network = evaluator.study.network
        self._on_progress = on_progress
        self.operator_counts = operator_counts
        self._search_names_best = False
        self._step: float | None = None
        self._upcoming: Iterator[tuple[DesignLike, int]] = iter(())
        self._remaining = 0

    def __call__(self, design: DesignLike, /, *, replication: int = 0) -> float:
        design = self.design(design)
        replication = whole_number("replication", replication, 0)
        if not self._known(design, replication):
            trial = self.trial(design, replication)
            outcome = self.evaluator.evaluate(trial, self._expected())
            self.note(design, replication, outcome, self.evaluator.run_at_hand(trial))
        tried = self.evaluations[design]
        if tried.abandons:
            return math.inf
        return tried.runs[replication].net_user_cost + tried.operating_cost

    @property
    def best_design(self) -> Design:
        """The best allowed design so far, or the start if none has been tried."""
        return self.best.design if self.best else self.design(self.space.start)

    def design(self, wanted: DesignLike) -> Design:
        """This design or these frequencies, checked, and as listed lines can run them."""
        frequencies = frequency_array(self._network, wanted)
        design = wanted.with_frequencies(frequencies) if isinstance(wanted, Design) else frequencies
        return self.space.runnable(design) if self._network.listed.trip_ids else self.space.design(design)

    def plan(self, design: DesignLike, shift_s: float = 0) -> ServicePlan:
        """The trips that a design stands for. Nothing below here sees a design."""
        return plan_at(self._network, design, shift_s=shift_s)

    def trial(self, design: DesignLike, replication: int = 0) -> Trial:
        quiet = self.replications_are_quiet and replication > 0
        return Trial(self.plan(design), replication_seed(self.seed, replication), quiet=quiet)

    def operating_cost(self, design: DesignLike) -> float:
        """The operator's part of this objective. It needs no simulation."""
        return operating_cost(self._network, self.plan(design)) if self.operator_counts else 0.0

    def outcomes(self, trials: Iterable[Trial], stage: str) -> dict[Trial, Outcome]:
        """Runs that are no part of the search, and stay out of its record."""
        distinct = list(dict.fromkeys(trials))
        outcomes = {}
        for trial, outcome in zip(distinct, self.evaluator.evaluate_all(distinct), strict=True):
            outcomes[trial] = outcome
            self._on_progress(Progress(stage, len(outcomes), len(distinct)))
        return outcomes

    def note(self, design: Design, replication: int, outcome: Outcome, run: LearningRun | None = None) -> None:
        """Record a run, unless it is known, and report progress."""
        if self._known(design, replication):
            return
        if design not in self.evaluations:
            operator_pays = outcome.operating_cost if self.operator_counts else 0.0
            abandons = self._abandons(design, outcome)
            allowed = self.space.allows(design) and not abandons
            first_run = {replication: outcome}
            self.evaluations[design] = Evaluation(
                design, self._step, operator_pays, allowed, first_run, abandons=abandons
            )
        tried = self.evaluations[design]
        tried.runs[replication] = outcome
        self.runs += 1
        self.simulated_days += outcome.days
        kept = self._is_new_best(tried)
        if kept:
            self._promote(tried, None if replication else run)
        self._report(tried, kept)

    def keep(self, design: Design) -> None:
        """Name the best design so far. A search that does this is no longer overruled by one lucky run."""
        self._search_names_best = True
        if design not in self.evaluations:
            self(design)
        tried = self.evaluations[design]
        if tried is not self.best:
            self._promote(tried, None)
            self._report(tried, kept=True)

    def announce(self, step: float, upcoming: Iterable[Floats], remaining: int, replication: int = 0) -> None:
        """See `SearchSpace.announce`."""
        self.expect(step, ((frequencies, replication) for frequencies in upcoming), remaining)

    def expect(self, step: float | None, upcoming: Iterable[tuple[DesignLike, int]], remaining: int) -> None:
        """As `announce`, with each design's replication."""
        self._step = step
        self._upcoming = tee(upcoming, 1)[0]
        self._remaining = remaining

    def _expected(self) -> Iterator[Trial]:
        for design, replication in copy(self._upcoming):  # a copy of a tee leaves it unread for the next call
            if not self._known(self.design(design), replication):
                yield self.trial(self.design(design), replication)

    def _known(self, design: Design, replication: int) -> bool:
        return design in self.evaluations and replication in self.evaluations[design].runs

    def _abandons(self, design: Design, outcome: Outcome) -> bool:
        if self._network.settings.costs.unserved or not self.evaluations:
            return False
        today = next(iter(self.evaluations.values()))
        withdraws = bool(((today.design.frequencies > 0) & (design.frequencies == 0)).any())
        return withdraws and outcome.not_carried > next(iter(today.runs.values())).not_carried

    def _is_new_best(self, tried: Evaluation) -> bool:
        if not tried.allowed:
            return False
        if self.best is None:
            return True
        return not self._search_names_best and tried.total_cost < self.best.total_cost

    def _promote(self, tried: Evaluation, run: LearningRun | None) -> None:
        self.best_run = run
        self.best = tried
        tried.kept = True
        today = next(iter(self.evaluations.values()))
        if tried is not today:  # which stays the first row
            self.evaluations[tried.design] = self.evaluations.pop(tried.design)

    def _report(self, tried: Evaluation, kept: bool) -> None:
        best = self.best or tried
        figures = {
            "frequencies": self._by_line(tried.design),
            "total_cost": tried.total_cost,
            "kept": kept,
            "step": self._step,
            "best_frequencies": self._by_line(best.design),
            "best_total_cost": best.total_cost,
        }
        self._on_progress(Progress("designs", self.runs, self.runs + max(1, self._remaining - 1), figures))

    def _by_line(self, design: Design) -> dict[str, float]:
        means = groundwork_of(self._network).bands.line_means(design.frequencies)
        return dict(zip(self._network.line_ids, means.tolist(), strict=True))
