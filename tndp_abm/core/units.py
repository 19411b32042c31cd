"""Clock times and the simulation's unit of time, the whole millisecond."""

import re

MINUTE_S = 60
HOUR_S = 3_600
DAY_S = 24 * HOUR_S
SECOND_MS = 1_000
MINUTE_MS = 60_000
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS

#: The time of something that did not happen. It is later than every real time.
NEVER_MS = 1 << 35

_CLOCK = re.compile(
    r"(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d{1,3})?))?\s*(?P<half>[ap]m)?", re.IGNORECASE
)
#: 0730, 7.30 and 7h30. 730 could be minutes from midnight, 7.5 hours, and 0.25 a spreadsheet's share of a day.
_WITHOUT_COLON = re.compile(
    r"^(\d\d(?=\d\d$)|\d\d?(?=h)|(?:\d\d|[1-9])(?=\.))[.h]?(\d\d)(?=\s*([ap]m)?$)", re.IGNORECASE
)


def to_ms(seconds: float) -> int:
    return round(seconds * SECOND_MS)


def parse_clock(text: str) -> float:
    """Seconds from midnight of '07:30', '7:30:15', '7:30 PM', '0730' or '7.30'. Hours run on past midnight, to 47."""
    match = _CLOCK.fullmatch(_WITHOUT_COLON.sub(r"\1:\2", text.strip()))
    if not match or int(match["hours"]) > (12 if match["half"] else 47):
        raise ValueError(f"'{text}' is not a time of day. Write it as HH:MM, such as 07:30.")
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].lower() == "pm" else 0)
    return hours * HOUR_S + int(match["minutes"]) * 60 + float(match["seconds"] or 0)


def parse_trip_clock(text: str) -> float:
    """As `parse_clock`, but a trip may set out before midnight (-00:10), and run for days (75:30)."""
    match = _CLOCK.fullmatch(text.strip().removeprefix("-"))
    if not match or match["half"]:
        return parse_clock(text)
    seconds = int(match["hours"]) * HOUR_S + int(match["minutes"]) * 60 + float(match["seconds"] or 0)
    return -seconds if text.strip().startswith("-") else seconds


def format_clock(seconds: float) -> str:
    """Write a time of day as scenarios do. Hours run on past midnight, and are negative before it.

    Args:
        seconds: counted from midnight.

    Returns:
        HH:MM, with seconds and their fraction only where there are any.

    Example:
        >>> tndp.format_clock(27_000), tndp.format_clock(90_015)
        ('07:30', '25:00:15')
    """
    if to_ms(seconds) < 0:
        return "-" + format_clock(-seconds)
    minutes, ms = divmod(to_ms(seconds), MINUTE_MS)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    if ms % SECOND_MS:
        return f"{text}:{ms / SECOND_MS:06.3f}"
    return f"{text}:{ms // SECOND_MS:02d}" if ms else text
