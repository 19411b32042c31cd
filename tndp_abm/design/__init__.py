"""Many designs: the objective, and the searches that minimise it."""

from tndp_abm.design.hooke_jeeves import hooke_jeeves
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search, SearchSpace, StopSearch

METHODS: dict[str, Search] = {"hooke-jeeves": hooke_jeeves}

__all__ = ["METHODS", "Objective", "Search", "SearchSpace", "StopSearch", "hooke_jeeves"]
