"""The result of `assign` or `optimize`."""

from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.core.files import PathLike
from tndp_abm.results import folder as result_folder
from tndp_abm.scenario import Scenario

#: A table, or a function that makes it when it is first needed.
LazyTable: TypeAlias = pd.DataFrame | Callable[[], pd.DataFrame]


class Result:
    """A `summary`, the `scenario` that was run, and pandas tables. They are what a result folder holds.

    For `optimize`, `scenario` has today's frequencies, and the tables describe the chosen `frequencies`.
    `day` is the last day with all its arrays; a result that was loaded from a folder has none.
    """

    def __init__(
        self, scenario: Scenario, summary: dict[str, Any], tables: Mapping[str, LazyTable], day: Day | None = None
    ) -> None:
        self.scenario, self.summary, self.day = scenario, summary, day
        self._tables = dict(tables)

    @property
    def table_names(self) -> list[str]:
        return list(self._tables)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise KeyError(f"This result has no table '{name}'. It has {', '.join(self._tables)}.")
        if callable(table := self._tables[name]):
            self._tables[name] = table()
        return self._tables[name]

    @property
    def days(self) -> pd.DataFrame:
        return self.table("days")

    @property
    def passengers(self) -> pd.DataFrame:
        return self.table("passengers")

    @property
    def legs(self) -> pd.DataFrame:
        return self.table("legs")

    @property
    def loads(self) -> pd.DataFrame:
        return self.table("loads")

    @property
    def choices(self) -> pd.DataFrame:
        return self.table("choices")

    @property
    def evaluations(self) -> pd.DataFrame | None:
        """Each design that `optimize` tried. None for `assign`."""
        return self.table("evaluations") if "evaluations" in self._tables else None

    @property
    def frequencies(self) -> dict[str, float]:
        return dict(self.summary["frequencies"])

    @property
    def user_cost(self) -> float:
        return float(self.summary["user_cost"])

    @property
    def operating_cost(self) -> float:
        return float(self.summary["operating_cost"])

    @property
    def total_cost(self) -> float:
        return float(self.summary["total_cost"])

    @property
    def path_gap(self) -> float:
        return float(self.summary["path_gap"])

    @property
    def equilibrium_gap(self) -> float:
        return float(self.summary["equilibrium_gap"])

    @property
    def denied_boardings(self) -> int:
        return int(self.summary["denied_boardings"])

    @property
    def finished(self) -> bool:
        """False if a search was stopped early."""
        return bool(self.summary["finished"])

    @property
    def warnings(self) -> list[str]:
        """Reasons, in plain words, to read the figures with care."""
        return list(self.summary["warnings"])

    def save(self, folder: PathLike) -> Path:
        """Write the result folder, whole or not at all. It may replace an earlier result, and nothing else."""
        tables = {name: self.table(name) for name in self._tables}
        return result_folder.write(folder, self.scenario, self.summary, tables)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.summary['job']} on {self.scenario.name!r}: total cost {self.total_cost:,.1f}, "
            f"equilibrium gap {self.equilibrium_gap:.1%}>"
        )

    def _repr_html_(self) -> str:
        from tndp_abm.results.overview import figures_table, findings, lines_table

        tables = (table(self).to_html(index=False, max_rows=30) for table in (lines_table, figures_table))
        notes = "".join(f"<p>{escape(note)}</p>" for note in [*findings(self), *self.warnings])
        return f"<p><b>{escape(self.scenario.name)}</b></p>{''.join(tables)}{notes}"


def load_result(folder: PathLike) -> Result:
    """Read back a folder that `tndp assign`, `tndp optimize` or `Result.save` wrote."""
    return Result(*result_folder.read(folder))
