"""The tables of a scenario: their columns, and how text becomes typed values."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import ints
from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.limits import MAX_AMOUNT, MAX_DURATION_S, MAX_FREQUENCY
from tndp_abm.core.units import format_clock, parse_clock, parse_trip_clock
from tndp_abm.scenario import cells
from tndp_abm.scenario.bands import BAND_COLUMNS, band_cell, by_band


@dataclass(frozen=True)
class Column:
    name: str
    read: Callable[[str], Any] = str
    kind: Literal["text", "number", "int", "bool"] = "text"
    required: bool = False
    default: Any = None  #: of a blank cell, even a required one; else "" for text and NaN for numbers


@dataclass(frozen=True)
class TableFormat:
    columns: tuple[Column, ...]
    order: tuple[str, ...]  #: the columns that sort the rows
    required: bool = True

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def _id(name: str) -> Column:
    return Column(name, required=True)


def _number(name: str, read: Callable[[str], float] | None = None, *, required: bool = False) -> Column:
    return Column(name, read or cells.number(), "number", required)


def _clock(name: str, parse: Callable[[str], float] = parse_clock) -> Column:
    return Column(name, lambda text: format_clock(parse(text)))


read_frequency = cells.number(0, MAX_FREQUENCY, above=True)
read_any_frequency = cells.number(0, MAX_FREQUENCY)  # 0 withdraws a line
read_headway = cells.number(60 / MAX_FREQUENCY, 24 * 60)  # in minutes
read_offset = cells.number(-MAX_DURATION_S, MAX_DURATION_S)
_duration = cells.number(0, MAX_DURATION_S)

_WORKED_OUT = ("listed_frequency", "rated_cost", *BAND_COLUMNS)
DEMAND_TIMES = ("desired_arrival", "desired_until", "departure", "departure_until")

TABLES = {
    "stops": TableFormat(
        (
            _id("stop_id"),
            Column("name"),
            _number("x", cells.number(-MAX_AMOUNT)),
            _number("y", cells.number(-MAX_AMOUNT)),
            _number("lat", cells.number(-90, 90)),
            _number("lon", cells.number(-180, 180)),
        ),
        order=("stop_id",),
    ),
    "lines": TableFormat(
        (
            _id("line_id"),
            _id("mode"),
            _number("frequency", read_any_frequency),
            _number("min_frequency", read_frequency),
            _number("max_frequency", read_frequency),
            Column("two_way", cells.yes_or_no, "bool", default=False),
            _number("capacity", cells.whole_number(1)),
            _number("operating_cost"),
            _number("fare"),
            Column("color", cells.color),
            _number("listed_frequency", read_any_frequency),
            _number("rated_cost"),
            *(Column(name, lambda text: band_cell(by_band(text))) for name in BAND_COLUMNS),
        ),
        order=("line_id",),
    ),
    "line_stops": TableFormat(
        (
            _id("line_id"),
            Column("direction", cells.whole_number(0), "int", default=0),
            _number("sequence", cells.number(-MAX_AMOUNT), required=True),
            _id("stop_id"),
            _number("length_m"),
            _number("run_s", _duration),
            _number("offset_s", read_offset),
            _number("dwell_s", _duration),
            _number("platform_capacity", cells.whole_number(1)),
            Column("pickup", cells.yes_or_no, "bool", default=True),
            Column("drop_off", cells.yes_or_no, "bool", default=True),
        ),
        order=("line_id", "direction", "sequence"),
    ),
    "demand": TableFormat(
        (
            _id("origin"),
            _id("destination"),
            _number("passengers", required=True),
            _clock("desired_arrival"),
            _clock("desired_until"),
            Column("class"),
            _clock("departure"),
            _clock("departure_until"),
        ),
        order=("origin", "destination", "class", *DEMAND_TIMES, "passengers"),
    ),
    "zones": TableFormat(
        (
            _id("zone_id"),
            Column("stop_id", required=True, default=""),
            _number("length_m"),
            _number("lat", cells.number(-90, 90)),
            _number("lon", cells.number(-180, 180)),
            _number("x", cells.number(-MAX_AMOUNT)),
            _number("y", cells.number(-MAX_AMOUNT)),
        ),
        order=("zone_id", "stop_id"),
        required=False,
    ),
    "walks": TableFormat(
        (
            _id("from_stop"),
            _id("to_stop"),
            _number("length_m"),
            _number("walk_s", _duration),
            Column("two_way", cells.yes_or_no, "bool", default=True),
        ),
        order=("from_stop", "to_stop"),
        required=False,
    ),
    "counts": TableFormat(
        (
            _id("stop_id"),
            Column("route"),
            Column("direction"),
            _number("boardings"),
            _number("alightings"),
            _number("load"),
            Column("fitted", cells.yes_or_no, "bool", default=False),
        ),
        order=("route", "direction", "stop_id"),
        required=False,
    ),
    "trips": TableFormat(
        (
            _id("line_id"),
            Column("direction", cells.whole_number(0), "int", default=0),
            _id("trip_id"),
            _number("sequence", cells.number(-MAX_AMOUNT), required=True),
            _id("stop_id"),
            _clock("arrival", parse_trip_clock),
            _clock("departure", parse_trip_clock),
            Column("pickup", cells.yes_or_no, "bool", default=True),
            Column("drop_off", cells.yes_or_no, "bool", default=True),
            Column("route"),
            Column("platform"),
            Column("fixed", cells.yes_or_no, "bool", default=False),
        ),
        order=("line_id", "direction", "trip_id", "sequence"),
        required=False,
    ),
    "transfers": TableFormat(
        (
            _id("from_stop"),
            _id("to_stop"),
            Column("rule", cells.one_of("minimum", "banned", "timed", "allowed", "stay-seated"), required=True),
            _number("min_s", _duration),
            *map(Column, ("from_route", "to_route", "from_trip", "to_trip", "from_platform", "to_platform")),
        ),
        order=(
            "from_stop",
            "to_stop",
            "from_route",
            "to_route",
            "from_trip",
            "to_trip",
            "from_platform",
            "to_platform",
            "rule",
        ),
        required=False,
    ),
}

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_OTHER_HEADINGS = {"departure_time": "departure"}
_LABELS = ("name", "code", "stop_code")  # which imported demand is matched by
_DTYPES = {"text": object, "number": np.float64, "int": np.int64, "bool": np.bool_}


def id_order(text: str) -> tuple[list[Any], str]:
    """The sort key of ids: as text, but with 2 before 10."""
    parts = re.split(r"([0-9]{1,30})", text)
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text


def parse_table(name: str, source: pd.DataFrame, file: str) -> pd.DataFrame:
    """Typed values in every column of the format, in id order. The index must be the row numbers.

    Columns of the user's own are kept as text, after the known ones.
    """
    table_format = TABLES[name]
    lacking = set(table_format.names) - set(source.columns)
    source = source.rename(columns={other: name for other, name in _OTHER_HEADINGS.items() if name in lacking})
    _check_header(table_format, source, file)
    source = _without_total_rows(table_format, source, file)
    own = [Column(str(column)) for column in source.columns if column not in table_format.names]
    columns = {column.name: _parse_column(column, source, file) for column in (*table_format.columns, *own)}
    order = np.lexsort([_ranks(columns[key]) for key in reversed(table_format.order)])
    rows = pd.Index(np.asarray(source.index, dtype=np.int64)[order], name="row")
    return pd.DataFrame({key: pd.Series(v[order], index=rows, dtype=v.dtype) for key, v in columns.items()})


def empty_table(name: str) -> pd.DataFrame:
    return parse_table(name, pd.DataFrame(columns=TABLES[name].names), f"{name}.csv")


def unused_columns(name: str, table: pd.DataFrame) -> list[str]:
    """The user's own. Those that an import keeps for the export start with gtfs_."""
    labels = {"stops": _LABELS, "zones": _LABELS, "lines": ("name",)}
    used = [*TABLES[name].names, *labels.get(name, ())]
    return [column for column in table.columns if column not in used and not column.startswith("gtfs_")]


def read_amounts(table: pd.DataFrame, column: str, file: str) -> np.ndarray[Any, Any]:
    """The numbers in a column of the user's own. A blank cell is NaN."""
    return _parse_column(_number(column), table, file)


def without_total_demand(demand: pd.DataFrame, zone_ids: pd.Series) -> pd.DataFrame:
    """Drop a closing row such as 'Total,Total,1600', unless a zone is really called that."""
    if len(demand) < 2:
        return demand
    last_row = demand.index.max()
    ends = [demand.at[last_row, "origin"], demand.at[last_row, "destination"]]
    is_total = all(_TOTAL.fullmatch(str(end)) for end in ends) and not zone_ids.isin(ends).any()
    return demand.drop(index=last_row) if is_total else demand


def without_blank_columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table as a person would write it: optional columns only where they say something."""
    blank = [
        column.name
        for column in TABLES[name].columns
        if not column.required and table[column.name].isin([_blank(column)]).all()
    ]
    return table.drop(columns=blank)


def _check_header(table_format: TableFormat, source: pd.DataFrame, file: str) -> None:
    # A heading like a column that is worked out is no misspelling.
    absent = [name for name in table_format.names if name not in [*source.columns, *_WORKED_OUT]]
    for heading in map(str, source.columns):
        meant = None if heading in table_format.names else meant_column(heading, absent)
        if meant:
            raise InputError(
                f"{file}, header row: there is no column '{heading}'. Did you mean '{meant}'? "
                "If it is a column of your own, give it a more distinct name."
            )
    for column in table_format.columns:
        if column.required and column.name in absent:
            found = ", ".join(map(str, source.columns))
            raise InputError(f"{file}, header row: the column {column.name} is missing. Add it. Found: {found}.")


def _without_total_rows(table_format: TableFormat, source: pd.DataFrame, file: str) -> pd.DataFrame:
    """Drop a spreadsheet's last row, such as 'Total,,8000'. One that could be real data is not guessed at."""
    if len(source) < 2:
        return source
    last = {name: _as_text(cell) for name, cell in source.iloc[-1].items()}
    if not _TOTAL.fullmatch(next(filter(None, last.values()), "")):
        return source
    ids = [last[column.name] for column in table_format.columns if column.required and column.kind == "text"]
    if not all(ids):
        return source.iloc[:-1]
    if len(ids) == 1 and not last.get("name"):
        raise InputError(f"{file}, row {source.index[-1]}: this looks like a total row. Remove it, or give it a name.")
    return source


def meant_column(heading: str, absent: list[str]) -> str | None:
    """The column that a heading misspells, shortens ('dwell') or spells out ('latitude')."""
    near = difflib.get_close_matches(heading, absent, n=1, cutoff=0.8)
    near += [name for name in absent if len(heading) >= 3 and name.startswith(heading)]
    spelt_out = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon", **_OTHER_HEADINGS}.get(heading)
    return spelt_out if spelt_out in absent else next(iter(near), None)


def _blank(column: Column) -> Any:
    if column.default is not None:
        return column.default
    return "" if column.kind == "text" else np.nan


def _parse_column(column: Column, source: pd.DataFrame, file: str) -> np.ndarray[Any, Any]:
    if column.name not in source.columns:
        return np.full(len(source), _blank(column), dtype=_DTYPES[column.kind])
    codes, distinct = pd.factorize(source[column.name], use_na_sentinel=False)
    texts = [_as_text(cell) for cell in distinct.tolist()]
    numerals = cells.Numerals(texts if column.kind == "number" else [], source.attrs.get("delimiter", ""))
    values = []
    for code, text in enumerate(texts):
        try:
            if not text and column.required and column.default is None:
                raise ValueError("this cell is empty. Fill it in, or remove the row.")
            if column.name in ("lat", "lon"):
                text = text.replace(",", ".")
            elif column.kind == "number":
                text = numerals.plain(text)
            values.append(column.read(text) if text else _blank(column))
        except ValueError as error:
            raise cell_error(file, source.index[np.argmax(codes == code)], column.name, str(error)) from None
    parsed: np.ndarray[Any, Any] = np.array(values, dtype=_DTYPES[column.kind])[codes]
    return parsed


def _as_text(cell: object) -> str:
    if pd.isna(cell):
        return ""
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _ranks(values: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    if values.dtype != object:
        return values
    codes, distinct = pd.factorize(values)
    rank = {text: i for i, text in enumerate(sorted(distinct, key=id_order))}
    return ints(ints([rank[text] for text in distinct])[codes])
