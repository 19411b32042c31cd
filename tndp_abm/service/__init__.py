"""What the operator runs: plans, timetables, the vehicles that they need and what they cost."""

from tndp_abm.service.plan import ServicePlan
from tndp_abm.service.timetable import Timetable

__all__ = ["ServicePlan", "Timetable"]
