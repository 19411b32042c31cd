"""What the planner reads after an import. import.json holds the same, in full."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from tndp_abm.cli.display import note
from tndp_abm.core.errors import first_few

_EXAMPLES = 3
_MOST_UNMATCHED = 10


def print_feed_report(report: Mapping[str, Any]) -> None:
    day = f"{datetime.date.fromisoformat(report['date']):%A} {report['date']}"
    chosen = " (chosen as a busy, ordinary day; --date names another)" if report["date_was_chosen"] else ""
    print(f"{report['feed']}: {day}, {report['from']} to {report['to']}{chosen}")
    print("Read: {routes:,} routes, {patterns:,} patterns, {trips:,} trips".format(**report))
    print("Simulated: {trips_simulated:,} of those trips; {trips_kept:,} with those before and after".format(**report))
    if report["trips_at_an_assumed_pace"]:
        print("  {trips_at_an_assumed_pace:,} of those leave as listed, but run at an assumed pace".format(**report))
    for entry in report["trips_not_simulated"]:
        _print_list("Not simulated", entry["what"], entry["items"])
    if report.get("bands"):
        print(f"Bands: the period is cut at {', '.join(report['bands'])}")
    print("Made: {lines:,} lines, {stops:,} stops, {walks:,} walks".format(**report))
    if report["transfers"]:
        print("Rules for transfers: " + ", ".join(f"{count:,} {rule}" for rule, count in report["transfers"].items()))
    if report["fares"]:
        prices = first_few(f"{price:.2f}" for price in sorted(set(report["fares"].values())))
        print(f"Fares: read for {len(report['fares']):,} of the lines, and paid at each boarding: {prices}")
    merged = [" + ".join(stops) for stops in report["merged_stops"].values()]
    _print_list("Merged", "places of several stops", merged)
    for kind in ("dropped", "mended", "ignored"):
        for entry in report[kind]:
            _print_list(kind.capitalize(), entry["what"], entry["items"])
    print("Assumed, as GTFS does not say:")
    print("\n".join(f"  {assumption}" for assumption in report["assumptions"]))


def print_demand_report(report: Mapping[str, Any]) -> None:
    if report["synthetic"]:
        print(f"Demand: {report['passengers']:,} SYNTHETIC passengers, from a gravity model")
        note(
            "Warning: the demand is synthetic, so results say nothing about the real city. "
            "--demand FILE or --counts FILE reads yours."
        )
    if "file" in report:
        _print_trips(report)
    if "land_use" in report and "estimate" not in report:
        print(f"Demand: {report['passengers']:,.0f} passengers, by a gravity model from population and jobs")
        if report["land_use"]["total_is_assumed"]:
            note("Warning: that total is made up. Give --counts FILE, or the real one as --synthetic-passengers N.")
    if report.get("direction") == "land use":
        print("  A day's table flows both ways alike, so the zones' population and jobs give it its direction")
    if report.get("direction") == "none":
        note(
            "Warning: a day's table flows both ways alike, and a peak does not. Before you plan on it, give --counts "
            "for those hours, or --zones with population and jobs, or --set source.direction=accepted"
        )
    if "zones" in report:
        _print_zones(report["zones"], report.get("out_of_reach_trips", 0))
    if "counts" in report:
        _print_counts(report["counts"])
    if "estimate" in report:
        made_up = "population and jobs" if "land_use" in report else "decay with travel time"
        _print_estimate(report["estimate"], report.get("file", made_up))
    if "trips_held" in report:
        _print_hours(report)
    if report["unseen_lines"]:
        _print_list("Not covered by the demand", "lines", report["unseen_lines"])
        note(
            "Warning: riders of the lines that the demand does not cover are missing. Searches leave those lines "
            "alone, and no saving is quoted for a change to them. Data for the whole network frees them."
        )
    for each in report.get("capacities", []):
        print(
            f"Raised: a {each['mode']} vehicle holds {each['raised_to']:,}, as today's trips could not carry these "
            f"passengers with the {each['assumed']:,} that was assumed. Set its capacity if you know it."
        )


def _print_hours(report: Mapping[str, Any]) -> None:
    figures = report.get("estimate", report)
    shoulders = figures["passengers"] - figures["in_period"]
    if shoulders > 0:
        print(
            f"  From {report['from']} to {report['to']}: {_trips(figures['in_period'])} in the period, and "
            f"{_trips(shoulders)} round it, so that its first and last trips have their riders"
        )
    if report["trips_held"]:
        note(
            f"Warning: the demand covers {report['from']} to {report['to']}, so {len(report['trips_held']):,} of the "
            "period's trips run mostly outside it. They stay as listed in every plan. Demand for more hours frees them."
        )


def _print_trips(report: Mapping[str, Any]) -> None:
    print(f"Demand: {report['file']}, read as {report['layout']}")
    figures = {
        "read": "trips read",
        "outside_window": "outside the window",
        "unmatched_trips": "with an unmatched end",
        "out_of_reach_trips": "with an end in a zone that has no stop in reach",
        "same_stop": "start and end at the same stop, and are set aside",
        "passengers": "passengers",
    }
    for key, meaning in figures.items():
        if key in report:
            print(f"  {_trips(report[key]):>12} {meaning}")
    _print_matching(report, "trips")
    if report["unmatched"]:
        note(
            f"Warning: {_trips(report['unmatched_trips'])} trips are left out, as {len(report['unmatched']):,} of the "
            "file's ids match no one stop with service. import.json lists them all."
        )


def _print_matching(report: Mapping[str, Any], unit: str) -> None:
    print("  Stops matched by " + ", ".join(f"{kind}: {count:,}" for kind, count in report["matched_by"].items()))
    for item in report["unmatched"][:_MOST_UNMATCHED]:
        nearest = ", ".join(item["nearest"]) or "none"
        print(f"  Unmatched: '{item['id']}', {_trips(item['trips'])} {unit}, {item['reason']}. Nearest: {nearest}")
    for warning in report["warnings"]:
        note(f"Warning: {report['file']}: {warning}")


def _print_zones(report: Mapping[str, Any], lost_trips: float) -> None:
    print("Zones: {file}, {zones:,} zones with {links:,} walks to stops within {reach_m:,g} m".format(**report))
    for zone in report["out_of_reach"][:_MOST_UNMATCHED]:
        print(
            f"  Out of reach: '{zone['id']}', {_trips(zone['trips'])} trips. "
            f"The nearest stop is {zone['nearest_stop_m']:,} m away."
        )
    if report["out_of_reach"]:
        loss = f", so {_trips(lost_trips)} trips are left out" if lost_trips else ""
        note(
            f"Warning: no stop is in reach of {len(report['out_of_reach']):,} of the zones{loss}. "
            "import.json lists them all, and --reach-m lengthens the walk."
        )


def _print_counts(report: Mapping[str, Any]) -> None:
    print(f"Counts: {report['file']}, read as {report['layout']}")
    print(f"  {_trips(report['boardings'])} boardings and {_trips(report['alightings'])} alightings in the window")
    if not report["by_route"]:
        print("  With no route, they are taken as the starts and ends of journeys, and not as transfers")
    if report["held_out"]:
        print("  Held out, to check the model: {held_out:,} of {rows:,} rows".format(**report))
    _print_list("  Unknown, not zero", "stops with no count", report["stops_with_no_count"])
    _print_matching(report, "counted")
    routes = report["unmatched_routes"]
    _print_list("  Unmatched", "routes", list(routes))
    lost = sum(routes.values()) + sum(item["trips"] for item in report["unmatched"])
    if lost:
        note(
            f"Warning: {_trips(lost)} boardings and alightings are left out, as their stop or route matches none with "
            "service. import.json lists them all."
        )


def _print_estimate(report: Mapping[str, Any], prior: str) -> None:
    print(f"Demand: {report['passengers']:,.0f} ESTIMATED passengers, between {report['pairs']:,} pairs")
    print(f"  Fitted to {report['fitted']:,} counts by maximum entropy. Prior: {prior}")
    unequal = sorted(report["balancing"], key=lambda totals: -abs(totals["boardings"] - totals["alightings"]))
    for totals in unequal[:_EXAMPLES]:
        remedy = "left so, as some may have used stops with no count, or stayed seated"
        if totals["scaled_to"] is not None:
            remedy = f"both scaled to their mean, {_trips(totals['scaled_to'])}"
        both = f"{_trips(totals['boardings'])} boardings and {_trips(totals['alightings'])} alightings"
        print(f"  Totals disagree {_where(totals)}: {both}; {remedy}")
    if len(unequal) > _EXAMPLES:
        print(f"  Totals disagree by less on {len(unequal) - _EXAMPLES:,} more")
    for count in report["not_met"][:_MOST_UNMATCHED]:
        figures = f"{_trips(count['observed'])} counted, {_trips(count['estimated'])} estimated"
        print(f"  Not met: {count['kind']} at {count['stop_id']} {_where(count)}: {figures}")
    if report["not_met"]:
        note(f"Warning: {len(report['not_met']):,} of the counts could not be met. import.json lists them all.")


def _where(count: Mapping[str, Any]) -> str:
    if not count["route"]:
        return "on all routes together"
    return f"on route {count['route']}" + (f", direction {count['direction']}" if count["direction"] else "")


def _trips(amount: float) -> str:
    return f"{amount:,.1f}".removesuffix(".0")


def _print_list(verb: str, what: str, items: Sequence[str]) -> None:
    if items:
        examples = first_few((item[:60] for item in items), _EXAMPLES, "; ")
        print(f"{verb}: {what}: {len(items):,} ({examples})")
