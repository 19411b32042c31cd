"""The settings of the searches, and the limits that a design must respect."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tndp_abm.core.limits import MAX_AMOUNT, MAX_FREQUENCY
from tndp_abm.scenario.section import Amount, Count, Duration, Positive, Section, setting

TODAY = "today"
#: Whole minutes that repeat every hour or two.
CLOCK_FACE_MINUTES = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 40, 60, 120)


class SearchRules(Section):
    method: str = setting("hooke-jeeves", "the search, unless --method says otherwise")
    objective: Literal["total", "passengers"] | None = setting(
        None, 'the cost to lower; else "total", or "passengers" under --service-hours or --budget'
    )
    step: Positive = setting(4, "first change of frequency that is tried, in vehicles an hour", le=MAX_FREQUENCY)
    min_step: Positive = setting(1, "the search ends when its step falls below this", ge=0.001)
    days: Count = setting(10, "days of learning for each design", le=1_000_000)
    runs_per_line: Count = setting(160, "robust: learning runs to spend for each line that may change", le=100_000)
    replications: Count = setting(8, "most seeds for one design, or for one close comparison", ge=2, le=1000)
    fresh_seeds: Count = setting(20, "unused seeds on which the chosen design is judged", ge=2, le=1000)
    shift_s: Duration = setting(180, "robust: how far the timetable is moved, to see what Z owes to timing", le=3600)
    frontier_budgets: Count = setting(6, "evenly spaced budgets of a frontier, unless others are given", ge=2, le=100)

    @model_validator(mode="after")
    def _can_start(self) -> Self:
        if self.step < self.min_step:
            raise ValueError(f"step ({self.step:g}) is below min_step ({self.min_step:g}). Lower min_step.")
        return self


def is_of_today(value: Any) -> bool:
    """Whether an amount is "today" or a share, and not a number."""
    return isinstance(value, str) and (value.strip().lower() == TODAY or value.strip().endswith("%"))


def _amount_or_today(value: Any) -> float | str:
    is_share = is_of_today(value)
    if is_share and "%" not in value:
        return TODAY
    if is_share and value.strip().startswith(("+", "-")):
        raise ValueError(f'{value!r} will not do. Give the share to keep: "90%" cuts a tenth, and "110%" adds one.')
    try:
        amount = math.nan if isinstance(value, bool) else float(value.strip()[:-1] if is_share else value)
    except (TypeError, ValueError):
        amount = math.nan
    if not 0 <= amount <= MAX_AMOUNT:
        raise ValueError(
            f'{value!r} will not do. Give a number, 0 or more, or "today" for what today\'s service uses, '
            'or a share of that, such as "90%".'
        )
    return f"{amount:.10g}%" if is_share else amount


def share_of_today(amount: str) -> float:
    """0.9 for "90%", and 1 for "today"."""
    return 1 if amount == TODAY else float(amount.removesuffix("%")) / 100


def _vehicles_or_today(value: Any) -> int | str:
    amount = _amount_or_today(value)
    if isinstance(amount, str):
        return amount
    if not amount.is_integer():
        raise ValueError(f"{value!r} will not do. Give a whole number of vehicles.")
    return int(amount)


def _line_ids(value: Any) -> Any:
    """One id stands for a list of one, and line 7 may go without quotes."""
    items = [value] if isinstance(value, str | int) else value
    return [str(item) if type(item) is int else item for item in items] if isinstance(items, list | tuple) else items


def _numbers(value: Any) -> Any:
    if isinstance(value, str):
        return value.split(",")
    return [value] if isinstance(value, int | float) else value


AmountOrToday = Annotated[float | str, BeforeValidator(_amount_or_today)]
VehiclesOrToday = Annotated[int | str, BeforeValidator(_vehicles_or_today)]
LineIds = Annotated[list[str], BeforeValidator(_line_ids)]


class SharedTrack(Section):
    lines: LineIds = Field(min_length=1)
    max_frequency: AmountOrToday  #: of those lines together


class Constraints(Section):
    """Limits on a design, besides each line's bounds. They bind the searches only."""

    budget: AmountOrToday | None = setting(None, 'most operating cost, "today", or a share of that such as "90%"')
    service_hours: AmountOrToday | None = setting(None, "most vehicle hours; or likewise")
    fixed: LineIds = setting([], "lines that keep today's frequency")
    free: LineIds = setting([], "listed lines that may change though their trips have no way back")
    headways_minutes: Annotated[list[Positive], BeforeValidator(_numbers)] = setting(
        [], "the only headways allowed, such as [5, 7.5, 10]; an empty list allows any"
    )
    fleet: dict[str, VehiclesOrToday] | None = None  #: most vehicles, by mode
    shared_track: dict[str, SharedTrack] | None = None  #: by a name of one's choice


class Standards(Section):
    """What a search may not do to listed lines. Today's service meets all but `max_load`. 0 or false lifts one."""

    apply: bool = setting(False, "whether any of these bind; an import turns them on")
    gap_factor: Amount = setting(2, "a gap between vehicles on a link may grow to so many times today's")
    gap_minutes: Amount = setting(60, "and to so many minutes, unless today's is longer")
    rail_gap_minutes: Amount = setting(15, "the same, on a mode with a min_separation_s")
    take_turns: bool = setting(True, "lines that take turns on a link today still do")
    peaks: bool = setting(True, "a line is no rarer in a peak band than in those beside it, unless it is today")
    regular_times: bool = setting(True, "even gaps, on the minute, with one headway both ways where today has one")
    by_mode: bool = setting(True, "service_hours hold for each mode, and limit its vehicles too")
    first_and_last: bool = setting(True, "a line's first and last trips of the day stay")
    max_load: Amount = setting(0, "most riders on a line's busiest link in a band, as a share of its places", le=1)

    @model_validator(mode="after")
    def _allows_today(self) -> Self:
        if 0 < self.gap_factor < 1:
            raise ValueError(
                "gap_factor is below 1, which today's service would break. Give 1 or more, or 0 to lift it."
            )
        return self

    def in_force(self) -> dict[str, float]:
        """By name, those that are not lifted."""
        return {name: value for name, value in self if value and self.apply and name != "apply"}
