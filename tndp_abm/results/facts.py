"""What a job found, as typed fields. `summary.json` is their plain form, and `words` makes sentences of them.

A field with a default is written to the summary only where it differs from that default.
"""

from collections.abc import Mapping
from typing import Any, Literal, Protocol, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from tndp_abm.scenario import Scenario

RESULT_FORMAT = 3
Way = Literal["new", "more", "less", "withdrawn", "altered"]  #: in which a line's service changes


class Record(BaseModel):
    """Fields that are checked once and never change. A nested one may be a dict, or any object with its fields."""

    model_config = ConfigDict(frozen=True, from_attributes=True, defer_build=True)


class Estimate(Record):
    """A mean over seeds, with its 95% interval."""

    mean: float
    low: float
    high: float


class Experience(Record):
    """How the trips felt. `assignment/experience.py` defines each figure."""

    wait_s: float
    excess_wait_s: float
    headway_cv: float
    standing_s: float
    journey_95_s: float


class RandomDays(Record):
    """The days that the figures are means of, and how passengers' cost spread over them."""

    days: int
    deviation: float  #: the standard one
    least: float
    most: float
    gap_error: float  #: the standard error of the equilibrium gap


class Figures(Record):
    """One service, and what its reported day cost. A sample is scaled back to the whole demand."""

    frequencies: dict[str, float]  #: vehicles an hour, by line
    user_cost: float
    operating_cost: float
    total_cost: float
    path_gap: float
    equilibrium_gap: float
    denied_boardings: int
    # An earlier release may not have measured the next five.
    riders: int | None = None  #: passengers who boarded a vehicle
    revenue: float | None = None  #: fares and tolls, which are part of `user_cost`
    welfare: float | None = None  #: revenue less Z, as fares and tolls use nothing up
    gap_per_passenger: float | None = None  #: the equilibrium gap in money
    experience: Experience | None = None
    random_days: RandomDays | None = None

    def with_total_cost(self, total_cost: float) -> Self:
        """The same service on other seeds, where only the passengers' cost differs."""
        costs = {"total_cost": total_cost, "user_cost": total_cost - self.operating_cost}
        return self.model_copy(update={**costs, "revenue": None, "welfare": None})


class PassengerCounts(Record):
    total: int  #: today's and the `new`. Each has arrived, been stranded, given up, stayed away or gone unserved.
    arrived: int
    stranded: int
    unserved: int
    stayed_away: int  #: today's riders who chose not to travel
    new: int  #: who travel, but not today
    gave_up: int = 0

    @property
    def travelling(self) -> int:
        return self.total - self.unserved - self.stayed_away


class FrequencyChange(Estimate):
    """The share by which Z changes when one line runs at `frequency`."""

    frequency: float


class TimetableShift(Estimate):
    """The share by which Z changes when every vehicle runs `shift_s` later."""

    shift_s: float


class LineSensitivity(Record):
    hardly_matters: bool
    changes: list[FrequencyChange]


class FreshSeeds(Record):
    """The chosen design, judged on seeds that had no part in choosing it."""

    seeds: int
    total_cost: Estimate
    baseline_total_cost: Estimate
    saving: Estimate
    sensitivity_seeds: int
    lines: dict[str, LineSensitivity]
    shifts: list[TimetableShift]


class Running(Record):
    """How often a line runs in the period."""

    frequency: float  #: vehicles an hour, each way
    trips: int | None = None  #: in all directions
    headways_minutes: list[float]  #: of each direction that has one; the middle gap if the trips are uneven
    uneven: bool = False


class BandChange(Record):
    hours: str  #: such as "07:00 to 09:00"
    before: Running
    after: Running


class LineChange(Record):
    line: str  #: its id
    name: str  #: what the public calls it
    way: Way
    before: Running
    after: Running
    bands: list[BandChange] = []  #: those that differ, where the period has several
    details: list[str] = []  #: what else differs, in words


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


class RouteChange(Record):
    name: str
    riders: Paired
    new: Paired  #: those of its riders who do not travel today
    revenue: Paired


class OtherAnswer(Record):
    """The lines that would run otherwise, were all operating costs multiplied by `factor`."""

    factor: float
    lines: list[LineChange]  #: from the chosen plan


class BindingStandard(Record):
    name: str
    setting: str  #: by which it is lifted
    saving: float  #: that lifting it would bring, by the guided search's model and one run


NoSaving = Literal["demand", "rates", "unseen", "unserved", "unsettled"]


class Difference(Record):
    """What one service changes against another. A search and a comparison both end in this."""

    seeds: int  #: fresh ones; 0 if both services met only the seed that chose between them
    moved_grids: bool = False
    lines: list[LineChange]  #: those that differ, the most changed first
    stops_dropped: list[str] = []  #: names of those that none of the period's trips serves any more
    figures: dict[str, Paired]
    routes: list[RouteChange] = []
    #: why a lower cost would be no saving. `words/board.py` spells each out.
    no_saving: NoSaving | None = None
    other_answers: list[OtherAnswer] | None = None
    standards: list[BindingStandard] | None = None  #: those that bind a search, if it could tell

    def without_fares(self, cost: str) -> Paired:
        """Fares and tolls only move money, so a verdict leaves them out."""
        return self.figures.get(f"{cost}_without_fares") or self.figures[cost]

    @property
    def lost_passengers(self) -> float:
        """How many more cannot make their journey."""
        figure = self.figures.get("not_carried")
        return 0 if figure is None or self.no_saving == "demand" else max(0, figure.change)


class BaselineFigures(Figures):
    """Today's service."""

    vehicles: dict[str, int]


class SearchStart(Record):
    frequencies: dict[str, float]
    repairs: list[str]  #: the constraints that today's service broke


class LimitUse(Record):
    """A fleet, a budget or a shared track, and how much of it today's and the chosen design use."""

    setting: str
    unit: str
    most: int | float
    before: float
    after: float


class SearchFacts(Record):
    """What a search adds to the figures of its chosen design."""

    evaluations: int  #: designs tried
    runs: int
    simulated_days: int
    vehicles: dict[str, int]  #: that the chosen design needs, by line
    baseline: BaselineFigures
    start: SearchStart
    limits: list[LimitUse]
    method: str
    replay: Literal["agrees", "differs", "skipped"] | None  #: of the final day, on the Mesa model
    fresh: FreshSeeds | None = None
    difference: Difference  #: from today's service
    offsets_s: dict[str, float] = Field(default_factory=dict)  #: how much later the chosen design runs these lines
    band_frequencies: dict[str, float] = Field(default_factory=dict)  #: those that it changes, by line and band


class WarningDetails(Record):
    """What lies behind the warnings, besides the figures. Each keeps its default unless it applies."""

    tolerance: float | None = None  #: the gap at which the learner stops, if it aims for one
    stalled: bool = False  #: whether it stopped short of that, as more days did not help
    at_fixed_point: bool = False  #: whether a learner of the user's own has come to rest
    unserved_reason: str | None = None  #: the most common reason why someone has no path
    unserved_cost: float = 0  #: with fixed demand, the least that anyone who did not arrive pays
    no_path: int = 0  #: of those who stayed away
    turned_away: int = 0  #: of those who stayed away: they would travel if there were room
    full_lines: list[str] = Field(default_factory=list)  #: their names, if anyone was turned away or stranded
    paid_over_price: float | None = None  #: if what passengers paid parts from their choices' prices
    disrupted_days: list[int] = Field(default_factory=list)  #: those that the scenario names, in order


class Facts(Record):
    """All that a result holds besides its scenario and tables. docs/reference/results.md explains each field."""

    format: int
    version: str
    job: str
    scenario: str
    seed: int
    engine: str
    learner: str
    custom: dict[str, str]
    days: int
    reported_day: int
    converged: bool | None
    finished: bool
    figures: Figures
    passengers: PassengerCounts
    passenger_weight: float
    warnings: list[str]  #: as they were worded when the job ran
    cautions: WarningDetails = WarningDetails.model_construct()
    interval_phase: float = 0  #: the share of an interval by which this seed moved their edges
    search: SearchFacts | None = None

    @property
    def changed_lines(self) -> list[str]:
        """The lines whose frequency a search changed."""
        if self.search is None:
            return []
        today = self.search.baseline.frequencies
        return [line for line, frequency in self.figures.frequencies.items() if frequency != today[line]]

    def before_and_after(self) -> tuple[Figures, Figures]:
        """Today's and the chosen design. A design looks best on the seed that chose it, so fresh seeds come first."""
        if self.search is None:
            return self.figures, self.figures
        fresh = self.search.fresh
        if fresh is None:
            return self.search.baseline, self.figures
        before = self.search.baseline.with_total_cost(fresh.baseline_total_cost.mean)
        after = self.figures.with_total_cost(fresh.total_cost.mean)
        return before, after

    def to_summary(self) -> dict[str, Any]:
        """Plain data, in which the fields of `figures` and `search` stand among the others."""
        summary = {}
        for name, value in self.model_dump(exclude_defaults=True).items():
            if name in ("figures", "search"):
                summary.update(value)
            else:
                summary[name] = value
        return summary

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any]) -> Self:
        """The reverse of `to_summary`. Keys that are no field, such as a program's own, are passed over."""
        search = summary if "baseline" in summary else None
        return cls.model_validate({**summary, "figures": summary, "search": search})


class Reported(Protocol):
    """What the words need of a `Result`, which itself uses them to show in a notebook."""

    scenario: Scenario

    @property
    def facts(self) -> Facts: ...

    @property
    def table_names(self) -> list[str]: ...

    def table(self, name: str) -> pd.DataFrame: ...
