"""What an import gives: a scenario, and the report of how it was made."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from tndp_abm.core.files import PathLike, whole_folder
from tndp_abm.scenario import Scenario

REPORT_FILE = "import.json"
#: Joins the several ids, codes or names of one place in a cell of stops.csv.
SEPARATOR = " | "


@dataclass(frozen=True, eq=False, repr=False)
class ImportedScenario(Scenario):
    """A scenario like any other. Its `report` says what was read, merged, dropped and assumed."""

    report: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, report: dict[str, Any]) -> Self:
        report = {"format": 3, **report}
        return cls(scenario.settings, **scenario.tables, folder=Path(), feed=scenario.feed, report=report)

    def save(self, folder: PathLike) -> Path:
        """Write the scenario and import.json to a new or empty folder."""
        with whole_folder(folder) as draft:
            self.write_files(draft)
            text = json.dumps(self.report, indent=2, ensure_ascii=False)
            (draft / REPORT_FILE).write_text(text + "\n", encoding="utf-8")
        return Path(folder)


class Notes:
    """What an import dropped, mended or could not use: the items concerned, under each reason."""

    def __init__(self) -> None:
        self._items: dict[str, dict[str, dict[str, None]]] = {
            kind: defaultdict(dict) for kind in ("dropped", "mended", "ignored")
        }

    def add(self, kind: str, what: str, items: Iterable[object]) -> None:
        for item in items:
            self._items[kind][what][str(item)] = None

    def losses(self) -> str:
        """Sentences on what was dropped, for the error when nothing is left."""
        dropped = self.report()["dropped"]
        return " ".join(f"Dropped: {d['what']} ({d['count']:,}, such as {d['items'][0]})." for d in dropped)

    def report(self) -> dict[str, list[dict[str, Any]]]:
        return {
            kind: [{"what": what, "count": len(items), "items": list(items)} for what, items in reasons.items()]
            for kind, reasons in self._items.items()
        }
