import pytest


def each_seed(quick, in_all):
    """Run a test with each seed. Those after the first few are marked slow."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, in_all)]
    return pytest.mark.parametrize("seed", [*range(quick), *slow])
