"""Running a search, built in or the user's own, and checking its answer."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search, SearchSpace
from tndp_abm.design.searches.hooke_jeeves import hooke_jeeves
from tndp_abm.design.searches.robust.search import robust
from tndp_abm.design.trial import Design
from tndp_abm.scenario import Scenario

METHODS: dict[str, Callable[[Objective, SearchSpace], ArrayLike]] = {"hooke-jeeves": hooke_jeeves, "robust": robust}


def check_method(method: str | Search) -> None:
    if not callable(method) and str(method) not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(str(method), METHODS)}")


def expected_runs(method: str | Search, scenario: Scenario) -> int:
    """Roughly how many learning runs a search will make."""
    return len(scenario.lines) * (scenario.settings.search.runs_per_line if method == "robust" else 10)


def choose_design(method: str | Search, objective: Objective) -> Design:
    """The design that this search chooses. InputError if that breaks a bound or a constraint."""
    space = replace(objective.space, announce=objective.announce)
    chosen = method(objective, space) if callable(method) else METHODS[method](objective, space)
    design = objective.best_design if chosen is None else objective.trial(chosen).design
    if broken := space.broken(design):
        raise InputError(
            f"The search chose {list(design)}, which breaks the bounds or constraints: {'; '.join(broken)}. "
            "Return space.repaired(frequencies), or None for the best allowed design that was tried."
        )
    return design
