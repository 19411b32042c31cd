"""Choosing one alternative for every line at once: a multiple-choice knapsack problem.

minimise    sum of cost_i x_i
such that   each line has one alternative with x_i = 1,
            sum of use_ki x_i <= room_k for each limit k,
            a line that changes as another's partner does nothing else,
            and at most so many lines change
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, ints

_CLOSE_ENOUGH = 0.002  # of the gain
_MOST_NODES = 2000  # a limit on time would make the answer depend on the machine
_STDOUT = 1
_stdout_lock = threading.Lock()


class Knapsack(NamedTuple):
    """One entry for each alternative. Costs and uses count from the present design."""

    line: Ints
    is_change: Bools
    use: Floats  #: a row for each limit
    room: Floats  #: for each limit
    most_changes: int
    partners: Floats  #: a row for each partner: 1 where it changes as one, and -1 where it stays as it is

    def solve(self, cost: Floats) -> Ints | None:
        """The alternatives chosen, in line order, or None if none fit. An infinite cost rules an alternative out."""
        usable = np.flatnonzero(np.isfinite(cost))
        order = usable[np.lexsort((cost[usable], self.line[usable]))]
        lines, first = np.unique(self.line[order], return_index=True)
        cheapest = order[first]
        use = np.vstack([self.use, self.partners, self.is_change])
        room = np.concatenate([self.room, np.zeros(len(self.partners)), [self.most_changes]])
        if (use[:, cheapest].sum(axis=1) <= room).all():
            return ints(cheapest)

        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        of_line = csr_array((np.ones(len(order)), (np.searchsorted(lines, self.line[order]), np.arange(len(order)))))
        with _without_stdout():
            found = milp(
                cost[order] / (np.abs(cost[order]).max() or 1) * 1000,
                integrality=np.ones(len(order)),
                bounds=Bounds(0, 1),
                constraints=[LinearConstraint(of_line, 1, 1), LinearConstraint(use[:, order], ub=room)],
                options={"mip_rel_gap": _CLOSE_ENOUGH, "node_limit": _MOST_NODES},
            )
        return None if found.x is None else ints(order[found.x > 0.5])


@contextmanager
def _without_stdout() -> Iterator[None]:
    """HiGHS now and then prints a line of its own debugging, from C and whatever its options say."""
    with _stdout_lock, Path(os.devnull).open("wb") as nowhere, os.fdopen(os.dup(_STDOUT), "wb") as original:
        os.dup2(nowhere.fileno(), _STDOUT)
        try:
            yield
        finally:
            os.dup2(original.fileno(), _STDOUT)
