"""What passengers choose among: departure intervals and paths."""

from copy import copy
from typing import Any

import numpy as np

from tndp_abm.assignment.windows import interval_edges_ms, window_size, windows_of
from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.errors import InputError
from tndp_abm.core.jit import kernel
from tndp_abm.core.limits import check_choices
from tndp_abm.day import Plans
from tndp_abm.day.records import People
from tndp_abm.demand.population import Population
from tndp_abm.paths import PathSet


class ChoiceSet:
    """Every group's alternatives.

    An *option* is one path of one group. Costs and flows are tables of `shape`: a row for each option, with
    each group's rows together, and a column for each interval. Passengers are numbered group by group.
    On a day of over six hours, a group has columns only for the intervals near its desired arrival: see `windows`.
    A learner gets one as `problem.choices`.

    Args:
        population: the groups of passengers.
        paths: the paths of their zone pairs.

    Example:
        >>> choices = tndp.Study("sioux-falls").choices()
        >>> len(choices.groups.size), choices.shape
        (4, (20, 24))
        >>> plans = choices.plans_from_flows(np.ones(choices.shape), np.random.default_rng(1))
        >>> len(plans)
        1600
    """

    def __init__(self, population: Population, paths: PathSet) -> None:
        self.population = population
        self.groups = population.groups
        settings = paths.network.settings
        self.edges_ms = interval_edges_ms(settings, population.phases.departure)  #: of all the day's intervals
        self.intervals = window_size(settings, len(self.edges_ms) - 1)
        self.passenger_start = starts(self.groups.size)
        self.passenger_group = row_of(self.passenger_start)
        self.person: Ints | None = None  #: see `among`
        self._everyone: ChoiceSet | None = None
        self._number_options(paths)
        quickest_ms = self.min_by_group(floats(paths.free_flow_ms()[self.option_path]))
        self.windows = windows_of(self.groups, quickest_ms, self.edges_ms, self.intervals)
        self.price_memory: Any = None  #: see `repricing.py`
        #: each group's least price in the whole network with room for all, if known. Crowding cannot lower it.
        self.least_possible: Floats | None = None

    def _number_options(self, paths: PathSet) -> None:
        check_choices(np.diff(paths.pair_start)[self.groups.pair].sum() * self.intervals)
        self.paths = paths
        #: the options of each group, and each option's path
        self.option_start, self.option_path = take_rows(paths.pair_start, self.groups.pair)
        self.option_group = row_of(self.option_start)
        self.shape = len(self.option_path), self.intervals

    def with_paths(self, paths: PathSet) -> "ChoiceSet":
        """The same passengers and intervals with `paths`, which extends theirs."""
        if self._everyone:
            return self._everyone.with_paths(paths).among(self.person)
        grown = copy(self)
        grown._number_options(paths)
        if self.price_memory:
            grown.price_memory = self.price_memory.for_more_paths(grown, self)
        return grown

    def with_population(self, population: Population) -> "ChoiceSet":
        """The same tables, for the same groups at other sizes."""
        other = copy(self)
        other.population = population
        other.groups = population.groups
        other.passenger_start = starts(other.groups.size)
        other.passenger_group = row_of(other.passenger_start)
        return other

    @property
    def everyone(self) -> "ChoiceSet":
        return self._everyone or self

    @property
    def people(self) -> People:
        groups = self.groups
        return People(
            self.passenger_group, groups.passenger_class, groups.desired_arrival_s, self.population.class_names
        )

    def among(self, person: Ints | None) -> "ChoiceSet":
        """The same tables, for those of `everyone` who travel on some day. None is all."""
        if person is None or person is self.person:
            return self.everyone if person is None else self
        some = copy(self.everyone)
        some._everyone = self.everyone
        some.price_memory = None  # that of `everyone` serves
        some.person = person
        some.passenger_group = ints(some.passenger_group[person])
        some.groups = some.groups._replace(
            size=ints(np.bincount(some.passenger_group, minlength=len(some.groups.size)))
        )
        some.passenger_start = starts(some.groups.size)
        return some

    def sum_by_group(self, values: Floats) -> Floats:
        """Add up each group's rows."""
        return _reduce_rows(_as_table(values), self.option_start, False).reshape(-1, *values.shape[1:])

    def min_by_group(self, values: Floats) -> Floats:
        """The least of each group's rows, column by column."""
        return _reduce_rows(_as_table(values), self.option_start, True).reshape(-1, *values.shape[1:])

    def cheapest_option(self, costs: Floats) -> Ints:
        """The first of each group's rows that has the least cost, column by column."""
        other_axes = tuple(range(1, costs.ndim))
        rows = np.expand_dims(np.arange(len(costs), dtype=np.float64), other_axes)
        is_least = costs == self.min_by_group(costs)[self.option_group]
        return ints(self.min_by_group(np.where(is_least, rows, np.inf)))

    def draw(self, weights: Floats, start: Ints, quantile: Floats) -> Ints:
        """For each passenger, the position in `weights` at that quantile of their group's ragged row."""
        return _draw(np.array(weights, dtype=np.float64).ravel(), start, self.passenger_start, quantile)

    def plans(self, option: Ints, interval: Ints, rng: np.random.Generator) -> Plans:
        """Plans for each passenger's option and interval. They leave at a random time within it."""
        from_ms, until_ms = self.windows.span_ms(self.option_group[option], interval)
        departure_ms = from_ms + (rng.random(len(option)) * (until_ms - from_ms)).astype(np.int64)
        rank = rng.permutation(len(option))
        seed = int(rng.integers(2**32))
        return Plans(self.paths, self.option_path[option], departure_ms, rank, seed)

    def plans_from_flows(self, flows: Floats, rng: np.random.Generator) -> Plans:
        """Share each group out in proportion to a table of flows, by systematic rounding."""
        if flows.shape != self.shape or not (flows >= 0).all() or not np.isfinite(flows).all():
            raise InputError(f"Flows must be a table of shape {self.shape}, finite and not negative.")
        if not self.sum_by_group(flows.sum(axis=1)).all():
            raise InputError("Flows must give every group somewhere to go, but one group's are all 0.")
        group = self.passenger_group
        offset = rng.random(len(self.groups.size))[group]
        quantile = (place_in_row(self.passenger_start) + offset) / self.groups.size[group]
        cell = self.draw(flows, ints(self.option_start * self.intervals), quantile)
        option, interval = np.divmod(cell, self.intervals)
        return self.plans(option, interval, rng)

    def cells(self, plans: Plans) -> Ints:
        """Each passenger's choice, as a position in a flattened table."""
        group = self.passenger_group
        if len(plans) != len(group) or (self.paths.pair[plans.path] != self.groups.pair[group]).any():
            raise InputError("Plans must list every passenger, group by group, on a path of their own zone pair.")
        option = self.option_start[group] + plans.path - self.paths.pair_start[self.groups.pair[group]]
        interval = np.searchsorted(self.edges_ms, plans.departure_ms, side="right") - 1 - self.windows.first[group]
        interval[self.groups.departure_is_given[group]] = 0
        if ((interval < 0) | (interval >= self.intervals)).any():
            raise InputError("Plans: each departure_ms must lie in one of its group's intervals; see choices.windows.")
        return ints(option * self.intervals + interval)

    def carry_over(self, values: Floats, smaller: "ChoiceSet") -> Floats:
        """Rows kept for a choice set that had fewer paths, in their places here. New options get 0."""
        grown = np.zeros((self.shape[0], *values.shape[1:]))
        grown[rows_among(self, smaller)] = values
        return grown


def rows_among(choices: ChoiceSet, smaller: ChoiceSet) -> Ints:
    """Where the options of a choice set that had fewer paths are among these."""
    return ints(choices.option_start[smaller.option_group] + place_in_row(smaller.option_start))


def afresh(choices: ChoiceSet) -> ChoiceSet:
    """The same choices, with no memory of prices."""
    fresh = copy(choices.everyone)
    fresh.price_memory = None
    fresh.least_possible = None
    return fresh.among(choices.person)


def _as_table(values: Floats) -> Floats:
    table = np.ascontiguousarray(values, dtype=np.float64).reshape(len(values), int(np.prod(values.shape[1:])))
    table.flags.writeable = False  # so that the kernel is compiled for one type only
    return table


@kernel
def _reduce_rows(table: Floats, start: Ints, least: bool) -> Floats:
    """As numpy's `reduceat`, which is ten times slower on short rows."""
    reduced = np.empty((len(start) - 1, table.shape[1]))
    for group in range(len(start) - 1):
        for column in range(table.shape[1]):
            reduced[group, column] = table[start[group], column]
        for row in range(start[group] + 1, start[group + 1]):
            for column in range(table.shape[1]):
                so_far = reduced[group, column]
                value = table[row, column]
                reduced[group, column] = min(so_far, value) if least else so_far + value
    return reduced


@kernel
def _draw(weights: Floats, start: Ints, passenger_start: Ints, quantile: Floats) -> Ints:
    """Inverse transform sampling, by bisection on each group's cumulative weights, which replace `weights`."""
    chosen = np.empty(len(quantile), dtype=np.int64)
    for group in range(len(start) - 1):
        first = start[group]
        last = start[group + 1] - 1
        for i in range(first + 1, last + 1):
            weights[i] += weights[i - 1]
        while last > first and weights[last - 1] == weights[last]:
            last -= 1
        for passenger in range(passenger_start[group], passenger_start[group + 1]):
            target = quantile[passenger] * weights[last]
            low = first
            high = last
            while low < high:
                middle = (low + high) // 2
                if weights[middle] > target:
                    high = middle
                else:
                    low = middle + 1
            chosen[passenger] = low
    return chosen
