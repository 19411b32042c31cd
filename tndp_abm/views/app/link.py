"""The page's state as the part of its address after "#". The browser keeps it there, so it outlasts a reload."""

import base64
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from tndp_abm.core.errors import InputError
from tndp_abm.views.app.edits import Edit
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.app.work import MOST_EDITS, Work

_MOST_CHARACTERS = 200_000


class Link(BaseModel):
    """Only its shape is checked here. Its edits are then made one by one, as if they were typed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    scenario: str
    edits: dict[str, Annotated[list[Edit], Field(max_length=MOST_EDITS)]] = Field(default_factory=dict)
    watch: Watch = Watch()
    time_s: float | None = Field(default=None, ge=0, le=1e6)
    checked: bool = False  #: on fresh seeds
    search: str = ""  #: the id of the latest one

    @classmethod
    def read(cls, text: str) -> "Link":
        try:
            if len(text) > _MOST_CHARACTERS:
                raise ValueError
            return cls.model_validate_json(base64.urlsafe_b64decode(text + "=="))
        except ValueError:
            raise InputError("This link cannot be read. It may have been cut short: copy the whole of it.") from None

    def __str__(self) -> str:
        return base64.urlsafe_b64encode(self.model_dump_json(exclude_defaults=True).encode()).decode().rstrip("=")

    def work(self, start: Work) -> tuple[Work, list[str]]:
        """The work that it describes, and why any edit had to be left out."""
        work = Work(start.catalogue, self.scenario)
        reasons = []
        for name in [*(name for name in self.edits if name != self.scenario), self.scenario]:
            work, more = Work(start.catalogue, name, work.all_edits).with_those_that_fit(self.edits.get(name, []))
            reasons += more
        return work, reasons
