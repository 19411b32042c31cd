"""The result of `compare`, and its folder."""

import json
import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from tndp_abm._version import __version__
from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import FileKind, FolderKind, PathLike, is_ours, whole_folder
from tndp_abm.results.difference import Side, difference_of, figures_by_seed, gains_table
from tndp_abm.results.facts import Facts
from tndp_abm.results.folder import COMPARISON_FILE
from tndp_abm.results.outputs import REPORT, REPORT_FILE
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words import board, changes, unlike
from tndp_abm.results.words.warnings import slight_warnings
from tndp_abm.scenario import Scenario

_GAINS_BY = ("origin", "destination", "class", "group")
_TABLES = ("differences", "runs", "routes", *(f"gains_by_{by}" for by in _GAINS_BY), "timetable", "blocks")

Source: TypeAlias = Scenario | Result | PathLike


class Entrant(NamedTuple):
    side: Side
    notes: list[str]  #: what was done to put it on the base's footing
    facts: Facts  #: of its run on the first seed


class Comparison:
    """How each scenario differs from the base, on the same seeds. Get one from `compare`.

    Args:
        entrants: each scenario's service and runs, by name. The first is the base.
        seeds: on which they ran.

    Example:
        >>> found = tndp.compare("one-line", frequencies=12, seeds=2, days=2, engine="compiled")
        >>> print(found.proposals["one-line, changed"].difference.lines[0].way)
        more
    """

    def __init__(self, entrants: Mapping[str, Entrant], seeds: Sequence[int]) -> None:
        self.seeds = list(seeds)
        self.base_name, *others = entrants
        self._entrants = dict(entrants)
        self._base = entrants[self.base_name].side
        #: each other scenario against the base, by name
        self.proposals = {name: self._proposal(entrants[name].side) for name in others}

    @property
    def differences(self) -> pd.DataFrame:
        """A row for each other scenario and figure: its mean `before` and `after`, and the `change`.

        `low` and `high` are the ends of the change's 95% interval. An exact figure has the change at both.
        """
        rows = []
        for name, proposal in self.proposals.items():
            for key, figure in proposal.difference.figures.items():
                ends = [figure.change if end is None else end for end in (figure.low, figure.high)]
                rows.append([name, key, figure.before, figure.after, figure.change, *ends])
        return pd.DataFrame(rows, columns=["scenario", "figure", "before", "after", "change", "low", "high"])

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each scenario and seed, with its figures."""
        tables = {}
        for name, entrant in self._entrants.items():
            table = figures_by_seed(entrant.side)
            table.insert(0, "seed", self.seeds)
            tables[name] = table
        return _stacked(tables)

    @property
    def routes(self) -> pd.DataFrame:
        """A row for each other scenario and route: its `riders`, the `new` ones and its `revenue`, before and after."""
        rows = [
            {"scenario": name, "route": route.name}
            | {
                f"{figure}_{when}": getattr(getattr(route, figure), when)
                for figure in ("riders", "new", "revenue")
                for when in ("before", "after")
            }
            for name, proposal in self.proposals.items()
            for route in proposal.difference.routes
        ]
        return pd.DataFrame(rows)

    def gains(self, by: str = "origin") -> pd.DataFrame:
        """Who gains and who loses under each other scenario, by "origin", "destination", "class" or "group"."""
        if by not in _GAINS_BY:
            raise InputError(f'There are no gains by {by!r}. Choose "origin", "destination", "class" or "group".')
        if by == "group":
            return _stacked({name: proposal.gains_by_group for name, proposal in self.proposals.items()})
        return _stacked({name: gains_table(self._base, self._entrants[name].side, by) for name in self.proposals})

    def notes(self, name: str) -> list[str]:
        """What differs in one other scenario besides its lines, and what was done about that."""
        proposal = self.proposals[name]
        return [*self._entrants[name].notes, *unlike.other_differences(proposal.base, proposal.scenario)]

    @property
    def warnings(self) -> list[str]:
        """Reasons to read the figures with care, from each scenario's run on the first seed."""
        return self._named({name: entrant.facts.warnings for name, entrant in self._entrants.items()})

    def _named(self, warnings: Mapping[str, Sequence[str]]) -> list[str]:
        names_of: dict[str, list[str]] = {}
        for name, own in warnings.items():
            for warning in own:
                names_of.setdefault(warning, []).append(f"“{name}”")
        everyone = len(self._entrants)
        return [text if len(names) == everyone else f"{', '.join(names)}: {text}" for text, names in names_of.items()]

    def save(self, folder: PathLike) -> Path:
        """Write comparison.json and the tables, whole or not at all. They may replace an earlier comparison only."""
        tables = {"differences": self.differences, "runs": self.runs, "routes": self.routes}
        tables |= {f"gains_by_{by}": self.gains(by) for by in _GAINS_BY}
        if tables["gains_by_group"].empty:
            del tables["gains_by_group"]
        listed = {name: each for name, each in self.proposals.items() if len(each.scenario.trips)}
        if listed:
            tables["timetable"] = _stacked({name: each.timetable for name, each in listed.items()})
            tables["blocks"] = _stacked({name: each.blocks for name, each in listed.items()})
        summary = {
            "version": __version__,
            "base": self.base_name,
            "seeds": self.seeds,
            "others": {
                name: {**proposal.difference.model_dump(), "notes": self.notes(name)}
                for name, proposal in self.proposals.items()
            },
            "warnings": self.warnings,
        }
        with whole_folder(folder, COMPARISON) as draft:
            for name, table in tables.items():
                write_csv(table, draft / f"{name}.csv")
            text = json.dumps(summary, indent=2, ensure_ascii=False)
            (draft / COMPARISON_FILE).write_text(text + "\n", encoding="utf-8", newline="\n")
        return Path(folder)

    def _proposal(self, side: Side) -> Proposal:
        base = self._base
        gains = gains_table(base, side, "origin")
        return Proposal(base.network.scenario, side.network.scenario, difference_of(base, side), gains)

    def __repr__(self) -> str:
        others = ", ".join(map(repr, self.proposals))
        return f"<Comparison of {others} with {self.base_name!r}, on {len(self.seeds)} seeds>"

    def _repr_html_(self) -> str:
        parts = []
        for name, proposal in self.proposals.items():
            sentences = [changes.what_to_do(proposal), *board.verdict(proposal), *self.notes(name)]
            parts.append(f"<p><b>{escape(name)}</b>: {escape(' '.join(sentences))}</p>")
            parts += [f"<div>{escape(str(change))}</div>" for change in changes.change_words(proposal)]
            parts += [table.to_html(index=False) for table in board.tables(proposal)]
            parts += [f"<p>{escape(note)}</p>" for note in board.notes(proposal)]
        return "".join([*parts, *(f"<p>{escape(warning)}</p>" for warning in self.warnings)])


def slight_warnings_of(comparison: Comparison) -> list[str]:
    """Those of its warnings that a board need not read first."""
    return comparison._named({name: slight_warnings(entrant.facts) for name, entrant in comparison._entrants.items()})


def _own_files(folder: Path) -> set[str]:
    summary = FileKind("summary", lambda file: b'"others": {' in file.read_bytes())
    table = FileKind("table", lambda file: file.read_bytes().startswith(b"scenario,"))
    kinds = {COMPARISON_FILE: summary, REPORT_FILE: REPORT, **{f"{name}.csv": table for name in _TABLES}}
    own = {name for name, kind in kinds.items() if is_ours(folder / name, kind)}
    return own if COMPARISON_FILE in own else set()


COMPARISON = FolderKind("comparison", _own_files)


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def name_of(source: Source) -> str:
    """What a scenario, a result or a folder is called among others."""
    if isinstance(source, Result):
        return source.scenario.name
    if isinstance(source, Scenario):
        return source.name
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a result, a scenario or the folder of one.")
    return Path(source).resolve().name


def distinct(names: Sequence[str]) -> list[str]:
    """They are numbered if any two are alike."""
    if len(set(names)) == len(names):
        return list(names)
    return [f"{number}. {name}" for number, name in enumerate(names, start=1)]
