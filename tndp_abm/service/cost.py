"""What a plan costs the operator: the second sum of the paper's eq. 1.

operating cost = sum over lines of (trips an hour x the line's operating_cost)
"""

from tndp_abm.network import Network
from tndp_abm.service.plan import ServicePlan


def operating_cost(network: Network, plan: ServicePlan) -> float:
    return network.operating_cost(plan.trips_per_hour)
