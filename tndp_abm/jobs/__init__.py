"""The two main jobs, from a scenario to a result."""

from tndp_abm.jobs.assign import assign
from tndp_abm.jobs.optimize import SearchInterrupted, optimize

__all__ = ["SearchInterrupted", "assign", "optimize"]
