"""What the operator runs: designs, their plans and timetables, and the vehicles and money that they need."""

from tndp_abm.service.design import Design
from tndp_abm.service.plan import ServicePlan
from tndp_abm.service.timetable import Timetable

__all__ = ["Design", "ServicePlan", "Timetable"]
