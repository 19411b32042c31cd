"""A text file, a workbook or a DataFrame as numbered rows of text."""

import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.csv_files import DELIMITERS, TextFile, cell_text, find_header
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB, open_zip
from tndp_abm.io.demand.source import DemandFile
from tndp_abm.scenario import cells

TITLE_ROWS = 30  # how far down a header may be
DASHES = {"-", "\N{EN DASH}", "\N{EM DASH}"}

_SIGNATURES = {b"PK\x03\x04": "workbook", b"\x89HDF": "omx", b"\xd0\xcf\x11\xe0": "old workbook"}
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_SUM_FORMULA = re.compile(r"(?i)=.*\b(sum|subtotal)\(")

Rows = dict[int, list[str]]


class Sheet(NamedTuple):
    file: str
    rows: Rows  #: by row number, without the empty ones
    delimiter: str | None = None  #: None where numbers were not saved as text
    #: the (row number, column position) of each cell that repeats the merged cell above it
    merged: frozenset[tuple[int, int]] = frozenset()


class AmountReader:
    """Reads the numbers of passengers in one column or matrix."""

    def __init__(self, sheet: Sheet, texts: Iterable[str]) -> None:
        self._file = sheet.file
        self._numerals = cells.Numerals(texts, sheet.delimiter)
        self._read = cells.number()

    def read(self, text: str, row: object, column: str) -> float:
        if text.startswith("="):
            raise cell_error(self._file, row, column, _unsaved_formula(text))
        try:
            return self._read(self._numerals.plain(text))
        except ValueError as error:
            raise cell_error(self._file, row, column, str(error)) from None


def kind_of(source: DemandFile) -> str:
    """One of frame, text, workbook and omx. The first bytes decide, as a name may mislead."""
    if isinstance(source.path, pd.DataFrame):
        return "frame"
    try:
        with Path(source.path).open("rb") as file:
            kind = _SIGNATURES.get(file.read(4), "text")
    except OSError:
        return "text"  # whose reader explains the fault
    if kind == "old workbook":
        raise InputError(f"{source.path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    return kind


def open_sheet(source: DemandFile, headings: Collection[str], least_columns: int = 3) -> Sheet:
    """`headings` help to find a text file's delimiter, and `least_columns` to tell a table from a sheet of notes."""
    if isinstance(source.path, pd.DataFrame):
        return frame_sheet(source.name, source.path)
    path = Path(source.path)
    if kind_of(source) == "workbook":
        return _workbook_sheet(path, source.table, least_columns)
    return _text_sheet(path, headings, least_columns)


def choose_table(path: Path, kind: str, names: Sequence[str], wanted: str | None) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if not names:
        raise InputError(f"{path} holds no {kind}. Check the file.")
    if wanted is None:
        raise InputError(f"{path} holds more than one {kind}: {', '.join(names)}. Name one with --table.")
    if wanted not in names:
        raise InputError(f"{path} has no {kind} '{wanted}'. {suggest(wanted, names)}")
    return wanted


def _text_sheet(path: Path, headings: Collection[str], least_columns: int) -> Sheet:
    """The delimiter is the one that shows a known header, or else the one that most rows have."""
    file = TextFile.at(path)
    lines = list(file.lines())
    header_row, delimiter = find_header(lines, headings)
    if not lines or lines[header_row].count(delimiter) < least_columns - 1 or least_columns < 3:
        sample = [line for line in lines[: 4 * TITLE_ROWS] if line.strip()]
        comma_last = sorted(DELIMITERS, key=lambda mark: mark == ",")  # it may be a decimal mark, or part of a name
        delimiter = max(comma_last, key=lambda mark: sum(mark in line for line in sample))
    first = next((i for i, line in enumerate(lines) if delimiter in line), 0)
    titles = _numbered([line] for line in lines[:first])
    file.delimiter = delimiter
    rows = ((number, list(map(cell_text, row))) for number, row in file.split(iter(lines[first:]), first + 1))
    return Sheet(str(path), titles | {number: row for number, row in rows if any(row)}, delimiter)


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame's index counts as its first columns if it has labels."""
    is_matrix = set(map(str, frame.index)) == set(map(str, frame.columns))
    if is_matrix or any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return Sheet(name, _numbered([list(frame.columns), *frame.itertuples(index=False)]))


def _workbook_sheet(path: Path, wanted: str | None, least_columns: int) -> Sheet:
    import openpyxl  # slow to import

    with (
        open_zip(path, MAX_UNPACKED_MB, "Save the one sheet that is needed as CSV.") as archive,
        path.open("rb") as file,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # about styles and other parts that are not read
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            tables = [sheet.title for sheet in book.worksheets if _holds_a_table(sheet.values, least_columns)]
            name = choose_table(path, "sheet", book.sheetnames if wanted or not tables else tables, wanted)
            formulas = openpyxl.load_workbook(file, read_only=True)[name]
            formulas.reset_dimensions()
            rows = _numbered(_values(path, book[name], formulas))
            merged = _fill_merged_cells(rows, _merged_ranges(archive, book[name]))
        except InputError:
            raise
        except Exception as error:  # a damaged workbook raises whatever its XML parser does
            raise InputError(f"{path} is not a workbook that can be read ({error}). Save it again as .xlsx.") from None
    return Sheet(f"{path}, sheet {name}", rows, merged=merged)


def _holds_a_table(rows: Iterable[Iterable[Any]], least_columns: int) -> bool:
    early_rows = _numbered(itertools.islice(rows, 4 * TITLE_ROWS)).values()
    return any(sum(map(bool, row)) >= least_columns for row in early_rows)


def _values(path: Path, results: Any, formulas: Any) -> Iterable[list[Any]]:
    """A workbook that a program wrote may hold formulas with no results, which would read as blanks.

    A sum stays as its text. It does no harm in a row of totals, and is refused where a number is needed.
    """
    for number, (result_row, formula_row) in enumerate(zip(results.rows, formulas.rows, strict=True), start=1):
        values = []
        for result, formula in zip(result_row, formula_row, strict=True):
            is_unsaved = formula.data_type == "f" and result.value is None and result.data_type != "str"
            if not is_unsaved:
                values.append(result.value)
                continue
            text = str(getattr(formula.value, "text", formula.value))
            if not _SUM_FORMULA.match(text):
                raise InputError(f"{path}, row {number}: {_unsaved_formula(text)}")
            values.append(text)
        yield values


def _unsaved_formula(text: str) -> str:
    return f"the formula {text} has no saved result. Open the workbook in a spreadsheet program, and save it."


def _merged_ranges(archive: zipfile.ZipFile, sheet: Any) -> list[str]:
    """Such as 'A2:A3'. openpyxl lists them only if it holds every sheet in memory, so read them from the XML."""
    return [found.decode() for found in _MERGED_RANGE.findall(archive.read(sheet._worksheet_path))]


def _fill_merged_cells(rows: Rows, ranges: list[str]) -> frozenset[tuple[int, int]]:
    """Copy each merged cell's text down the rows that it spans, and return the cells that were filled."""
    from openpyxl.utils import range_boundaries

    filled = set()
    last_row = max(rows, default=0)
    for cell_range in ranges:
        left, top, _, bottom = range_boundaries(cell_range)
        column = left - 1
        if column >= len(rows.get(top, [])):
            continue
        for number in range(top + 1, min(bottom, last_row) + 1):
            if number in rows:
                rows[number] += [""] * (left - len(rows[number]))
                rows[number][column] = rows[top][column]
                filled.add((number, column))
    return frozenset(filled)


def _numbered(rows: Iterable[Iterable[Any]]) -> Rows:
    texts = ((number, [_as_text(cell) for cell in row]) for number, row in enumerate(rows, start=1))
    return {number: row for number, row in texts if any(row)}


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell_text(cell)
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.timedelta):
        return format_clock(round(cell.total_seconds()))
    if isinstance(cell, datetime.datetime):  # a workbook's 07:00 may be some milliseconds short
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, datetime.time):
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
        clock = format_clock(round(seconds))
        return clock + (":00" if clock.count(":") == 1 else "") + cell.strftime("%z")
    if isinstance(cell, float):  # a true number is never in doubt, as the text 1.125 would be
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(cell)).removesuffix(".0"))
    return str(cell)
