"""The guided search. Start reading at `search.py`.

search -> proposal (alternatives, selection) -> model (journey_costs, crowding)
       <- corrections <- reading <- the simulation

`journey_costs` prices `travellers` on their `simple_paths` in any `vehicles`, by the kernel in `journeys`.
"""

from tndp_abm.design.searches.guided.search import GUIDED

__all__ = ["GUIDED"]
