"""Who gains and who loses when one design takes the place of another."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.core.arrays import Floats, Ints, sum_by


class Shares(NamedTuple):
    """A day's passengers who have a path, and their cost, by class or by origin. A sample is scaled back."""

    names: list[str]
    passengers: Floats
    cost: Floats


def shares_of(day: Day) -> dict[str, Shares]:
    choices = day.choices
    population = choices.population
    paths = choices.paths

    def shares(names: list[str], of_group: Ints) -> Shares:
        passengers = sum_by(of_group, choices.groups.size, len(names))
        cost = sum_by(of_group[choices.passenger_group], day.passenger_costs, len(names))
        return Shares(names, passengers * population.weight, cost * population.weight)

    return {
        "class": shares(population.class_names, choices.groups.passenger_class),
        "origin": shares(paths.network.zone_ids, paths.origin[choices.groups.pair]),
    }


def gains_tables(before: dict[str, Shares], after: dict[str, Shares]) -> dict[str, pd.DataFrame]:
    """A row for each class, and for each origin. Both days must have one seed, and so the same passengers."""
    tables = {}
    for by, (names, passengers, cost_before) in before.items():
        some = np.flatnonzero(passengers)
        gain = (cost_before - after[by].cost)[some]
        tables[f"gains_by_{by}"] = pd.DataFrame(
            {
                by: pd.Series([names[i] for i in some], dtype=object),
                "passengers": passengers[some],
                "cost_before": cost_before[some],
                "cost_after": after[by].cost[some],
                "gain": gain,
                "gain_per_passenger": gain / passengers[some],
            }
        )
    return tables
