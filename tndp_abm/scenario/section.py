"""What a section of scenario.toml is made of."""

import datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from tndp_abm.core.limits import MAX_AMOUNT, MAX_DURATION_S
from tndp_abm.core.units import format_clock, parse_clock


def _clock(value: object) -> float:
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


def setting(default: Any, meaning: str, **bounds: Any) -> Any:
    """A setting with its default, and the meaning that `tndp new` writes beside it."""
    return Field(default, description=meaning, validate_default=True, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
