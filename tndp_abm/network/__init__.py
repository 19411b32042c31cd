"""What follows from a scenario, whatever the service: the layered graph, rides and platforms."""

from tndp_abm.network.network import Network

__all__ = ["Network"]
