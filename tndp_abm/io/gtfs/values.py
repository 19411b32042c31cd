"""A feed's times, dates and numbers, from and to text. A reader raises ValueError with the cause and the remedy."""

import datetime
import math
import re
from collections.abc import Callable

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import parse_clock
from tndp_abm.scenario import cells

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")
_BLANKS = {"", "NA", "NaN", "nan", "NULL"}  # as R, pandas and databases write a missing number
_DATE = re.compile(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:\.0)?")


def time_s(text: str) -> float:
    """Seconds from the start of the service day, which may be days ago. NaN if blank."""
    match = _TIME.fullmatch(text)
    if match:
        hours, minutes, seconds = match.groups(default="0")
        return int(hours) * 3600 + int(minutes) * 60 + int(seconds)
    return math.nan if text in _BLANKS else parse_clock(text)


def time_or_nan(text: str) -> float:
    """A fault in a trip that the import never read is no reason to refuse an export."""
    try:
        return time_s(text)
    except ValueError:
        return math.nan


def format_time(seconds: int) -> str:
    if seconds < 0:
        return "-" + format_time(-seconds)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def day_number(text: str) -> int:
    """The ordinal of 20160331 or 2016-03-31."""
    match = _DATE.fullmatch(text)
    try:
        return datetime.date(*map(int, match.groups() if match else (0, 0, 0))).toordinal()
    except ValueError:
        raise ValueError(f"'{text}' is not a date. Write it with the year first, such as 2016-03-31.") from None


def format_date(date: datetime.date) -> str:
    return date.isoformat().replace("-", "")


def read_date(value: str | datetime.date) -> datetime.date:
    """A date that the user gave."""
    try:
        return datetime.date.fromordinal(
            value.toordinal() if isinstance(value, datetime.date) else day_number(str(value).strip())
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def number(least: float, most: float, blank: float | None = math.nan, *, whole: bool = True) -> Callable[[str], float]:
    """A reader of numbers, with a point or a comma. A `blank` of None makes the value required.

    Where the reference asks for a `whole` number, 1,200 and 1.200 are not taken for decimals.
    """
    within = cells.number(least, most)

    def read(text: str) -> float:
        if text not in _BLANKS:
            return within(cells.with_decimal_point(text, thousands_marks=".," if whole else ""))
        if blank is None:
            raise ValueError("this cell has no value. Fill it in, or remove the row.")
        return blank

    return read
