"""How many passengers are in each state, step by step, for Mesa's `DataCollector`."""

from __future__ import annotations

import mesa
import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.day.records import DayRecord

STATES = ("at home", "walking", "waiting", "riding", "arrived")


def new_collector() -> mesa.DataCollector:
    counts = {state: lambda model, state=state: model.counts[state] for state in STATES}
    return mesa.DataCollector({"time_s": lambda model: model.now_ms / SECOND_MS} | counts)


def fill_in(collector: mesa.DataCollector, record: DayRecord, start_ms: int, step_ms: int) -> None:
    """Add the rows that steps would have added, for a day that was run straight through."""
    legs = record.legs
    gave_up_ms = NEVER_MS if record.incidents is None else record.incidents.gave_up_ms
    ended_ms = np.minimum(record.arrival_ms, gave_up_ms)
    end_ms = min(ended_ms.max(initial=start_ms + 1), record.timetable.horizon_ms)
    times_ms = np.minimum(np.arange(start_ms + step_ms, end_ms + step_ms, step_ms), record.timetable.horizon_ms)

    def so_far(events_ms: Ints) -> Ints:
        return np.searchsorted(np.sort(events_ms), times_ms, side="right")

    waiting = so_far(legs.reach_ms) - so_far(legs.leave_ms)
    riding = so_far(legs.leave_ms) - so_far(legs.alight_ms)
    columns = {
        "time_s": times_ms / SECOND_MS,
        "at home": len(record.plans) - so_far(record.left_home_ms),
        "walking": so_far(record.left_home_ms) - so_far(ended_ms) - waiting - riding,
        "waiting": waiting,
        "riding": riding,
        "arrived": so_far(record.arrival_ms),
    }
    for name, values in columns.items():
        collector.model_vars[name] += values.tolist()
