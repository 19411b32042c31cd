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


class Groups(NamedTuple):
    """Passengers who share a zone pair, a class and a desired arrival. In that order."""

    pair: Ints  #: its number in the path set
    passenger_class: Ints
    desired_arrival_s: Floats
    size: Ints

    def where(self, chosen: Bools) -> "Groups":
        pair, passenger_class, desired_arrival_s, size = (column[chosen] for column in self)
        return Groups(ints(pair), ints(passenger_class), floats(desired_arrival_s), ints(size))


@dataclass(frozen=True, eq=False)
class Population:
    groups: Groups  #: those with a path
    unserved: Groups
    class_names: list[str]  #: the first is "", for those of no class
    class_rates: Floats  #: a row of `Rates` for each class
    weight: float  #: real passengers for each simulated one; above 1 with `demand.sample`

    def rates(self, passenger_class: Ints) -> Rates:
        """The rates of these classes, as arrays, or as numbers if there is only one class."""
        return Rates(*(self.class_rates[0] if len(self.class_names) == 1 else self.class_rates[passenger_class].T))


class Demand:
    """The demand table as arrays, with rows of the same kind added together."""

    def __init__(self, network: Network) -> None:
        settings, table = network.settings, network.scenario.demand
        table = table[table["passengers"] > 0]
        self._settings = settings
        self._class_names = ["", *sorted(set(settings.classes) - {""}, key=id_order)]
        self._class_rates = floats([Rates.of(settings.costs_of(name)) for name in self._class_names])
        zones = [network.zone_numbers(table[end]) for end in ("origin", "destination")]
        pair = np.unique(zones[0] * len(network.zone_ids) + zones[1], return_inverse=True)[1]
        passenger_class = table["class"].map({name: i for i, name in enumerate(self._class_names)})
        keys = [pair, passenger_class, *(np.rint(s * SECOND_MS) for s in desired_times_s(table, settings))]
        self._keys, self._passengers = _merge([ints(key) for key in keys], floats(table["passengers"]))

        # Refuse what is too large now, before the path search, which can take a while.
        tolerance_s = Rates(*self._class_rates[self._keys[1]].T).tolerance_s
        slot_ms = np.maximum(2 * tolerance_s, settings.time.interval_s) * SECOND_MS
        self._slots = ints(np.maximum(1, np.rint((self._keys[3] - self._keys[2]) / slot_ms)))
        check_limit(int(self._slots.sum()), MAX_CHOICES // 4, "slots of desired arrival", "Raise time.interval_s.")
        groups = np.minimum(self._slots, self._passengers * settings.demand.scale * settings.demand.sample).sum()
        intervals = np.ceil((settings.time.last_departure - settings.time.first_departure) / settings.time.interval_s)
        check_choices(groups * intervals * settings.learning.paths)

    def draw(self, paths: PathSet, rng: np.random.Generator) -> Population:
        """Round to whole passengers, keeping the total, and split spans of desired arrival into slots."""
        rules = self._settings.demand
        wanted = self._passengers * rules.scale
        whole = _round_keeping_total(wanted * rules.sample, rng)
        pair, passenger_class, from_ms, until_ms = (key[whole > 0] for key in self._keys)
        whole, slots = whole[whole > 0], self._slots[whole > 0]

        slot_start = starts(slots)
        row, slot = row_of(slot_start), place_in_row(slot_start)
        # Rows take turns, in a random order, at where their rounding starts.
        # Otherwise all the lone passengers would want the same slot.
        offset = rng.permutation(len(slots))[row] + rng.integers(2**31)
        size = ((slot + 1) * whole[row] + offset) // slots[row] - (slot * whole[row] + offset) // slots[row]
        middle_ms = np.rint(from_ms[row] + (slot + 0.5) * (until_ms - from_ms)[row] / slots[row])

        keys = [ints(key[size > 0]) for key in (pair[row], passenger_class[row], middle_ms)]
        (pair, passenger_class, desired_ms), sizes = _merge(keys, floats(size[size > 0]))
        groups = Groups(pair, passenger_class, desired_ms / SECOND_MS, ints(sizes))
        served = np.diff(paths.arrays.pair_start)[pair] > 0
        weight = 1.0 if rules.sample == 1 else round(wanted.sum()) / int(whole.sum())
        return Population(groups.where(served), groups.where(~served), self._class_names, self._class_rates, weight)


def _merge(keys: list[Ints], amounts: Floats) -> tuple[list[Ints], Floats]:
    """The distinct rows of these key columns, in order, and the sum of each one's amounts."""
    order = np.lexsort([amounts, *reversed(keys)])
    columns = np.array(keys)[:, order]
    is_new = np.concatenate(([True], (columns[:, 1:] != columns[:, :-1]).any(axis=0)))
    return list(columns[:, is_new]), sum_by(np.cumsum(is_new) - 1, amounts[order], 0)


def _round_keeping_total(amounts: Floats, rng: np.random.Generator) -> Ints:
    """Systematic rounding, in a shuffled order so that no pattern in the rows can bias it."""
    whole = np.floor(amounts + 1e-9).astype(np.int64)
    order, offset = rng.permutation(len(amounts)), rng.random()
    missing = max(1, round(amounts.sum())) - int(whole.sum())
    if missing > 0:
        running = np.cumsum(np.maximum(amounts - whole, 0)[order])
        lucky = np.searchsorted(running, (np.arange(missing) + offset) * running[-1] / missing, side="right")
        whole += np.bincount(order[np.minimum(lucky, len(order) - 1)], minlength=len(order))
    return whole
