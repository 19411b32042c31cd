"""What a viewer has chosen to look at. It is held by ids, so it outlasts an edit and goes into a link."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tndp_abm.assignment import ChoiceSet
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import SECOND_MS
from tndp_abm.results.access import USUAL_MINUTES
from tndp_abm.scenario.land_use import JOBS

_MOST_MINUTES = 240
_Id = Annotated[str, Field(max_length=500)]


class Person(NamedTuple):
    """A passenger, whatever her number. Numbers shift as others stay away, or lose their path."""

    origin: str
    destination: str
    passenger_class: int
    time_s: float  #: when she wants to arrive, or else when she is given to leave
    place: int  #: among all who share the four above, and might travel

    @classmethod
    def of(cls, choices: ChoiceSet, number: int) -> "Person":
        group = choices.passenger_group[number]
        person = number if choices.person is None else choices.person[number]
        paths = choices.paths
        pair = choices.groups.pair[group]
        return cls(
            origin=paths.network.zone_ids[paths.origin[pair]],
            destination=paths.network.zone_ids[paths.destination[pair]],
            passenger_class=int(choices.groups.passenger_class[group]),
            time_s=float(_times_s(choices)[group]),
            place=int(person - choices.everyone.passenger_start[group]),
        )

    def number_among(self, choices: ChoiceSet) -> int | None:
        """None if she does not travel."""
        groups = choices.everyone.groups
        paths = choices.paths
        origin, destination = paths.network.zone_numbers([self.origin, self.destination])
        hers = np.flatnonzero(
            (paths.origin[groups.pair] == origin)
            & (paths.destination[groups.pair] == destination)
            & (groups.passenger_class == self.passenger_class)
            & (_times_s(choices) == self.time_s)
        )
        if not len(hers) or not 0 <= self.place < int(groups.size[hers[0]]):
            return None
        return number_on_the_day(choices, int(choices.everyone.passenger_start[hers[0]]) + self.place)


def number_on_the_day(choices: ChoiceSet, person: int) -> int | None:
    """From her number among all who might travel. None if she stays away."""
    if choices.person is None:
        return person
    return next(iter(np.flatnonzero(choices.person == person).tolist()), None)


def _times_s(choices: ChoiceSet) -> Floats:
    groups = choices.groups
    middle_s = (groups.leave_from_ms + groups.leave_until_ms) / 2 / SECOND_MS
    return floats(np.where(groups.departure_is_given, middle_s, groups.desired_arrival_s))


class Watch(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    view: Literal["morning", "days", "change", "design"] = "morning"
    shading: Literal["lines", "loads", "left_behind", "gains", "access"] = "lines"
    reach: _Id = JOBS  #: what the map of access counts
    minutes: float = Field(default=USUAL_MINUTES, gt=0, le=_MOST_MINUTES)
    step_s: float = Field(default=10, ge=1, le=600)
    day: int | None = Field(default=None, ge=1)  #: on the map; None for the one that `assign` reports
    stop: _Id | None = None
    queue: _Id = ""  #: "DIRECTION:LINE", or blank for all lines at the stop
    line: _Id | None = None
    direction: int = Field(default=0, ge=0, le=1000)  #: among the line's own
    person: Person | None = None
    picks: tuple[_Id, ...] | None = Field(default=None, max_length=500)  #: the stops of a line that is being drawn

    def changed(self, **changes: Any) -> Self:
        try:
            return self.model_validate({**dict(self), **changes})
        except ValidationError as error:
            field = error.errors()[0]["loc"][0]
            remedy = f"Minutes: give a number above 0, and at most {_MOST_MINUTES}."
            raise InputError(remedy if field == "minutes" else f"The page cannot show that {field}.") from None

    def elsewhere(self) -> "Watch":
        """What still holds in another scenario."""
        return Watch(view=self.view, step_s=self.step_s)
