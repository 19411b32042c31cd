"""The cheap model's passengers: a weighted sample of many draws of the demand.

A timetable must not fit one seed's passengers, nor one position of the two grids. So the draws take their phases from
a Fibonacci lattice, and each is thinned by systematic sampling in proportion to its groups' sizes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment import Study
from tndp_abm.assignment.seeds import moves_grids
from tndp_abm.assignment.windows import interval_edges_ms
from tndp_abm.core.arrays import Floats, Ints, floats, frozen, ints, starts, sum_by
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.demand.cost import Rates
from tndp_abm.demand.population import UNMOVED, Phases, Population

_DRAWS = 34
_LATTICE_STEP = 21  # the Fibonacci number before _DRAWS
_PER_PAIR = 16  # travellers, on average
_LEAST = 10_000
_MOST = 150_000

#: `grid_s` is an edge between two of her departure intervals. If her departure is given, it is from then `until_s`.
TRAVELLER = record_type(
    pair=np.int64, passenger_class=np.int64, desired_s=np.float64, grid_s=np.float64, until_s=np.float64
)
#: A class's `Rates`, for a second.
RATE = record_type(
    ride=np.float64,
    wait=np.float64,
    walk=np.float64,
    early=np.float64,
    late=np.float64,
    transfer=np.float64,
    mode_change=np.float64,
    tolerance_s=np.float64,
)


class Travellers(NamedTuple):
    pair_start: Ints  #: the travellers of each zone pair, by class and then by desired arrival
    each: Records
    weight: Floats  #: the real passengers that each stands for
    rates: Records  #: by class


def expected_travellers(study: Study, seed: int) -> Travellers:
    """Stands for the passengers of all seeds together."""
    rng = np.random.default_rng([seed, 2])
    grids_move = moves_grids(study.scenario, comparing=True)
    wanted = min(max(_PER_PAIR * len(study.demand.pairs.origin), _LEAST), _MOST)
    lattice = [Phases((draw + 0.5) / _DRAWS, (draw * _LATTICE_STEP % _DRAWS + 0.5) / _DRAWS) for draw in range(_DRAWS)]
    kinds = []
    weights = []
    for phases in lattice:
        population = study.demand.draw(rng, phases if grids_move else UNMOVED)
        size = _thinned(population.groups.size, wanted // _DRAWS, rng)
        kinds.append(_kinds(study, population)[size > 0])
        weights.append(size[size > 0] * population.weight / _DRAWS)
    served = study.paths_of(np.concatenate(kinds)["pair"]).pair
    weights = [weight[np.isin(kind["pair"], served)] for kind, weight in zip(kinds, weights, strict=True)]
    kinds = [kind[np.isin(kind["pair"], served)] for kind in kinds]
    return _merged(study, population, kinds, weights)


def travellers_of(study: Study, population: Population) -> Travellers:
    """Exactly one run's passengers."""
    return _merged(study, population, [_kinds(study, population)], [floats(population.groups.size * population.weight)])


def wanting(travellers: Travellers, from_s: float, until_s: float) -> Travellers:
    """Those who want to arrive, or who leave, between these times."""
    each = travellers.each
    time_s = np.where(each["until_s"] > 0, each["grid_s"], each["desired_s"])
    chosen = (from_s <= time_s) & (time_s < until_s)
    pair_start = starts(np.bincount(each["pair"][chosen], minlength=len(travellers.pair_start) - 1))
    return Travellers(pair_start, frozen(each[chosen]), floats(travellers.weight[chosen]), travellers.rates)


def _thinned(size: Ints, count: int, rng: np.random.Generator) -> Floats:
    """Sizes with the same total, of which at most `count` are above 0."""
    if len(size) <= count:
        return floats(size)
    spacing = size.sum() / count
    picked = np.searchsorted(np.cumsum(size), (np.arange(count) + rng.random()) * spacing, side="right")
    return floats(np.bincount(picked, minlength=len(size)) * spacing)


def _kinds(study: Study, population: Population) -> Records:
    groups = population.groups
    kinds = np.zeros(len(groups.size), dtype=TRAVELLER)
    kinds["pair"] = groups.pair
    kinds["passenger_class"] = groups.passenger_class
    kinds["desired_s"] = np.nan_to_num(groups.desired_arrival_s)
    kinds["grid_s"] = interval_edges_ms(study.scenario.settings, population.phases.departure)[1] / SECOND_MS
    kinds["grid_s"][groups.departure_is_given] = groups.leave_from_ms[groups.departure_is_given] / SECOND_MS
    kinds["until_s"] = groups.leave_until_ms / SECOND_MS
    return kinds


def _merged(study: Study, population: Population, kinds: Sequence[Records], weights: Sequence[Floats]) -> Travellers:
    """In order, with equal travellers as one."""
    every = np.concatenate(kinds)
    order = np.lexsort([every[name] for name in ("until_s", "grid_s", "desired_s", "passenger_class", "pair")])
    every = every[order]
    is_new = np.ones(len(every), dtype=bool)
    is_new[1:] = every[1:] != every[:-1]
    each = every[is_new]
    return Travellers(
        pair_start=starts(np.bincount(each["pair"], minlength=len(study.demand.pairs.origin))),
        each=frozen(each),
        weight=floats(sum_by(ints(np.cumsum(is_new) - 1), np.concatenate(weights)[order], len(each))),
        rates=_rates(population),
    )


def _rates(population: Population) -> Records:
    by_class = Rates(*population.class_rates.T)
    rates = np.zeros(len(population.class_names), dtype=RATE)
    rates["ride"] = by_class.travel_per_hour / HOUR_S
    rates["wait"] = rates["ride"] * by_class.wait_weight
    rates["walk"] = rates["ride"] * by_class.walk_weight
    rates["early"] = by_class.early_per_hour / HOUR_S
    rates["late"] = by_class.late_per_hour / HOUR_S
    rates["transfer"] = by_class.transfer_penalty
    rates["mode_change"] = by_class.mode_change_penalty
    rates["tolerance_s"] = by_class.tolerance_s
    return frozen(rates)
