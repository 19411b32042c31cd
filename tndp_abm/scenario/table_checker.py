"""What the checks of a scenario's tables have in common."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import cell_error, suggest
from tndp_abm.scenario.settings import Settings


class TableChecker:
    """Raises InputError at the first faulty row. `file` gives the path of a table, for the message."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], settings: Settings, file: Callable[[str], str]):
        self.tables = tables
        self.settings = settings
        self.file = file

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
