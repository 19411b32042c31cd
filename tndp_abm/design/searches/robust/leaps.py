"""The way out of local minima: far moves, sifted by a regression on every run so far.

Z is smooth in the large, as service trades against its cost, and jagged in the small, as a frequency decides
whether a vehicle arrives just when passengers want it. So the regression, a Gaussian process, takes two
designs to be alike if their frequencies are near, and more so for each line on which they are equal.
"""

from collections.abc import Sequence

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.constraints import DIGITS
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.trial import Design

_MOST_DESIGNS = 600  # that are fitted: the cheapest
_REACH = 0.5  # share of a line's range over which Z is taken to be smooth
_JAGGEDNESS = 0.04  # likeness lost for each line that differs at all
_DETAIL = 0.04  # Z is fitted on a log scale that starts at this share of it, so that awful designs do not rule the fit
_PARENTS = 8
_SIFTED = 40  # random leaps for each that is run
_DARING = 1.0  # standard deviations of doubt that count in a leap's favour


class Landscape:
    """A guess at Z anywhere, on a scale of its own, from designs with their mean Z and number of runs."""

    def __init__(
        self, space: SearchSpace, designs: Sequence[Design], costs: Sequence[float], runs: Sequence[int], noise: float
    ) -> None:
        order = np.argsort(costs, kind="stable")[:_MOST_DESIGNS]
        self.space, self.known, self._designs = space, set(designs), [designs[i] for i in order]
        z = floats(costs)[order]
        excess = z - z[0] + (_DETAIL * abs(z[0]) or 1)
        height = np.log(excess)
        scale = max(float(height.std()), 1e-9)
        blur = (min(noise, excess[0]) / excess / scale) ** 2 / 2 / floats(runs)[order] + 1e-4
        self._inverse = np.linalg.inv(self._likeness(self._designs) + np.diag(blur))
        self._weights = self._inverse @ (height - height.mean()) / scale

    def leaders(self, count: int) -> list[Design]:
        """The designs that have been run and look cheapest. One lucky run among dear neighbours counts for little."""
        fitted = self._likeness(self._designs) @ self._weights
        return [self._designs[i] for i in np.argsort(fitted.round(6), kind="stable")[:count]]

    def leaps(self, count: int, rng: np.random.Generator) -> list[Design]:
        """Up to `count` new designs, each the most promising of a handful of random leaps from the leaders."""
        parents, chosen = self.leaders(_PARENTS), list[Design]()
        for _ in range(count):
            drawn = dict.fromkeys(_leap(self.space, parents, rng) for _ in range(_SIFTED))
            if new := [design for design in drawn if design not in self.known and design not in chosen]:
                likeness = self._likeness(new)
                doubt = np.sqrt(np.maximum(0, 1 - (likeness @ self._inverse * likeness).sum(axis=1)))
                chosen.append(new[int((likeness @ self._weights - _DARING * doubt).round(6).argmin())])
        return chosen

    def _likeness(self, designs: Sequence[Design]) -> Floats:
        """Between each of these designs and each fitted one, from 0 to 1."""
        distance = np.zeros((len(designs), len(self._designs)))
        ours, theirs = np.sqrt(designs), np.sqrt(self._designs)
        for line in self.space.free_lines:
            span = np.sqrt(self.space.upper[line]) - np.sqrt(self.space.lower[line])
            apart = (ours[:, line, None] - theirs[:, line]) / (span * _REACH)
            distance += apart**2 / 2 + _JAGGEDNESS * (apart != 0)
        return floats(np.exp(-distance))


def redrawn(space: SearchSpace, design: Sequence[float], lines: Sequence[int], rng: np.random.Generator) -> Design:
    """An allowed design with these lines anywhere in their ranges. Bounds and low frequencies are favoured."""
    trial = np.array(design)
    low, high = np.sqrt(space.lower[lines]), np.sqrt(space.upper[lines])
    anywhere = np.maximum(0, low + (high - low) * rng.uniform(-0.1, 1.15, len(lines))) ** 2
    trial[lines] = np.round(np.rint(anywhere / space.min_step) * space.min_step, DIGITS)
    return tuple(space.repaired(trial, keep=lines[0]).tolist())


def _leap(space: SearchSpace, parents: Sequence[Design], rng: np.random.Generator) -> Design:
    """A blend of two good designs, with a few lines drawn anew."""
    first, second = (parents[i] for i in rng.integers(len(parents), size=2))
    blend = np.where(rng.random(len(first)) < 0.25, second, first)
    return redrawn(space, blend.tolist(), rng.permutation(space.free_lines)[: rng.geometric(0.5)].tolist(), rng)
