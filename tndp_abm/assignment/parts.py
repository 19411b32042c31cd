"""The parts of a run that a user may replace. Public calls take them one by one; inside, they travel together."""

from __future__ import annotations

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment.engines import choose_engine
from tndp_abm.assignment.learner import LearnerFactory
from tndp_abm.assignment.learners import LEARNERS, days_setting, find_learner
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.scenario import Settings

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


@dataclass(frozen=True, kw_only=True)
class Parts:
    """A learner, an engine, agent classes and a cost function. InputError if they cannot work together."""

    learner: str | LearnerFactory = "ce"
    engine: str = "agents"
    passenger_class: type[Passenger] | None = None
    vehicle_class: type[Vehicle] | None = None
    cost: CostFunction = generalised_cost

    @classmethod
    def of(
        cls,
        settings: Settings,
        *,
        learner: str | LearnerFactory | None = None,
        engine: str | None = None,
        passenger_class: type[Passenger] | None = None,
        vehicle_class: type[Vehicle] | None = None,
        cost: CostFunction = generalised_cost,
    ) -> Parts:
        """These parts, with the settings' learner and engine where none is given.

        A user's agents run on Mesa. So do informed passengers, whatever the engine, as the twin cannot repeat them.
        """
        if learner is None:
            learner = settings.learning.learner
            if learner not in LEARNERS:
                raise InputError(f"Setting learning.learner: there is no '{learner}'. {suggest(learner, LEARNERS)}")
        if engine is None:
            engine = "agents" if passenger_class or vehicle_class else settings.learning.engine
        if engine == "compiled" and settings.has_informed:
            engine = "agents"
        return cls(
            learner=learner, engine=engine, passenger_class=passenger_class, vehicle_class=vehicle_class, cost=cost
        )

    def __post_init__(self) -> None:
        find_learner(self.learner)
        choose_engine(self.engine, self.passenger_class, self.vehicle_class)

    @property
    def arguments(self) -> dict[str, Any]:
        """The same as keyword arguments, for `Study`, `assign` or `optimize`."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def custom_names(self) -> dict[str, str]:
        """The names of the user's own agent classes and cost function, by role."""
        return {
            field.name: name_of(getattr(self, field.name))
            for field in fields(self)
            if field.name not in ("learner", "engine") and getattr(self, field.name) is not field.default
        }

    def days(self, settings: Settings, job: str) -> int:
        """The days of learning that these settings give one run of "assign" or "optimize"."""
        return int(attrgetter(days_setting(self.learner, job))(settings))


def name_of(part: Any) -> str:
    """What a result calls a learner, a search, an agent class or a cost function."""
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)
