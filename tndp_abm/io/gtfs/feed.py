"""The files of a feed, in a zip or a folder, as tables of text."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import TextFile, blocks
from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.spelling import speller, unpadded
from tndp_abm.io.archives import DAMAGE, open_zip
from tndp_abm.io.imported import Notes

_BLOCK_BYTES = 1 << 20
#: Columns of codes that are compared as text. pandas writes 1 as 1.0 in a column that has blanks.
_CODE_COLUMNS = frozenset(
    {
        "location_type", "direction_id", "is_bidirectional", "transfer_type",
        "pickup_type", "drop_off_type", "continuous_pickup", "continuous_drop_off", "transfers",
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
        self.is_new = False  #: whether an export has begun it, so that it has no trips yet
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

    @classmethod
    def new(cls, path: Path, texts: Mapping[str, str]) -> "Feed":
        """One of just these tables, by name."""
        files = {f"{table}.txt": text.encode() for table, text in {"stop_times": "", **texts}.items()}
        feed = cls(path, list(files), lambda name: io.BytesIO(files[name]), Notes())
        feed.is_new = True
        return feed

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
        rows = (cells for _, cells in self._rows(name, expected))
        header = next(rows, None)
        if header:
            yield header
            yield from (cells for cells in rows if any(cells) and cells != header)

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
        parts = []
        for block in blocks(self.file(name), self._rows(name, columns), columns, _on_one_line):
            missing = [column for column in needs.split() if column not in block]
            if missing and len(block):
                raise InputError(f"{self.file(name)}, header row: the column {missing[0]} is missing. Add it.")
            if len(block):
                block = block.reindex(columns=columns, fill_value="").astype(object)
                for column in _CODE_COLUMNS.intersection(columns):
                    block[column] = block[column].map({text: unpadded(text) for text in block[column].unique()})
                parts.append(keep(block) if keep else block)
        if required and not parts and not self.is_new:
            problem = "has no rows" if name in self._names else "is missing"
            raise InputError(f"{self.file(name)} {problem}, and a feed needs it. Ask the agency for a whole feed.")
        return pd.concat(parts) if parts else pd.DataFrame(columns=columns, dtype=object)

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

    def _rows(self, name: str, expected: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        try:
            yield from self._text_file(name).rows(expected) if name in self._names else ()
        except DAMAGE as error:
            raise InputError(f"Cannot read {self.file(name)}: {error}. Download or save it again.") from None

    def _text_file(self, name: str) -> TextFile:
        def note(line: str) -> None:
            self.notes.add("mended", f"rows of {name}.txt with a stray quote", [line])

        like = self._text_file("stops") if name != "stops" and self.has("stops") else None
        return TextFile(self.file(name), lambda: self._open(self._names[name]), note, like)


def _on_one_line(cell: str) -> str:
    return " ".join(cell.strip().splitlines())


def cell_text(cell: str, column: str) -> str:
    return unpadded(cell.strip()) if column in _CODE_COLUMNS else cell.strip()
