"""From the labels in a file to a scenario's stops or zones."""

import difflib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.spelling import bare
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario import Scenario

#: The columns of stops.csv that hold each kind of label.
_COLUMNS = {
    "id": ("stop_id", "gtfs_other_ids"),
    "code": ("code", "stop_code", "gtfs_code"),
    "name": ("name", "gtfs_other_names"),
}
_TOTAL = re.compile(r"((grand|sub|row|column|col) ?)?(totals?|sums?)|all|exits|entries|summe|gesamt|totale|totaal")
LEAVE_OUT = "-"  #: as an alias: the user knows that this label is no stop of the scenario
_MOST_LOST = 0.2  # of a table, to labels that match nothing
_MOST_SUGGESTIONS = 100  # unmatched labels that get their nearest matches, which is slow


def plain(label: str) -> str:
    """A name without case, accents or punctuation, but for signs and what stands between digits."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", bare(label)) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+|[+#*]|^-(?=\w)|(?<=\w)-$|(?<=\d)[-./](?=\d)", letters)) or label


def _loosely(kind: str, label: str) -> str:
    return plain(label) if kind == "name" else bare(label)


class Match(NamedTuple):
    kind: str  #: "alias", "id", "code" or "name"
    places: set[str]  #: all that the label could mean


@dataclass(frozen=True)
class Matches:
    place_of: dict[str, str]  #: for each label that means just one place
    report: dict[str, Any]  #: matched_by, matched, unmatched and any aliases, as import.json has them

    def refuse_large_loss(self, file: str, ends: pd.DataFrame, amounts: pd.Series) -> None:
        """`ends` has the labels of each row. A run on what is left would pass for one on the whole."""
        unexpected = [item["id"] for item in self.report["unmatched"] if item["suggestion"] != LEAVE_OUT]
        lost = amounts[ends.isin(unexpected).any(axis=1)].sum()
        if lost > _MOST_LOST * amounts.sum():
            problem = f"{file}: {lost / amounts.sum():.0%} of its passengers have a label that matches no one place."
            raise TooFewMatches(problem, self.report)


class TooFewMatches(InputError):
    """Much of a table cannot be used. It carries the matching's `report`, from which suggestions are written."""

    def __init__(self, problem: str, report: Mapping[str, Any] | None = None) -> None:
        self.report = report or {"unmatched": []}
        examples = "; ".join(
            f"'{item['id']}' ({item['reason']}; nearest: {', '.join(item['nearest']) or 'none'})"
            for item in self.report["unmatched"][:5]
        )
        remedy = (
            f" Use their ids, codes or names, or give --aliases, in which {LEAVE_OUT} as the stop leaves a label out. "
            f"Unmatched: {examples}."
        )
        super().__init__(problem + remedy if examples else problem)


def zone_labels(scenario: Scenario) -> pd.DataFrame:
    """The places that demand may name, with the columns of stops.csv. Without zones.csv, each stop is a zone."""
    if scenario.zones.empty:
        return scenario.stops
    zones = scenario.zones.drop_duplicates("zone_id")
    return pd.DataFrame({"stop_id": zones["zone_id"], "name": zones.get("name", "")})


class Matcher:
    """Finds places by alias, id, code or name."""

    def __init__(self, places: pd.DataFrame, only: str | None = None, aliases: Mapping[str, str] | None = None):
        """`places` has the columns of stops.csv. `only` limits the match to one kind of label."""
        self._names = dict(zip(places["stop_id"], places["name"], strict=True))
        self._kinds = [only] if only else list(_COLUMNS)
        self._aliases = dict(aliases or {})
        self._plain_aliases: dict[str, set[str]] = defaultdict(set)
        for label, target in self._aliases.items():
            self._plain_aliases[bare(label)].add(target)
        self._exact: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._plain: dict[tuple[str, str], set[str]] = defaultdict(set)
        for kind, columns in _COLUMNS.items():
            for column in places.columns.intersection(columns):
                for place, cell in zip(places["stop_id"], places[column], strict=True):
                    for label in filter(None, {cell, *cell.split(SEPARATOR)}):
                        self._exact[kind, label].add(place)
                        self._plain[kind, _loosely(kind if label != place else "id", label)].add(place)

    @property
    def place_ids(self) -> list[str]:
        return list(self._names)

    def knows(self, label: str) -> bool:
        return bool(self._alias(label)) or any(self._find(kind, label) for kind in self._kinds)

    def is_total(self, label: str) -> bool:
        """Whether a label stands for a sum of others, such as 'Total' or 'Airport total'."""
        words = plain(label)
        if _TOTAL.fullmatch(words):
            return ("id", label) not in self._exact and label not in self._aliases
        return (words.endswith(" total") or words.startswith("total ")) and not self.knows(label)

    def match(self, trips: pd.Series) -> Matches:
        """Match the labels that index `trips`. Those that fail are reported, the largest first."""
        matches = self._matches(list(trips.index))
        place_of = _where_just_one(matches)
        failed = trips.drop(list(place_of)).sort_values(ascending=False, kind="stable")
        report: dict[str, Any] = {
            "matched_by": dict(Counter(matches[label].kind for label in place_of)),
            "matched": {label: place for label, place in place_of.items() if label != place},
            "unmatched": [
                self._failure(label, amount, matches[label], with_nearest=rank < _MOST_SUGGESTIONS)
                for rank, (label, amount) in enumerate(failed.items())
            ],
        }
        _withdraw_collisions(report["unmatched"], place_of)
        if self._aliases:
            report["aliases"] = self._aliases
        return Matches(place_of, report)

    def place_of(self, labels: Collection[str]) -> dict[str, str]:
        """For each label that means just one place."""
        return _where_just_one(self._matches(labels))

    def _matches(self, labels: Collection[str]) -> dict[str, Match]:
        kinds = self._best_first(self._kinds, [label for label in labels if not self._alias(label)])
        alias_kinds = self._best_first(list(_COLUMNS), self._aliases.values())
        matches = {}
        for label in labels:
            if target := self._alias(label):
                matches[label] = Match("alias", self._first_match(alias_kinds, target).places)
            else:
                matches[label] = self._first_match(kinds, label)
        return matches

    def _best_first(self, kinds: list[str], labels: Collection[str]) -> list[str]:
        """One stop's code may be another's id, so the kind that explains most labels is tried first."""
        return sorted(kinds, key=lambda kind: -sum(bool(self._find(kind, label)) for label in labels))

    def _first_match(self, kinds: list[str], label: str) -> Match:
        for kind in kinds:
            places = self._find(kind, label)
            if places:
                return Match(kind, places)
        return Match("", set())

    def _find(self, kind: str, label: str) -> set[str]:
        return self._exact.get((kind, label)) or self._plain.get((kind, _loosely(kind, label))) or set()

    def _alias(self, label: str) -> str | None:
        if label in self._aliases or not self._aliases:
            return self._aliases.get(label)
        targets = self._plain_aliases.get(bare(label), set())
        return min(targets) if len(targets) == 1 else None

    def _failure(self, label: str, trips: float, match: Match, *, with_nearest: bool) -> dict[str, Any]:
        target = self._alias(label)
        reason = "fits several stops" if match.places else "not found"
        nearest = sorted(match.places)
        suggestion = LEAVE_OUT if target == LEAVE_OUT else ""
        if suggestion:
            reason = "left out, as its alias asks"
        elif target:
            reason = f"its alias '{target}' {'' if match.places else 'is '}{reason}"
        if with_nearest and not nearest and not suggestion:
            nearest = self._nearest(target or label)
            suggestion = self._strong_guess(target or label)
        return {
            "id": label,
            "trips": round(trips, 6),
            "reason": reason,
            "nearest": [f"{place} ({self._names[place]})" if self._names[place] else place for place in nearest],
            "suggestion": suggestion,
        }

    def _strong_guess(self, label: str) -> str:
        """The one place whose name holds the label's words, or differs by a slip of the pen. Short codes get none."""
        words = plain(label)
        if sum(map(str.isalpha, words)) < 4:
            return ""

        def is_like(name: str) -> bool:
            if f" {words} " in f" {name} ":
                return True
            return _outline(name) == _outline(words) and difflib.SequenceMatcher(None, name, words).ratio() >= 0.8

        found = [places for (kind, name), places in self._plain.items() if kind == "name" and is_like(name)]
        places = set().union(*found)
        return min(places) if len(places) == 1 else ""

    def _nearest(self, label: str) -> list[str]:
        """Up to three places whose id, code or name holds the label, is like it, or could be shortened to it."""
        places: dict[str, set[str]] = defaultdict(set)
        for (_, text), found in self._plain.items():
            places[text] |= found
        words = plain(label)
        holding = [text for text in places if len(words) > 3 and f" {words} " in f" {text} "]
        initials = [text for text in places if len(words) > 1 and words == "".join(w[:1] for w in text.split())]
        starting = [text for text in places if len(words) > 1 and text.startswith(words)]
        similar = difflib.get_close_matches(words, list(places), n=3, cutoff=0.6)
        texts = [*holding, *initials, *starting, *similar]
        return list(dict.fromkeys(place for text in texts for place in sorted(places[text])))[:3]


def _where_just_one(matches: Mapping[str, Match]) -> dict[str, str]:
    return {label: min(match.places) for label, match in matches.items() if len(match.places) == 1}


def _outline(name: str) -> list[str]:
    """What a slip leaves alone: each word's first letter, and every number and sign."""
    return [word[0] if word.isalpha() else word for word in name.split()]


def _withdraw_collisions(unmatched: list[dict[str, Any]], place_of: Mapping[str, str]) -> None:
    """A guess at a place that another label has, or is guessed to have, is seldom right."""
    guessed = [item for item in unmatched if item["suggestion"] not in ("", LEAVE_OUT)]
    labels_of = defaultdict(list)
    for label, place in [*place_of.items(), *((item["id"], item["suggestion"]) for item in guessed)]:
        labels_of[place].append(label)
    for item in guessed:
        place = item["suggestion"]
        if rivals := [label for label in labels_of[place] if label != item["id"]]:
            item["reason"] += f"; {place} is like it, but also like '{rivals[0]}'"
            item["suggestion"] = ""
