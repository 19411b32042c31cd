"""What a job found besides its headline: the spread over random days, and all that a search established."""

from collections.abc import Iterator

import pandas as pd

from tndp_abm.assignment.engines import MOST_REPLAYED_PASSENGERS
from tndp_abm.core.errors import first_few
from tndp_abm.design.assessment import SLIGHT
from tndp_abm.design.tally import TRUSTED_GAP
from tndp_abm.results.facts import Facts, FreshSeeds, Reported, SearchFacts, TimetableShift
from tndp_abm.results.words.numbers import amount, count, relative_change
from tndp_abm.results.words.warnings import is_overloaded, turned_away


def findings(result: Reported) -> list[str]:
    facts = result.facts
    sentences = [*_random_days(facts), *_at_rest(facts), *_staying_away(facts), *repairs(facts)]
    search = facts.search
    if search is None:
        return sentences
    if search.fresh and not search.difference.no_saving:
        sentences += [_saving(search.fresh), *_sensitivity(search.fresh)]
    return [*sentences, _fleet(result.scenario.lines, search), *cheaper_on_the_frontier(result), *_replay(search)]


def repairs(facts: Facts) -> Iterator[str]:
    if facts.search and facts.search.start.repairs:
        broken = first_few(facts.search.start.repairs, 3, "; ")
        yield f"Today's service is not allowed, so the search began from a repair: {broken}."


def _random_days(facts: Facts) -> Iterator[str]:
    days = facts.figures.random_days
    gap = facts.figures.equilibrium_gap
    if days:
        yield (
            f"Run times are random, so the figures are means over {count(days.days, 'day')} with the same plans. "
            f"Passenger cost ranged from {amount(days.least)} to {amount(days.most)}, with a standard deviation of "
            f"{amount(days.deviation)}. The equilibrium gap is {gap:.1%} ± {days.gap_error:.1%} (one standard error). "
            "The tables of passengers, legs and loads, and their plots, show the first day."
        )


def _staying_away(facts: Facts) -> Iterator[str]:
    cautions = facts.cautions
    if cautions.no_path:
        yield f"Of those who stay away, {cautions.no_path:,} have no path. Most often, {cautions.unserved_reason}."
    if cautions.turned_away and not is_overloaded(facts):
        yield turned_away(facts)


def _at_rest(facts: Facts) -> Iterator[str]:
    if facts.cautions.stalled and not facts.figures.random_days and facts.figures.equilibrium_gap <= TRUSTED_GAP:
        yield f"Learning ended on day {facts.days:,}, when the gap had stopped falling: passengers cannot be split."
    if facts.cautions.at_fixed_point and facts.figures.equilibrium_gap > TRUSTED_GAP:
        yield (
            f"The learner {facts.learner} has settled at its own fixed point. There passengers pay "
            f"{facts.figures.equilibrium_gap:.1%} more than if each took their best departure time and path."
        )


def _saving(fresh: FreshSeeds) -> str:
    cost = fresh.total_cost
    saving = fresh.saving
    today = fresh.baseline_total_cost.mean
    text = (
        f"On {fresh.seeds} fresh seeds Z is {cost.mean:,.0f} (95% interval {cost.low:,.0f} to "
        f"{cost.high:,.0f}), against {today:,.0f} for today's service."
    )
    if saving.low == saving.high == 0:
        return f"{text} The search found nothing better than today's service."
    if saving.mean >= 0:
        text += f" The saving is {saving.mean:,.0f} ({saving.low:,.0f} to {saving.high:,.0f})"
    else:
        text += f" That is dearer by {-saving.mean:,.0f} ({-saving.high:,.0f} to {-saving.low:,.0f})"
    text += f", or {abs(saving.mean / today):.1%}." if today else "."
    if saving.low <= 0 <= saving.high:
        text += " The interval includes 0, so the difference may be chance."
    return text


def _sensitivity(fresh: FreshSeeds) -> Iterator[str]:
    slight = [line for line, found in fresh.lines.items() if found.hardly_matters]
    if slight:
        lines = "line" if len(slight) == 1 else "lines"
        names = first_few(slight, 12)
        yield f"Frequency hardly matters on {lines} {names}: the changes tried moved Z by under {SLIGHT:.1%}."
    elif fresh.lines:
        yield "No line's frequency was shown to matter little."
    if fresh.shifts:
        least = min(fresh.shifts, key=lambda shift: shift.mean)
        most = max(fresh.shifts, key=lambda shift: shift.mean)
        yield (
            f"Moving the whole timetable by up to {fresh.shifts[-1].shift_s / 60:g} min changes Z by between "
            f"{_shift(least)} and {_shift(most)}. Gains smaller than that may rest on timing rather than on frequency."
        )


def _shift(shift: TimetableShift) -> str:
    way = "later" if shift.shift_s > 0 else "earlier"
    return f"{relative_change(shift)} ({abs(shift.shift_s) / 60:g} min {way})"


def _fleet(lines: pd.DataFrame, search: SearchFacts) -> str:
    after = lines["line_id"].map(search.vehicles).groupby(lines["mode"]).sum()
    before = lines["line_id"].map(search.baseline.vehicles).groupby(lines["mode"]).sum()
    return f"Vehicles needed: {', '.join(f'{mode} {after[mode]:,} ({before[mode]:,} today)' for mode in after.index)}."


def cheaper_on_the_frontier(result: Reported) -> Iterator[str]:
    facts = result.facts
    if facts.search is None or "frontier" not in result.table_names:
        return
    chosen_cost = facts.search.fresh.total_cost.low if facts.search.fresh else facts.figures.total_cost
    best = result.table("frontier").fillna(0).sort_values("total_cost", kind="stable").iloc[0]
    if best["total_cost"] + best["user_cost_error"] < chosen_cost - 0.5:
        yield (
            f"The frontier's design for a budget of {best['budget']:,.12g} has a lower Z than the chosen one: "
            f"{best['total_cost']:,.0f}. Consider starting a search from it."
        )


def _replay(search: SearchFacts) -> Iterator[str]:
    if search.replay == "agrees":
        yield "The final day was replayed on the Mesa model, and the two engines agree to the millisecond."
    elif search.replay == "skipped":
        yield f"The replay on the Mesa model was skipped, as it is above {MOST_REPLAYED_PASSENGERS:,} passengers."
