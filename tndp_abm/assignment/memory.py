"""The memory that a run will take, foreseen so that one which cannot fit is refused at once.

    bytes = a x passengers + b x legs + c x choices + d x calls

A choice is one group, interval and path; a call is one trip at one stop. The rates are measured, with the result's
tables included, and `tndp bench memory-estimate` checks them. A learner's class may declare its `bytes_per_choice`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.execution.memory import OVERRIDE_VARIABLE, free_memory
from tndp_abm.scenario import Scenario
from tndp_abm.service.frequencies import plan_at

if TYPE_CHECKING:
    from tndp_abm.assignment.study import Study

PROCESS_BYTES = 270e6  # Python, with the libraries and the compiled code
_PASSENGER_BYTES = {"compiled": 500, "agents": 900}  # by engine
_LEG_BYTES = {"compiled": 170, "agents": 850}
_CHOICE_BYTES = 35
_CALL_BYTES = 90
_SMALL_BYTES = 50e6  # not worth asking the system about


def run_bytes(study: Study, seed: int) -> float:
    """What one run of today's service adds to its process, at the peak."""
    network = study.network
    choices = study.choices(seed)
    paths = choices.paths.arrays
    passengers = choices.groups.size.sum() + choices.population.unserved.size.sum()
    path_legs = np.diff(paths.leg_start)[choices.option_path].astype(float)
    mean_legs = choices.sum_by_group(path_legs) / np.diff(choices.option_start)
    calls = np.diff(network.directions.node_start)[plan_at(network).trips.direction].sum()
    return float(
        _PASSENGER_BYTES[study.parts.engine] * passengers
        + _LEG_BYTES[study.parts.engine] * (mean_legs @ choices.groups.size)
        + getattr(study.learner, "bytes_per_choice", _CHOICE_BYTES) * choices.shape[0] * choices.shape[1]
        + _CALL_BYTES * calls
    )


def check_demand_fits(scenario: Scenario, engine: str) -> None:
    """A first check, by the passengers alone, before the time that paths take to find."""
    rules = scenario.settings.demand
    passengers = scenario.demand["passengers"].sum() * rules.scale * rules.sample
    _check_one_run(passengers * (_PASSENGER_BYTES[engine] + _LEG_BYTES[engine]), "at least")


def check_memory(study: Study, seed: int, *, workers: int = 1) -> None:
    """Raise InputError unless one run fits in this process, and one in each of these local workers."""
    needed = run_bytes(study, seed)
    _check_one_run(needed, "about")
    if workers > 1 and workers > most_workers(study, seed):
        raise InputError(
            f"With {workers} workers this needs about {_gigabytes(needed + workers * (PROCESS_BYTES + needed))} of "
            f"memory, and {_gigabytes(free_memory().shared_bytes)} is free to use. "
            f"Lower the workers to {most_workers(study, seed)}, or lower demand.sample."
        )


def most_workers(study: Study, seed: int) -> int:
    """How many local workers fit beside this process. One worker is this process itself."""
    needed = run_bytes(study, seed)
    room = (free_memory().shared_bytes - needed) / (PROCESS_BYTES + needed)
    return int(np.clip(room, 1, 1e6))


def _check_one_run(needed: float, roughly: str) -> None:
    if needed <= _SMALL_BYTES:
        return
    free = min(free_memory())
    if needed > free:
        raise InputError(
            f"This run needs {roughly} {_gigabytes(needed)} of memory, and {_gigabytes(free)} is free to use. "
            "Lower demand.sample, which simulates a share of the passengers and scales the figures back; "
            f"or raise time.interval_s. To try all the same, set {OVERRIDE_VARIABLE} in the environment."
        )


def _gigabytes(size: float) -> str:
    return f"{max(size, 0) / 1e9:,.2f} GB"
