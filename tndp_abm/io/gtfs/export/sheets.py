"""A feed's file with all its columns, and its cells as the agency wrote them."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from tndp_abm.core.csv_files import column_name
from tndp_abm.io.gtfs.feed import Feed, cell_text

Row = dict[str, Any]  #: a new one, by column
Cells = list[str]
#: A header, and then the rows.
Lines = Iterable[Cells]


class Sheet:
    """A file that the feed lacks is an empty sheet. Any of `columns` that a file lacks are added, and are blank."""

    def __init__(self, feed: Feed, table: str, key: str, columns: Iterable[str] = ()) -> None:
        self._feed = feed
        self.table = table
        self._expected = [key, *columns]
        header = next(self._read(), [])
        names = [column_name(heading) for heading in header]
        added = [column for column in dict.fromkeys(columns) if column not in names]
        self.header = header + added
        self.names = names + added
        self._position = {name: self.names.index(name) for name in self.names}

    def rows(self) -> Iterator[Cells]:
        width = len(self.header)
        for cells in itertools.islice(self._read(), 1, None):
            if "\n" in "".join(cells):
                cells = list(map(on_one_line, cells))
            yield cells if len(cells) == width else (cells + [""] * width)[:width]

    def get(self, cells: Cells, column: str) -> str:
        return cell_text(cells[self._position[column]], column) if column in self._position else ""

    def changed(self, cells: Cells, values: Mapping[str, object]) -> Cells:
        """A copy with these values, in the columns that the sheet has."""
        copy = list(cells)
        for column, value in values.items():
            if column in self._position:
                copy[self._position[column]] = on_one_line(value)
        return copy

    def new(self, values: Mapping[str, object]) -> Cells:
        return self.changed([""] * len(self.header), values)

    def _read(self) -> Iterator[Cells]:
        return self._feed.cells(self.table, self._expected)


def with_rows(feed: Feed, table: str, rows: Collection[Mapping[str, object]]) -> Lines:
    """A file with more rows at its end. It gains only the columns in which they say something."""
    columns = [column for row in rows for column, value in row.items() if value != ""]
    sheet = Sheet(feed, table, columns[0], columns)
    return [sheet.header, *sheet.rows(), *map(sheet.new, rows)]


def on_one_line(cell: object) -> str:
    """GTFS allows no tabs or line breaks in a value."""
    return " ".join(str(cell).replace("\t", " ").splitlines())
