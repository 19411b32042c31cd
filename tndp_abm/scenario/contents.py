"""What a scenario holds, before any check. `Scenario` adds the checks and the ways to change it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd

from tndp_abm.scenario.settings import Settings
from tndp_abm.scenario.tables import empty_table


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    settings: Settings
    stops: pd.DataFrame
    lines: pd.DataFrame
    line_stops: pd.DataFrame
    demand: pd.DataFrame
    zones: pd.DataFrame
    walks: pd.DataFrame
    folder: Path = field(default=Path())
    counts: pd.DataFrame = field(default_factory=lambda: empty_table("counts"))
    trips: pd.DataFrame = field(default_factory=lambda: empty_table("trips"))
    transfers: pd.DataFrame = field(default_factory=lambda: empty_table("transfers"))
    feed: bytes = b""
    original: Self | None = None

    @property
    def zone_links(self) -> pd.DataFrame:
        """The rows of zones.csv that join a zone to a stop. A zone with no stop in reach has none."""
        return self.zones[self.zones["stop_id"] != ""]
