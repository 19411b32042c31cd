"""What the user says about a demand file, and what every reader returns."""

import datetime
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike

#: What a long table's columns can mean.
ROLES = ("origin", "destination", "passengers", "hour", "time", "until", "date", "class")


@dataclass(frozen=True, eq=False)
class DemandFile:
    """A demand file or DataFrame, with whatever cannot be told from its contents."""

    path: PathLike | pd.DataFrame
    _: KW_ONLY
    columns: Mapping[str, str] = field(default_factory=dict)  #: such as {"origin": "Tap on"}
    table: str | None = None  #: the sheet of a workbook, or the matrix of an OMX file
    date: str | datetime.date | None = None  #: the day to take from a table of several
    times: str | None = None  #: "arrival" or "departure"; arrival, unless the column's name says otherwise
    match: str | None = None  #: "id", "code" or "name", to match stops by that alone
    transpose: bool = False  #: a matrix has its destinations down the side

    def __post_init__(self) -> None:
        choices = [("times", self.times, ("arrival", "departure")), ("match", self.match, ("id", "code", "name"))]
        for what, value, known in [*choices, *(("column role", role, ROLES) for role in self.columns)]:
            if value is not None and value not in known:
                raise InputError(f"Demand {what} '{value}' is not known. {suggest(value, known)}")

    @property
    def name(self) -> str:
        return "The demand table" if isinstance(self.path, pd.DataFrame) else str(self.path)


DemandSource: TypeAlias = PathLike | pd.DataFrame | DemandFile


@dataclass(frozen=True, eq=False)
class Flows:
    """Trips as the file gives them, before any id is matched."""

    #: origin, destination, passengers and, if the file has them, from_s, until_s and class
    table: pd.DataFrame
    layout: str  #: how the file was read, in words
    times_are_departures: bool = False
    warnings: list[str] = field(default_factory=list)
