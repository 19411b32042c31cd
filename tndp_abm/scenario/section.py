"""What a section of scenario.toml is made of."""

import datetime
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationInfo, field_validator

from tndp_abm.core.limits import MAX_AMOUNT, MAX_DURATION_S
from tndp_abm.core.units import format_clock, parse_clock


def _clock(value: object) -> float:
    if isinstance(value, float):  # 7.25 may be a quarter past
        raise ValueError(f'{value} is not a time of day. Write it in quotes as HH:MM, such as "07:30".')
    return parse_clock(value.isoformat() if isinstance(value, datetime.time) else str(value))


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"it must be a number, not {str(value).lower()}.")
    return value


_Number = BeforeValidator(_no_truth_value)
#: Written as "07:30", held as seconds from midnight.
Clock = Annotated[float, BeforeValidator(_clock), PlainSerializer(format_clock)]
Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT), _Number]
Positive = Annotated[float, Field(gt=0, le=MAX_AMOUNT), _Number]
Duration = Annotated[float, Field(ge=0, le=MAX_DURATION_S), _Number]
Weight = Annotated[float, Field(ge=0, le=1000), _Number]
Count = Annotated[int, Field(ge=1, le=10**9), _Number]


_BOUNDS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
_checks_own_bounds = ContextVar("checks_own_bounds", default=True)


def setting(default: Any, meaning: str, **bounds: Any) -> Any:
    """A setting with its default, and the meaning that `tndp new` writes beside it.

    Its own `bounds` (ge, gt, le, lt) hold besides those of its type. `Section` checks them, because pydantic would
    let a bound of the type replace one of the same kind.
    """
    description = f"{meaning} ({_in_words(bounds)})" if bounds else meaning
    return Field(default, description=description, validate_default=True, json_schema_extra={"bounds": bounds})


def _in_words(bounds: dict[str, Any]) -> str:
    return " and ".join(f"{_BOUNDS[kind][1]} {bound:,}" for kind, bound in bounds.items())


@contextmanager
def as_it_was_run() -> Iterator[None]:
    """Read settings without their own bounds, for a folder that was saved before those were checked."""
    token = _checks_own_bounds.set(False)
    try:
        yield
    finally:
        _checks_own_bounds.reset(token)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def own_bounds(cls, name: str) -> dict[str, Any]:
        """Those that `setting` was given."""
        extra: Any = cls.model_fields[name].json_schema_extra
        return dict(extra["bounds"]) if extra else {}

    @field_validator("*")
    @classmethod
    def _within_own_bounds(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, int | float) and info.field_name and _checks_own_bounds.get():
            bounds = cls.own_bounds(info.field_name)
            if not all(_BOUNDS[kind][0](value, bound) for kind, bound in bounds.items()):
                raise ValueError(f"{value!r} will not do. It should be {_in_words(bounds)}.")
        return value
