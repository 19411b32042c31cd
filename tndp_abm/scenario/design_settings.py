"""The settings of the searches, and the limits that a design must respect."""

from typing import Self

from pydantic import model_validator

from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.scenario.section import Count, Positive, Section, setting


class SearchRules(Section):
    step: Positive = setting(4, "first change of frequency that is tried, in vehicles an hour", le=MAX_FREQUENCY)
    min_step: Positive = setting(1, "the search ends when its step falls below this", ge=0.001)
    days: Count = setting(10, "days of learning for each design", le=1_000_000)

    @model_validator(mode="after")
    def _can_start(self) -> Self:
        if self.step < self.min_step:
            raise ValueError(f"step ({self.step:g}) is below min_step ({self.min_step:g}). Lower min_step.")
        return self


class Constraints(Section):
    """Limits on a design, besides each line's bounds."""
