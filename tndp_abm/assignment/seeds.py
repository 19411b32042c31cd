"""What one seed decides."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.demand.population import UNMOVED, Phases
from tndp_abm.scenario import Scenario

DEFAULT_SEED = 1


class Generators(NamedTuple):
    demand: np.random.Generator
    learner: np.random.Generator
    phases: np.random.Generator
    reserves: np.random.Generator


def generators(seed: int) -> Generators:
    return Generators(*np.random.default_rng(whole_number("seed", seed, 0)).spawn(4))


def moves_grids(scenario: Scenario, comparing: bool) -> bool:
    """Whether a run's seed draws a phase for the departure intervals and the slots of desired arrival."""
    rule = scenario.settings.time.grids
    return rule == "moved" or (rule == "auto" and comparing and not scenario.trips.empty)


def phases_of(scenario: Scenario, seed: int, comparing: bool) -> Phases:
    """The default seed leaves the grids where the settings put them, so that all jobs agree on it."""
    if seed == DEFAULT_SEED or not moves_grids(scenario, comparing):
        return UNMOVED
    return Phases(*generators(seed).phases.random(2).tolist())


def whole_number(name: str, value: object, least: int) -> int:
    """The value of the argument `name`, or InputError."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
