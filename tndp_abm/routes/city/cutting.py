"""A first design within limits that today's service breaks. It needs no passengers, so it is quick."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.errors import InputError
from tndp_abm.routes.annealing import anneal
from tndp_abm.routes.city.chain import Redrawing
from tndp_abm.routes.city.resources import Use
from tndp_abm.service.design import Design

_STEPS_A_ROUTE = 500
_MOST_STEPS = 10_000
_TEMPERATURES = (0.05, 0.005)  # over the number of routes
_SHORTFALL_PRICE = 0.1  # likewise


class _Cut(NamedTuple):
    excess: float
    shortfall: float
    design: Design
    use: Use


def within_limits(redrawing: Redrawing, most_changed: int | None, seed: int) -> Design:
    """Today's, if that will do. InputError if none is found that meets the standards too."""
    resources, routes = redrawing.resources, redrawing.routes

    def cut(design: Design) -> _Cut:
        service = redrawing.services.of(design)
        use = resources.use(service.trips)
        return _Cut(resources.excess(use), redrawing.shortfall.minutes(service), design, use)

    def cost(each: _Cut) -> float:
        return each.excess + _SHORTFALL_PRICE / routes * math.sqrt(each.shortfall)

    def step(old: _Cut, allowed: float, rng: Generator) -> _Cut | None:
        new = cut(redrawing.moves(old.design, old.design, most_changed, rng) or old.design)
        return new if cost(new) <= cost(old) + allowed else None

    least = cut(redrawing.city.today)
    hot, cool = _TEMPERATURES
    steps = min(_MOST_STEPS, _STEPS_A_ROUTE * routes)
    for each in anneal(least, step, (hot / routes, cool / routes), steps, np.random.default_rng(seed)):
        least = each if not each.shortfall and each.excess < least.excess else least
        if not least.excess:
            return least.design
    needs = [
        f"{hours:,.1f} {mode} hours (of {most_hours:,.1f}) and {vehicles:,.0f} vehicles (of {most_vehicles:,.0f})"
        for mode, hours, vehicles, most_hours, most_vehicles in zip(
            redrawing.city.network.mode_names, *least.use, *resources.most, strict=True
        )
        if hours > most_hours or vehicles > most_vehicles
    ]
    raise InputError(
        "No plan was found within these limits that meets the standards and keeps every stop within a walk of service. "
        f"The nearest needs {'; '.join(needs)}. Allow more, let more routes change, or lift a standard."
    )
