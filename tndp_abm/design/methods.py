"""Running a search, built in or the user's own, and checking its answer."""

from dataclasses import replace

from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search
from tndp_abm.design.searches import METHODS
from tndp_abm.design.searches.method import Method
from tndp_abm.scenario import Settings
from tndp_abm.service.design import Design


def named_method(method: str | Search | None, settings: Settings) -> str | Search:
    """The search that was asked for, or else the settings' own."""
    if method is not None:
        return method
    name = settings.search.method
    if name not in METHODS:
        raise InputError(f"Setting search.method: there is no '{name}'. {suggest(name, METHODS)}")
    return name


def find_method(method: str | Search) -> Method:
    """The search of this name, or the user's own with the usual traits."""
    if callable(method):
        return Method(name_of(method), method)
    if str(method) not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(str(method), METHODS)}")
    return METHODS[method]


def choose_design(method: str | Search, objective: Objective) -> Design:
    """The design that this search chooses. InputError if that breaks a bound or a constraint."""
    space = replace(objective.space, announce=objective.announce)
    chosen = find_method(method).search(objective, space)
    design = objective.best_design if chosen is None else objective.design(chosen)
    broken = space.broken(design)
    if broken:
        raise InputError(
            f"The search chose {design.frequencies.tolist()}, which breaks the bounds or constraints: "
            f"{'; '.join(broken)}. Return space.repaired(frequencies), or None for the best allowed design tried."
        )
    return design
