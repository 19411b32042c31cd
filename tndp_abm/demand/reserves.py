"""Passengers who have a choice. Each has a *reserve cost*: what her next best thing, such as driving, costs her.

She travels when she expects transit to be cheaper. Reserves are spread so that

    trips = today's trips x exp(-elasticity x (cost - base) / base)

where `base` is her group's cost on today's service. That makes a reserve

    base x (1 - ln(u) / elasticity)

with u evenly spread from 0 to 1 for today's riders, and from 1 to 2 for as many again who might be won.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, frozen, place_in_row, row_of, starts


class Reserves(NamedTuple):
    """One entry for each person, group by group."""

    cost: Floats
    is_new: Bools  #: whether she does not ride today
    crowding: Floats  #: what full vehicles add to her group's cost today, which she expects on a first day too

    def where(self, chosen: Bools | Ints) -> "Reserves":
        return Reserves(floats(self.cost[chosen]), frozen(self.is_new[chosen]), floats(self.crowding[chosen]))


def draw_reserves(riders: Ints, base: Floats, elasticity: float, rng: np.random.Generator) -> tuple[Floats, Bools]:
    """Their `cost` and `is_new`, for groups with so many of today's `riders`. The draws do not depend on `base`."""
    start = starts(2 * riders)
    group = row_of(start)
    place = place_in_row(start)
    is_new = place >= riders[group]
    # Each group spreads evenly over the range, and the groups take turns at where in their steps they stand.
    into_step = (rng.permutation(len(riders)) + rng.random(len(riders))) / max(1, len(riders))
    u = (place + 1 - into_step[group]) / riders[group]
    shuffled = np.lexsort((rng.random(len(u)), is_new, group))
    return floats(base[group] * (1 - np.log(u[shuffled]) / elasticity)), frozen(is_new)
