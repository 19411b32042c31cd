"""Readers for what is typed into the page's fields. Each raises ValueError with the cause and the remedy."""

from collections.abc import Callable
from typing import TypeVar

from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.scenario import cells

_Value = TypeVar("_Value")
_MINUTES_A_DAY = 24 * 60


def plain(text: str) -> str:
    """With a point for a decimal comma."""
    return cells.with_decimal_point(text, thousands_marks=",")


def number(text: str) -> float:
    return float(cells.number()(plain(text)))


def minutes(text: str) -> float:
    value = cells.number(0, _MINUTES_A_DAY, above=True)(plain(text))
    if value < 60 / MAX_FREQUENCY:
        raise ValueError(f"{text} is under a second. Give minutes, such as 10.")
    return value


def share(text: str) -> float:
    """As 0.4 or 40%."""
    return number(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)


def in_field(name: str, read: Callable[[str], _Value], text: str) -> _Value:
    """For a form of several fields."""
    try:
        return read(text)
    except ValueError as error:
        raise ValueError(f"in {name}, {error}") from None
