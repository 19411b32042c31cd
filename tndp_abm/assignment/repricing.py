"""Pricing a day without pricing everything again.

On one timetable, a path's prices change only if a cutoff changes at a line node where it boards. From one day to the
next, on a real network, that leaves most paths alone.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, rows_among
from tndp_abm.assignment.probes import Offers, price_into
from tndp_abm.core.arrays import Floats, Ints, ints, row_of
from tndp_abm.core.jit import kernel
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.service.boarding import Departures


class Prices(NamedTuple):
    """One day's prices. The arrays are lent: they change when the same choices are priced on another day."""

    table: Floats  #: a row for each option, and a column for each interval
    least: Floats  #: of each option
    best_interval: Ints  #: where each has it


class PriceMemory:
    """What a `ChoiceSet` remembers of the last day on which it was priced."""

    def __init__(self, choices: ChoiceSet) -> None:
        options = choices.shape[0]
        self.prices = Prices(np.empty(choices.shape), np.empty(options), np.zeros(options, dtype=np.int64))
        self.is_priced = np.zeros(options, dtype=bool)
        self.departures: Departures | None = None
        self.cost: CostFunction | None = None
        self.lock = threading.RLock()  # the live page reads days while the next is run

        paths = choices.paths
        self._board_node = paths.arrays.lines.board
        self._boarding_path = row_of(paths.arrays.leg_start)[row_of(paths.arrays.lines.start)]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy that is sent to another process remembers nothing."""
        return type(None), ()

    def update(self, departures: Departures, choices: ChoiceSet, cost: CostFunction) -> None:
        """Price the options that this day may have changed."""
        if departures is not self.departures or cost is not self.cost:
            self._forget_changed(departures, choices, cost)
            self.departures = departures
            self.cost = cost
        stale = ints(np.flatnonzero(~self.is_priced))
        if len(stale):
            offers = Offers(choices.paths.arrays, choices.option_path[stale], choices.option_group[stale])
            price_into(self.prices.table, stale, departures, choices, offers, cost)
            _find_least(self.prices, stale)
            self.is_priced[stale] = True

    def for_more_paths(self, choices: ChoiceSet, smaller: ChoiceSet) -> "PriceMemory":
        """The same, for `choices`, which has the paths of `smaller` and more."""
        grown = PriceMemory(choices)
        rows = rows_among(choices, smaller)
        with self.lock:
            for new, old in zip(grown.prices, self.prices, strict=True):
                new[rows] = old
            grown.is_priced[rows] = self.is_priced
            grown.departures = self.departures
            grown.cost = self.cost
        return grown

    def _forget_changed(self, departures: Departures, choices: ChoiceSet, cost: CostFunction) -> None:
        last = self.departures
        if last is None or not (cost is self.cost is generalised_cost and _only_cutoffs_differ(last, departures)):
            self.is_priced[:] = False
            return
        has_changed = np.zeros(len(departures.node_fare), dtype=bool)
        changed_calls = np.flatnonzero(departures.cutoff != last.cutoff)
        has_changed[np.searchsorted(departures.node_start, changed_calls, side="right") - 1] = True
        is_reached = np.zeros(len(choices.paths), dtype=bool)
        is_reached[self._boarding_path[has_changed[self._board_node]]] = True
        self.is_priced &= ~is_reached[choices.option_path]


@contextmanager
def prices_on(departures: Departures, choices: ChoiceSet, cost: CostFunction) -> Iterator[Prices]:
    """The prices of `probe_costs`, to be read inside a `with` block."""
    choices = choices.everyone
    memory: PriceMemory = choices.price_memory or PriceMemory(choices)
    choices.price_memory = memory
    with memory.lock:
        memory.update(departures, choices, cost)
        yield memory.prices


def _only_cutoffs_differ(one: Departures, other: Departures) -> bool:
    """Days on which vehicles keep to one timetable share its arrays."""
    same_times = one.call_leave_ms is other.call_leave_ms and one.call_arrive_ms is other.call_arrive_ms
    return same_times and not len(one.call_crowded_by_arrival_ms) and not len(other.call_crowded_by_arrival_ms)


@kernel
def _find_least(prices: Prices, options: Ints) -> None:
    for option in options:
        best = 0
        least = np.inf
        for interval in range(prices.table.shape[1]):
            if prices.table[option, interval] < least:
                best = interval
                least = prices.table[option, interval]
        prices.least[option] = least
        prices.best_interval[option] = best
