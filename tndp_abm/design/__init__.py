"""Many designs: the objective, the constraints, and the searches."""

from tndp_abm.design.methods import METHODS, choose_design
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search, SearchSpace, StopSearch
from tndp_abm.design.searches.hooke_jeeves import hooke_jeeves

__all__ = ["METHODS", "Objective", "Search", "SearchSpace", "StopSearch", "choose_design", "hooke_jeeves"]
