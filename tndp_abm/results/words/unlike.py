"""What differs between scenarios, or between results, besides their service."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from tndp_abm.core.errors import first_few
from tndp_abm.results.difference import same_demand
from tndp_abm.results.result import Result
from tndp_abm.results.words.numbers import amount, count, joined
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.settings_file import flatten

#: These change no run.
_IDLE_SETTINGS = {"format", "name", "description", "source", "search", "constraints", "output"}
_EFFECTS = ("boarding_s", "alighting_s", "run_time_cv")


def other_differences(base: Scenario, other: Scenario) -> Iterator[str]:
    if not same_demand(base, other):
        before, after = (each.demand["passengers"].sum() * each.settings.demand.scale for each in (base, other))
        yield f"The demand differs: {after:,.0f} passengers, against {before:,.0f}."
    was, now = (dict(flatten(each.settings.model_dump(exclude=_IDLE_SETTINGS))) for each in (base, other))
    keys = [key for key in was if key in now and was[key] != now[key] and key != ("costs", "unserved")]
    if keys:
        yield f"Settings differ: {first_few((_setting(key, was[key], now[key]) for key in keys), 12)}."


def _setting(key: tuple[str, ...], was: object, now: object) -> str:
    return f"{'.'.join(key)} is {_value(now)} (was {_value(was)})"


def _value(value: object) -> str:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return f"a list of {len(value)}"
    if value is None or value == []:
        return "not set"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def comparison_headline(results: Mapping[str, Result]) -> str:
    """Which result costs least. Whatever else could explain that is said in the same breath."""
    best, second, *_ = sorted(results, key=lambda name: results[name].total_cost)
    least = results[best].total_cost
    next_least = results[second].total_cost
    if least == next_least:
        return f"“{best}” and “{second}” share the lowest total cost, {amount(least)}."
    unlike = [what for what, _ in _unlike(list(results.values()))]
    if unlike:
        return (
            f"These results are not like for like, as they differ in {joined(unlike)}. "
            f"“{best}” has the lowest total cost, {amount(least)}, but that need not come from its service."
        )
    share = f" ({(next_least - least) / abs(next_least):.1%})" if next_least else ""
    return (
        f"“{best}” has the lowest total cost, {amount(least)}. "
        f"That is {amount(next_least - least)}{share} below “{second}”, on one seed."
    )


def comparison_warnings(results: Sequence[Result]) -> Iterator[str]:
    """Reasons why the lowest cost among several results may not mean the best service."""
    unlike = [sentence for _, sentence in _unlike(results)]
    yield from unlike
    if unlike:
        yield "`tndp compare` takes these folders, and runs them alike on the same fresh seeds."


def _unlike(results: Sequence[Result]) -> Iterator[tuple[str, str]]:
    """Each difference in a few words, and as a sentence."""
    scenarios = [result.scenario for result in results]
    runs = [result.facts for result in results]
    if not all(same_demand(scenarios[0], other) for other in scenarios) or _differ(
        run.passengers.total - run.passengers.new for run in runs
    ):
        yield "demand", "These results have different demand, so a lower cost does not mean a better service."
    if _differ(map(_cost_rates, scenarios)) or _differ(run.custom.get("cost") for run in runs):
        yield "cost rates", "These results use different cost rates, so their costs are not on one scale."
    if _differ(map(_learning, results)):
        how = "; ".join(f"{count(run.days, 'day')} by {run.learner}" for run in runs)
        text = f"Passengers learned differently ({how}). That changes their cost, whatever the service."
        yield "how passengers learned", text
    if _differ((run.seed, run.interval_phase) for run in runs):
        yield "their seeds", "These results have different seeds, so a small difference may be chance."
    if _differ(map(_simulation, results)):
        text = "These results differ in their sample, departure intervals, walks, boarding, delays or agents."
        yield "how the day was simulated", text


def _differ(values: Iterable[object]) -> bool:
    first, *others = values
    return any(other != first for other in others)


def _cost_rates(scenario: Scenario) -> list[object]:
    settings = scenario.settings
    by_mode = {
        name: (mode.operating_cost, mode.cost_per_hour, mode.cost_per_km) for name, mode in settings.modes.items()
    }
    return [settings.costs, settings.classes, settings.demand.elasticity, by_mode]


def _learning(result: Result) -> object:
    """Runs that reached an equilibrium are alike, however many days that took."""
    facts = result.facts
    settings = result.scenario.settings
    if facts.converged:
        return facts.learner, settings.equilibrium.tolerance
    return facts.learner, facts.days, settings.learning.model_dump(exclude={"days", "learner", "engine"})


def _simulation(result: Result) -> object:
    settings = result.scenario.settings
    agents = {role: name for role, name in result.facts.custom.items() if role != "cost"}
    window = settings.time.first_departure, settings.time.last_departure, settings.time.interval_s
    effects = {name: [getattr(mode, key) for key in _EFFECTS] for name, mode in settings.modes.items()}
    return settings.demand.sample, effects, settings.disruptions, window, settings.walking, settings.network, agents
