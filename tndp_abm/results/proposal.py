"""One service set against another: all that a board's page shows, from a search or from a comparison."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from tndp_abm.core.arrays import floats
from tndp_abm.network import Network
from tndp_abm.results.access import USUAL_MINUTES, Access, within_reach
from tndp_abm.results.facts import Difference
from tndp_abm.results.result import Result
from tndp_abm.results.timetables import blocks_table, timetable_table
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import JOBS, POPULATION, groups_of, has_people_and_jobs, land_use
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
    def access(self) -> Access | None:
        """The jobs within reach under both services, if today's zones count people and jobs."""
        amounts = land_use(self.base)
        if not has_people_and_jobs(amounts) or self.scenario.zones.empty:
            return None
        both = self.base, self.scenario
        reached = [within_reach(scenario, amounts[JOBS], USUAL_MINUTES) for scenario in both]
        return Access(both, JOBS, USUAL_MINUTES, reached, amounts[groups_of(amounts)])

    @property
    def gains_by_group(self) -> pd.DataFrame:
        """A group is taken to make its share of the trips from each zone, as it has of the residents."""
        amounts = land_use(self.base)
        groups = groups_of(amounts)
        table = pd.DataFrame(columns=["group", "passengers", "gain", "gain_per_passenger"])
        if not groups or self.gains.empty:
            return table
        shares = amounts[groups].div(amounts[POPULATION], axis=0).clip(upper=1).assign(**{POPULATION: 1})
        shares = shares.reindex(self.gains["origin"]).fillna(0).to_numpy()
        passengers, gain = (floats(self.gains[name].fillna(0)) @ shares for name in ("passengers", "gain"))
        table = pd.DataFrame({"group": groups, "passengers": passengers, "gain": gain})
        table["gain_per_passenger"] = table["gain"] / table["passengers"]
        return table.merge(self.access.groups, on="group") if self.access else table

    @cached_property
    def _plan(self) -> tuple[Network, ServicePlan]:
        network = Network(self.scenario)
        return network, plan_at(network)
