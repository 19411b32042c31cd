"""The order of things that happen in the same millisecond.

1. Vehicles reach stops and let riders off. (These are ordinary SimPy events.)
2. Passengers reach line nodes, in order of rank.
3. Vehicles leave, in order of trip number. The places that one frees fill before the next leaves.
4. Agents that have a `step` of their own take it.
5. The model pauses or ends.
"""

import simpy
from simpy.events import NORMAL, ProcessGenerator

from tndp_abm.core.limits import MAX_PASSENGERS, MAX_TRIPS

PASSENGERS_TURN = NORMAL + 1
VEHICLES_TURN = PASSENGERS_TURN + MAX_PASSENGERS
AGENTS_STEP = VEHICLES_TURN + MAX_TRIPS
LAST_TURN = AGENTS_STEP + 1


class Turn(simpy.Event):
    """A timeout that also says where it comes among the events of its millisecond."""

    def __init__(self, env: simpy.Environment, delay_ms: float, turn: int) -> None:
        if delay_ms < 0:
            raise ValueError(f"A walk or dwell cannot last {delay_ms} ms.")
        # As in simpy.Timeout, the event is born successful.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, turn, delay_ms)  # type: ignore[arg-type]


class LaterProcess(simpy.Process):
    """A process that starts after a delay. That saves an event on starting now and then waiting."""

    def __init__(self, env: simpy.Environment, generator: ProcessGenerator, delay_ms: float) -> None:
        # As in simpy.Process, but with a timeout for its first event.
        self.env = env
        self.callbacks = []
        self._generator = generator
        self._target = simpy.Timeout(env, delay_ms)
        self._target.callbacks.append(self._resume)
