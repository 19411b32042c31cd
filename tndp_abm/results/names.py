"""What the public calls each line and each place."""

from collections import Counter

from tndp_abm.scenario import Scenario


def route_names(scenario: Scenario) -> dict[str, str]:
    """By line id: its own `name` in lines.csv, or else its route's in the feed, or else "Line" and its id."""
    names = {}
    for row in scenario.lines.to_dict("records"):
        short = row.get("gtfs_route_short_name") or ""
        long = row.get("gtfs_route_long_name") or ""
        of_route = long if short in long.split() else f"{short} {long}".strip()
        if of_route and not long:
            of_route = f"Route {short}"
        names[row["line_id"]] = row.get("name") or of_route or f"Line {row['line_id']}"
    return names


def line_names(scenario: Scenario) -> dict[str, str]:
    """The same, but no two are alike: a route's further lines are told apart by their ends, or else by their ids."""
    names = route_names(scenario)
    ends = line_ends(scenario)
    frequencies = scenario.lines["listed_frequency"].fillna(0).tolist()
    seen = set()
    for _, line in sorted(zip(frequencies, names, strict=True), key=lambda busy: -busy[0]):
        if names[line] in seen:
            names[line] += f" ({' – '.join(dict.fromkeys(ends[line]))})"  # noqa: RUF001
        else:
            seen.add(names[line])
    times_used = Counter(names.values())
    return {line: name if times_used[name] == 1 else f"{name} [{line}]" for line, name in names.items()}


def line_ends(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """By line id: the names of the first and the last stop of its first direction."""
    rows = scenario.line_stops
    rows = rows[rows["direction"] == rows.groupby("line_id")["direction"].transform("min")]
    stops = rows["stop_id"].map(stop_names(scenario)).groupby(rows["line_id"])
    return dict(zip(stops.first().index, zip(stops.first(), stops.last(), strict=True), strict=True))


def stop_names(scenario: Scenario) -> dict[str, str]:
    """What to call each stop, by id."""
    return {stop: name or stop for stop, name in zip(scenario.stops["stop_id"], scenario.stops["name"], strict=True)}


def stop_titles(scenario: Scenario) -> dict[str, str]:
    """The same, for where a bare id would not read as a stop."""
    return {stop: name if name != stop else f"Stop {stop}" for stop, name in stop_names(scenario).items()}


def place_names(scenario: Scenario) -> dict[str, str]:
    """What to call each origin and destination, by id."""
    zones = scenario.zones
    if zones.empty:
        return stop_titles(scenario)
    names = zones["name"] if "name" in zones else [""] * len(zones)
    return {zone: name or f"Zone {zone}" for zone, name in zip(zones["zone_id"], names, strict=True)}
