"""The zip of an exported feed."""

import csv
import io
import itertools
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import whole_file
from tndp_abm.io.archives import new_member

#: A row of a feed's table. All rows of one table have the same keys, in the same order.
Row = dict[str, Any]

_MARK = b"Written by tndp_abm"  # the zip's comment, by which an earlier export is known


def check_target(file: Path) -> None:
    """Refuse to replace any file but an earlier export."""
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: a feed is a zip file. End its name with .zip.")
    if file.exists() and not _is_export(file):
        raise InputError(f"{file} exists and is not an earlier export, so it would be lost. Choose another name.")


@contextmanager
def feed_zip(file: Path) -> Iterator[zipfile.ZipFile]:
    """A zip to fill, which appears whole or not at all. Equal feeds give equal files."""
    with whole_file(file) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _MARK
        yield archive


def write_feed(file: Path, tables: Mapping[str, Iterable[Row]]) -> None:
    """Write each table that has rows as NAME.txt."""
    with feed_zip(file) as archive:
        for name, table in tables.items():
            rows = iter(table)
            first = next(rows, None)
            if first is not None:
                lines = (map(on_one_line, row.values()) for row in itertools.chain([first], rows))
                write_lines(archive, f"{name}.txt", itertools.chain([first.keys()], lines))


def write_lines(archive: zipfile.ZipFile, name: str, lines: Iterable[Iterable[str]]) -> None:
    with io.TextIOWrapper(archive.open(new_member(name), "w"), "utf-8", newline="") as text:
        csv.writer(text, lineterminator="\n").writerows(lines)


def write_bytes(archive: zipfile.ZipFile, name: str, blocks: Iterable[bytes]) -> None:
    with archive.open(new_member(name), "w") as member:
        member.writelines(blocks)


def _is_export(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.comment == _MARK
    except (OSError, zipfile.BadZipFile):
        return False


def on_one_line(cell: object) -> str:
    """GTFS allows no tabs or line breaks in a value."""
    return " ".join(str(cell).replace("\t", " ").splitlines())
