"""What the checks of a scenario's tables have in common."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import cell_error, suggest
from tndp_abm.scenario.contents import Contents
from tndp_abm.scenario.tables import TABLES


class TableChecker:
    """Raises InputError at the first faulty row."""

    def __init__(self, scenario: Contents):
        self.scenario = scenario
        self.settings = scenario.settings
        self.tables: dict[str, pd.DataFrame] = {name: getattr(scenario, name) for name in TABLES}

    def file(self, name: str) -> str:
        return str(self.scenario.folder / f"{name}.csv")

    def _reject(self, name: str, faulty: Any, column: str, problem: str | Callable[[Any], str]) -> None:
        faulty = np.asarray(faulty)
        if faulty.any():
            row = self.tables[name][faulty].sort_index().iloc[0]
            message = problem if isinstance(problem, str) else problem(row)
            raise cell_error(self.file(name), row.name, column, message)

    def _unique(self, name: str, *columns: str) -> None:
        def problem(row: Any) -> str:
            values = (f"{c} {row[c]:g}" if isinstance(row[c], float) else f"{c} {row[c]}" for c in columns)
            return f"{', '.join(values)} is listed twice. Remove or rename one."

        self._reject(name, self.tables[name].duplicated(list(columns)), columns[-1], problem)

    def _known(self, name: str, column: str, known: Collection[str], what: str) -> None:
        def problem(row: Any) -> str:
            return f"'{row[column]}' is not {what}. {suggest(row[column], filter(None, dict.fromkeys(known)))}"

        self._reject(name, ~self.tables[name][column].isin(known), column, problem)

    def _known_stop(self, name: str, column: str) -> None:
        self._known(name, column, self.tables["stops"]["stop_id"], "a stop in stops.csv")
