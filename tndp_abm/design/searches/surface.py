"""A guess at Z anywhere, from all the runs so far: a Gaussian process. Each run then also tells of its neighbours.

Z is smooth in the large, as service trades against its cost, and jagged in the small, as a frequency decides whether a
vehicle arrives just when passengers want it. With x = sqrt(frequency) as a share of its line's range, two designs
whose squared distance is d, and which differ on n lines, have the covariance

    exp(-2 d) + 0.36 exp(-0.8 n)

A run adds its own noise, and its seed's, as a seed that is dear for one design tends to be dear for all. Those two
variances, and the scale of the whole, are the likeliest for the runs at hand. What is fitted is
log(Z - least Z + a tenth of that), so that awful designs do not rule the fit.
"""

from collections.abc import Sequence
from itertools import product
from statistics import mode
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.objective import Objective
from tndp_abm.service.design import Design

_MOST_RUNS = 400  # the cheapest are fitted
_JAGGED = 0.36
_OFFSET = 0.1
_RUN_VARIANCES = (0.001, 0.03, 0.12, 0.4)
_SEED_VARIANCES = (0.03, 10.0)
_LEVEL_VARIANCE = 100.0  # nothing is known of the level of Z
_RANK_DIGITS = 6  # so that a linear algebra library's last bits decide no ranking


class _Fit(NamedTuple):
    misfit: float  #: minus twice the log likelihood, but for a constant
    scale: float
    covariance: Floats
    of_seeds: Floats  #: their part of it


class Surface:
    """Fitted to the runs of allowed designs. Its costs are on a scale of its own."""

    def __init__(self, objective: Objective) -> None:
        space = objective.space
        self._lines = space.free_lines
        self._range = np.sqrt(space.upper[self._lines]) - np.sqrt(space.lower[self._lines])
        runs = [
            (objective(tried.design, replication=replication), replication, tried.design)
            for tried in objective.evaluations.values()
            if tried.allowed
            for replication in tried.runs
        ]
        costs, replications, designs = zip(*sorted(runs, key=lambda run: run[0])[:_MOST_RUNS], strict=True)
        self._tried = list(dict.fromkeys(designs))
        self._x = self._positions(designs)

        excess = floats(costs) - costs[0] + (_OFFSET * abs(costs[0]) or 1)
        y = np.log(excess) - np.log(excess).mean()
        same_seed = np.equal.outer(replications, replications)
        seeds = [_LEVEL_VARIANCE + variance * same_seed for variance in _SEED_VARIANCES]
        of_designs = self._covariance(self._x)
        fits = (_fit(y, of_designs, of_seeds, of_run) for of_seeds, of_run in product(seeds, _RUN_VARIANCES))
        fit = min(fits, key=lambda fit: round(fit.misfit, _RANK_DIGITS))
        self._inverse = np.linalg.inv(fit.covariance)
        self._weights = self._inverse @ y / fit.scale
        # Costs are guessed for the seed that most runs met.
        self._of_seed = fit.of_seeds[replications.index(mode(replications))]

    def cheapest(self, count: int) -> list[Design]:
        """Of the designs that have been run. One lucky run among dear neighbours counts for little."""
        return self.ranked(self._tried, hope=-0.5)[:count]

    def ranked(self, designs: Sequence[Design], hope: float) -> list[Design]:
        """The cheapest first, if each cost `hope` standard deviations less than is expected."""
        covariance = self._covariance(self._positions(designs)) + self._of_seed
        variance = 1 + _JAGGED + self._of_seed.max() - (covariance @ self._inverse * covariance).sum(axis=1)
        bound = covariance @ self._weights - hope * np.sqrt(np.maximum(variance, 0))
        return [designs[i] for i in np.argsort(bound.round(_RANK_DIGITS), kind="stable")]

    def _positions(self, designs: Sequence[Design]) -> Floats:
        return floats(np.sqrt([design.frequencies[self._lines] for design in designs]) / self._range)

    def _covariance(self, x: Floats) -> Floats:
        """A row for each of these positions, and a column for each fitted run."""
        distance, differing = np.zeros((2, len(x), len(self._x)))
        for line in range(len(self._lines)):
            apart = x[:, line, None] - self._x[:, line]
            distance += apart**2
            differing += apart != 0
        return floats(np.exp(-2 * distance) + _JAGGED * np.exp(-0.8 * differing))


def _fit(y: Floats, of_designs: Floats, of_seeds: Floats, of_run: float) -> _Fit:
    from scipy.linalg import solve_triangular

    covariance = of_designs + of_seeds + of_run * np.eye(len(y))
    root = np.linalg.cholesky(covariance)
    variance = max(float((solve_triangular(root, y, lower=True) ** 2).mean()), 1e-18)
    return _Fit(len(y) * np.log(variance) + 2 * np.log(root.diagonal()).sum(), variance**0.5, covariance, of_seeds)
