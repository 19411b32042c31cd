"""The guided search. Start reading at `search.py`.

search -> proposal (options, selection) -> model (travellers, ways, vehicles, journeys, crowding)
       <- corrections <- reading <- the simulation
"""

from tndp_abm.design.searches.guided.search import GUIDED
from tndp_abm.design.searches.guided.sensitivity import best_at_cost_factors

__all__ = ["GUIDED", "best_at_cost_factors"]
