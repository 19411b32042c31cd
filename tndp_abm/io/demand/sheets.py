"""A text file, a workbook or a DataFrame as numbered rows of text."""

import datetime
import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.csv_files import DELIMITERS, find_header, split_rows, unprotect
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import MAX_UNPACKED_MB, open_zip
from tndp_abm.scenario import cells

TITLE_ROWS = 30  # how far down a header may be

_GROUPED = re.compile(r"\d{1,3}([\s']\d{3})+([.,]\d+)?")  # 1 200 or 1'200
_read_amount = cells.number()


class Sheet(NamedTuple):
    file: str
    rows: dict[int, list[str]]  #: by row number, without the empty ones
    delimiter: str | None = None  #: None where numbers were not saved as text

    def amount(self, text: str, row: object, column: str) -> float:
        """The number of trips in a cell."""
        try:
            if _GROUPED.fullmatch(text):
                text = re.sub(r"[\s']", "", text)
            marks = ".," if self.delimiter in (";", None) else ","
            return _read_amount(cells.with_decimal_point(text, thousands_marks=marks))
        except ValueError as error:
            raise cell_error(self.file, row, column, str(error)) from None


def text_sheet(path: Path, text: str, headings: Collection[str]) -> Sheet:
    """The delimiter is the one that shows a known header, or else the one that most rows have."""
    lines = io.StringIO(text, newline="").readlines()
    header_row, delimiter = find_header(lines, headings)
    sample = [line for line in lines[: 4 * TITLE_ROWS] if line.strip()]

    def rows_with(mark: str) -> int:
        return sum(mark in line for line in sample)

    # A comma comes last, as it may be a decimal mark or part of a name.
    commonest = max(sorted(DELIMITERS, key=",".__eq__), key=rows_with)
    if not lines or lines[header_row].count(delimiter) < 2:
        delimiter = commonest
    first = next((i for i, line in enumerate(lines) if delimiter in line), 0)
    return Sheet(str(path), split_rows(path, lines, first, delimiter), delimiter)


def workbook_sheet(path: Path, wanted: str | None) -> Sheet:
    import openpyxl  # slow to import

    open_zip(path, MAX_UNPACKED_MB, "Save the one sheet that is needed as CSV.").close()
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other parts that are not read
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            tables = [sheet.title for sheet in book.worksheets if _holds_a_table(sheet.values)]
            name = choose_table(path, "sheet", book.sheetnames if wanted or not tables else tables, wanted)
            rows = _numbered(book[name].values)
            formulas = openpyxl.load_workbook(file, read_only=True)[name]
            formulas.reset_dimensions()
            _check_formulas(path, rows, _numbered(formulas.values))
        except InputError:
            raise
        except Exception as error:  # a damaged workbook raises whatever its XML parser does
            raise InputError(f"{path} is not a workbook that can be read ({error}). Save it again as .xlsx.") from None
    return Sheet(f"{path}, sheet {name}", rows)


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame's index counts as its first columns if it has labels."""
    is_matrix = {*map(str, frame.index)} == {*map(str, frame.columns)}
    if is_matrix or any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return Sheet(name, _numbered([list(frame.columns), *frame.itertuples(index=False)]))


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


def _holds_a_table(rows: Iterable[Iterable[Any]]) -> bool:
    """A sheet of notes has no rows of three cells."""
    return any(sum(map(bool, row)) >= 3 for row in _numbered(itertools.islice(rows, 4 * TITLE_ROWS)).values())


def _check_formulas(path: Path, values: dict[int, list[str]], formulas: dict[int, list[str]]) -> None:
    """A workbook that a program wrote may hold formulas with no results, which would read as blanks."""
    for number, row in formulas.items():
        for formula, value in itertools.zip_longest(row, values.get(number, []), fillvalue=""):
            if formula.startswith("=") and not value and '""' not in formula and "SUM(" not in formula.upper():
                raise InputError(f"{path}, row {number}: {formula} has no saved result. Open the workbook and save it.")


def _numbered(rows: Iterable[Iterable[Any]]) -> dict[int, list[str]]:
    texts = ((number, [_as_text(cell) for cell in row]) for number, row in enumerate(rows, start=1))
    return {number: row for number, row in texts if any(row)}


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return unprotect(cell.strip())
    if pd.isna(cell):
        return ""
    if isinstance(cell, datetime.timedelta):
        return format_clock(round(cell.total_seconds()))
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="seconds").replace("T", " ")
    if isinstance(cell, float):  # a true number is never in doubt, as the text 1.125 would be
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(cell)).removesuffix(".0"))
    return str(cell)
