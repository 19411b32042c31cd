"""A learned day as a Mesa model that Mesa's own `SolaraViz` can show and reset."""

import os
from typing import Any

from tndp_abm.assignment.seeds import DEFAULT_SEED
from tndp_abm.core.files import PathLike
from tndp_abm.scenario import Scenario
from tndp_abm.simulation.model import TransitModel
from tndp_abm.sweeps.learning_model import LearningModel


def day_model(scenario: Scenario | PathLike = "sioux-falls", *, step_s: float = 30, **options: Any) -> TransitModel:
    """Let passengers learn, and return the day that they end on, ready to be stepped through.

    Calling the model's class, as Mesa's Reset button does, makes it again. Any keywords then replace these.

    Args:
        scenario: as for `assign`.
        step_s: how far one step moves the clock.
        options: as for `LearningModel`, such as `vehicle_class`, `days`, `frequency` or `demand__scale`.

    Returns:
        A `TransitModel` at the start of its day.

    Example:
        >>> model = tndp.day_model("one-line", days=3, step_s=3600)
        >>> model.step()
        >>> len(model.space.agents) == len(model.passengers) + len(model.vehicles)
        True
    """
    first_options = {"scenario": scenario, "step_s": step_s, **options}

    class DayModel(TransitModel):
        def __init__(self, **kwargs: Any) -> None:  # Mesa 3.3 insists on this name
            if not isinstance(kwargs.get("scenario"), Scenario | str | os.PathLike):
                kwargs.pop("scenario", None)  # Mesa 3.5 passes one of its own
            chosen = first_options | kwargs
            if chosen.get("rng") is None:
                chosen.setdefault("seed", DEFAULT_SEED)
            step_s = chosen.pop("step_s")
            learning = LearningModel(**chosen)
            record = learning.learning.finish().record
            parts = learning.study.parts
            super().__init__(
                record.timetable,
                record.plans,
                step_s=step_s,
                passenger_class=parts.passenger_class,
                vehicle_class=parts.vehicle_class,
            )
            self.datacollector.collect(self)  # so that a plot has something to show before the first step

    return DayModel()
