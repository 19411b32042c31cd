"""Many designs: the objective, the constraints, and the searches."""

from tndp_abm.design.hooke_jeeves import hooke_jeeves
from tndp_abm.design.methods import METHODS, choose_design
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search, SearchSpace, StopSearch

__all__ = ["METHODS", "Objective", "Search", "SearchSpace", "StopSearch", "choose_design", "hooke_jeeves"]
