"""Pricing a day without pricing everything again.

On one timetable, a path's prices are the same on all days on which no vehicle of its lines meets a capacity limit
where it boards. On a real network that is most paths.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Bools, Floats, frozen, row_of, take_rows
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, Departures

_FEW_CELLS = 5_000  # so few are priced sooner than they are sorted out


class PriceMemory(NamedTuple):
    """What a `ChoiceSet` remembers of the last time that it was priced with the built-in cost."""

    timetable: Timetable
    prices: Floats
    is_free_flow: Bools  #: for each option, whether no capacity limit had a part in its prices
    #: each group's least price in the whole network with room for all, if known. Crowding cannot lower it.
    least_possible: Floats | None = None

    def for_more_paths(self, choices: ChoiceSet, smaller: ChoiceSet) -> "PriceMemory":
        is_free_flow = choices.carry_over(self.is_free_flow.astype(float), smaller) > 0
        return self._replace(prices=choices.carry_over(self.prices, smaller), is_free_flow=is_free_flow)


def memory_of(
    choices: ChoiceSet, timetable: Timetable, departures: Departures, cost: CostFunction
) -> PriceMemory | None:
    """What they remember, if it holds for this day."""
    memory: PriceMemory | None = choices.price_memory
    return memory if memory and memory.timetable is timetable and _repeats(timetable, departures, cost) else None


def prices_on(timetable: Timetable, departures: Departures, choices: ChoiceSet, cost: CostFunction) -> Floats:
    """The same as `probe_costs`."""
    is_small = choices.shape[0] * choices.shape[1] < _FEW_CELLS and timetable.network.is_classic
    if is_small or not _repeats(timetable, departures, cost):
        return frozen(probe_costs(departures, choices, cost))
    is_free_flow = ~_meets_a_limit(departures, choices)
    memory = memory_of(choices, timetable, departures, cost)
    if memory is None:
        memory = PriceMemory(timetable, probe_costs(departures, choices, cost), is_free_flow)
    else:
        stale = np.flatnonzero(~(is_free_flow & memory.is_free_flow))
        prices = memory.prices.copy()
        prices[stale] = probe_costs(departures, choices, cost, stale)
        memory = memory._replace(prices=prices, is_free_flow=is_free_flow)
    choices.price_memory = memory
    return frozen(memory.prices)


def _repeats(timetable: Timetable, departures: Departures, cost: CostFunction) -> bool:
    """A user's own vehicles or cost function may differ from day to day."""
    return cost is generalised_cost and departures.call_leave_ms is timetable.leave_ms


def _meets_a_limit(departures: Departures, choices: ChoiceSet) -> Bools:
    """For each option."""
    paths = choices.paths
    is_limited = np.zeros(len(departures.node_fare), dtype=bool)
    limited_calls = np.flatnonzero(departures.cutoff != EVERYONE)
    is_limited[np.searchsorted(departures.node_start, limited_calls, side="right") - 1] = True
    line_start, lines = take_rows(departures.line_start, paths.arrays.leg_ride)
    legs = row_of(line_start)[is_limited[departures.line_board[lines]]]
    meets_one = np.zeros(len(paths), dtype=bool)
    meets_one[row_of(paths.arrays.leg_start)[legs]] = True
    return meets_one[choices.option_path]
