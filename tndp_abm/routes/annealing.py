"""Simulated annealing, for any kind of plan: take every move that lowers the cost, and some that raise it."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.random import Generator

Plan = TypeVar("Plan")


def anneal(
    plan: Plan,
    step: Callable[[Plan, float, Generator], Plan | None],
    temperatures: tuple[float, float],
    steps: int,
    rng: Generator,
) -> Iterator[Plan]:
    """The plan after each step. The lower the temperature, the smaller the rises in cost that are taken.

    `step(plan, allowed, rng)` changes the plan at random, and gives None if that adds more than `allowed` to its cost.
    It may stop working out the cost once it is sure of that, which is why `allowed` is drawn first.
    """
    for temperature in np.geomspace(*temperatures, steps):
        plan = step(plan, temperature * rng.standard_exponential(), rng) or plan
        yield plan
