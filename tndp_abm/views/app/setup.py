"""Everything that decides what the page shows."""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory
from tndp_abm.assignment.study import DEFAULT_SEED, check_learner, days_setting, whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Search
from tndp_abm.design.methods import check_method
from tndp_abm.scenario import Scenario
from tndp_abm.simulation import choose_engine

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

#: Each is a Mesa agent in every open tab, and a slip of the finger must not exhaust the machine.
MOST_PASSENGERS = 250_000


@dataclass(frozen=True, eq=False)
class Setup:
    """The arguments of `live_page`, as the page's controls have changed them. A bad one raises InputError."""

    scenario: Scenario
    learner: str | LearnerFactory = "ce"
    method: str | Search = "hooke-jeeves"
    seed: int = DEFAULT_SEED
    engine: str | None = None
    passenger_class: type[Passenger] | None = None
    vehicle_class: type[Vehicle] | None = None
    cost: CostFunction = generalised_cost

    def __post_init__(self) -> None:
        check_learner(self.learner)
        check_method(self.method)
        whole_number("seed", self.seed, 0)
        choose_engine(self.study_options["engine"], self.passenger_class, self.vehicle_class)
        rules = self.scenario.settings.demand
        passengers = self.scenario.demand["passengers"].sum() * rules.scale * rules.sample
        if passengers > MOST_PASSENGERS:
            raise InputError(
                f"The live page simulates at most {MOST_PASSENGERS:,} passengers, and this would be "
                f"{passengers:,.0f}. Lower demand.sample or demand.scale."
            )

    @property
    def study_options(self) -> dict[str, Any]:
        """The keywords that `Study` and `optimize` share."""
        own_agents = self.passenger_class or self.vehicle_class
        return {
            "learner": self.learner,
            "engine": self.engine or ("agents" if own_agents else "compiled"),
            "passenger_class": self.passenger_class,
            "vehicle_class": self.vehicle_class,
            "cost": self.cost,
        }

    def days(self, job: str) -> int:
        """The days of learning in one run of "assign" or "optimize"."""
        return int(attrgetter(days_setting(self.learner, job))(self.scenario.settings))
