"""The result folder on disk."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.core.csv_files import read_text, unprotect, write_csv
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, check_folder_can_be_written, whole_folder
from tndp_abm.execution.journal import CHECKPOINT_FILE
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.tables import TABLES

RESULT_FORMAT = 1
SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
FRONTIER_FILE = "frontier.png"
SCENARIO_FOLDER = "scenario"

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # what file browsers leave behind
_SUMMARY_KEYS = (
    "job", "frequencies", "passengers", "user_cost", "operating_cost", "total_cost", "path_gap",
    "equilibrium_gap", "denied_boardings", "finished", "warnings", "tables",
)  # fmt: skip
_DTYPES = {"text": object, "int": "int64", "float": "float64", "bool": object}
_EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # later, the default
_LARGE_TABLES = ("passengers", "choices")  # their costs are written to six decimals


def write(folder: PathLike, scenario: Scenario, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Path:
    check_result_folder(folder)
    with whole_folder(folder) as draft:
        (draft / SCENARIO_FOLDER).mkdir()
        scenario.write_files(draft / SCENARIO_FOLDER)
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv", _decimals(name, table))
        contents = {name: _contents(table) for name, table in tables.items()}
        text = json.dumps({**summary, "tables": contents}, indent=2, ensure_ascii=False)
        (draft / SUMMARY_FILE).write_text(text + "\n", encoding="utf-8")
    return Path(folder)


def read(folder: PathLike) -> tuple[Scenario, dict[str, Any], dict[str, pd.DataFrame]]:
    folder = Path(folder)
    summary = _read_summary(folder)
    tables = {name: _read_table(folder / f"{name}.csv", contents) for name, contents in summary.pop("tables").items()}
    return load_scenario((folder / SCENARIO_FOLDER).resolve()), summary, tables


def check_result_folder(folder: PathLike) -> None:
    """Raise InputError unless a result may be written here: the folder is new, empty, or only a result."""
    check_folder_can_be_written(folder)
    path = Path(folder)
    try:
        own = {
            SUMMARY_FILE,
            REPORT_FILE,
            FRONTIER_FILE,
            CHECKPOINT_FILE,
            SCENARIO_FOLDER,
            f"{SCENARIO_FOLDER}/scenario.toml",
        }
        own |= {f"{name}.csv" for name in _read_summary(path)["tables"]}
        own |= {f"{SCENARIO_FOLDER}/{name}.csv" for name in TABLES}
    except InputError:
        own = set()
    for file in path.rglob("*"):
        name = file.relative_to(path).as_posix()
        if name not in own and file.name not in _LITTER:
            raise InputError(
                f"{folder} holds {name}, which is not part of a result and would be lost. "
                "Move it, or name another folder."
            )


def _read_summary(folder: Path) -> dict[str, Any]:
    file = folder / SUMMARY_FILE
    if not file.is_file():
        raise InputError(f"{folder} is not a result folder: it has no {SUMMARY_FILE}.")
    try:
        summary = json.loads(read_text(file))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, row {error.lineno}: this is not valid JSON. Run the job again.") from None
    version = summary.get("format") if isinstance(summary, dict) else None
    if version != RESULT_FORMAT:
        raise InputError(
            f"{file} has format {version}, but this version of tndp_abm reads results of format "
            f"{RESULT_FORMAT}. If it is newer, upgrade tndp_abm."
        )
    for key in _SUMMARY_KEYS:
        if key not in summary:
            raise InputError(f"{file} lacks '{key}', so it is not a whole result. Run the job again.")
    return dict(summary)


def _contents(table: pd.DataFrame) -> dict[str, Any]:
    """A table's size and column types, so that it reads back as it was and damage is noticed."""
    kinds = {"i": "int", "f": "float", "b": "bool"}
    return {
        "rows": len(table),
        "columns": {name: kinds.get(dtype.kind, "text") for name, dtype in table.dtypes.items()},
    }


def _decimals(name: str, table: pd.DataFrame) -> dict[str, int]:
    numbers = [column for column, dtype in table.dtypes.items() if dtype.kind == "f"]
    costs = dict.fromkeys(numbers, 6) if name in _LARGE_TABLES else {}
    return costs | {column: 3 for column in numbers if column.endswith("_s") and name != "evaluations"}


def _read_table(file: Path, contents: Mapping[str, Any]) -> pd.DataFrame:
    kinds: dict[str, str] = contents["columns"]
    try:
        table = pd.read_csv(
            file,
            dtype={name: _DTYPES[kind] for name, kind in kinds.items()},
            keep_default_na=False,
            na_values={name: [""] for name, kind in kinds.items() if kind == "float"},
            **_EXACT_FLOATS,
        )
    except FileNotFoundError:
        raise InputError(f"{file} is missing, so the result is not whole. Run the job again.") from None
    except (ValueError, OSError) as error:
        raise InputError(f"{file} has changed since it was written ({error}). Run the job again.") from None
    if len(table) != contents["rows"] or not set(kinds) <= set(table.columns):
        raise InputError(
            f"{file} has changed since it was written: it should have {contents['rows']:,} rows and the "
            f"columns {', '.join(kinds)}. Run the job again."
        )
    for name, kind in kinds.items():
        if kind == "text":
            table[name] = table[name].map({text: unprotect(text) for text in table[name].unique()}).astype(object)
        elif kind == "bool":
            table[name] = table[name] == "yes"
    return table
