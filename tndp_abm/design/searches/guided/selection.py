"""Choosing one alternative for every line at once: a multiple-choice knapsack problem.

minimise    sum of cost_i x_i
such that   each line has one alternative with x_i = 1,
            sum of use_ki x_i <= room_k for each limit k,
            and at most so many lines change
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, ints

_CLOSE_ENOUGH = 0.002  # of the gain
_GRID = 10_000  # steps in a limit's greatest use
_MOST_NODES = 2000  # a limit on time would make the answer depend on the machine


class Knapsack(NamedTuple):
    """One entry for each alternative. Costs and uses count from the present design."""

    line: Ints
    is_change: Bools
    use: Floats  #: a row for each limit
    room: Floats  #: for each limit
    most_changes: int

    def solve(self, cost: Floats) -> Ints | None:
        """The alternatives chosen, in line order, or None if none fit. An infinite cost rules an alternative out."""
        usable = np.flatnonzero(np.isfinite(cost))
        order = usable[np.lexsort((cost[usable], self.line[usable]))]
        lines, first = np.unique(self.line[order], return_index=True)
        cheapest = order[first]
        use = np.vstack([self.use, self.is_change])
        room = np.append(self.room, self.most_changes)
        if (use[:, cheapest].sum(axis=1) <= room).all():
            return ints(cheapest)

        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        # On a grid, no design misses a limit by a hair. HiGHS would say so on stdout, whatever its options.
        greatest = np.maximum(np.abs(self.use).max(axis=1), 1e-9)
        use[:-1] = np.rint(self.use / greatest[:, None] * _GRID) / _GRID
        room[:-1] = (np.floor(self.room / greatest * _GRID + 0.5) + 0.5) / _GRID
        of_line = csr_array((np.ones(len(order)), (np.searchsorted(lines, self.line[order]), np.arange(len(order)))))
        found = milp(
            cost[order] / (np.abs(cost[order]).max() or 1) * 1000,
            integrality=np.ones(len(order)),
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(of_line, 1, 1), LinearConstraint(use[:, order], ub=room)],
            options={"mip_rel_gap": _CLOSE_ENOUGH, "node_limit": _MOST_NODES},
        )
        return None if found.x is None else ints(order[found.x > 0.5])
