"""The base of every typed fact, and a mean with its interval."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Fields that are checked once and never change. A nested one may be a dict, or any object with its fields."""

    model_config = ConfigDict(frozen=True, from_attributes=True, defer_build=True)


class Estimate(Record):
    """A mean over seeds, with its 95% interval."""

    mean: float
    low: float
    high: float
