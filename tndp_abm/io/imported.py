"""What an import gives: a scenario, and the report of how it was made."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, check_folder_is_new, whole_folder
from tndp_abm.core.units import DAY_S, HOUR_S, format_clock, parse_clock
from tndp_abm.scenario import Scenario

REPORT_FILE = "import.json"
#: Joins the several ids, codes or names of one place in a cell of stops.csv.
SEPARATOR = " | "

_END_OF_NIGHT_S = 6 * HOUR_S
_PADDED = re.compile(r"0*(\d+?)(\.0+)?")


@dataclass(frozen=True, eq=False, repr=False)
class ImportedScenario(Scenario):
    """A scenario like any other. Its `report` says what was read, merged, dropped and assumed."""

    report: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, report: dict[str, Any]) -> Self:
        report = {"format": 2, **report}
        return cls(scenario.settings, **scenario.tables, folder=Path(), feed=scenario.feed, report=report)

    def save(self, folder: PathLike) -> Path:
        """Write the scenario and import.json to a new or empty folder."""
        check_folder_is_new(folder)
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


def unpadded(text: str) -> str:
    """An id as it is after a spreadsheet took it for a number: '007' and '7.0' are '7'."""
    match = _PADDED.fullmatch(text)
    return match[1] if match else text


def speller(known: Iterable[str]) -> Callable[[str], str]:
    """A function that gives an id as `known` spells it, if just one differs from it only in leading zeros."""
    ids = set(known)
    spellings: dict[str, str | None] = {}
    for text in ids:
        spellings[unpadded(text)] = None if unpadded(text) in spellings else text
    return lambda text: text if text in ids else spellings.get(unpadded(text)) or text


def window_of(scenario: Scenario, start: str | None, end: str | None) -> tuple[str, str]:
    """The window asked for, else the one that the scenario was imported for, else its span of departures."""
    notes = scenario.settings.source
    time = scenario.settings.time
    return (
        start or notes.get("window_from") or format_clock(time.first_departure),
        end or notes.get("window_to") or format_clock(time.last_departure),
    )


def read_window(start: str, end: str) -> tuple[int, int]:
    """A span of the day, in seconds from midnight. 23:00 to 01:00 ends on the next day."""
    try:
        start_s = round(parse_clock(str(start)))
        end_s = round(parse_clock(str(end)))
    except ValueError as error:
        raise InputError(f"The window from {start} to {end}: {error}") from None
    if end_s < start_s and end_s <= _END_OF_NIGHT_S:
        end_s += DAY_S
    if not 0 < end_s - start_s <= DAY_S:
        raise InputError(
            f"The window from {start} to {end} must end after it starts, and within 24 hours. "
            "After midnight, write 25:00."
        )
    return start_s, end_s
