"""The files of a feed, in a zip or a folder, as tables of text."""

import codecs
import csv
import io
import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import column_name, find_header
from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.io.archives import DAMAGE, open_zip
from tndp_abm.io.imported import Notes
from tndp_abm.io.spelling import speller, unpadded

_ROWS_AT_A_TIME = 50_000
_LOOK_AHEAD = 30  # lines that are searched for the header, or for the end of a quoted value
_LONGEST_LINE = 100_000
_BLOCK_BYTES = 1 << 20
#: Columns of codes that are compared as text. pandas writes 1 as 1.0 in a column that has blanks.
_CODE_COLUMNS = frozenset(
    {
        "location_type", "direction_id", "is_bidirectional", "transfer_type",
        "pickup_type", "drop_off_type", "continuous_pickup", "continuous_drop_off",
    }
)  # fmt: skip

RowFilter = Callable[[pd.DataFrame], pd.DataFrame]


@contextmanager
def open_feed(path: Path, most_mb: float, notes: Notes) -> Iterator["Feed"]:
    if path.is_dir():
        inside = [*path.glob("*")] if (path / "stop_times.txt").exists() else [*path.glob("*"), *path.glob("*/*")]
        names = [file.relative_to(path).as_posix() for file in inside if file.is_file()]
        yield Feed(path, names, lambda name: (path / name).open("rb"), notes)
    else:
        with open_zip(path, most_mb, "If you trust it, raise --max-unpacked-mb.") as archive:
            yield Feed(path, archive.namelist(), archive.open, notes)


class Feed:
    """Reads a feed's tables. Faults that have one sensible reading are mended, and listed in `notes`."""

    def __init__(self, path: Path, names: Sequence[str], opener: Callable[[str], IO[bytes]], notes: Notes) -> None:
        self.path = path
        self.notes = notes
        self._open = opener
        places = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in names if "__MACOSX" not in name}
        folders = sorted({place.parent for place in places.values() if place.name == "stop_times.txt"})
        if not folders:
            zips = [name for name in names if name.lower().endswith(".zip")]
            remedy = f"Name one of the zips in it, such as {zips[0]}." if zips else "Name a GTFS zip or folder."
            raise InputError(f"{path} has no stop_times.txt, so it is not a GTFS timetable. {remedy}")
        if len(folders) > 1 and folders[0].parts:
            raise InputError(f"{path} holds several feeds ({folders[0]}, {folders[1]}). Unpack it, and name one.")
        self._names = {
            place.stem: name for name, place in places.items() if place.parent == folders[0] and place.suffix == ".txt"
        }
        #: each file that belongs to the feed, by its name in the feed's folder
        self.members = {
            "/".join(parts): name
            for name, place in places.items()
            if place.is_relative_to(folders[0]) and not name.endswith(("/", "\\")) and place.suffix != ".zip"
            for parts in [PurePosixPath(name.replace("\\", "/")).parts[len(folders[0].parts) :]]
            if not any(part.startswith((".", "/")) for part in parts)
        }

    @property
    def tables(self) -> list[str]:
        return list(self._names)

    def has(self, table: str) -> bool:
        return table in self._names

    def file(self, table: str) -> str:
        return str(self.path / self._names.get(table, f"{table}.txt"))

    def member_of(self, table: str) -> str:
        """The name among `members` that a table has, or would have."""
        return PurePosixPath(self._names.get(table, f"{table}.txt").replace("\\", "/")).name

    def cells(self, name: str, expected: Sequence[str]) -> Iterator[list[str]]:
        """A table's header, and then its rows, with every cell as it is written."""
        if name not in self._names:
            return
        with self._explaining(name), io.TextIOWrapper(self._open(self._names[name]), self._encoding(name)) as text:
            lines = (line for line in self._lines(name, text) if not line.isspace())
            early = list(itertools.islice(lines, _LOOK_AHEAD))
            if not early:
                return
            header_row, delimiter = find_header(early, expected)
            header = _cells(early[header_row], delimiter)
            yield header
            rows = self._rows(name, itertools.chain(early[header_row + 1 :], lines), delimiter, len(header))
            yield from (row for row in rows if any(row) and row != header)

    def bytes_of(self, member: str) -> Iterator[bytes]:
        try:
            with self._open(self.members[member]) as stream:
                yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")
        except DAMAGE as error:
            raise InputError(f"Cannot read {self.path / member}: {error}. Download or save it again.") from None

    def table(
        self, name: str, needs: str, may_have: str = "", *, required: bool = False, keep: RowFilter | None = None
    ) -> pd.DataFrame:
        """The columns named in `needs` and `may_have`, as stripped text, indexed by row number.

        An absent column is blank, and an absent file empty. `keep` thins a large file as it is read.
        """
        columns = [*needs.split(), *may_have.split()]
        blocks = self._read(name, needs.split(), columns, keep) if name in self._names else []
        if required and not blocks:
            problem = "has no rows" if name in self._names else "is missing"
            raise InputError(f"{self.file(name)} {problem}, and a feed needs it. Ask the agency for a whole feed.")
        return pd.concat(blocks) if blocks else pd.DataFrame(columns=columns, dtype=object)

    def parse(self, name: str, column: pd.Series, read: Callable[[str], float]) -> Any:
        """A column's numbers. `read` raises ValueError with the cause and the remedy."""
        codes, texts = pd.factorize(column)
        values = np.empty(len(texts))
        for code, text in enumerate(texts):
            try:
                values[code] = read(text)
            except ValueError as error:
                row = column.index[np.argmax(codes == code)]
                raise cell_error(self.file(name), row, str(column.name), str(error)) from None
        return values[codes]

    def unique(self, name: str, table: pd.DataFrame, key: str) -> pd.DataFrame:
        """The table without rows that repeat an earlier one's key."""
        repeats = table.duplicated(key)
        self.notes.add("dropped", f"later rows of {name}.txt with the same {key}", table[key][repeats])
        return table[~repeats]

    def resolver(self, name: str, known: Iterable[str]) -> Callable[[pd.Series], pd.Series]:
        """A function that spells a column's ids as `known` does, where only leading zeros differ."""
        spell = speller(known)

        def resolve(column: pd.Series) -> pd.Series:
            mended = {text: spell(text) for text in column.unique() if spell(text) != text}
            what = f"values of {column.name} in {name}.txt that differ only in leading zeros"
            self.notes.add("mended", what, (f"{old} -> {new}" for old, new in mended.items()))
            return column.map(lambda text: mended.get(text, text)).astype(object) if mended else column

        return resolve

    def _read(self, name: str, needs: list[str], columns: list[str], keep: RowFilter | None) -> list[pd.DataFrame]:
        with self._explaining(name), io.TextIOWrapper(self._open(self._names[name]), self._encoding(name)) as text:
            blocks = self._blocks(name, self._lines(name, text), needs, columns)
            return [keep(block) if keep else block for block in blocks]

    def _encoding(self, name: str) -> str:
        with self._open(self._names[name]) as stream:
            wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
            with suppress(UnicodeDecodeError), io.TextIOWrapper(self._open(self._names[name]), encoding) as text:
                while text.read(_BLOCK_BYTES):
                    pass
                return encoding
        raise InputError(f"{self.file(name)} is not a text file that can be read. Save it as UTF-8.")

    @contextmanager
    def _explaining(self, name: str) -> Iterator[None]:
        try:
            yield
        except (*DAMAGE, csv.Error, zipfile.LargeZipFile) as error:
            raise InputError(f"Cannot read {self.file(name)}: {error}. Download or save it again.") from None

    def _lines(self, name: str, text: IO[str]) -> Iterator[str]:
        for line in iter(lambda: text.readline(_LONGEST_LINE), ""):
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise InputError(f"{self.file(name)} is not a table of text. Save it as CSV in UTF-8.")
            yield line

    def _blocks(self, name: str, lines: Iterator[str], needs: list[str], columns: list[str]) -> Iterator[pd.DataFrame]:
        """The table, some thousands of rows at a time."""
        filled = ((number, line) for number, line in enumerate(lines, start=1) if not line.isspace())
        first_number, first_line = next(filled, (0, ""))
        if not first_line:
            return
        early = [first_line, *itertools.islice(lines, _LOOK_AHEAD)]
        header_row, delimiter = find_header(early, columns)
        header = [column_name(cell) for cell in _cells(early[header_row], delimiter)]
        missing = [column for column in needs if column not in header]
        rows = self._rows(name, itertools.chain(early[header_row + 1 :], lines), delimiter, len(header))
        number = first_number + header_row + 1
        for block in iter(lambda: list(itertools.islice(rows, _ROWS_AT_A_TIME)), []):
            grid = self._grid(name, block, len(header), number)
            if missing and any(cell.strip() for cell in grid.flat):
                raise InputError(
                    f"{self.file(name)}, header row: the column {missing[0]} is missing. Add it. "
                    f"Found: {', '.join(header)}."
                )
            texts = {c: _stripped(grid[:, header.index(c)], c) if c in header else "" for c in columns}
            table = pd.DataFrame(texts, index=range(number, number + len(block)), dtype=object)
            number += len(block)
            table = self._without_headers(name, table[(table != "").any(axis=1)], header)
            if len(table):
                yield table

    def _grid(self, name: str, block: list[list[str]], width: int, first_number: int) -> Any:
        """Rows of cells as an array of the header's width."""
        for i, cells in enumerate(block):
            if len(cells) == width:
                continue
            if any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{self.file(name)}, row {first_number + i}: there are more values than the header's "
                    f"{width} columns. Put quotes round text that holds a comma."
                )
            block[i] = (cells + [""] * width)[:width]
        return np.array(block, dtype=object)

    def _without_headers(self, name: str, table: pd.DataFrame, header: list[str]) -> pd.DataFrame:
        """Files that were pasted together repeat their header."""
        is_header = np.ones(len(table), dtype=bool)
        for column in [column for column in table.columns if column in header]:
            is_header[is_header] = [column_name(cell) == column for cell in table[column].to_numpy()[is_header]]
        self.notes.add("dropped", f"rows of {name}.txt that repeat its header", table.index[is_header])
        return table[~is_header]

    def _rows(self, name: str, lines: Iterator[str], delimiter: str, width: int) -> Iterator[list[str]]:
        """The cells of each line. A quote that never closes is taken as part of the text."""
        ahead: list[str] = []
        while True:
            line = ahead.pop(0) if ahead else next(lines, "")
            if not line:
                return
            if '"' not in line:
                yield line.rstrip("\n").split(delimiter)
            elif line.count('"') % 2 == 0:
                yield _cells(line, delimiter)
            else:
                ahead += itertools.islice(lines, _LOOK_AHEAD - len(ahead))
                taken = _continuation(line, ahead, delimiter, width)
                if taken:
                    yield _cells(" ".join(part.rstrip("\n") for part in [line, *ahead[:taken]]), delimiter)
                    yield from [[]] * taken  # so that later rows keep their numbers
                    del ahead[:taken]
                else:
                    self.notes.add("mended", f"rows of {name}.txt with a stray quote", [line.strip()])
                    yield _cells_with_stray_quote(line, delimiter, width)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def _continuation(line: str, ahead: list[str], delimiter: str, width: int) -> int:
    """How many of the next lines belong to a quoted value that `line` opens. 0 if its quote is a stray."""
    closing = next((i for i, later in enumerate(ahead) if later.count('"') % 2), None)
    if closing is None or all(part.count(delimiter) >= width - 1 for part in (line, ahead[closing])):
        return 0
    joined = " ".join([line, *ahead[: closing + 1]]).replace("\n", "")
    return closing + 1 if len(_cells(joined, delimiter)) == width else 0


def _cells_with_stray_quote(line: str, delimiter: str, width: int) -> list[str]:
    """Take one quote literally: the first that leaves the row with the header's width."""
    for at in [i for i, character in enumerate(line) if character == '"'][:100]:
        cells = _cells(f"{line[:at]}\0{line[at + 1 :]}", delimiter)
        if len(cells) == width and not any('"' in cell for cell in cells):
            return [cell.replace("\0", '"') for cell in cells]
    return line.rstrip("\n").split(delimiter)


def cell_text(cell: str, column: str) -> str:
    return unpadded(cell.strip()) if column in _CODE_COLUMNS else cell.strip()


def _stripped(cells: Any, column: str) -> Any:
    """Equal cells also come to share one string, which keeps a large table small."""
    codes, texts = pd.factorize(cells)
    return np.array([cell_text(text, column) for text in texts], dtype=object)[codes]
