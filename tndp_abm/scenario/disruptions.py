"""The `[[disruptions]]` of a scenario."""

from collections.abc import Collection, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.scenario.section import Clock, Count, Duration, Section, setting

_Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_Days = Annotated[list[Count], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]


class Disruption(Section):
    """On some days, between two times, a line is cancelled or delayed, or a stop is shut."""

    days: _Days
    start: Clock
    end: Clock
    line: _Id | None = setting(None, "whose trips are cancelled, if they are due to set out between the two times")
    delay_s: Duration | None = setting(None, "those trips set out this much late instead")
    stop: _Id | None = setting(None, "which vehicles pass if they reach it between the two times")

    @model_validator(mode="after")
    def _is_one_event(self) -> Self:
        if (self.line is None) == (self.stop is None):
            raise ValueError("a disruption names either a line or a stop. For both, write two.")
        if self.stop is not None and self.delay_s is not None:
            raise ValueError("only a line can be delayed. Remove delay_s to shut the stop.")
        if self.end <= self.start:
            raise ValueError("end must be later than start. After midnight, write 25:00.")
        if not self.days:
            raise ValueError("days is empty. List the days of the run on which it happens, counting from 1.")
        return self


def check_disruptions(disruptions: Sequence[Disruption], line_ids: Collection[str], stop_ids: Collection[str]) -> None:
    for number, disruption in enumerate(disruptions, start=1):
        for kind, name, known in (("line", disruption.line, line_ids), ("stop", disruption.stop, stop_ids)):
            if name is not None and name not in known:
                raise InputError(
                    f"Setting disruptions, number {number}: there is no {kind} '{name}'. {suggest(name, known)}"
                )
