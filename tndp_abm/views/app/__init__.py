"""The live page: Mesa's SolaraViz on the real `TransitModel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory
from tndp_abm.assignment.study import DEFAULT_SEED
from tndp_abm.core.files import PathLike
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Search
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.views.app.setup import Setup

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

__all__ = ["live_page"]


def live_page(
    scenario: Scenario | PathLike = "sioux-falls",
    *,
    learner: str | LearnerFactory = "ce",
    method: str | Search = "hooke-jeeves",
    seed: int = DEFAULT_SEED,
    engine: str | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
) -> Any:
    """The page of `tndp app`, as a Solara element. Make it the last line of a notebook cell.

    The arguments are those of `optimize`. The map always plays the Mesa model. `engine` runs the days of
    learning and the search: by default "compiled", or "agents" if you bring agent classes of your own.
    """
    setup = Setup(load_scenario(scenario), learner, method, seed, engine, passenger_class, vehicle_class, cost)
    from tndp_abm.views.app.page import LivePage  # Solara is slow to import
    from tndp_abm.views.app.server import stop_telemetry

    stop_telemetry()
    return LivePage(setup)
