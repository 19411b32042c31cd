"""The one place where a result becomes words, for the terminal, notebooks, the report and the live page alike.

The names here are those that a `Result` shows of itself. The other modules, such as `answer`, build on `Result`.
"""

from tndp_abm.results.words.sentences import findings
from tndp_abm.results.words.tables import (
    experience_table,
    extra_tables,
    figures_table,
    is_lifelike,
    lines_table,
    routes_table,
)

__all__ = [
    "experience_table",
    "extra_tables",
    "figures_table",
    "findings",
    "is_lifelike",
    "lines_table",
    "routes_table",
]
