"""One service set against another: all that a board's page shows, from a search or from a comparison."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from tndp_abm.network import Network
from tndp_abm.results.difference_facts import Difference, LineChange, Paired
from tndp_abm.results.facts import Facts, SearchFacts
from tndp_abm.results.line_changes import at_a_headway, in_order, way_of
from tndp_abm.results.names import line_names
from tndp_abm.results.timetables import blocks_table, timetable_table
from tndp_abm.scenario import Scenario
from tndp_abm.service import ServicePlan
from tndp_abm.service.frequencies import plan_at

if TYPE_CHECKING:
    from tndp_abm.results.result import Result


@dataclass(frozen=True, eq=False)
class Proposal:
    base: Scenario  #: with today's service
    scenario: Scenario  #: with the service that is proposed
    difference: Difference
    gains: pd.DataFrame  #: by origin
    is_search: bool = False
    finished: bool = True

    @classmethod
    def of(cls, result: Result) -> Proposal | None:
        """A search's chosen plan against today's. None for a result of `assign`."""
        facts = result.facts
        if facts.search is None:
            return None
        difference = facts.search.difference or _from_costs_alone(result.scenario, facts, facts.search)
        gains = result.table("gains_by_origin") if "gains_by_origin" in result.table_names else pd.DataFrame()
        return cls(result.scenario, result.chosen_scenario, difference, gains, is_search=True, finished=facts.finished)

    @property
    def timetable(self) -> pd.DataFrame:
        """Of the lines that change."""
        return timetable_table(*self._plan, [change.line for change in self.difference.lines])

    @property
    def blocks(self) -> pd.DataFrame:
        """Empty where no trips are listed: each line then keeps its own vehicles going round."""
        return pd.DataFrame() if self.scenario.trips.empty else blocks_table(*self._plan)

    @cached_property
    def _plan(self) -> tuple[Network, ServicePlan]:
        network = Network(self.scenario)
        return network, plan_at(network)


def _from_costs_alone(scenario: Scenario, facts: Facts, search: SearchFacts) -> Difference:
    """For a result of format 1, which has no minutes or hours."""
    names = line_names(scenario)
    before, after = facts.before_and_after()
    lines = []
    for line in facts.changed_lines:
        was = at_a_headway(before.frequencies[line])
        now = at_a_headway(after.frequencies[line])
        lines.append(LineChange(line=line, name=names[line], way=way_of(was, now), before=was, after=now))
    figures = {
        name: Paired(before=getattr(before, name), after=getattr(after, name))
        for name in ("total_cost", "user_cost", "operating_cost", "denied_boardings")
    }
    figures["vehicles"] = Paired(before=sum(search.baseline.vehicles.values()), after=sum(search.vehicles.values()))
    return Difference(seeds=search.fresh.seeds if search.fresh else 0, lines=in_order(lines), figures=figures)
