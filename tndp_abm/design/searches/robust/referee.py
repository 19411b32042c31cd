"""Deciding between designs whose Z is noisy, with as few runs as will do."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import fmean

import numpy as np

from tndp_abm.design.objective import Objective
from tndp_abm.design.trial import Design

# A challenger that is this many standard errors behind is dropped, and one this far ahead wins.
# Most challengers lose, and a good one that is dropped can still reach the final, so dropping is the quicker.
_BEHIND, _AHEAD = 0.3, 1.5


class Referee:
    """Compares designs on common random numbers: replication n has the same seed for every design."""

    def __init__(self, objective: Objective, replications: int, runs: int) -> None:
        self.objective, self.replications, self.runs = objective, replications, runs
        self._variances: deque[float] = deque(maxlen=30)  # of the difference in Z, in recent close comparisons
        self._step: float | None = None
        self._upcoming: Sequence[Design] = ()

    @property
    def spent(self) -> float:
        """The share of the runs that has been used."""
        return self.objective.runs / self.runs

    @property
    def noise(self) -> float:
        """The standard deviation, from seed to seed, of the difference between two designs' Z."""
        return math.sqrt(fmean(self._variances)) if self._variances else math.inf

    def expect(self, step: float | None, upcoming: Sequence[Design]) -> None:
        """Say which designs are likely to be tried next."""
        self._step, self._upcoming = step, upcoming
        self._announce(())

    def beats(self, challenger: Design, holder: Design) -> bool:
        """Whether the challenger is the cheaper. Seeds are added while that is in doubt."""
        if challenger == holder:
            return False
        margins: list[float] = []
        for replication in range(self.replications):
            self._announce([(holder, replication)])
            margins.append(self._margin(challenger, holder, replication))
            mean, error = fmean(margins), self.noise / math.sqrt(len(margins))
            if len(margins) > 1 and (math.isinf(error) or mean < -_AHEAD * error):
                break
            if mean >= _BEHIND * error:
                break
        if len(margins) > 1:
            self._variances.append(float(np.var(margins, ddof=1)))
        return mean < 0

    def final(self, designs: Sequence[Design], seeds: int) -> Design:
        """Successive halving: all run on the same seeds, the dearer half drops out, and the rest get more seeds."""
        field = list(designs)
        while len(field) > 1:
            self._announce([(design, n) for n in range(seeds) for design in field])
            costs = np.array([[self.objective(design, replication=n) for design in field] for n in range(seeds)])
            field = [field[i] for i in np.argsort(costs.mean(axis=0), kind="stable")[: (len(field) + 1) // 2]]
            seeds += min(seeds, self.replications)
        return field[0]

    def standings(self) -> tuple[list[Design], list[float], list[int]]:
        """Every allowed design so far, with its mean Z and its number of runs.

        A seed that is dear for one design tends to be dear for all, so each seed's own effect is taken out.
        """
        tried = [entry for entry in self.objective.evaluations.values() if entry.allowed]
        excess: dict[int, list[float]] = {}
        for entry in tried:
            for replication, run in entry.runs.items():
                excess.setdefault(replication, []).append(run.user_cost - entry.runs[0].user_cost)
        effect = {replication: fmean(values) for replication, values in excess.items()}
        means = [entry.total_cost - fmean(effect[n] for n in entry.runs) for entry in tried]
        return [entry.frequencies for entry in tried], means, [len(entry.runs) for entry in tried]

    def _margin(self, challenger: Design, holder: Design, replication: int) -> float:
        return self.objective(challenger, replication=replication) - self.objective(holder, replication=replication)

    def _announce(self, first: Iterable[tuple[Design, int]]) -> None:
        upcoming = chain(first, ((design, 0) for design in self._upcoming))
        self.objective.expect(self._step, upcoming, self.runs - self.objective.runs)
