"""What passengers and vehicles have in common."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import mesa
import simpy

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel

#: A SimPy process, or part of one: a generator of the events that the agent waits for.
Process = Generator[simpy.Event, Any, None]
Point = tuple[float, float]


class _IdsKeptByModel:
    """Mesa 3.3 counts agents in a global table, which keeps every model alive. Let each model count."""

    def __getitem__(self, model: TransitModel) -> Iterator[int]:
        return model.agent_ids


class MovingAgent(mesa.Agent):  # type: ignore[misc]
    """A Mesa agent that moves as a SimPy process."""

    _ids = _IdsKeptByModel()
    model: TransitModel

    def __init__(self, model: TransitModel) -> None:
        mesa.Agent.__init__(self, model)
        self.env = model.env

    @property
    def now_ms(self) -> int:
        return int(self.env.now)

    @property
    def stop_id(self) -> str | None:
        raise NotImplementedError

    @property
    def stop_name(self) -> str | None:
        """The name of `stop_id` in the scenario, or else that id."""
        return self.stop_id and self.model.routine.stop_names[self.stop_id]

    @property
    def pos(self) -> Any:
        """Its x and y in `model.space`. They are worked out when asked for, unless a subclass has set its own."""
        with self.model.lock:
            return self.model.space.locate(self) if self._own_pos is None else self._own_pos

    @pos.setter
    def pos(self, value: Any) -> None:
        self._own_pos = value
