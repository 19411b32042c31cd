"""Who can reach what: the result of `access`, its words and its folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.files import FileKind, FolderKind, PathLike, is_ours, whole_folder
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.core.units import MINUTE_S, to_ms
from tndp_abm.paths.scan import NO_JOURNEY
from tndp_abm.paths.travel_times import median_times_ms, with_walks_between_zones
from tndp_abm.results.outputs import REPORT, REPORT_FILE
from tndp_abm.results.words.numbers import as_given
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import POPULATION
from tndp_abm.service import Timetable

USUAL_MINUTES = 45

_ZONES_FILE = "access.csv"
_GROUPS_FILE = "groups.csv"


def within_reach(
    scenario: Scenario, amounts: pd.Series, minutes: float, on_progress: OnProgress = ignore_progress
) -> pd.Series:
    """For each zone, the sum of the `amounts` of the zones whose median travel time is at most so long."""
    network = with_walks_between_zones(scenario)
    times_ms = median_times_ms(Timetable(network), to_ms(minutes * MINUTE_S), on_progress)
    each = floats(amounts.reindex(network.zone_ids, fill_value=0))
    sums = pd.Series([each[row < NO_JOURNEY].sum() for row in times_ms], index=network.zone_ids)
    return sums.reindex(amounts.index, fill_value=0).round(6)


@dataclass(frozen=True, eq=False, repr=False)
class Access:
    """What each zone reaches within a time, under one service or two. Get one from `access`.

    Args:
        scenarios: today's, and perhaps another.
        to: the column of the zones that was added up, such as "jobs".
        minutes: the longest median travel time.
        reached: for each scenario, the sum by zone.
        people: by zone, a column for each group.

    Example:
        >>> zones = {"zone_id": ["hill", "town"], "stop_id": ["hill", "town"], "population": [90, 10], "jobs": [5, 70]}
        >>> town = tndp.load_scenario("one-line")
        >>> town = town.with_tables(zones=zones, demand=town.demand.query("origin == 'hill' and destination == 'town'"))
        >>> tndp.access(town).groups.to_dict("records")
        [{'group': 'population', 'people': 100.0, 'jobs': 74.5}]
    """

    scenarios: Sequence[Scenario]
    to: str
    minutes: float
    reached: Sequence[pd.Series]
    people: pd.DataFrame

    @property
    def is_change(self) -> bool:
        return len(self.reached) > 1

    @property
    def zones(self) -> pd.DataFrame:
        """A row for each `zone`, with what it reaches: `jobs`, say. With two services, `jobs_after` and `change`."""
        return pd.DataFrame({"zone": self.reached[0].index, **self._figures()})

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each `group`: its `people`, their means of the columns of `zones`, and who gains and loses."""
        figures = self._figures()
        if self.is_change:
            figures |= {"share_gaining": floats(figures["change"] > 0), "share_losing": floats(figures["change"] < 0)}
        people = floats(self.people.sum())
        means = {name: each @ floats(self.people) / people for name, each in figures.items()}
        return pd.DataFrame({"group": self.people.columns, "people": people, **means})

    @property
    def title(self) -> str:
        return f"{self.to.replace('_', ' ').capitalize()} within {as_given(self.minutes)} minutes"

    @property
    def headline(self) -> str:
        has_people = POPULATION in self.people
        means = [np.average(each, weights=self.people[POPULATION] if has_people else None) for each in self.reached]
        period = self.scenarios[0].settings.time.period_text
        who = "resident" if has_people else "zone"
        sentence = f"{self.title}, leaving from {period}: {_amount(means[0])} for the average {who}"
        if self.is_change:
            sentence += f" today, and {_amount(means[1])} as proposed: {_change(*means)}"
        return f"{sentence}."

    def groups_in_words(self) -> pd.DataFrame:
        groups = self.groups
        table = {
            "Group": ["All residents" if name == POPULATION else name for name in groups["group"]],
            "People": groups["people"].map("{:,.0f}".format),
            "Today" if self.is_change else self.title: groups[self.to].map(_amount),
        }
        if self.is_change:
            after = groups[f"{self.to}_after"]
            table |= {
                "Proposed": after.map(_amount),
                "Change": [*map(_change, groups[self.to], after)],
                "Reach more": groups["share_gaining"].map("{:.0%}".format),
                "Reach fewer": groups["share_losing"].map("{:.0%}".format),
            }
        return pd.DataFrame(table)

    def save(self, folder: PathLike) -> Path:
        """Write access.csv and groups.csv, whole or not at all. They may replace an earlier study of access only."""
        with whole_folder(folder, ACCESS) as draft:
            write_csv(self.zones, draft / _ZONES_FILE)
            write_csv(self.groups, draft / _GROUPS_FILE)
        return Path(folder)

    def _figures(self) -> dict[str, Floats]:
        before, after = floats(self.reached[0]), floats(self.reached[-1])
        changes = {f"{self.to}_after": after, "change": (after - before).round(6)}
        return {self.to: before, **(changes if self.is_change else {})}

    def __repr__(self) -> str:
        return f"<Access: {self.headline}>"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.headline)}</p>{self.groups_in_words().to_html(index=False)}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}"


def _change(before: float, after: float) -> str:
    if before == after:
        return "no change"
    size = f"{'+' if after > before else '-'}{_amount(abs(after - before))}"
    return f"{size} ({after / before - 1:+.1%})" if before else size


def _own_files(folder: Path) -> set[str]:
    kinds = {
        _ZONES_FILE: FileKind("table", lambda file: file.read_bytes().startswith(b"zone,")),
        _GROUPS_FILE: FileKind("table", lambda file: file.read_bytes().startswith(b"group,people,")),
        REPORT_FILE: REPORT,
    }
    own = {name for name, kind in kinds.items() if is_ours(folder / name, kind)}
    return own if {_ZONES_FILE, _GROUPS_FILE} <= own else set()


ACCESS = FolderKind("study of access", _own_files)
