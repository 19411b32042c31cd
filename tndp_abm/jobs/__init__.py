"""The public calls, such as `assign`, `optimize` and `compare`, and the steps that they share."""

from tndp_abm.jobs.assign import assign
from tndp_abm.jobs.optimize import SearchInterrupted, optimize

__all__ = ["SearchInterrupted", "assign", "optimize"]
