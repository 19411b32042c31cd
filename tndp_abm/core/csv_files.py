"""CSV in and out: read as people and spreadsheets save it, written so that text stays text."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError

DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_ROWS_AT_A_TIME = 100_000


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def read_text(path: Path) -> str:
    """A file's text, from UTF-8, UTF-16 with its mark or, failing those, Windows-1252."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Add it, or check the name.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encodings = ["utf-16"] if is_utf16 else ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path} is not a text file that can be read. Save it as UTF-8.")


def column_name(heading: str) -> str:
    """'Stop ID ' is the column stop_id."""
    return re.sub(r"[\s\-]+", "_", unprotect(heading.strip("\ufeff").strip()).lower())


def read_csv(path: Path, expected: Collection[str]) -> pd.DataFrame:
    """A table of stripped text, indexed by row number in the file, without its empty rows.

    The header is the early row with the most `expected` names, so titles may stand above it.
    `attrs["delimiter"]` gives the delimiter that was found.
    """
    lines = io.StringIO(read_text(path), newline="").readlines()
    header_row, delimiter = find_header(lines, expected)
    rows = split_rows(path, lines, header_row, delimiter)
    if not rows:
        raise InputError(f"{path} is empty. It needs a header row with the columns {', '.join(expected)}.")
    table = as_table(path, rows)
    table.attrs["delimiter"] = delimiter
    return table


def split_rows(path: Path | str, lines: list[str], header_row: int, delimiter: str) -> dict[int, list[str]]:
    """The stripped cells of each row that has any, by row number, from the header on."""
    reader = csv.reader(lines[header_row:], delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    number = header_row + 1
    try:
        for cells in reader:
            if header_row + reader.line_num > number:
                _check_quote_closes(lines[number - 1 : header_row + reader.line_num], delimiter)
            stripped = [unprotect(cell.strip()) for cell in cells]
            if any(stripped):
                rows[number] = stripped
            number = header_row + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {number}: a quotation mark opens and never closes. Mend it.") from None
    return rows


def _check_quote_closes(lines: list[str], delimiter: str) -> None:
    """A cell may span lines, but a stray quote that swallows the rows after it is an error."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def find_header(lines: list[str], expected: Collection[str]) -> tuple[int, str]:
    """The header's position among the lines, and its delimiter."""

    def matches(candidate: tuple[int, str]) -> int:
        row, delimiter = candidate
        names = {column_name(cell.strip().strip('"')) for cell in lines[row].split(delimiter)}
        return len(names.intersection(expected))

    candidates = [(row, mark) for row in range(min(len(lines), _HEADER_WITHIN_ROWS)) for mark in DELIMITERS]
    return max(candidates, key=matches, default=(0, ","))


def as_table(path: Path | str, rows: dict[int, list[str]]) -> pd.DataFrame:
    """Numbered rows as a table. The first is the header."""
    header_number = next(iter(rows))
    headings = rows.pop(header_number)
    names = [column_name(heading) for heading in headings]
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path}, row {header_number}: two columns are named {name}. Remove one.")
    width = max((i + 1 for i, name in enumerate(names) if name), default=0)
    body = {}
    for number, cells in rows.items():
        if any(cells[width:]):
            raise InputError(
                f"{path}, row {number}: there are more values than the header's {width} columns. "
                "Put quotes round text that holds a comma, and write numbers as 1234.5."
            )
        if cells != headings:  # files that were pasted together repeat their header
            padding = [""] * (width - len(cells))
            body[number] = cells[:width] + padding
    table = pd.DataFrame(list(body.values()), index=list(body), columns=names[:width], dtype=object)
    return table.loc[:, [bool(name) for name in names[:width]]]


def write_csv(table: pd.DataFrame, path: Path, decimals: Mapping[str, int] | None = None) -> None:
    """Write UTF-8 CSV. Numbers keep every digit unless `decimals` fixes a column's; missing is blank."""
    writers = [_cell_writer(dtype.kind, (decimals or {}).get(name)) for name, dtype in table.dtypes.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_text_cell(str(name)) for name in table.columns) + "\n")
        for first in range(0, len(table), _ROWS_AT_A_TIME):
            block = table.iloc[first : first + _ROWS_AT_A_TIME]
            columns = [_cells(block.iloc[:, i], writer) for i, writer in enumerate(writers)]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: pd.Series, writer: Callable[[Any], str]) -> list[str]:
    """Format each distinct value once, which makes this several times faster than `to_csv`."""
    codes, values = pd.factorize(column)
    texts = np.array([*map(writer, values.tolist()), ""], dtype=object)  # code -1 is a missing value
    cells: list[str] = texts[codes].tolist()
    return cells


def _cell_writer(kind: str, decimals: int | None) -> Callable[[Any], str]:
    if decimals is not None:
        return f"{{:.{decimals}f}}".format
    return str if kind == "i" else _any_cell


def _any_cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value) if isinstance(value, int | np.number) else _text_cell(str(value))


def _text_cell(text: str) -> str:
    text = protect(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
