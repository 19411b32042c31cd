"""What the planner reads after an import. import.json holds the same, in full."""

from collections.abc import Mapping, Sequence
from typing import Any

from tndp_abm.cli.display import note

_EXAMPLES = 3
_MOST_UNMATCHED = 10


def print_feed_report(report: Mapping[str, Any]) -> None:
    import datetime

    day = f"{datetime.date.fromisoformat(report['date']):%A} {report['date']}"
    chosen = " (chosen as a busy, ordinary day; --date names another)" if report["date_was_chosen"] else ""
    print(f"{report['feed']}: {day}, {report['from']} to {report['to']}{chosen}")
    print("Read: {routes:,} routes, {patterns:,} patterns, {trips:,} trips".format(**report))
    print("Made: {lines:,} lines, {stops:,} stops, {walks:,} walks".format(**report))
    merged = [" + ".join(stops) for stops in report["merged_stops"].values()]
    _print_list("Merged", "places of several stops", merged)
    folded = ["{from} to {to} into {line}".format(**variant) for variant in report["folded"]]
    _print_list("Folded", f"rare variants, with {sum(v['trips'] for v in report['folded']):,} trips", folded)
    for kind in ("dropped", "mended", "ignored"):
        for entry in report[kind]:
            _print_list(kind.capitalize(), entry["what"], entry["items"])
    print("Assumed, as GTFS does not say:")
    print("\n".join(f"  {assumption}" for assumption in report["assumptions"]))


def print_demand_report(report: Mapping[str, Any]) -> None:
    if report["synthetic"]:
        print(f"Demand: {report['passengers']:,} SYNTHETIC passengers, from a gravity model")
        note("Warning: the demand is synthetic, so results say nothing about the real city. --demand FILE reads yours.")
        return
    print(f"Demand: {report['file']}, read as {report['layout']}")
    figures = {
        "read": "trips read",
        "outside_window": "outside the window",
        "unmatched_trips": "with an unmatched end",
        "same_stop": "start and end at the same stop, and are set aside",
        "passengers": "passengers",
    }
    for key, meaning in figures.items():
        print(f"  {_trips(report[key]):>12} {meaning}")
    print("  Stops matched by " + ", ".join(f"{kind}: {count:,}" for kind, count in report["matched_by"].items()))
    for item in report["unmatched"][:_MOST_UNMATCHED]:
        nearest = ", ".join(item["nearest"]) or "none"
        print(f"  Unmatched: '{item['id']}', {_trips(item['trips'])} trips, {item['reason']}. Nearest: {nearest}")
    if report["unmatched"]:
        note(
            f"Warning: {_trips(report['unmatched_trips'])} trips are left out, as {len(report['unmatched']):,} of the "
            "file's ids match no one stop with service. import.json lists them all."
        )
    for warning in report["warnings"]:
        note(f"Warning: {report['file']}: {warning}")


def _trips(amount: float) -> str:
    return f"{amount:,.1f}".removesuffix(".0")


def _print_list(verb: str, what: str, items: Sequence[str]) -> None:
    if items:
        examples = "; ".join(item[:60] for item in items[:_EXAMPLES]) + ("; ..." if len(items) > _EXAMPLES else "")
        print(f"{verb}: {what}: {len(items):,} ({examples})")
