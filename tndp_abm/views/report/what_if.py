"""The contents of the report of `compare`: a first page for each scenario that is set against the base."""

from typing import Any

from tndp_abm.results.comparison import Comparison, slight_warnings_of
from tndp_abm.views.report import board


def contents(comparison: Comparison) -> dict[str, Any]:
    first = next(iter(comparison.proposals.values()))
    return {
        "title": first.base.name,
        "description": first.base.settings.description,
        "about": f"What if? Set against “{comparison.base_name}”, on the same {len(comparison.seeds)} fresh seeds",
        "boards": {name: board.contents(each, comparison.notes(name)) for name, each in comparison.proposals.items()},
        "warnings": comparison.warnings,
        "slight": slight_warnings_of(comparison),
    }
