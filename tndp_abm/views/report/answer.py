"""What a result means, in the sentences and headline figures that open its report."""

from typing import Any, NamedTuple

from tndp_abm.results.overview import findings
from tndp_abm.results.result import Result
from tndp_abm.results.summary import TRUSTED_GAP
from tndp_abm.views.wording import amount, count

_MOST_CHANGES = 8
_TILES = {
    "total_cost": "Total cost Z",
    "user_cost": "Passenger cost",
    "operating_cost": "Operator cost",
    "denied_boardings": "Denied boardings",
}


class Tile(NamedTuple):
    label: str
    value: str
    note: str
    tone: str = ""  #: "better" or "worse"


def headline(result: Result) -> str:
    if "baseline" not in result.summary:
        if result.summary["passengers"]["unserved"] == result.summary["passengers"]["total"]:
            return "No passenger can make their trip on this network."
        return (
            f"This service costs passengers {amount(result.user_cost)} and the operator "
            f"{amount(result.operating_cost)}. {_crowding(result)}"
        )
    changed = len(_changed_lines(result))
    if not changed:
        return f"Keep today's frequencies: the search found nothing better{'' if result.finished else ' so far'}."
    before, after = _designs(result)
    fresh = (
        f"Averaged over {result.summary['fresh']['seeds']} fresh seeds, total" if "fresh" in result.summary else "Total"
    )
    passengers, operator = (before[key] - after[key] for key in ("user_cost", "operating_cost"))
    saving = passengers + operator
    share = f" ({abs(saving / before['total_cost']):.1%})" if before["total_cost"] else ""
    return (
        f"Change the frequency of {count(changed, 'line')}. {fresh} cost {'falls' if saving >= 0 else 'rises'} by "
        f"{amount(abs(saving))}{share}: passengers {_effect(passengers, 'save', 'bear')}, and the operator "
        f"{_effect(operator, 'saves', 'spends')}."
    )


def changes(result: Result) -> list[dict[str, str]]:
    """The largest changes of frequency, in the order of the lines."""
    lines, after = _changed_lines(result), result.frequencies
    before = result.summary["baseline"]["frequencies"] if lines else {}
    largest = sorted(lines, key=lambda line: -abs(after[line] - before[line]))[:_MOST_CHANGES]
    return [
        {
            "line": line,
            "way": "More often" if after[line] > before[line] else "Less often",
            "frequency": f"{before[line]:.3g} → {after[line]:.3g} an hour",
            "headway": f"every {60 / after[line]:.3g} min, from {60 / before[line]:.3g}",
        }
        for line in lines
        if line in largest
    ]


def further_changes(result: Result) -> int:
    return max(0, len(_changed_lines(result)) - _MOST_CHANGES)


def tiles(result: Result) -> list[Tile]:
    summary = result.summary
    if "baseline" in summary:
        return [_compared(label, *(design[key] for design in _designs(result))) for key, label in _TILES.items()]
    travelling = summary["passengers"]["total"] - summary["passengers"]["unserved"]
    notes = {
        "total_cost": "passengers and operator",
        "user_cost": f"{result.user_cost / travelling:,.2f} a trip" if travelling else "nobody travels",
        "operating_cost": count(len(result.frequencies), "line"),
        "denied_boardings": f"among {count(travelling, 'passenger')}",
    }
    return [Tile(label, _figure(summary[key]), notes[key]) for key, label in _TILES.items()]


def trust(result: Result) -> list[str]:
    """How far to rely on the figures, besides the result's warnings."""
    summary, sentences = result.summary, []
    counts = summary["passengers"]
    settled = result.equilibrium_gap <= TRUSTED_GAP and summary.get("converged") is not False
    if settled and not counts["stranded"] and counts["unserved"] < counts["total"]:
        sentences.append(
            f"Passengers have nearly settled: they pay {result.equilibrium_gap:.1%} more than if each took their best "
            f"departure time and path (the equilibrium gap; above {TRUSTED_GAP:.0%} would be a warning)."
        )
    if "fresh" in summary:
        sentences.append(
            "The costs above are means over fresh seeds. The table of figures and the plots show the search's own seed."
        )
    if _changed_lines(result):
        before, after = _designs(result)
        saving = before["total_cost"] - after["total_cost"]
        unsettled = max(design["user_cost"] * design["equilibrium_gap"] for design in (before, after))
        if 0 < saving <= unsettled:
            sentences.append(
                f"The saving of {amount(saving)} is no larger than the {amount(unsettled)} that passengers could still "
                "gain by adapting, so further learning could undo it."
            )
    if summary.get("method") == "hooke-jeeves":
        sentences.append(
            "The search changed one line at a time and judged each design on one random seed. A better design may "
            "exist, and a small saving may be chance: repeat it with another seed."
        )
    if (sample := result.scenario.settings.demand.sample) < 1:
        sentences.append(
            f"A {100 * sample:.3g}% sample of passengers was simulated, in vehicles shrunk alike. "
            "Every figure here is scaled back to the whole demand."
        )
    return [*findings(result), *sentences]


def _designs(result: Result) -> tuple[dict[str, Any], dict[str, Any]]:
    """Before and after a search. A design looks best on the seed that chose it, so fresh seeds count for more."""
    summary = result.summary
    before, after = dict(summary["baseline"]), dict(summary)
    if "fresh" in summary:
        for design, key in ((before, "baseline_total_cost"), (after, "total_cost")):
            design["total_cost"] = summary["fresh"][key]["mean"]
            design["user_cost"] = design["total_cost"] - design["operating_cost"]
    return before, after


def _changed_lines(result: Result) -> list[str]:
    before = result.summary.get("baseline", result.summary)["frequencies"]
    return [line for line, frequency in result.frequencies.items() if frequency != before[line]]


def _crowding(result: Result) -> str:
    if not result.denied_boardings:
        return "Nobody is left behind by a full vehicle."
    people = result.passengers
    share = (people["denied"][people["status"] != "unserved"] > 0).mean()
    return (
        f"Full vehicles leave {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of passengers behind at least once."
    )


def _effect(saving: float, gain: str, loss: str) -> str:
    if not saving:
        return f"{loss} the same"
    return f"{gain} {amount(saving)}" if saving > 0 else f"{loss} {amount(-saving)} more"


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else amount(value)


def _compared(label: str, before: float, after: float) -> Tile:
    if before == after:
        return Tile(label, _figure(after), "unchanged")
    share = f" {abs(after / before - 1):.1%}" if before else ""
    arrow, tone = ("▼", "better") if after < before else ("▲", "worse")
    return Tile(label, _figure(after), f"{arrow}{share} from {_figure(before)}", tone)
