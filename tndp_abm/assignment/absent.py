"""Today's riders who do not travel on a day: those with no path, and those for whom transit is too dear."""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, starts
from tndp_abm.demand.population import Groups


class Absent(NamedTuple):
    """One entry for each of them."""

    who: Groups  #: her group, with its whole `size`
    cost: Floats  #: her reserve cost; with fixed demand, that of the unserved. 0 for a trip from a zone to itself.
    stays_away: Bools  #: whether she has a choice. If not, she is *unserved*.
    group: Ints  #: the group's number, for the last entries only: those who have a path


def absent_from(choices: ChoiceSet) -> Absent:
    """`choices` is that of the day's travellers."""
    population = choices.population
    paths = choices.paths
    who = population.unserved.where(row_of(starts(population.unserved.size)))
    goes_nowhere = paths.origin[who.pair] == paths.destination[who.pair]
    if population.reserves is None or population.unserved_reserves is None:
        cost = np.where(goes_nowhere, 0.0, paths.network.unserved_cost)
        return Absent(who, floats(cost), np.zeros(len(cost), dtype=bool), ints([]))

    stays = ~population.reserves.is_new
    stays[slice(None) if choices.person is None else choices.person] = False
    group = ints(choices.everyone.passenger_group[stays])
    with_a_path = population.groups.where(group)
    return Absent(
        who=Groups._make(map(np.append, who, with_a_path)),
        cost=floats(
            np.append(np.where(goes_nowhere, 0.0, population.unserved_reserves), population.reserves.cost[stays])
        ),
        stays_away=np.append(~goes_nowhere, np.ones(stays.sum(), dtype=bool)),
        group=group,
    )
