"""From the labels in a demand file to a scenario's stops or zones."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection

from tndp_abm.io.imported import SEPARATOR, unpadded
from tndp_abm.scenario import Scenario

#: The columns of stops.csv that hold each kind of label.
_COLUMNS = {
    "id": ("stop_id", "gtfs_other_ids"),
    "code": ("code", "stop_code", "gtfs_code"),
    "name": ("name", "gtfs_other_names"),
}
_TOTAL = re.compile(r"((grand|sub|row|column|col) ?)?(totals?|sums?)|all|exits|entries|summe|gesamt|totale|totaal")


def plain(label: str) -> str:
    """A label without case, accents, punctuation or leading zeros."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", unpadded(label)) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+", letters.casefold())) or label


class Matcher:
    """Finds zones by id, code or name. Without zones.csv, each stop is a zone."""

    def __init__(self, scenario: Scenario, only: str | None = None) -> None:
        table = scenario.stops if scenario.zones.empty else scenario.zones[["zone_id"]].set_axis(["stop_id"], axis=1)
        self._names = dict(zip(table["stop_id"], table.get("name", [""] * len(table)), strict=True))
        self._kinds = [only] if only else list(_COLUMNS)
        self._exact: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._plain: dict[tuple[str, str], set[str]] = defaultdict(set)
        for kind in self._kinds:
            for column in table.columns.intersection(_COLUMNS[kind]):
                for zone, cell in zip(table["stop_id"], table[column], strict=True):
                    for label in filter(None, {cell, *cell.split(SEPARATOR)}):
                        self._exact[kind, label].add(zone)
                        self._plain[kind, plain(label)].add(zone)

    def knows(self, label: str) -> bool:
        return any(self._find(kind, label) for kind in self._kinds)

    def is_total(self, label: str) -> bool:
        """Whether a label stands for a sum of others, such as 'Total' or 'Airport total'."""
        words = plain(label)
        if _TOTAL.fullmatch(words):
            return ("id", label) not in self._exact
        return (words.endswith(" total") or words.startswith("total ")) and not self.knows(label)

    def match(self, labels: Collection[str]) -> dict[str, tuple[str, set[str]]]:
        """How each label matched, and the zones that it could mean.

        One stop's code may be another's id, so the kind that explains most of the file is tried first.
        """
        kinds = sorted(self._kinds, key=lambda kind: -sum(bool(self._find(kind, label)) for label in labels))
        return {
            label: next(((kind, zones) for kind in kinds if (zones := self._find(kind, label))), ("", set()))
            for label in labels
        }

    def nearest(self, label: str) -> list[str]:
        """Up to three zones with a similar id, code or name."""
        zones: dict[str, set[str]] = defaultdict(set)
        for (_, key), found in self._plain.items():
            zones[key] |= found
        words = plain(label)
        holding = [key for key in zones if len(words) > 3 and f" {words} " in f" {key} "]
        keys = [*holding, *difflib.get_close_matches(words, list(zones), n=3, cutoff=0.6)]
        return list(dict.fromkeys(zone for key in keys for zone in sorted(zones[key])))[:3]

    def describe(self, zone: str) -> str:
        return f"{zone} ({self._names[zone]})" if self._names[zone] else zone

    def _find(self, kind: str, label: str) -> set[str]:
        return self._exact.get((kind, label)) or self._plain.get((kind, plain(label))) or set()
