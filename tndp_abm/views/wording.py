"""Stop names and clock ticks as every view writes them."""

import math

from tndp_abm.results.names import stop_titles
from tndp_abm.scenario import Scenario

_CLOCK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def shorten(text: str, most: int = 32) -> str:
    """Users' text on one line of at most `most` characters."""
    text = "".join(character if character.isprintable() else " " for character in text)
    if len(text) <= most:
        return text
    # Keep the end, where names along one street differ, and cut between words if there are any.
    head = text[: most - most // 3]
    tail = text[-(most // 3) - 1 :]
    return f"{head.rpartition(' ')[0] or head[:-2]}…{tail.partition(' ')[2] or tail}"


def short_stop_titles(scenario: Scenario) -> dict[str, str]:
    """By id, cut to fit a plot or a table."""
    return {stop: shorten(title, 40) for stop, title in stop_titles(scenario).items()}


def clock_step_s(span_s: float, most_ticks: int = 7) -> int:
    """A round time between the ticks of a clock axis."""
    least_min = span_s / most_ticks / 60
    return 60 * next((step for step in _CLOCK_STEPS_MIN if step >= least_min), 1440 * math.ceil(least_min / 1440))
