"""The result of `assign` or `optimize`."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.core.files import PathLike
from tndp_abm.results import folder as result_folder
from tndp_abm.results import words
from tndp_abm.results.facts import Facts, SearchFacts
from tndp_abm.results.words.warnings import about_a_search
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.result_folder import with_chosen_plan

#: A table, or a function that makes it when it is first needed.
LazyTable: TypeAlias = pd.DataFrame | Callable[[], pd.DataFrame]


class Result:
    """The figures and tables of a job, with the scenario that was run. They are what a result folder holds.

    For `optimize`, `scenario` has today's frequencies, and the tables describe the chosen `frequencies`.

    Args:
        scenario: what was run.
        summary: the typed `facts`, or a dictionary such as another result's `summary`.
        tables: pandas tables by name, or functions that make them when they are first needed.
        day: the reported day with all its arrays. A result that was loaded from a folder has none.

    Example:
        >>> result = tndp.assign("one-line", days=2)
        >>> result.facts.passengers.arrived
        400
        >>> result.summary["passengers"]["arrived"] == len(result.passengers)
        True
    """

    def __init__(
        self,
        scenario: Scenario,
        summary: Facts | dict[str, Any],
        tables: Mapping[str, LazyTable],
        day: Day | None = None,
    ) -> None:
        self.scenario = scenario
        self.day = day
        #: the facts as plain data. A program may add keys, which are saved; and `facts` follows any change.
        self.summary: dict[str, Any] = summary.to_summary() if isinstance(summary, Facts) else summary
        self._tables = dict(tables)

    @property
    def facts(self) -> Facts:
        """Everything but the tables, as typed fields."""
        return Facts.from_summary(self.summary)

    @property
    def table_names(self) -> list[str]:
        return list(self._tables)

    def table(self, name: str) -> pd.DataFrame:
        """One of `table_names`, such as "gains_by_origin"."""
        if name not in self._tables:
            raise KeyError(f"This result has no table '{name}'. It has {', '.join(self._tables)}.")
        table = self._tables[name]
        if callable(table):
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
    def chosen_scenario(self) -> Scenario:
        """The scenario that runs this result's plan. For `assign` that is `scenario` itself."""
        return with_chosen_plan(self.scenario, self.summary)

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
    def riders(self) -> int:
        """Passengers who boarded a vehicle. `table("routes")` has each route's."""
        return int(self.summary["riders"])

    @property
    def revenue(self) -> float:
        """Fares and tolls. They are part of `user_cost`."""
        return float(self.summary["revenue"])

    @property
    def welfare(self) -> float:
        """Revenue less Z. More is better, and only differences mean anything."""
        return float(self.summary["welfare"])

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
        tables = [words.lines_table(self), words.figures_table(self)]
        tables += [words.experience_table(self)] if words.is_lifelike(self) else []
        parts = [f"<p><b>{escape(self.scenario.name)}</b></p>"]
        parts += [table.to_html(index=False, max_rows=30) for table in tables]
        parts += [f"<p>{escape(note)}</p>" for note in [*words.findings(self), *self.warnings]]
        return "".join(parts)


def with_search(
    result: Result, search: SearchFacts, tables: Mapping[str, LazyTable], warnings: Sequence[str], *, finished: bool
) -> Result:
    """The result of a search, from that of its chosen design's run."""
    warnings = [*about_a_search(search, finished=finished), *warnings, *result.warnings]
    changes = {"job": "optimize", "search": search, "finished": finished, "warnings": warnings}
    return Result(result.scenario, result.facts.model_copy(update=changes), {**result._tables, **tables}, result.day)


def with_frontier(result: Result, frontier: pd.DataFrame | None, stopped: str = "") -> Result:
    """A search's result with its frontier, if any budget was done. `stopped` is the warning of an unfinished one."""
    summary = dict(result.summary)
    if stopped:
        summary |= {"finished": False, "warnings": [stopped, *result.warnings]}
    tables = result._tables if frontier is None else {**result._tables, "frontier": frontier}
    return Result(result.scenario, summary, tables, result.day)


def load_result(folder: PathLike) -> Result:
    """Read back what `tndp assign`, `tndp optimize` or `Result.save` wrote.

    Args:
        folder: a result folder.

    Returns:
        The result with all its tables, but with no `day`.

    Example:
        >>> folder = tndp.assign("one-line", days=2).save("morning")
        >>> tndp.load_result(folder).days["day"].tolist()
        [1, 2]
    """
    return Result(*result_folder.read(folder))
