"""The seeds that a search derives from its own, in separate streams of a numpy `SeedSequence`."""

import numpy as np

_REPLICATIONS = 0
_FRESH = 1


def replication_seed(seed: int, replication: int) -> int:
    """The seed that every design meets in this replication. The first is the search's own."""
    return _derived(seed, _REPLICATIONS, replication) if replication else seed


def fresh_seeds(seed: int, count: int) -> list[int]:
    """Seeds that no replication of the search has used."""
    return [_derived(seed, _FRESH, number) for number in range(count)]


def _derived(seed: int, stream: int, number: int) -> int:
    state = np.random.SeedSequence(seed, spawn_key=(stream, number)).generate_state(1, np.uint64)
    return int(state[0]) // 2  # so that it fits a signed 64-bit integer
