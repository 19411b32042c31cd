"""What differs between two scenarios besides their lines."""

from collections.abc import Iterator

from tndp_abm.results.difference import same_demand
from tndp_abm.results.words.numbers import listed
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.settings_file import flatten

#: These change no run.
_IDLE_SETTINGS = {"format", "name", "description", "source", "search", "constraints", "output"}


def other_differences(base: Scenario, other: Scenario) -> Iterator[str]:
    if not same_demand(base, other):
        before, after = (each.demand["passengers"].sum() * each.settings.demand.scale for each in (base, other))
        yield f"The demand differs: {after:,.0f} passengers, against {before:,.0f}."
    was, now = (dict(flatten(each.settings.model_dump(exclude=_IDLE_SETTINGS))) for each in (base, other))
    keys = [key for key in was if key in now and was[key] != now[key]]
    if keys:
        yield f"Settings differ: {listed(_setting(key, was[key], now[key]) for key in keys)}."


def _setting(key: tuple[str, ...], was: object, now: object) -> str:
    before, after = (f"{value:.10g}" if isinstance(value, float) else str(value) for value in (was, now))
    return f"{'.'.join(key)} is {after} (was {before})"
