"""A search's randomness: the seeds that it derives from its own, and the even draws of its quiet runs."""

from itertools import cycle
from typing import Any

import numpy as np

_REPLICATIONS = 0
_FRESH = 1
_PLASTIC = 1.2207440846057596  # x^4 = x + 1, whose inverse powers spread points evenly over a cube


class EvenDraws(np.random.Generator):
    """Each passenger's draw is uniform, but a group's are spread evenly, so about the expected number make each choice.

    Passenger i gets (a random start + i x step) mod 1. Path, interval and time within it each have their own step.
    """

    def __init__(self, bit_generator: np.random.BitGenerator) -> None:
        super().__init__(bit_generator)
        self._steps = cycle(_PLASTIC ** -np.arange(1, 4))

    def random(self, size: int) -> Any:  # type: ignore[override]
        return (super().random() + next(self._steps) * np.arange(size)) % 1


def replication_seed(seed: int, replication: int) -> int:
    """The seed that every design meets in this replication. The first is the search's own."""
    return _derived(seed, _REPLICATIONS, replication) if replication else seed


def fresh_seeds(seed: int, count: int) -> list[int]:
    """Seeds that no replication of the search has used."""
    return [_derived(seed, _FRESH, number) for number in range(count)]


def _derived(seed: int, stream: int, number: int) -> int:
    state = np.random.SeedSequence(seed, spawn_key=(stream, number)).generate_state(1, np.uint64)
    return int(state[0]) // 2  # so that it fits a signed 64-bit integer
