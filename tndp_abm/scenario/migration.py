"""A scenario folder of an older format, brought up to date as it is read. No other code knows of formats.

Format 2 added counts.csv, trips.csv and transfers.csv, and checked every setting's bounds.
Format 3 added given departures to demand.csv, zones with no stop, bands, and an import's time zone and standards.
"""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.core.csv_files import read_csv, read_text
from tndp_abm.core.digests import summary_digest
from tndp_abm.core.errors import InputError
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES
from tndp_abm.scenario.section import as_it_was_run
from tndp_abm.scenario.settings import SCENARIO_FORMAT, Settings
from tndp_abm.scenario.settings_file import parse_settings, read_toml
from tndp_abm.scenario.tables import TABLES, meant_column

SETTINGS_FILE = "scenario.toml"
_HEADWAYS_OF_FORMAT_2 = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 40, 45, 60, 90, 120]


class SavedFolder:
    """Gives a folder's settings and tables as the present format has them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = folder / SETTINGS_FILE
        self._values = read_toml(self._file)
        version = self._values.get("format", 1)
        if str(version) not in map(str, range(1, SCENARIO_FORMAT + 1)):
            raise InputError(
                f"{self._file}: format = {version!r}, but this version of tndp_abm reads formats up to "
                f"{SCENARIO_FORMAT}. Upgrade tndp_abm, or correct the number."
            )
        self._format = int(version)

    def settings(self) -> Settings:
        """One that is outside its bounds opens if format 1 could save it, and `check_bounds` refuses to run it."""
        values = self._values | {"format": SCENARIO_FORMAT}
        notes = values.get("source")
        if self._format < 3 and isinstance(notes, dict):
            with suppress(LookupError, TypeError):
                values["source"] = {"gtfs_timezone": notes["gtfs_agencies"][0]["agency_timezone"], **notes}
            if "gtfs_feed" in notes and "standards" not in values and self.has("trips"):
                values |= self._with_standards(values.get("constraints"))
        with as_it_was_run() if self._format == 1 and "city" not in values else nullcontext():
            return parse_settings(values, str(self._file), read_text(self._file))

    def _with_standards(self, constraints: Any) -> dict[str, Any]:
        """For an import. A result is left without those that would put its plan's trips at other times."""
        if (self._folder.parent / "summary.json").is_file():
            return {"standards": {"apply": True, "regular_times": False, "first_and_last": False}}
        changes: dict[str, Any] = {"standards": {"apply": True}}
        if isinstance(constraints, dict) and constraints.get("headways_minutes") == _HEADWAYS_OF_FORMAT_2:
            changes["constraints"] = constraints | {"headways_minutes": list(CLOCK_FACE_MINUTES)}
        return changes

    def has(self, name: str) -> bool:
        """In format 1, a file with the name of a later table is the user's own, unless she has listed trips since."""
        if self._format == 1 and name in ("counts", "trips", "transfers"):
            trips = self._folder / "trips.csv"
            heading = trips.read_bytes()[:1000] if trips.is_file() else b""
            if b"line_id" not in heading or b"trip_id" not in heading:
                return False
        return (self._folder / f"{name}.csv").exists()

    def table(self, name: str) -> pd.DataFrame:
        """A column that a release saved as the user's own stays so, though its name now has a meaning."""
        table = read_csv(self._folder / f"{name}.csv", TABLES[name].names)
        if name != "demand" or self._format >= 3 or "format" not in self._values:
            return table
        taken = [column for column in table.columns if meant_column(column, ["departure", "departure_until"])]
        return table.rename(columns={column: f"{column}_before_format_3" for column in taken})


def with_digests(summary: dict[str, Any]) -> dict[str, Any]:
    """A result's summary. Format 1 has no digests, so its files are only checked against each other."""
    if summary.get("format") != 1 or "summary_digest" in summary:
        return summary
    summary = {**summary, "digests": {}}
    return {**summary, "summary_digest": summary_digest(summary)}
