"""From rows of demand to whole passengers in groups."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, frozen, ints, place_in_row, row_of, starts, sum_by
from tndp_abm.core.limits import MAX_CHOICES, MAX_PASSENGERS, check_limit
from tndp_abm.core.units import SECOND_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.demand.reserves import Reserves
from tndp_abm.network import Network
from tndp_abm.network.layout import Pairs
from tndp_abm.scenario.demand_times import desired_times_s, has_given_departure
from tndp_abm.scenario.tables import id_order


class Phases(NamedTuple):
    """How far the two grids are moved, each as a share of its own step, from 0 to below 1.

    A timetable can gain several per cent by fitting one position of the grids. A mean over phases has no such gain.
    """

    departure: float = 0.0  #: of the edges between departure intervals
    arrival: float = 0.0  #: of the instant that each slot of desired arrival wants, which wraps round within it


UNMOVED = Phases()


class Groups(NamedTuple):
    """Passengers who share a zone pair, a class, and a desired arrival or a given departure, in that order."""

    pair: Ints  #: its number in the path set
    passenger_class: Ints
    desired_arrival_s: Floats  #: NaN if the departure is given
    size: Ints
    leave_from_ms: Ints  #: the span of a given departure; otherwise both are 0
    leave_until_ms: Ints

    @property
    def departure_is_given(self) -> Bools:
        return self.leave_until_ms > 0

    def where(self, chosen: Bools | Ints) -> "Groups":
        return Groups._make(frozen(column[chosen]) for column in self)


@dataclass(frozen=True, eq=False)
class Population:
    groups: Groups  #: those with a path
    unserved: Groups
    class_names: list[str]  #: the first is "", for those of no class
    class_rates: Floats  #: a row of `Rates` for each class
    weight: float  #: real passengers for each simulated one; above 1 with `demand.sample`
    phases: Phases = UNMOVED
    #: Where passengers have a choice, those of the people in `groups`, who then include possible new riders.
    reserves: Reserves | None = None
    unserved_reserves: Floats | None = None

    def rates(self, passenger_class: Ints) -> Rates:
        """The rates of these classes, as arrays, or as numbers if there is only one class."""
        if len(self.class_names) == 1:
            return Rates(*self.class_rates[0])
        return Rates(*self.class_rates[passenger_class].T)

    def with_reserves(self, reserves: Reserves) -> "Population":
        """With as many possible new riders as today has."""
        return replace(self, groups=self.groups._replace(size=ints(2 * self.groups.size)), reserves=reserves)

    def served_in(self, pairs: Ints) -> "Population":
        """The same, where only these zone pairs have a path."""
        has_path = np.isin(self.groups.pair, pairs)
        split = replace(self, groups=self.groups.where(has_path), unserved=self.groups.where(~has_path))
        if self.reserves is None:
            return split
        is_served = has_path.repeat(self.groups.size)
        return replace(
            split,
            unserved=split.unserved._replace(size=ints(split.unserved.size // 2)),
            reserves=self.reserves.where(is_served),
            unserved_reserves=self.reserves.where(~is_served & ~self.reserves.is_new).cost,
        )


class Demand:
    """The demand table as arrays, with rows of the same kind added together."""

    def __init__(self, network: Network) -> None:
        settings = network.settings
        table = network.scenario.demand
        table = table[table["passengers"] > 0]
        self._settings = settings
        self._class_names = ["", *sorted(set(settings.classes) - {""}, key=id_order)]
        self._class_rates = floats([Rates.of(settings.costs_of(name)) for name in self._class_names])

        origin = network.zone_numbers(table["origin"])
        destination = network.zone_numbers(table["destination"])
        pairs, pair = np.unique(origin * len(network.zone_ids) + destination, return_inverse=True)
        self.pairs = Pairs(*map(ints, np.divmod(pairs, len(network.zone_ids))))
        passenger_class = pd.Index(self._class_names).get_indexer(table["class"])
        from_s, until_s = desired_times_s(table, settings)
        is_given = has_given_departure(table)
        keys = [pair, passenger_class, is_given, np.rint(from_s * SECOND_MS), np.rint(until_s * SECOND_MS)]
        merged, self._passengers = _merge([ints(key) for key in keys], floats(table["passengers"]))
        self._pair, self._class, self._is_given, self._from_ms, self._until_ms = merged

        tolerance_s = Rates(*self._class_rates.T).tolerance_s[self._class] * (1 - self._is_given)
        slot_ms = np.maximum(2 * tolerance_s, settings.time.interval_s) * SECOND_MS
        self._slots = ints(np.maximum(1, np.rint((self._until_ms - self._from_ms) / slot_ms)))
        passengers = self._passengers.sum() * settings.demand.scale * settings.demand.sample
        check_limit(passengers, MAX_PASSENGERS, "passengers", "Lower demand.scale or demand.sample.")

    def draw(self, rng: np.random.Generator, phases: Phases = UNMOVED, scale: float | None = None) -> Population:
        """Round to whole passengers, keeping the total, and split spans of time into slots. None is unserved yet."""
        rules = self._settings.demand
        wanted = self._passengers * (rules.scale if scale is None else scale)
        whole = _round_keeping_total(wanted * rules.sample, rng)
        groups = self._split_into_slots(whole, rng, phases.arrival)
        weight = 1.0 if rules.sample == 1 else round(wanted.sum()) / int(whole.sum())
        return Population(groups, groups.where(groups.size == 0), self._class_names, self._class_rates, weight, phases)

    def _split_into_slots(self, whole: Ints, rng: np.random.Generator, phase: float) -> Groups:
        """The first k of a row's n slots get (k * passengers + offset) // n - offset // n of its passengers."""
        used = np.flatnonzero(whole)
        check_limit(
            int(self._slots[used].sum()), MAX_CHOICES // 4, "slots of desired arrival", "Raise time.interval_s."
        )
        slot_start = starts(self._slots[used])
        slot = place_in_row(slot_start)
        row = used[row_of(slot_start)]
        slots = self._slots[row]
        # Rows take turns, in a random order, at where their rounding starts.
        # Otherwise all the lone passengers would want the same slot.
        offset = rng.permutation(len(used))[row_of(slot_start)] + rng.integers(2**31)
        size = ((slot + 1) * whole[row] + offset) // slots - (slot * whole[row] + offset) // slots

        def instant_ms(into_slot: float) -> Floats:
            return floats(
                np.rint(self._from_ms[row] + (slot + into_slot) * (self._until_ms - self._from_ms)[row] / slots)
            )

        is_given = self._is_given[row]
        wanted_ms = instant_ms((0.5 + phase) % 1) * (1 - is_given)
        leave_ms = instant_ms(0) * is_given, np.maximum(instant_ms(0) + 1, instant_ms(1)) * is_given
        keys = [ints(key[size > 0]) for key in (self._pair[row], self._class[row], wanted_ms, *leave_ms)]
        (pair, passenger_class, desired_ms, from_ms, until_ms), sizes = _merge(keys, floats(size[size > 0]))
        desired_s = np.where(until_ms > 0, np.nan, desired_ms / SECOND_MS)
        return Groups(ints(pair), ints(passenger_class), floats(desired_s), ints(sizes), ints(from_ms), ints(until_ms))


def _merge(keys: list[Ints], amounts: Floats) -> tuple[list[Ints], Floats]:
    """The distinct rows of these key columns, in order, and the sum of each one's amounts."""
    order = np.lexsort([amounts, *reversed(keys)])
    columns = np.array(keys)[:, order]
    is_new = np.concatenate(([True], (columns[:, 1:] != columns[:, :-1]).any(axis=0)))
    return list(columns[:, is_new]), sum_by(np.cumsum(is_new) - 1, amounts[order], 0)


def _round_keeping_total(amounts: Floats, rng: np.random.Generator) -> Ints:
    """Systematic rounding, in a shuffled order so that no pattern in the rows can bias it."""
    whole = np.floor(amounts + 1e-9).astype(np.int64)
    order = rng.permutation(len(amounts))
    offset = rng.random()
    missing = max(1, round(amounts.sum())) - int(whole.sum())
    if missing > 0:
        running = np.cumsum(np.maximum(amounts - whole, 0)[order])
        lucky = np.searchsorted(running, (np.arange(missing) + offset) * running[-1] / missing, side="right")
        whole += np.bincount(order[np.minimum(lucky, len(order) - 1)], minlength=len(order))
    return whole
