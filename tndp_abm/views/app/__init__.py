"""The live page: Mesa's SolaraViz on the real `TransitModel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory, Parts
from tndp_abm.assignment.seeds import DEFAULT_SEED
from tndp_abm.core.files import PathLike
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Search
from tndp_abm.design.methods import named_method
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.views.app.setup import Setup

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

__all__ = ["live_page"]


def live_page(
    scenario: Scenario | PathLike = "sioux-falls",
    *,
    learner: str | LearnerFactory | None = None,
    method: str | Search | None = None,
    seed: int = DEFAULT_SEED,
    engine: str | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
) -> Any:
    """The page of `tndp app`, for the last line of a notebook cell. Its map always plays the Mesa model.

    Args:
        scenario: a `Scenario`, a built-in name, or the folder of a scenario or a result.
        learner, method, seed: as for `optimize`. They are the page's starting values.
        engine: runs the learning and the search. By default "compiled", or "agents" with agent classes of your own.
        passenger_class, vehicle_class, cost: your own parts, which every view uses.

    Returns:
        A Solara element.

    Example:
        >>> page = tndp.live_page("one-line", learner="msa")
    """
    own_agents = passenger_class or vehicle_class
    scenario = load_scenario(scenario)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine or ("agents" if own_agents else "compiled"),
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    setup = Setup(scenario, parts, named_method(method, scenario.settings), seed)
    from tndp_abm.views.app.page import LivePage  # Solara is slow to import
    from tndp_abm.views.app.server import stop_telemetry

    stop_telemetry()
    return LivePage(setup)
