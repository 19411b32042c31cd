"""How numbers and lists are written, and what each headline figure is called."""

from collections.abc import Callable
from typing import NamedTuple

from tndp_abm.core.errors import first_few
from tndp_abm.results.facts import Estimate, Running

_ALIKE = 1.1  # two directions whose headways differ by less are given one figure


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}"


def money(value: float, currency: str) -> str:
    return f"{currency} {amount(value)}".strip()


def joined(parts: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def whole(value: float) -> str:
    return f"{value:,.0f}"


def as_given(value: float) -> str:
    """A setting, to six digits or else whole."""
    return f"{value:,.6g}" if abs(value) < 1e5 else whole(value)


def percent(share: float) -> str:
    return f"{share:.2%}"


def count(number: float, noun: str) -> str:
    plural = "" if round(number) == 1 else "s"
    return f"{number:,.0f} {noun}{plural}"


def every(running: Running, *, with_unit: bool = True) -> str:
    """Such as "every 15 minutes". Two directions that differ give "every 10/15 minutes"."""
    if not running.frequency:
        return "no trips"
    if not running.headways_minutes:
        return "one trip each way" if running.trips == 2 else "one trip"
    minutes = minutes_of(running)
    shown = [float(each) for each in minutes.split("/")]
    is_exact = all(min(abs(headway - each) for each in shown) < 0.05 for headway in running.headways_minutes)
    unit = " minute" if minutes == "1" else " minutes"
    return f"{'' if is_exact and not running.uneven else 'about '}every {minutes}{unit if with_unit else ''}"


def minutes_of(running: Running) -> str:
    """Tenths of a minute matter only on a frequent line."""
    whole_from = 5 if running.uneven else 10
    shown = [round(each, 0 if each >= whole_from else 1) or each for each in sorted(running.headways_minutes)]
    if shown and shown[-1] <= _ALIKE * shown[0]:
        shown = shown[:1]
    return "/".join(f"{each:.4g}" for each in dict.fromkeys(shown))


def relative_change(change: Estimate) -> str:
    return f"{change.mean:+.2%} ± {change.high - change.mean:.2%}"


def on_days(days: list[int]) -> str:
    return f"{'days' if len(days) > 1 else 'day'} {first_few(days, 12)}"


class FigureName(NamedTuple):
    label: str
    text: Callable[[float], str]
    is_gap: bool = False  #: if so, no relative change is given for it


#: The rows of the table of figures, by their field in `Figures`.
FIGURES = {
    "riders": FigureName("Riders", whole),
    "user_cost": FigureName("Passenger cost", whole),
    "operating_cost": FigureName("Operator cost", whole),
    "total_cost": FigureName("Total cost Z", whole),
    "revenue": FigureName("Fares and tolls", whole),
    "welfare": FigureName("Welfare (fares and tolls less Z)", whole),
    "denied_boardings": FigureName("Denied boardings", whole),
    "path_gap": FigureName("Path gap", percent, is_gap=True),
    "equilibrium_gap": FigureName("Equilibrium gap", percent, is_gap=True),
    "gap_per_passenger": FigureName("Equilibrium gap, cost a passenger", "{:,.3f}".format, is_gap=True),
}
