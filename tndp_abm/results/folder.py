"""The result folder on disk. `scenario/result_folder.py` checks its digests."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from tndp_abm.core.csv_files import unprotect, write_csv
from tndp_abm.core.digests import file_digest, summary_digest
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import FolderKind, PathLike, is_ours, whole_folder
from tndp_abm.results import migration
from tndp_abm.results.facts import RESULT_FORMAT, Record
from tndp_abm.results.outputs import FRONT_FILE, FRONTIER_FILE, REPORT, REPORT_FILE, ROUTES_FILE
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.migration import SETTINGS_FILE
from tndp_abm.scenario.result_folder import (
    CHANGED,
    SCENARIO_FILES,
    SCENARIO_FOLDER,
    SCENARIO_FOLDERS,
    SUMMARY_FILE,
    check_digests,
    checked_summary,
    damage,
    read_summary,
)
from tndp_abm.scenario.section import as_it_was_run

COMPARISON_FILE = "comparison.json"

_RUN_TABLES = ("days", "passengers", "legs", "loads", "choices")
_SEARCH_TABLES = ("evaluations", "gains_by_class", "gains_by_origin", "frontier", "timetable", "blocks")
_SETTINGS = f"{SCENARIO_FOLDER}/{SETTINGS_FILE}"
_DTYPES = {"text": object, "int": "int64", "float": "float64", "bool": object}
_KINDS = {"i": "int", "f": "float", "b": "bool"}
_EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # later, the default
_LARGE_TABLES = ("passengers", "choices")  # their costs are written to six decimals


class Shape(Record):
    rows: int
    columns: dict[str, Literal["text", "int", "float", "bool"]]


class _Contents(Record):
    """What summary.json says of the folder, besides the result's facts."""

    tables: dict[str, Shape]
    digests: dict[str, str]


def write(folder: PathLike, scenario: Scenario, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Path:
    with whole_folder(folder, RESULT) as draft:
        (draft / SCENARIO_FOLDER).mkdir()
        scenario.write_files(draft / SCENARIO_FOLDER)
        shapes = {name: write_table(table, draft / f"{name}.csv").model_dump() for name, table in tables.items()}
        if "front" in tables:
            routes = ("-".join(map(str, route)) + "\n" for route in summary["route_design"]["routes"])
            (draft / ROUTES_FILE).write_text("".join(routes), encoding="utf-8", newline="\n")
        files = sorted(file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file())
        digests = {name: file_digest(draft / name) for name in files}
        saved = {**summary, "format": RESULT_FORMAT, "tables": shapes, "digests": digests}
        saved["summary_digest"] = summary_digest(saved)
        text = json.dumps(saved, indent=2, ensure_ascii=False)
        (draft / SUMMARY_FILE).write_text(text + "\n", encoding="utf-8", newline="\n")
    return Path(folder)


def read(folder: PathLike) -> tuple[Scenario, dict[str, Any], dict[str, pd.DataFrame]]:
    folder = Path(folder)
    summary, contents = _read_summary(folder)
    check_digests(folder, contents.digests)
    tables = {name: _read_table(folder, f"{name}.csv", shape) for name, shape in contents.tables.items()}
    scenario = _read_scenario(folder)
    try:
        return scenario, migration.upgraded(summary, scenario, tables), tables
    except migration.Damaged as error:
        raise damage(folder, *error.args) from None


def _own_files(folder: Path) -> set[str]:
    """What a new result may replace: an earlier one, even if damaged, but not a scenario that someone has edited."""
    try:
        contents = _read_summary(folder)[1]
        tables, digests = list(contents.tables), contents.digests
    except InputError:
        if not _has_run_tables(folder):
            return set()
        tables, digests = [*_RUN_TABLES, "routes", "regularity", *_SEARCH_TABLES], {}
    table_files = [file for name in tables if (file := folder / f"{name}.csv").is_file()]
    written = max((file.stat().st_mtime for file in table_files), default=0)

    def is_unedited(name: str) -> bool:
        if digests:
            return file_digest(folder / name) == digests.get(name)
        return (folder / name).stat().st_mtime < written + 2

    own = {SUMMARY_FILE, *SCENARIO_FOLDERS, *(file.name for file in table_files)}
    own |= {name for name in (*SCENARIO_FILES, ROUTES_FILE) if (folder / name).is_file() and is_unedited(name)}
    if "frontier" in tables:
        own.add(FRONTIER_FILE)
    if "front" in tables:
        own.add(FRONT_FILE)
    if is_ours(folder / REPORT_FILE, REPORT):
        own.add(REPORT_FILE)
    return own


RESULT = FolderKind("result", _own_files)


def _has_run_tables(folder: Path) -> bool:
    return all((folder / f"{name}.csv").is_file() for name in _RUN_TABLES)


def _read_summary(folder: Path) -> tuple[dict[str, Any], _Contents]:
    if not (folder / SUMMARY_FILE).is_file():
        if _has_run_tables(folder):
            raise damage(folder, SUMMARY_FILE, "is missing")
        if (folder / COMPARISON_FILE).is_file():
            raise InputError(f"{folder} is a comparison, not a result. `tndp compare` writes its {REPORT_FILE}.")
        raise InputError(f"{folder} is not a result folder: it has no {SUMMARY_FILE}.")
    saved = read_summary(folder)
    version = saved.get("format")
    if isinstance(version, int) and version > RESULT_FORMAT:
        reads = f"this version of tndp_abm reads formats up to {RESULT_FORMAT}"
        raise damage(folder, SUMMARY_FILE, f"has format {version}, but {reads}. Upgrade tndp_abm, unless it is damaged")
    saved = checked_summary(folder, saved)
    try:
        return saved, _Contents(tables=saved.pop("tables", None), digests=saved.pop("digests", None))
    except ValidationError:
        raise damage(folder, SUMMARY_FILE, CHANGED) from None


def write_table(table: pd.DataFrame, file: Path) -> Shape:
    kinds = {name: _KINDS.get(dtype.kind, "text") for name, dtype in table.dtypes.items()}
    floats = [name for name, kind in kinds.items() if kind == "float"]
    decimals = dict.fromkeys(floats, 6) if file.stem in _LARGE_TABLES else {}
    if file.stem not in ("evaluations", "frontier"):  # there, f_NAME_s is the frequency of a line
        decimals |= {name: 3 for name in floats if str(name).endswith("_s")}
    write_csv(table, file, decimals)
    return Shape.model_validate({"rows": len(table), "columns": {str(name): kind for name, kind in kinds.items()}})


@np.errstate(invalid="ignore")  # pandas would warn of an "inf" among whole numbers, before it refuses it
def _parse_table(file: Path, shape: Shape) -> pd.DataFrame:
    """Raises ValueError if the file does not have this shape."""
    table = pd.read_csv(
        file,
        dtype={name: _DTYPES[kind] for name, kind in shape.columns.items()},
        keep_default_na=False,
        na_values={name: [""] for name, kind in shape.columns.items() if kind == "float"},
        index_col=False,
        **_EXACT_FLOATS,
    )
    if len(table) != shape.rows or not set(shape.columns) <= set(table.columns):
        raise ValueError(f"it should have {shape.rows:,} rows and the columns {', '.join(shape.columns)}")
    for name, kind in shape.columns.items():
        if kind == "text":
            texts = table[name].fillna("")
            table[name] = texts.map({text: unprotect(text) for text in texts.unique()}).astype(object)
        elif kind == "bool":
            table[name] = table[name] == "yes"
    return table


def _read_table(folder: Path, name: str, shape: Shape) -> pd.DataFrame:
    try:
        return _parse_table(folder / name, shape)
    except FileNotFoundError:
        raise damage(folder, name, "is missing") from None
    except (ValueError, OverflowError, OSError) as error:
        raise damage(folder, name, f"{CHANGED} ({str(error).strip()})") from None


def _read_scenario(folder: Path) -> Scenario:
    if not (folder / _SETTINGS).is_file():
        raise damage(folder, _SETTINGS, "is missing")
    try:
        with as_it_was_run():
            return load_scenario((folder / SCENARIO_FOLDER).resolve())
    except InputError as error:
        raise damage(folder, SCENARIO_FOLDER, f"{CHANGED}:\n{str(error).removesuffix('.')}") from None
