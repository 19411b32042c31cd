"""The zip of an exported feed."""

import csv
import io
import itertools
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import whole_file

#: A row of a feed's table. All rows of one table have the same keys, in the same order.
Row = dict[str, Any]

_MARK = b"Written by tndp_abm"  # the zip's comment, by which an earlier export is known
_READABLE_FILE = 0o644 << 16


def check_target(file: Path) -> None:
    """Refuse to replace any file but an earlier export."""
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: a feed is a zip file. End its name with .zip.")
    if file.exists() and not _is_export(file):
        raise InputError(f"{file} exists and is not an earlier export, so it would be lost. Choose another name.")


def write_feed(file: Path, tables: Mapping[str, Iterable[Row]]) -> None:
    """Write each table that has rows as NAME.txt. Equal feeds give equal files."""
    with whole_file(file) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _MARK
        for name, rows in tables.items():
            _write_table(archive, f"{name}.txt", rows)


def _is_export(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.comment == _MARK
    except (OSError, zipfile.BadZipFile):
        return False


def _write_table(archive: zipfile.ZipFile, name: str, rows: Iterable[Row]) -> None:
    rows = iter(rows)
    first = next(rows, None)
    if first is None:
        return
    member = zipfile.ZipInfo(name)  # which has a fixed date
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = _READABLE_FILE
    with io.TextIOWrapper(archive.open(member, "w"), "utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(first.keys())
        for row in itertools.chain([first], rows):
            writer.writerow(map(_on_one_line, row.values()))


def _on_one_line(cell: object) -> str:
    """GTFS allows no tabs or line breaks in a value."""
    return " ".join(str(cell).replace("\t", " ").splitlines())
