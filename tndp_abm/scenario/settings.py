"""The settings of scenario.toml. Defaults are the paper's values where it gives one."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tndp_abm.core.limits import MAX_INTERVALS
from tndp_abm.core.units import format_clock
from tndp_abm.scenario.design_settings import Constraints, SearchRules, Standards
from tndp_abm.scenario.section import Amount, Clock, Count, Duration, Positive, Section, Weight, setting

SCENARIO_FORMAT = 3

_Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_Days = Annotated[list[Count], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]
_Share = Annotated[Amount, BeforeValidator(lambda value: {"true": 1, "false": 0}.get(str(value).lower(), value))]
_Clocks = Annotated[list[Clock], BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)]


class Time(Section):
    first_departure: Clock = setting("07:00", "earliest time at which anyone leaves home")
    last_departure: Clock = setting("09:00", "everyone has left home by this time")
    interval_s: Duration = setting(300, "length of the departure intervals that passengers choose among")
    period_start: Clock | None = setting(None, "a plan changes the listed trips that start from this time")
    period_end: Clock | None = setting(None, "and before this time; without the two, the span of departures")
    bands: _Clocks = setting([], "times that cut the period into bands, in each of which a listed line has a headway")
    grids: Literal["auto", "moved", "fixed"] = setting(
        "auto", 'whether each seed moves the intervals and slots; "auto": in searches and comparisons of listed trips'
    )

    @property
    def period_s(self) -> tuple[float, float]:
        """When the study period starts and ends."""
        start_s = self.first_departure if self.period_start is None else self.period_start
        end_s = self.last_departure if self.period_end is None else self.period_end
        return start_s, end_s

    @property
    def period_text(self) -> str:
        """Such as "07:00 to 09:00"."""
        return " to ".join(map(format_clock, self.period_s))

    @model_validator(mode="after")
    def _has_intervals(self) -> Self:
        span_s = self.last_departure - self.first_departure
        if span_s <= 0:
            raise ValueError("last_departure must be later than first_departure. After midnight, write 25:00.")
        if self.period_s[1] <= self.period_s[0]:
            raise ValueError("period_end must be later than period_start. After midnight, write 25:00.")
        shortest_s = max(1, span_s / MAX_INTERVALS)
        if self.interval_s < shortest_s:
            raise ValueError(
                f"interval_s = {self.interval_s:g} is too short: the limit is {MAX_INTERVALS:,} intervals "
                f"of a second or more. Raise time.interval_s to at least {shortest_s:g}."
            )
        return self


class Walking(Section):
    speed_m_s: Positive = setting(1.4, "walking speed")
    access_m: Amount = setting(300, "between a zone and a station of one of its stops")
    boarding_m: Amount = setting(100, "from a station to a line's platform")
    alighting_m: Amount = setting(100, "from a platform to its station")
    transfer_m: Amount = setting(100, "between the stations of two modes at one stop")
    reach_m: Amount = setting(0, "a trip may start or end at any stop this near to its own", le=5_000)
    whole_way_m: Amount = setting(0, "a trip whose ends are this near may be walked", le=20_000)

    @property
    def everyone_rides(self) -> bool:
        """With no walks of the whole way, the reach of two stops must not add up to one."""
        return self.reach_m > 0 and self.whole_way_m == 0


class NetworkRules(Section):
    boarding: Literal["chosen-line", "any-line"] = setting(
        "chosen-line", 'wait for one line, or "any-line": for any of several that ride the leg'
    )
    nominal_wait_s: Duration = setting(60, "wait assumed at each boarding, only to rank paths")
    max_legs: Count = setting(4, "most rides in a frequency-free path, but for the cheapest", le=20)
    max_detour_s: Duration = setting(1200, "most that such a path may cost above the cheapest, as travel time")
    ride_through_loops: bool = setting(False, "a path may leave a loop at its end and take its next trip onwards")


class Costs(Section):
    travel_per_hour: Positive = setting(7, "cost of an hour of travel, door to door")
    early_per_hour: Amount = setting(4, "cost of arriving an hour early")
    late_per_hour: Amount = setting(15, "cost of arriving an hour late")
    wait_weight: Weight = setting(1, "a minute's wait counts as this many minutes of travel")
    walk_weight: Weight = setting(1, "a minute's walk counts as this many minutes of travel")
    crowding_weight: Weight = setting(1, "a minute in a full vehicle counts as this many minutes of travel", ge=1)
    transfer_penalty: Amount = setting(0, "cost of each transfer")
    mode_change_penalty: Amount = setting(0, "further cost of each change of mode")
    desired_arrival: Clock = setting("09:00", "for demand rows that give none")
    tolerance_s: Duration = setting(300, "arriving this much early or late costs nothing")
    unserved: Amount = setting(0, "with fixed demand, paid by one who cannot travel; 0: twice any journey's cost")
    currency: str = setting("", 'a label for money, such as "EUR"')


class PassengerClass(Section):
    """What one class of passengers values differently from `costs`, and how many of them are informed."""

    travel_per_hour: Positive | None = None
    early_per_hour: Amount | None = None
    late_per_hour: Amount | None = None
    wait_weight: Weight | None = None
    walk_weight: Weight | None = None
    crowding_weight: Weight | None = setting(None, "as in costs", ge=1)
    transfer_penalty: Amount | None = None
    mode_change_penalty: Amount | None = None
    desired_arrival: Clock | None = None
    tolerance_s: Duration | None = None
    informed: _Share | None = setting(None, "as in demand", le=1)


class Mode(Section):
    speed_m_s: Positive | None = setting(None, "turns a link's length_m into its run time")
    dwell_s: Duration = setting(20, "time that a vehicle stands at each stop")
    boarding_s: Duration = setting(0, "further time at a stop for each passenger who gets on", le=600)
    alighting_s: Duration = setting(0, "and for each who gets off", le=600)
    run_time_cv: Amount = setting(0, "standard deviation of a link's run time, over its mean", le=10)
    holding: Literal["none", "schedule", "headway"] = setting(
        "none", '"schedule": never leave early; "headway": wait to keep behind the vehicle ahead'
    )
    holding_share: Positive = setting(0.8, "of the headway, that such a vehicle keeps behind the one ahead", le=1)
    capacity: Count | None = setting(None, "passengers that one vehicle holds")
    seats: Amount | None = setting(None, "crowding begins above this load; else 40% of the capacity")
    platform_capacity: Count | None = setting(None, "passengers that a line node holds; else twice a vehicle")
    operating_cost: Amount | None = setting(None, "cost of one more vehicle an hour on a line, over the period")
    fare: Amount = setting(0, "paid at each boarding")
    layover_s: Duration = setting(0, "rest at the end of each trip, which counts towards the fleet")
    cost_per_hour: Amount | None = setting(None, "of a vehicle; with cost_per_km it takes the place of operating_cost")
    cost_per_km: Amount | None = setting(None, "of a vehicle")
    empty_speed_m_s: Amount = setting(0, "of an empty run between two trips; 0 for none, as on rail")
    min_separation_s: Duration = setting(0, "least time between a listed line's new trip and others on its track")

    @property
    def has_rates(self) -> bool:
        return self.cost_per_hour is not None or self.cost_per_km is not None


#: The paper's two modes need no settings.
_PAPER_MODES = {
    "tram": {"speed_m_s": 5.0, "capacity": 300, "operating_cost": 100.0},
    "metro": {"speed_m_s": 12.5, "capacity": 600, "operating_cost": 400.0},
}


class DemandRules(Section):
    scale: Positive = setting(1, "multiplies every row of demand.csv")
    sample: Positive = setting(1, "share to simulate; capacities shrink alike and totals are scaled back", le=1)
    elasticity: Amount = setting(0, "per cent of trips lost when their cost rises by 1%; 0 for fixed demand", le=20)
    informed: _Share = setting(0, "share of passengers who plan again on the way; they need the Mesa engine", le=1)


class Learning(Section):
    learner: str = setting("ce", "how passengers learn, unless --learner says otherwise")
    engine: Literal["agents", "compiled"] = setting(
        "agents", '"agents" (Mesa and SimPy), or "compiled": the same result, much sooner'
    )
    days: Count = setting(20, "days of learning in an assignment", le=1_000_000)
    memory_days: Count = setting(400, "the same for the learner memory, also in a search", le=1_000_000)
    random_days: Count = setting(20, "with random run times, a result is the mean of so many days", ge=2, le=10_000)
    paths: Count = setting(5, "paths that each zone pair starts with", le=100)
    tolerance: Amount = setting(0, "stop early when a day changes less than this; 0 never stops early")
    min_sample: Count = setting(10, "fewest passengers whose mean cost is trusted in place of a probe's")
    kappa: Positive = setting(1.6, "cross entropy: probabilities move by at most kappa / day")
    min_gamma_s: Positive = setting(240, "cross entropy: floor of gamma, as travel time", ge=0.001)
    grow_paths: bool = setting(True, "successive averages: search for new paths each day")


class Equilibrium(Section):
    days: Count = setting(300, "most days that the equilibrium learner runs", le=1_000_000)
    tolerance: Amount = setting(0.005, "it has converged when the equilibrium gap is at most this; 0.01 is 1%", lt=1)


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


class Output(Section):
    choices: Literal["auto", "all", "used"] = setting(
        "auto", 'intervals in choices.csv: "all", "used" (and the cheapest), or "auto": all, up to 500,000 rows'
    )


class City(Section):
    """With this section the tables are generated, not read."""

    stops: Count = setting(100, "the city's size; 2,000 stops have 100 lines", ge=9, le=2000)
    zone_pairs: Count | None = setting(None, "pairs of stops with demand; else 25 for each stop", le=50_000)
    passengers: Count | None = setting(None, "else 500 for each stop", le=1_000_000)
    seed: int = setting(0, "another seed gives another city", ge=0)


class Settings(Section):
    """Everything in scenario.toml, with an attribute for each section. `Scenario.with_settings` changes them.

    Args:
        **sections: any sections, each as a dictionary. docs/reference/scenario.md lists their keys and defaults.

    Example:
        >>> settings = tndp.Settings(costs={"desired_arrival": "08:30"})
        >>> settings.costs.desired_arrival, settings.mode("tram").capacity
        (30600.0, 300)
    """

    format: int = SCENARIO_FORMAT
    name: str = ""
    description: str = ""
    time: Time = Field(default_factory=Time)
    walking: Walking = Field(default_factory=Walking)
    network: NetworkRules = Field(default_factory=NetworkRules)
    costs: Costs = Field(default_factory=Costs)
    classes: dict[str, PassengerClass] = Field(default_factory=dict)
    modes: dict[str, Mode] = Field(default_factory=dict)
    demand: DemandRules = Field(default_factory=DemandRules)
    learning: Learning = Field(default_factory=Learning)
    equilibrium: Equilibrium = Field(default_factory=Equilibrium)
    search: SearchRules = Field(default_factory=SearchRules)
    constraints: Constraints = Field(default_factory=Constraints)
    standards: Standards = Field(default_factory=Standards)
    disruptions: list[Disruption] = Field(default_factory=list)
    output: Output = Field(default_factory=Output)
    city: City | None = None
    #: Free notes on where the scenario came from. They travel with it and change no result.
    source: dict[str, Any] = Field(default_factory=dict)

    def mode(self, name: str) -> Mode:
        """A mode's settings, over the paper's values if it is "tram" or "metro"."""
        mode = self.modes.get(name) or Mode()
        paper = _PAPER_MODES.get(name, {})
        return mode.model_copy(update={key: paper[key] for key in paper if getattr(mode, key) is None})

    def costs_of(self, passenger_class: str) -> Costs:
        """The cost rates of a class. The class "" pays `costs`."""
        own = self.classes.get(passenger_class) or PassengerClass()
        rates = {key: value for key, value in own if value is not None and key != "informed"}
        return self.costs.model_copy(update=rates)

    def informed_in(self, passenger_class: str) -> float:
        """The share of a class who plan again on the way."""
        own = self.classes.get(passenger_class)
        return self.demand.informed if own is None or own.informed is None else own.informed

    @property
    def has_informed(self) -> bool:
        return any(self.informed_in(name) for name in ("", *self.classes))
