"""What one service changes against another, as typed fields. A search and a comparison both end in these."""

from typing import Literal

from tndp_abm.results.record import Record

Way = Literal["new", "more", "less", "withdrawn", "altered"]


class Running(Record):
    """How often a line runs in the period."""

    frequency: float  #: vehicles an hour, each way
    trips: int | None = None  #: in all directions
    headways_minutes: list[float]  #: of each direction that has one; a mean if the trips are uneven
    uneven: bool = False


class LineChange(Record):
    line: str  #: its id
    name: str  #: what the public calls it
    way: Way
    before: Running
    after: Running
    details: list[str] = []  # noqa: RUF012  #: what else differs, in words


class Paired(Record):
    """A figure's means over the same seeds, and the 95% interval of its change. An exact figure has none."""

    before: float
    after: float
    low: float | None = None
    high: float | None = None

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def may_be_chance(self) -> bool:
        return self.low is not None and self.high is not None and self.low <= 0 <= self.high and self.low < self.high


class OtherAnswer(Record):
    """The lines that would run otherwise, were all operating costs multiplied by `factor`."""

    factor: float
    lines: list[LineChange]  #: from the chosen plan


class Difference(Record):
    """docs/reference/results.md names the figures."""

    seeds: int  #: fresh ones; 0 if both services met only the seed that chose between them
    moved_grids: bool = False
    lines: list[LineChange]  #: those that differ, the most changed first
    stops_dropped: list[str] = []  # noqa: RUF012  #: names of those that none of the period's trips serves any more
    figures: dict[str, Paired]
    #: why a lower cost would be no saving: the demand or the rates differ, or a lost journey is charged too little
    no_saving: Literal["demand", "rates", "unserved"] | None = None
    other_answers: list[OtherAnswer] | None = None

    def without_fares(self, cost: str) -> Paired:
        """Fares and tolls only move money, so a verdict leaves them out."""
        return self.figures.get(f"{cost}_without_fares") or self.figures[cost]

    @property
    def lost_passengers(self) -> float:
        """How many more cannot make their journey."""
        figure = self.figures.get("not_carried")
        return 0 if figure is None or self.no_saving == "demand" else max(0, figure.change)
