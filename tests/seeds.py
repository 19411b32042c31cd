import pytest


def slow(*cases):
    """Cases of a test that run only with `-m slow`."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


def each_seed(quick, in_all=0):
    """Run a test with each seed. Those after the `quick` ones are marked slow."""
    return pytest.mark.parametrize("seed", [*range(quick), *slow(*range(quick, in_all))])
