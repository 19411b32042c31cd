"""The guided search. Start reading at `search.py`.

search -> proposal (alternatives, selection) -> model (journey_costs: travellers, ways, vehicles, journeys; crowding)
       <- corrections <- reading <- the simulation
"""

from tndp_abm.design.searches.guided.search import GUIDED

__all__ = ["GUIDED"]
