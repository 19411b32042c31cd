"""An agency's own labels for stops and zones, and the file of suggestions from which to make a list of them."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import whole_file
from tndp_abm.io.demand.columns import key
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.sheets import TITLE_ROWS, Sheet, open_sheet
from tndp_abm.io.demand.source import AliasSource, as_file

#: The headings of each column, the likeliest first.
_LABELS = ["label", "alias", "agency_code", "code", "from", "old"]
_TARGETS = ["stop", "stop_id", "gtfs_stop_id", "gtfs_id", "zone", "zone_id", "station_id", "id", "station", "to", "new"]


def read_aliases(source: AliasSource | None, matcher: Matcher) -> dict[str, str]:
    """The stop or zone that each label stands for. A label with none beside it is left as it is."""
    if source is None:
        return {}
    if isinstance(source, Mapping):
        return {str(label).strip(): str(target).strip() for label, target in source.items()}
    sheet = open_sheet(as_file(source), [*_LABELS, *_TARGETS], least_columns=2)
    header, label_column, target_column = _named_columns(sheet) or _guessed_columns(sheet, matcher)
    aliases: dict[str, str] = {}
    for number, row in sheet.rows.items():
        if number <= header or len(row) <= max(label_column, target_column):
            continue
        label = row[label_column]
        target = row[target_column]
        if label and target and aliases.setdefault(label, target) != target:
            raise InputError(
                f"{sheet.file}, row {number}: '{label}' stands for both '{aliases[label]}' and '{target}'. Remove one."
            )
    return aliases


def _named_columns(sheet: Sheet) -> tuple[int, int, int] | None:
    """The header's row number, and the positions of the labels and of what they stand for."""
    for number, row in itertools.islice(sheet.rows.items(), TITLE_ROWS):
        keys = list(map(key, row))
        labels = [keys.index(name) for name in map(key, _LABELS) if name in keys]
        targets = [keys.index(name) for name in map(key, _TARGETS) if name in keys]
        if labels and targets:
            return number, labels[0], targets[0]
    return None


def _guessed_columns(sheet: Sheet, matcher: Matcher) -> tuple[int, int, int]:
    """Of two columns with unknown headings or none, the stops are in the one that names more of them."""
    rows = [row for row in sheet.rows.values() if sum(map(bool, row)) > 1]
    filled = sorted({i for row in rows for i, cell in enumerate(row) if cell})
    if len(filled) != 2:
        raise InputError(f"{sheet.file} needs two columns, headed label and stop: your own code, and the stop's id.")
    first, second = filled
    if sum(matcher.knows(row[first]) for row in rows) > sum(matcher.knows(row[second]) for row in rows):
        return 0, second, first
    return 0, first, second


def write_suggestions(path: Path, unmatched: list[dict[str, Any]], aliases: Mapping[str, str]) -> Path:
    """A file to correct and pass as aliases. It keeps those in use, and takes another name if its own is taken."""
    rows = {
        item["id"]: (item["suggestion"], item["trips"], item["reason"], "; ".join(item["nearest"]))
        for item in unmatched
    }
    for label, target in aliases.items():
        rows.setdefault(label, (target, None, "", ""))
    columns = ["label", "stop", "trips", "reason", "nearest"]
    table = pd.DataFrame([(label, *row) for label, row in rows.items()], columns=columns)
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    free = next(name for name in itertools.chain([path], names) if not name.exists())
    with whole_file(free) as draft:
        write_csv(table, draft)
    return free
