"""What the zones count: residents, jobs and any other columns of numbers that zones.csv has."""

import re
from contextlib import suppress

import pandas as pd

from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.scenario.contents import Contents
from tndp_abm.scenario.tables import read_amounts, unused_columns

POPULATION = "population"
JOBS = "jobs"
FROM_LAND_USE = "population and jobs"  #: how `source.demand` starts, for a demand that was made from them

_NOT_PEOPLE = re.compile(
    r"(^|_)(jobs?|employment|schools?|healthcare|hospitals?|clinics?|shops?|parks?|area|km2|id|code|district"
    r"|share|pct|percent|percentage|rate|density|median|mean|average)(_|$)|%"
)
_SMALLEST_GROUP = 0.005  # of the population. There are fewer libraries or pharmacies than that.


def land_use(scenario: Contents) -> pd.DataFrame:
    """A row for each zone, in id order, with each column that `zone_amounts` can read."""
    table = pd.DataFrame(index=scenario.zones["zone_id"].unique())
    for column in unused_columns("zones", scenario.zones):
        with suppress(InputError):
            table[column] = zone_amounts(scenario, column)
    return table


def zone_amounts(scenario: Contents, column: str) -> pd.Series:
    """By zone. A zone's number may stand on each of its rows or on one, and with none it is 0."""
    zones = scenario.zones
    file = str(scenario.folder / "zones.csv")
    own = unused_columns("zones", zones)
    if column not in own:
        remedy = "Import with --zones FILE, whose columns of numbers are kept."
        raise InputError(f"The zones do not count '{column}'. {suggest(column, own) if own else remedy}")
    amounts = pd.Series(read_amounts(zones, column, file), index=zones.index)
    by_zone = amounts.groupby(zones["zone_id"], sort=False)
    differs = amounts.notna() & (amounts != by_zone.transform("first"))
    if differs.any():
        raise cell_error(file, differs.idxmax(), column, "another row gives this zone another number. Give it one.")
    return by_zone.first().fillna(0)


def has_people_and_jobs(amounts: pd.DataFrame) -> bool:
    return all(column in amounts and amounts[column].sum() > 0 for column in (POPULATION, JOBS))


def groups_of(amounts: pd.DataFrame) -> list[str]:
    """The population, and the columns that look like a part of it."""
    if POPULATION not in amounts or not amounts[POPULATION].sum():
        return []
    everyone = amounts[POPULATION]
    return [POPULATION] + [
        column
        for column in amounts.columns.drop(POPULATION)
        if not _NOT_PEOPLE.search(column)
        and (amounts[column] <= everyone).mean() >= 0.95  # estimates from a survey may stray above it
        and amounts[column].sum() >= _SMALLEST_GROUP * everyone.sum()
    ]
