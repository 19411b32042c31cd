"""CSV in and out: read as people and spreadsheets save it, written so that text stays text."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from chardetng_py import EncodingDetector

from tndp_abm.core.errors import InputError

DELIMITERS = ",;\t|"
_ENOUGH_TO_TELL = 1 << 17  # bytes, after the first that is not ASCII
_UNICODE = ("utf-8-sig", "utf-16")
_LOOK_AHEAD = 30  # lines that are searched for the header, or for the end of a quoted value
_LONGEST_LINE = 1_000_000
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_ROWS_AT_A_TIME = 50_000

Row = tuple[int, list[str]]  #: its number, counted as a spreadsheet does, and its cells


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def cell_text(cell: str) -> str:
    return unprotect(cell.strip())


def column_name(heading: str) -> str:
    """'Stop ID ' is the column stop_id."""
    return re.sub(r"[\s\-]+", "_", cell_text(heading.strip("\ufeff")).lower())


@dataclass
class TextFile:
    """A file of text, on disk or in an archive. It is read as a stream, so it may be large."""

    name: str  #: for messages
    open: Callable[[], IO[bytes]]
    #: told of each line with a quote that never closes, which is then taken as text. Without this, that is an error.
    on_stray_quote: Callable[[str], None] | None = None
    #: saved along with it, and with more text. If neither is Unicode, they share a code page.
    like: "TextFile | None" = None
    delimiter: str = ","  #: `rows` finds it

    @classmethod
    def at(cls, path: Path) -> "TextFile":
        return cls(str(path), lambda: path.open("rb"))

    def lines(self) -> Iterator[str]:
        with self.text() as text:
            while line := text.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE or "\0" in line:
                    raise InputError(f"{self.name} is not a table of text. Save it as CSV in UTF-8.")
                yield line

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        try:
            with io.TextIOWrapper(self.open(), self._encoding, newline="") as text:
                yield text
        except UnicodeError:
            raise InputError(f"{self.name} is not a text file that can be read. Save it as UTF-8.") from None
        except FileNotFoundError:
            raise InputError(f"{self.name} is missing. Add it, or check the name.") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror or error}.") from None

    def rows(self, expected: Collection[str]) -> Iterator[Row]:
        """The header and the rows below it, with every cell as it is written. Blank lines are left out.

        The header is the early row with the most `expected` names, so titles may stand above it.
        """
        lines = ((number, line) for number, line in enumerate(self.lines(), start=1) if not line.isspace())
        early = list(itertools.islice(lines, _LOOK_AHEAD))
        header_row, self.delimiter = find_header([line for _, line in early], expected)
        first = early[header_row][0] if early else 1
        return self.split(itertools.islice(self.lines(), first - 1, None), first)

    def split(self, lines: Iterator[str], number: int) -> Iterator[Row]:
        """The cells of some of the file's lines, of which the first has this number."""
        ahead: list[str] = []
        width = 0
        while line := ahead.pop(0) if ahead else next(lines, ""):
            more = 0
            if '"' not in line:
                cells = line.rstrip("\r\n").split(self.delimiter)
            elif line.count('"') % 2 == 0:
                cells = self._cells(line)
            else:
                ahead += itertools.islice(lines, _LOOK_AHEAD - len(ahead))
                more = self._continuation(line, ahead, width)
                cells = self._cells(line + "".join(ahead[:more])) if more else self._mended(line, number, width)
                del ahead[:more]
            if not line.isspace():
                width = width or len(cells)
                yield number, cells
            number += 1 + more

    @cached_property
    def _encoding(self) -> str:
        """UTF-16 says so in its first two bytes. The library, which is Firefox's, tells all others apart."""
        detector = EncodingDetector()
        with self.open() as stream:
            block = stream.read(_ENOUGH_TO_TELL)
            if block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                return "utf-16"
            while block and block.isascii():
                block = stream.read(_ENOUGH_TO_TELL)
            rest = stream.read(_ENOUGH_TO_TELL)
        detector.feed(block + rest, last=len(rest) < _ENOUGH_TO_TELL)
        own = str(detector.guess(tld=None, allow_utf8=True)).replace("UTF-8", "utf-8-sig")
        return own if not self.like or own in _UNICODE or self.like._encoding in _UNICODE else self.like._encoding

    def _cells(self, line: str, *, strict: bool = False) -> list[str]:
        reader = csv.reader([line.rstrip("\r\n")], delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        try:
            return next(reader, [])
        except csv.Error as error:
            if strict:
                return []
            raise InputError(f"Cannot read {self.name}: {error}. Save it again as CSV.") from None

    def _continuation(self, line: str, ahead: list[str], width: int) -> int:
        """How many of the next lines belong to a quoted value that `line` opens. 0 if its quote is a stray."""
        closing = next((i for i, later in enumerate(ahead) if later.count('"') % 2), None)
        if closing is None:
            return 0
        are_whole_rows = width > 0 and all(part.count(self.delimiter) >= width - 1 for part in (line, ahead[closing]))
        is_one_row = self._cells(line + "".join(ahead[: closing + 1]), strict=True)
        return closing + 1 if is_one_row and not are_whole_rows else 0

    def _mended(self, line: str, number: int, width: int) -> list[str]:
        """Take one quote as text: the first that leaves the row with the header's width."""
        if cells := self._cells(line, strict=True):  # it is inside a cell, as in 5" pipe
            return cells
        if self.on_stray_quote is None:
            raise InputError(f"{self.name}, row {number}: a quotation mark opens and never closes. Mend it.")
        self.on_stray_quote(line.strip())
        for at in [i for i, character in enumerate(line) if character == '"'][:100]:
            cells = self._cells(f"{line[:at]}\0{line[at + 1 :]}")
            if len(cells) == width and not any('"' in cell for cell in cells):
                return [cell.replace("\0", '"') for cell in cells]
        return line.rstrip("\r\n").split(self.delimiter)


def read_text(path: Path) -> str:
    with TextFile.at(path).text() as text:
        return text.read()


def read_csv(path: Path, expected: Collection[str]) -> pd.DataFrame:
    """The whole table, as `blocks` gives it. `attrs["delimiter"]` holds the delimiter that was found."""
    file = TextFile.at(path)
    parts = list(blocks(file.name, file.rows(expected)))
    if not parts:
        raise InputError(f"{path} is empty. It needs a header row with the columns {', '.join(expected)}.")
    table = pd.concat(parts)
    table.attrs["delimiter"] = file.delimiter
    return table


def find_header(lines: Sequence[str], expected: Collection[str]) -> tuple[int, str]:
    """The header's position among the lines, and its delimiter."""

    def matches(candidate: tuple[int, str]) -> int:
        row, delimiter = candidate
        names = {column_name(cell.strip().strip('"')) for cell in lines[row].split(delimiter)}
        return len(names.intersection(expected))

    candidates = [(row, mark) for row in range(min(len(lines), _LOOK_AHEAD)) for mark in DELIMITERS]
    return max(candidates, key=matches, default=(0, ","))


def blocks(
    file: str, rows: Iterable[Row], only: Collection[str] | None = None, clean: Callable[[str], str] = cell_text
) -> Iterator[pd.DataFrame]:
    """Rows, of which the first is the header, as tables of `clean` text that are indexed by row number.

    They hold the named columns, or `only` some. Empty rows are left out, and so are repeats of the header, which files
    that were pasted together have. A header with no rows gives one empty table.
    """
    rows = iter(rows)
    header_number, headings = next(rows, (0, []))
    names = [column_name(heading) for heading in headings]
    kept = [name for name in names if name and (only is None or name in only)]
    for name in kept:
        if kept.count(name) > 1:
            raise InputError(f"{file}, row {header_number}: two columns are named {name}. Remove one.")
    width = max((i + 1 for i, name in enumerate(names) if name), default=0)
    while headings:
        block = list(itertools.islice(rows, _ROWS_AT_A_TIME))
        even = [cells if len(cells) == width else _of_width(file, number, cells, width) for number, cells in block]
        grid = np.array(even, dtype=object).reshape(len(block), width)
        columns = {}
        is_empty = np.ones(len(block), dtype=bool)
        is_header = np.ones(len(block), dtype=bool)
        for name in kept:
            codes, distinct = pd.factorize(grid[:, names.index(name)])
            texts = np.array([clean(cell) for cell in distinct], dtype=object)
            columns[name] = texts[codes]  # equal cells share one string, which keeps a large table small
            is_empty &= (texts == "")[codes]
            suspects = [code for code in np.unique(codes[is_header]) if column_name(texts[code]) == name]
            is_header &= np.isin(codes, suspects)
        table = pd.DataFrame(columns, index=pd.Index([number for number, _ in block], dtype=np.int64), dtype=object)
        yield table[~(is_empty | is_header)]
        if len(block) < _ROWS_AT_A_TIME:
            return


def _of_width(file: str, number: int, cells: list[str], width: int) -> list[str]:
    if any(map(str.strip, cells[width:])):
        raise InputError(
            f"{file}, row {number}: there are more values than the header's {width} columns. "
            "Put quotes round text that holds a comma, and write numbers as 1234.5."
        )
    return (cells + [""] * width)[:width]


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
