"""Deciding between designs whose Z is noisy, with as few runs as will do.

Sequential paired comparison on common random numbers. Replication n has the same seed for every design, and

    d_n = Z(challenger, n) - Z(incumbent, n)        standard error = noise / sqrt(replications so far)

Replications are added until mean(d) is clearly on one side of 0. The noise is pooled over recent comparisons.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import fmean

import numpy as np

from tndp_abm.design.objective import Objective
from tndp_abm.service.design import Design

# Most challengers lose, and a good one that is dropped can still reach the final, so dropping is the quicker.
_ERRORS_BEHIND_TO_LOSE = 0.3
_ERRORS_AHEAD_TO_WIN = 1.5
_COMPARISONS_POOLED = 30


class PairedComparison:
    """Compares designs on up to `replications` seeds, and counts the search's runs against `run_budget`."""

    def __init__(self, objective: Objective, replications: int, run_budget: int) -> None:
        self.objective = objective
        self.replications = replications
        self.run_budget = run_budget
        self._variances: deque[float] = deque(maxlen=_COMPARISONS_POOLED)  # of d, in recent close comparisons
        self._step: float | None = None
        self._upcoming: Sequence[Design] = ()

    @property
    def share_spent(self) -> float:
        return self.objective.runs / self.run_budget

    @property
    def noise(self) -> float:
        """The standard deviation, from seed to seed, of the difference between two designs' Z."""
        return math.sqrt(fmean(self._variances)) if self._variances else math.inf

    def expect(self, step: float | None, upcoming: Sequence[Design]) -> None:
        """Say which designs are likely to be tried next."""
        self._step = step
        self._upcoming = upcoming
        self._announce(())

    def beats(self, challenger: Design, incumbent: Design) -> bool:
        """Whether the challenger is the cheaper. Seeds are added while that is in doubt."""
        if challenger == incumbent:
            return False
        differences: list[float] = []
        for replication in range(self.replications):
            self._announce([(incumbent, replication)])
            challenger_cost = self.objective(challenger, replication=replication)
            incumbent_cost = self.objective(incumbent, replication=replication)
            differences.append(challenger_cost - incumbent_cost)
            if self._is_decided(differences):
                break
        if len(differences) > 1:
            self._variances.append(float(np.var(differences, ddof=1)))
        return fmean(differences) < 0

    def successive_halving(self, designs: Sequence[Design], seeds: int) -> Design:
        """All run on the same seeds, the dearer half drops out, and the rest get more seeds, until one is left."""
        left = list(designs)
        while len(left) > 1:
            self._announce([(design, n) for n in range(seeds) for design in left])
            costs = np.array([[self.objective(design, replication=n) for design in left] for n in range(seeds)])
            cheapest_first = np.argsort(costs.mean(axis=0), kind="stable")
            left = [left[i] for i in cheapest_first[: math.ceil(len(left) / 2)]]
            seeds += min(seeds, self.replications)
        return left[0]

    def _is_decided(self, differences: list[float]) -> bool:
        mean = fmean(differences)
        error = self.noise / math.sqrt(len(differences))
        if mean >= _ERRORS_BEHIND_TO_LOSE * error:
            return True
        if len(differences) < 2:  # nothing wins on one run
            return False
        return math.isinf(error) or mean < -_ERRORS_AHEAD_TO_WIN * error

    def _announce(self, first: Iterable[tuple[Design, int]]) -> None:
        upcoming = chain(first, ((design, 0) for design in self._upcoming))
        self.objective.expect(self._step, upcoming, self.run_budget - self.objective.runs)
