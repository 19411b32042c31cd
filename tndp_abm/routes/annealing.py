"""Simulated annealing, for any kind of plan: take every move that lowers the cost, and some that raise it."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.random import Generator

Plan = TypeVar("Plan")


def anneal(
    plan: Plan,
    move: Callable[[Plan, Generator], Plan | None],
    rise: Callable[[Plan, Plan, float], float],
    temperatures: tuple[float, float],
    steps: int,
    rng: Generator,
) -> Iterator[Plan]:
    """The plan after each step. The lower the temperature, the smaller the rises in cost that are taken.

    `move` gives None if it finds nothing to change. `rise(old, new, allowed)` is what the new plan adds to the cost.
    It may stop working that out once it is sure to be more than `allowed`, which is why that is drawn first.
    """
    for temperature in np.geomspace(*temperatures, steps):
        allowed = temperature * rng.standard_exponential()
        moved = move(plan, rng)
        if moved is not None and rise(plan, moved, allowed) <= allowed:
            plan = moved
        yield plan
