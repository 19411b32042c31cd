"""A way out of local minima: random designs from all over the space, screened by the surface of the runs so far."""

from collections.abc import Container, Sequence

import numpy as np

from tndp_abm.core.arrays import Floats
from tndp_abm.design.choices import DIGITS
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.surface import Surface
from tndp_abm.service.design import Design

_HOPE = 1.0  # standard deviations
_PARENTS = 8
_BATCH = 40
_CROSSOVER = 0.25  # the chance that a line comes from the second parent


def promising(
    space: SearchSpace, surface: Surface, tried: Container[Design], count: int, rng: np.random.Generator
) -> list[Design]:
    """Up to `count` new designs, each the most promising of a batch."""
    parents = surface.cheapest(_PARENTS)
    proposed: list[Design] = []
    for _ in range(count):
        batch = dict.fromkeys(_offspring(space, parents, rng) for _ in range(_BATCH))
        new = [design for design in batch if design not in tried and design not in proposed]
        if new:
            proposed.append(surface.ranked(new, _HOPE)[0])
    return proposed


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
