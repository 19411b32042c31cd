"""One service set against another: all that a board's page shows, from a search or from a comparison."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from tndp_abm.network import Network
from tndp_abm.results.facts import Difference
from tndp_abm.results.result import Result
from tndp_abm.results.timetables import blocks_table, timetable_table
from tndp_abm.scenario import Scenario
from tndp_abm.service import ServicePlan
from tndp_abm.service.frequencies import plan_at


@dataclass(frozen=True, eq=False)
class Proposal:
    base: Scenario  #: with today's service
    scenario: Scenario  #: with the service that is proposed
    difference: Difference
    gains: pd.DataFrame  #: by origin
    is_search: bool = False
    finished: bool = True

    @classmethod
    def of(cls, result: Result) -> Self | None:
        """A search's chosen plan against today's. None for a result of `assign`."""
        facts = result.facts
        if facts.search is None:
            return None
        difference = facts.search.difference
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
