"""A way out of local minima: random designs from all over the space, screened by a Gaussian process.

Z is smooth in the large, as service trades against its cost, and jagged in the small, as a frequency decides
whether a vehicle arrives just when passengers want it. So with x = sqrt(frequency), the kernel is

    k(x, x') = exp(-sum over lines of [((x - x') / (length scale x the line's range))^2 / 2 + jaggedness x (x != x')])

The process is fitted to y = log(Z - least Z + offset), standardised. With K the kernel between the fitted designs
plus their noise, a design has mean k' K^-1 y and variance 1 - k' K^-1 k. Of each batch of random candidates, the
one with the least lower confidence bound, mean - exploration x standard deviation, is run.
"""

from collections.abc import Sequence

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.constraints import DIGITS
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.robust.comparison import Observations
from tndp_abm.service.design import Design

_MOST_FITTED = 600  # the cheapest designs
_LENGTH_SCALE = 0.5
_JAGGEDNESS = 0.04
_OFFSET = 0.04  # as a share of the least Z; the log keeps awful designs from ruling the fit
_JITTER = 1e-4  # keeps K invertible
_EXPLORATION = 1.0
_PARENTS = 8
_BATCH = 40
_CROSSOVER = 0.25  # the chance that a line comes from the second parent
_RANK_DIGITS = 6  # so that a linear algebra library's last bits decide no ranking


class Surrogate:
    """A guess at Z anywhere, on a scale of its own. `noise` is that of a difference between two runs."""

    def __init__(self, space: SearchSpace, seen: Observations, noise: float) -> None:
        fitted = np.argsort(seen.mean_costs, kind="stable")[:_MOST_FITTED]
        self._space = space
        self._seen = set(seen.designs)
        self._fitted = [seen.designs[i] for i in fitted]

        costs = floats(seen.mean_costs)[fitted]
        excess = costs - costs[0] + (_OFFSET * abs(costs[0]) or 1)
        log_excess = np.log(excess)
        scale = max(float(log_excess.std()), 1e-9)
        scaled_noise = min(noise, excess[0]) / excess / scale
        noise_variance = scaled_noise**2 / 2 / floats(seen.runs)[fitted] + _JITTER
        self._inverse = np.linalg.inv(self._kernel(self._fitted) + np.diag(noise_variance))
        self._weights = self._inverse @ (log_excess - log_excess.mean()) / scale

    def cheapest(self, count: int) -> list[Design]:
        """The designs that have been run and look cheapest. One lucky run among dear neighbours counts for little."""
        mean = self._kernel(self._fitted) @ self._weights
        return [self._fitted[i] for i in np.argsort(mean.round(_RANK_DIGITS), kind="stable")[:count]]

    def propose(self, count: int, rng: np.random.Generator) -> list[Design]:
        """Up to `count` new designs, each the most promising of a batch."""
        parents = self.cheapest(_PARENTS)
        proposed: list[Design] = []
        for _ in range(count):
            batch = dict.fromkeys(_offspring(self._space, parents, rng) for _ in range(_BATCH))
            new = [design for design in batch if design not in self._seen and design not in proposed]
            if new:
                proposed.append(new[self._lower_bounds(new).round(_RANK_DIGITS).argmin()])
        return proposed

    def _lower_bounds(self, designs: Sequence[Design]) -> Floats:
        kernel = self._kernel(designs)
        mean = kernel @ self._weights
        variance = np.maximum(0, 1 - (kernel @ self._inverse * kernel).sum(axis=1))
        return floats(mean - _EXPLORATION * np.sqrt(variance))

    def _kernel(self, designs: Sequence[Design]) -> Floats:
        """A row for each of these designs, and a column for each fitted one."""
        x = np.sqrt([design.frequencies for design in designs])
        x_fitted = np.sqrt([design.frequencies for design in self._fitted])
        distance = np.zeros((len(x), len(x_fitted)))
        for line in self._space.free_lines:
            line_range = np.sqrt(self._space.upper[line]) - np.sqrt(self._space.lower[line])
            apart = (x[:, line, None] - x_fitted[:, line]) / (line_range * _LENGTH_SCALE)
            distance += apart**2 / 2 + _JAGGEDNESS * (apart != 0)
        return floats(np.exp(-distance))


def redrawn(space: SearchSpace, frequencies: Floats, lines: Sequence[int], rng: np.random.Generator) -> Design:
    """An allowed design with these lines anywhere in their ranges. Bounds and low frequencies are favoured."""
    low = np.sqrt(space.lower[lines])
    high = np.sqrt(space.upper[lines])
    shares = rng.uniform(-0.1, 1.15, len(lines))  # what falls outside is put on a bound
    drawn = np.maximum(0, low + (high - low) * shares) ** 2
    trial = frequencies.copy()
    trial[lines] = np.round(np.rint(drawn / space.min_step) * space.min_step, DIGITS)
    return space.repaired_design(trial, keep=lines[0])


def _offspring(space: SearchSpace, parents: Sequence[Design], rng: np.random.Generator) -> Design:
    """A uniform crossover of two good designs, with a few lines drawn anew."""
    first, second = (parents[i].frequencies for i in rng.integers(len(parents), size=2))
    child = np.where(rng.random(len(first)) < _CROSSOVER, second, first)
    shuffled = rng.permutation(space.free_lines)
    mutated = shuffled[: rng.geometric(0.5)]
    return redrawn(space, child, mutated.tolist(), rng)
