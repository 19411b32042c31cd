"""What a search found besides its design, as sentences and tables of text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from tndp_abm.design.assessment import SLIGHT

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_MOST_ROWS = 10  # of those who gain and lose: half from each end
_MOST_NAMES = 12  # in a sentence
_MOST_LINE_COLUMNS = 8


def search_findings(result: Result) -> Iterator[str]:
    summary = result.summary
    if repairs := summary.get("start", {}).get("repairs"):
        more = f"; and {len(repairs) - 3} more" if len(repairs) > 3 else ""
        yield f"Today's service is not allowed, so the search began from a repair: {'; '.join(repairs[:3])}{more}."
    if "fresh" in summary:
        yield _saving(summary["fresh"])
        yield from _sensitivity(summary["fresh"])
    if "vehicles" in summary:
        yield _fleet(result)
    for by, plural in (("class", "classes"), ("origin", "origins")):
        if len(gains := _gains(result, by)) > 1:
            yield _who_loses(gains, by, plural)
    if "frontier" in result.table_names:
        yield from _cheaper_on_the_frontier(result)


def search_tables(result: Result) -> Iterator[tuple[str, pd.DataFrame]]:
    summary = result.summary
    if summary.get("limits"):
        rows = [
            [limit["setting"].removeprefix("constraints."), limit["unit"].removeprefix("in ")]
            + [f"{round(limit[key], 2):,.12g}" for key in ("most", "before", "after")]
            for limit in summary["limits"]
        ]
        yield "Constraints", pd.DataFrame(rows, columns=["Constraint", "Counts", "Limit", "Before", "After"])
    if summary.get("fresh", {}).get("lines"):
        yield "How Z changes with one line's frequency (fresh seeds, 95% intervals)", _lines(result)
    for by in ("class", "origin"):
        gains = _gains(result, by)
        if len(gains) > 1:
            some = f": the {_MOST_ROWS // 2} at each end, of {len(gains):,}" if len(gains) > _MOST_ROWS else ""
            yield f"Who gains and who loses, by {by}{some}", _gains_text(gains, by)
    if "frontier" in result.table_names:
        yield "Frontier: the least passenger cost found within each budget", _frontier(result)


def _fleet(result: Result) -> str:
    lines, summary = result.scenario.lines, result.summary
    after, before = (
        lines["line_id"].map(design["vehicles"]).groupby(lines["mode"]).sum()
        for design in (summary, summary["baseline"])
    )
    return f"Vehicles needed: {_listed(f'{mode} {after[mode]:,} ({before[mode]:,} today)' for mode in after.index)}."


def _saving(fresh: Mapping[str, Any]) -> str:
    cost, saving, before = fresh["total_cost"], fresh["saving"], fresh["baseline_total_cost"]["mean"]
    text = (
        f"On {fresh['seeds']} fresh seeds Z is {cost['mean']:,.0f} (95% interval {cost['low']:,.0f} to "
        f"{cost['high']:,.0f}), against {before:,.0f} for today's service."
    )
    if saving["low"] == saving["high"] == 0:
        return f"{text} The search found nothing better than today's service."
    sign, change = (1, "The saving is") if saving["mean"] >= 0 else (-1, "That is dearer by")
    low, high = sorted([sign * saving["low"], sign * saving["high"]])
    share = f", or {abs(saving['mean'] / before):.1%}" if before else ""
    doubt = " The interval includes 0, so the difference may be chance." if low <= 0 else ""
    return f"{text} {change} {abs(saving['mean']):,.0f} ({low:,.0f} to {high:,.0f}){share}.{doubt}"


def _sensitivity(fresh: Mapping[str, Any]) -> Iterator[str]:
    if slight := [line for line, found in fresh["lines"].items() if found["hardly_matters"]]:
        yield (
            f"Frequency hardly matters on line{'s' * (len(slight) > 1)} {_listed(slight)}: "
            f"the changes tried moved Z by under {SLIGHT:.1%}."
        )
    elif fresh["lines"]:
        yield "No line's frequency was shown to matter little."
    if shifts := fresh["shifts"]:
        least, most = (pick(shifts, key=lambda shift: shift["mean"]) for pick in (min, max))
        yield (
            f"Moving the whole timetable by up to {shifts[-1]['shift_s'] / 60:g} min changes Z by between "
            f"{_change(least)} ({_when(least)}) and {_change(most)} ({_when(most)}). "
            "Gains smaller than that may rest on timing rather than on frequency."
        )


def _when(shift: Mapping[str, float]) -> str:
    return f"{abs(shift['shift_s']) / 60:g} min {'later' if shift['shift_s'] > 0 else 'earlier'}"


def _change(change: Mapping[str, float]) -> str:
    return f"{change['mean']:+.2%} ± {change['high'] - change['mean']:.2%}"


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_MOST_NAMES]) + (f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES))


def _lines(result: Result) -> pd.DataFrame:
    rows = []
    for line, found in result.summary["fresh"]["lines"].items():
        chosen = result.summary["frequencies"][line]
        cells = {c["frequency"] > chosen: f"at {c['frequency']:.4g}: {_change(c)}" for c in found["changes"]}
        unsure = all(abs(change["mean"]) < SLIGHT for change in found["changes"])
        verdict = "yes" if found["hardly_matters"] else "perhaps" if unsure else "no"
        rows.append([line, f"{chosen:.4g}", cells.get(False, ""), cells.get(True, ""), verdict])
    return pd.DataFrame(rows, columns=["Line", "Per hour", "With less", "With more", "Hardly matters"])


def _gains(result: Result, by: str) -> pd.DataFrame:
    """Those who gain most each come first."""
    if f"gains_by_{by}" not in result.table_names:
        return pd.DataFrame()
    gains = result.table(f"gains_by_{by}").sort_values("gain_per_passenger", ascending=False, kind="stable")
    return gains.assign(**{by: [name or "(no class)" for name in gains[by]]})


def _who_loses(gains: pd.DataFrame, by: str, plural: str) -> str:
    losers, last = gains[gains["gain"] < 0], gains.iloc[-1]
    if losers.empty:
        return f"No {by} loses."
    return (
        f"Passengers lose in {len(losers):,} of {len(gains):,} {plural}, which hold "
        f"{losers['passengers'].sum() / gains['passengers'].sum():.0%} of them. "
        f"The hardest hit is {by} {last[by]}, by {-last['gain_per_passenger']:,.2f} each."
    )


def _gains_text(gains: pd.DataFrame, by: str) -> pd.DataFrame:
    if len(gains) > _MOST_ROWS:
        gains = pd.concat([gains.head(_MOST_ROWS // 2), gains.tail(_MOST_ROWS // 2)])
    return pd.DataFrame(
        {
            by.capitalize(): gains[by].tolist(),
            "Passengers": [f"{count:,.0f}" for count in gains["passengers"]],
            "Cost each before": [f"{cost:,.2f}" for cost in gains["cost_before"] / gains["passengers"]],
            "Cost each after": [f"{cost:,.2f}" for cost in gains["cost_after"] / gains["passengers"]],
            "Gain each": [f"{gain:+,.2f}" for gain in gains["gain_per_passenger"]],
            "Gain in all": [f"{gain:+,.0f}" for gain in gains["gain"]],
        }
    )


def _cheaper_on_the_frontier(result: Result) -> Iterator[str]:
    summary, table = result.summary, result.table("frontier")
    chosen = summary["fresh"]["total_cost"]["low"] if "fresh" in summary else summary["total_cost"]
    best = table.loc[table["total_cost"].idxmin()]
    if best["total_cost"] + table["user_cost_error"].fillna(0)[best.name] < chosen - 0.5:
        yield (
            f"The frontier's design for a budget of {best['budget']:,.12g} has a lower Z than the chosen one: "
            f"{best['total_cost']:,.0f}. Consider starting a search from it."
        )


def _frontier(result: Result) -> pd.DataFrame:
    table, lines = result.table("frontier"), list(result.frequencies)
    errors = ["" if math.isnan(error) else f" ± {error:,.0f}" for error in table["user_cost_error"]]
    text = {
        "Budget": [f"{budget:,.12g}" for budget in table["budget"]],
        "Operator cost": [f"{cost:,.0f}" for cost in table["operating_cost"]],
        "Passenger cost": [f"{cost:,.0f}{error}" for cost, error in zip(table["user_cost"], errors, strict=True)],
        "Total cost Z": [f"{cost:,.0f}" for cost in table["total_cost"]],
    }
    if len(lines) <= _MOST_LINE_COLUMNS:
        text |= {f"Line {line}": [f"{f:.4g}" for f in table[f"f_{line}"]] for line in lines}
    return pd.DataFrame(text)
