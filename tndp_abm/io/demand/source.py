"""What the user gives and says about each file, and what every reader of trips returns."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_PASSENGERS

DEFAULT_REACH_M = 800

#: What a table's columns can mean.
TIME_ROLES = ("hour", "time", "until", "date")
TRIP_ROLES = ("origin", "destination", "passengers", "class")
COUNT_ROLES = ("stop", "boardings", "alightings", "load", "route", "direction", "trip")
ZONE_ROLES = ("zone", "name", "lat", "lon", "x", "y", "population", "jobs")
ROLES = (*TRIP_ROLES, *TIME_ROLES, *COUNT_ROLES, *ZONE_ROLES)


@dataclass(frozen=True, eq=False)
class DemandFile:
    """Trips, counts or zones to import, with whatever cannot be told from its contents.

    Args:
        path: the file, or a DataFrame.
        columns: the column that has a role, such as `{"origin": "Tap on"}`. An empty name leaves a role unfilled.
        table: the sheet of a workbook, or the matrix of an OMX file.
        date: the day to take from a table of several. Counts also take "mean".
        times: "arrival" or "departure". The default is arrival, unless the column's name says otherwise.
        match: "id", "code" or "name", to match stops by that alone.
        transpose: whether a matrix has its destinations down the side.
        share: for a whole day's table, the share of it that is in the window, from 0 to 1.
        profile: for a whole day's table, a file or DataFrame with each hour's share.

    Example:
        >>> import pandas as pd
        >>> day = pd.DataFrame({"Von": ["hill"], "Nach": ["town"], "trips": [1000]})
        >>> peak = tndp.DemandFile(day, columns={"origin": "Von", "destination": "Nach"}, share=0.2)
        >>> tndp.import_demand("one-line", peak).report["demand"]["passengers"]
        200
    """

    path: PathLike | pd.DataFrame
    _: KW_ONLY
    columns: Mapping[str, str] = field(default_factory=dict)
    table: str | None = None
    date: str | datetime.date | None = None
    times: str | None = None
    match: str | None = None
    transpose: bool = False
    share: float | None = None
    profile: PathLike | pd.DataFrame | None = None

    def __post_init__(self) -> None:
        _check_choice("times", self.times, ("arrival", "departure"))
        _check_choice("match", self.match, ("id", "code", "name"))
        for role in self.columns:
            _check_choice("column role", role, ROLES)
        if self.share is not None and self.profile is not None:
            raise InputError("Give either a share of the day or an hourly profile, not both.")
        if self.share is not None and not (isinstance(self.share, int | float) and 0 < self.share <= 1):
            raise InputError(f"The share of the day is {self.share!r}. It must be above 0 and at most 1, such as 0.18.")

    @property
    def is_a_whole_day(self) -> bool:
        return self.share is not None or self.profile is not None

    @property
    def name(self) -> str:
        return "The table" if isinstance(self.path, pd.DataFrame) else str(self.path)


DemandSource: TypeAlias = PathLike | pd.DataFrame | DemandFile
AliasSource: TypeAlias = DemandSource | Mapping[str, str]


@dataclass(frozen=True, eq=False)
class DemandInputs:
    """As for `import_demand`."""

    demand: DemandSource | None
    counts: DemandSource | None
    zones: DemandSource | None
    aliases: AliasSource | None
    reach_m: float
    hold_out: Collection[str]
    synthetic_passengers: int | None

    def __post_init__(self) -> None:
        passengers = self.synthetic_passengers
        if self.counts is None and self.hold_out:
            raise InputError("There are no counts to hold out. Give some with --counts.")
        if passengers is not None and self.are_observed:
            given = "counts" if self.demand is None else "a demand file"
            raise InputError(f"Give either {given} or a number of synthetic passengers, not both.")
        if passengers is not None and not 1 <= passengers <= MAX_PASSENGERS:
            raise InputError(f"synthetic_passengers is {passengers:g}. It must be from 1 to {MAX_PASSENGERS:,}.")
        if self.aliases is not None and not self.are_observed:
            raise InputError("Aliases are for the labels in a file of trips or counts. Give one too.")

    @property
    def are_observed(self) -> bool:
        return self.demand is not None or self.counts is not None


def as_file(source: DemandSource) -> DemandFile:
    return source if isinstance(source, DemandFile) else DemandFile(source)


def _check_choice(what: str, value: str | None, known: Sequence[str]) -> None:
    if value is not None and value not in known:
        raise InputError(f"Demand {what} '{value}' is not known. {suggest(value, known)}")


@dataclass(frozen=True, eq=False)
class Flows:
    """Trips as the file gives them, before any id is matched."""

    #: origin, destination, passengers and, if the file has them, from_s, until_s and class
    table: pd.DataFrame
    layout: str  #: how the file was read, in words
    warnings: list[str] = field(default_factory=list)
    times_are_departures: bool = False
    repeats_daily: bool = True  #: whether its 00:30 may stand for 24:30; not so if it tells the two dates apart
    is_transposed: bool = False  #: whether the file says that its rows are destinations


def flow_table(rows: list[tuple[str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["origin", "destination", "passengers"]).astype({"passengers": float})


def total(amounts: pd.Series) -> float:
    """A sum as a report gives it: whole if it is, and without the noise of floating point."""
    rounded = round(float(amounts.sum()), 6)
    return int(rounded) if rounded.is_integer() else rounded
