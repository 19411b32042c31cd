"""What a viewer has chosen to look at. It is held by ids, so it outlasts an edit and goes into a link."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tndp_abm.assignment import ChoiceSet
from tndp_abm.core.errors import InputError

_Id = Annotated[str, Field(max_length=500)]


class Person(NamedTuple):
    """A passenger, whatever her number. Numbers shift when an edit leaves some without a path."""

    origin: str
    destination: str
    passenger_class: int
    desired_arrival_s: float
    place: int  #: among those who share the four above

    @classmethod
    def of(cls, choices: ChoiceSet, number: int) -> "Person":
        group = choices.passenger_group[number]
        paths = choices.paths
        pair = choices.groups.pair[group]
        return cls(
            origin=paths.network.zone_ids[paths.origin[pair]],
            destination=paths.network.zone_ids[paths.destination[pair]],
            passenger_class=int(choices.groups.passenger_class[group]),
            desired_arrival_s=float(choices.groups.desired_arrival_s[group]),
            place=int(number - choices.passenger_start[group]),
        )

    def number_among(self, choices: ChoiceSet) -> int | None:
        """None if she does not travel."""
        groups = choices.groups
        paths = choices.paths
        origin, destination = paths.network.zone_numbers([self.origin, self.destination])
        hers = np.flatnonzero(
            (paths.origin[groups.pair] == origin)
            & (paths.destination[groups.pair] == destination)
            & (groups.passenger_class == self.passenger_class)
            & (groups.desired_arrival_s == self.desired_arrival_s)
        )
        if not len(hers) or not 0 <= self.place < int(groups.size[hers[0]]):
            return None
        return int(choices.passenger_start[hers[0]]) + self.place


class Watch(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    view: Literal["morning", "days", "change", "design"] = "morning"
    shading: Literal["lines", "loads", "left_behind", "gains"] = "lines"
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
            raise InputError(f"The page cannot show that {error.errors()[0]['loc'][0]}.") from None

    def elsewhere(self) -> "Watch":
        """What still holds in another scenario."""
        return Watch(view=self.view, step_s=self.step_s)
