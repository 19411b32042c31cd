"""From rows of demand to whole passengers in groups."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, place_in_row, row_of, starts, sum_by
from tndp_abm.core.limits import MAX_CHOICES, check_choices, check_limit
from tndp_abm.core.units import SECOND_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.network import Network
from tndp_abm.paths import PathSet
from tndp_abm.scenario.checks import desired_times_s
from tndp_abm.scenario.tables import id_order


class Phases(NamedTuple):
    """How far the two grids are moved, each as a share of its own step, from 0 to below 1.

    A timetable can gain several per cent by fitting one position of the grids. A mean over phases has no such gain.
    """

    departure: float = 0.0  #: of the edges between departure intervals
    arrival: float = 0.0  #: of the instant that each slot of desired arrival wants, which wraps round within it


UNMOVED = Phases()


class Groups(NamedTuple):
    """Passengers who share a zone pair, a class and a desired arrival. Groups are sorted by those three."""

    pair: Ints  #: its number in the path set
    passenger_class: Ints
    desired_arrival_s: Floats
    size: Ints

    def where(self, chosen: Bools) -> "Groups":
        return Groups(
            pair=ints(self.pair[chosen]),
            passenger_class=ints(self.passenger_class[chosen]),
            desired_arrival_s=floats(self.desired_arrival_s[chosen]),
            size=ints(self.size[chosen]),
        )


@dataclass(frozen=True, eq=False)
class Population:
    groups: Groups  #: those with a path
    unserved: Groups
    class_names: list[str]  #: the first is "", for those of no class
    class_rates: Floats  #: a row of `Rates` for each class
    weight: float  #: real passengers for each simulated one; above 1 with `demand.sample`
    phases: Phases = UNMOVED

    def rates(self, passenger_class: Ints) -> Rates:
        """The rates of these classes, as arrays, or as numbers if there is only one class."""
        if len(self.class_names) == 1:
            return Rates(*self.class_rates[0])
        return Rates(*self.class_rates[passenger_class].T)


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
        _, pair = np.unique(origin * len(network.zone_ids) + destination, return_inverse=True)
        passenger_class = table["class"].map({name: i for i, name in enumerate(self._class_names)})
        from_s, until_s = desired_times_s(table, settings)
        keys = [pair, passenger_class, np.rint(from_s * SECOND_MS), np.rint(until_s * SECOND_MS)]
        merged, self._passengers = _merge([ints(key) for key in keys], floats(table["passengers"]))
        self._pair, self._class, self._from_ms, self._until_ms = merged

        tolerance_s = Rates(*self._class_rates[self._class].T).tolerance_s
        slot_ms = np.maximum(2 * tolerance_s, settings.time.interval_s) * SECOND_MS
        self._slots = ints(np.maximum(1, np.rint((self._until_ms - self._from_ms) / slot_ms)))
        self._check_size()

    def draw(self, paths: PathSet, rng: np.random.Generator, phases: Phases = UNMOVED) -> Population:
        """Round to whole passengers, keeping the total, and split spans of desired arrival into slots."""
        rules = self._settings.demand
        wanted = self._passengers * rules.scale
        whole = _round_keeping_total(wanted * rules.sample, rng)
        groups = self._split_into_slots(whole, rng, phases.arrival)
        served = np.diff(paths.arrays.pair_start)[groups.pair] > 0
        weight = 1.0 if rules.sample == 1 else round(wanted.sum()) / int(whole.sum())
        unserved = groups.where(~served)
        return Population(groups.where(served), unserved, self._class_names, self._class_rates, weight, phases)

    def _split_into_slots(self, whole: Ints, rng: np.random.Generator, phase: float) -> Groups:
        """The first k of a row's n slots get (k * passengers + offset) // n - offset // n of its passengers."""
        used = np.flatnonzero(whole)
        slot_start = starts(self._slots[used])
        slot = place_in_row(slot_start)
        row = used[row_of(slot_start)]
        slots = self._slots[row]
        # Rows take turns, in a random order, at where their rounding starts.
        # Otherwise all the lone passengers would want the same slot.
        offset = rng.permutation(len(used))[row_of(slot_start)] + rng.integers(2**31)
        size = ((slot + 1) * whole[row] + offset) // slots - (slot * whole[row] + offset) // slots
        span_ms = self._until_ms[row] - self._from_ms[row]
        into_slot = (0.5 + phase) % 1
        wanted_ms = np.rint(self._from_ms[row] + (slot + into_slot) * span_ms / slots)

        keys = [ints(key[size > 0]) for key in (self._pair[row], self._class[row], wanted_ms)]
        keys, sizes = _merge(keys, floats(size[size > 0]))
        pair, passenger_class, desired_ms = keys
        return Groups(pair, passenger_class, desired_ms / SECOND_MS, ints(sizes))

    def _check_size(self) -> None:
        """Refuse what is too large now, before the path search, which can take a while."""
        settings = self._settings
        check_limit(int(self._slots.sum()), MAX_CHOICES // 4, "slots of desired arrival", "Raise time.interval_s.")
        groups = np.minimum(self._slots, self._passengers * settings.demand.scale * settings.demand.sample).sum()
        intervals = np.ceil((settings.time.last_departure - settings.time.first_departure) / settings.time.interval_s)
        check_choices(groups * intervals * settings.learning.paths)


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
