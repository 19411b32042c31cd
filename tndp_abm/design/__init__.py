"""Many plans: the evaluator, the constraints, and the searches.

search -> Objective (a design to its plan; the record) -> Evaluator (cache, checkpoint, workers) -> Study

A search moves in a `SearchSpace`: each line's `choices`, the `constraints` that lines share, the `room` that standards
and tracks leave, and a `repair` for a design that breaks any of them.
"""

from tndp_abm.design.evaluator import Evaluator
from tndp_abm.design.methods import choose_design
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Search, SearchSpace, StopSearch
from tndp_abm.design.searches import METHODS
from tndp_abm.design.searches.hooke_jeeves import hooke_jeeves

__all__ = ["METHODS", "Evaluator", "Objective", "Search", "SearchSpace", "StopSearch", "choose_design", "hooke_jeeves"]
