"""A sheet as a table with a header, and the role that each of its columns plays."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import blocks, column_name
from tndp_abm.core.errors import InputError, cell_error, first_few, suggest
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.sheets import TITLE_ROWS, AmountReader, Sheet, open_sheet
from tndp_abm.io.demand.source import DemandFile

#: For each role, the headings that it is known by. An earlier list beats a later one.
Headings = Mapping[str, list[list[str]]]

_MOST_ROWS_NAMED = 10


def key(heading: str) -> str:
    """'Origin Stop-ID' and 'originStopId' are one heading."""
    return re.sub(r"[\W_]", "", heading.lower())


def all_headings(headings: Headings, named: Mapping[str, str]) -> set[str]:
    known = {name for choices in headings.values() for names in choices for name in names}
    return known | set(map(column_name, named.values()))


@dataclass(eq=False)
class Table:
    """Rows of text, indexed by their numbers in the file."""

    sheet: Sheet
    header: int
    rows: pd.DataFrame
    roles: dict[str, str]  #: the column that plays each role
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, source: DemandFile, headings: Headings, least_columns: int = 2) -> "Table":
        """The header is the early row that has most known headings."""
        names = all_headings(headings, source.columns)
        sheet = open_sheet(source, names, least_columns)
        if not sheet.rows:
            raise InputError(f"{sheet.file} is empty. It needs a header row, and rows below it.")
        known = set(map(key, names)) - {""}
        early_rows = itertools.islice(sheet.rows, TITLE_ROWS)
        header = max(early_rows, key=lambda number: len(known.intersection(map(key, sheet.rows[number]))))
        return cls.of(sheet, header, headings, source.columns)

    @classmethod
    def of(cls, sheet: Sheet, header: int, headings: Headings, named: Mapping[str, str]) -> "Table":
        """`named` holds the user's own choice of column for some roles."""
        rows = pd.concat(blocks(sheet.file, (row for row in sheet.rows.items() if row[0] >= header)))
        return cls(sheet, header, rows, _roles(sheet.file, list(rows.columns), headings, named))

    @property
    def file(self) -> str:
        return self.sheet.file

    @property
    def unused(self) -> list[str]:
        return [name for name in self.rows.columns if name not in self.roles.values()]

    def __getitem__(self, role: str) -> pd.Series:
        return self.rows[self.roles[role]]

    def describe(self) -> str:
        return ", ".join(f"{role}: {name}" for role, name in self.roles.items())

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self.roles:
                raise InputError(
                    f"{self.file}, header row: no column is known to hold the {role}. "
                    f"Name it with --column {role}=NAME. Found: {', '.join(self.rows.columns)}."
                )

    def require_filled(self, *roles: str) -> None:
        for role in roles:
            blank = self[role] == ""
            if blank.any():
                problem = "this cell is empty. Fill it in, or remove the row."
                raise cell_error(self.file, blank.idxmax(), self.roles[role], problem)

    def leave_out(self, unwanted: pd.Series, why: str) -> None:
        if unwanted.any():
            self.warnings.append(f"Left out {why}: row {first_few(self.rows.index[unwanted], _MOST_ROWS_NAMED)}.")
            self.rows = self.rows[~unwanted]

    def leave_out_totals(self, places: Collection[str], matcher: Matcher) -> None:
        """Drop rows of sums, and notes below the table. `places` are the roles whose cells name a stop."""
        no_place = pd.concat([self[role] == "" for role in places], axis=1).all(axis=1)
        says_total = pd.Series(False, index=self.rows.index)
        for role in self.roles.keys() - {"class"}:
            says_total |= self[role].isin(list(filter(matcher.is_total, self[role].unique())))
        has_one_cell = (self.rows != "").sum(axis=1) == 1
        is_note = has_one_cell[::-1].cummin()[::-1]
        first_cells = self.rows.iloc[:, 0]
        is_note &= ~first_cells.isin(list(filter(matcher.knows, first_cells[is_note])))
        self.leave_out(no_place | says_total | is_note, "as totals or notes")

    def amounts(self, role: str, blanks: Mapping[str, float] | None = None) -> Any:
        """A column's numbers. `blanks` gives the value of each text that may stand in place of one."""
        name = self.roles[role]
        position = list(map(column_name, self.sheet.rows[self.header])).index(name)
        for number, column in sorted(self.sheet.merged):
            if column == position and number in self.rows.index:
                raise cell_error(self.file, number, name, "one number is merged over several rows. Give each its own.")
        reader = AmountReader(self.sheet, self[role])
        values = blanks or {}
        return read_each(self[role], lambda text, row: values[text] if text in values else reader.read(text, row, name))


def read_each(column: pd.Series, read: Callable[[str, int], Any]) -> Any:
    """Call `read(text, row number)` once for each distinct text, and give every row its answer."""
    codes, texts = pd.factorize(column)
    first_rows = column.index[np.unique(codes, return_index=True)[1]]
    return np.array([read(text, row) for text, row in zip(texts, first_rows, strict=True)], dtype=float)[codes]


def _roles(file: str, columns: list[str], headings: Headings, named: Mapping[str, str]) -> dict[str, str]:
    by_key = {key(name): name for name in columns}
    roles = {}
    for role, name in named.items():
        if role not in headings:
            raise InputError(f"{file}: no column of such a table is the {role}. {suggest(role, headings)}")
        if name and key(name) not in by_key:
            raise InputError(f"{file}, header row: there is no column '{name}'. {suggest(name, columns)}")
        roles[role] = by_key[key(name)] if name else ""
    for role, choices in headings.items():
        has_clock = "hour" in roles or "time" in roles
        if role in roles or (role in ("hour", "time") and has_clock):
            continue
        for names in choices:
            wanted = set(map(key, names))
            found = [name for name in columns if key(name) in wanted and name not in roles.values()]
            if len(found) > 1:
                raise InputError(
                    f"{file}, header row: both {found[0]} and {found[1]} could be the {role}. "
                    f"Choose with --column {role}=NAME."
                )
            if found:
                roles[role] = found[0]
                break
    return {role: name for role, name in roles.items() if name}
