"""The two ways to run a day. Both give identical records."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import TYPE_CHECKING

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.day.records import DayRecord, Plans
from tndp_abm.service import Timetable
from tndp_abm.twin.engine import CompiledEngine

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.routine import Routine
    from tndp_abm.simulation.vehicle import Vehicle

ENGINES = ("agents", "compiled")
#: A compiled search replays its final day on the Mesa model, up to this size.
MOST_REPLAYED_PASSENGERS = 200_000
Engine = Callable[[Timetable, Plans], DayRecord]


class AgentEngine:
    """Runs a `TransitModel` straight to the end of its day. It keeps the latest timetable's routine."""

    def __init__(self, passenger_class: type[Passenger] | None, vehicle_class: type[Vehicle] | None) -> None:
        self.passenger_class = passenger_class
        self.vehicle_class = vehicle_class
        self._routine: Routine | None = None

    def __call__(self, timetable: Timetable, plans: Plans) -> DayRecord:
        from tndp_abm.simulation.model import TransitModel

        # Agents live all day, so collecting garbage meanwhile finds none and slows a large day twofold.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            model = TransitModel(
                timetable,
                plans,
                passenger_class=self.passenger_class,
                vehicle_class=self.vehicle_class,
                skip_idle_vehicles=True,
                routine=self._routine,
            )
            self._routine = model.routine
            return model.run_day()
        finally:
            if was_collecting:
                gc.enable()


def choose_engine(
    name: str, passenger_class: type[Passenger] | None = None, vehicle_class: type[Vehicle] | None = None
) -> Engine:
    if name not in ENGINES:
        raise InputError(f"There is no engine '{name}'. {suggest(str(name), ENGINES)}")
    if passenger_class or vehicle_class:
        from tndp_abm.simulation.model import agent_classes

        if agent_classes(passenger_class, vehicle_class) != agent_classes(None, None) and name == "compiled":
            raise InputError(
                "The compiled engine repeats only the stock Passenger and Vehicle, and cannot run your own "
                'agent classes. Use engine="agents".'
            )
    return CompiledEngine() if name == "compiled" else AgentEngine(passenger_class, vehicle_class)
