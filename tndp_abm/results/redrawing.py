"""A redrawn network as people read it: a sentence for each change, and the tables that go with them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Bools
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.results.facts import Difference
from tndp_abm.results.names import line_names, place_names, stop_titles
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words.changes import ChangeWords
from tndp_abm.results.words.numbers import count, joined
from tndp_abm.routes.city.city import City, Way
from tndp_abm.routes.city.trips import Service, Services
from tndp_abm.scenario.demand_times import desired_times_s
from tndp_abm.service.design import Design, DesignLine


def is_redrawn(result: Result) -> bool:
    return "changes" in result.summary.get("route_design", {})


def proposal_of(result: Result) -> Proposal | None:
    """None if the search was stopped before its plan was judged, or found none."""
    difference = result.summary["route_design"]["difference"]
    if difference is None:
        return None
    gains = result.table("gains_by_origin")
    return Proposal(result.scenario.today, result.scenario, Difference.model_validate(difference), gains)


def headline(result: Result) -> str:
    design = result.summary["route_design"]
    if not design["changes"]:
        return f"Keep today's routes: the search found nothing better{'' if result.finished else ' so far'}."
    saving = next((step["saving"] for step in design["steps"] if step["chosen"]), None)
    effect = "" if saving is None else f", and passengers {'save' if saving >= 0 else 'lose'} {abs(saving):.1%}"
    return f"Change {count(design['routes_changed'], 'route')}{effect}."


def steps_table(result: Result) -> pd.DataFrame:
    rows = [
        {
            "Routes changed": f"{step['routes_changed']}{' (chosen)' * step['chosen']}",
            "Which": ", ".join(step["routes"]),
            "Passengers save": f"{step['saving']:.1%} ± {step['margin']:.1%}",
            "Service hours": f"{step['service_hours']:,.1f}",
            "Vehicles": f"{step['vehicles']:,.0f}",
        }
        for step in result.summary["route_design"]["steps"]
    ]
    return pd.DataFrame(rows)


def about_transfers(result: Result) -> str:
    table = result.table("new_transfers")
    if table.empty:
        return "Everyone with a direct ride between her own stops today keeps one."
    return (
        f"{count(table['passengers'].sum(), 'passenger')} between {count(len(table), 'pair')} of places would lose "
        "the direct ride between their own stops, and transfer or walk further. new_transfers.csv lists them."
    )


def method(result: Result) -> list[str]:
    design = result.summary["route_design"]
    sentences = [
        "Only trips that start in the period change. Today's lines run before it and after it.",
        f"A stop loses its service only if one within {design['walk_m']:g} m keeps its own.",
    ]
    if any(line["joins"] for line in design["plan"]["lines"]):
        sentences.append("Where a line joins or runs on as another, its vehicles do so with their riders seated.")
    if design["steered_by_another_draw"]:
        sentences.append(
            "The search steered by another, larger draw of the made-up demand than the one that the plan is judged on."
        )
    return sentences


class Wording:
    def __init__(self, city: City) -> None:
        self._city = city
        self._services = Services(city)
        scenario = city.network.scenario
        self._names = list(line_names(scenario).values())
        numbers = scenario.lines.get("gtfs_route_short_name", [""] * len(self._names))
        self.numbers = [number or name for number, name in zip(numbers, self._names, strict=True)]  #: short names
        self._stops = list(stop_titles(scenario).values())

    def changes(self, design: Design) -> list[ChangeWords]:
        """One for each of today's lines that changes."""
        city = self._city
        today, trips = (self._services.of(each).trips for each in (city.today, design))
        before, after = (each["line"][each["in_period"]].tolist() for each in (today, trips))
        changes = []
        for parent in city.changed_lines(design):
            parts = [
                (list(self._course(line)), list(self._joins(trips, number)), list(self._times(line, number)))
                for number, line in enumerate(design.lines)
                if city.parent(line.id) == parent and number in trips["way"][trips["in_period"]] // 2
            ]
            way = "withdrawn" if not parts else "split" if parts[1:] else "rerouted" if parts[0][0] else "retimed"
            text = ". Another part ".join("; ".join([*course, *joins, *times]) for course, joins, times in parts)
            changes.append(
                ChangeWords(
                    line=city.network.line_ids[parent],
                    name=self._names[parent],
                    way="joined" if way == "retimed" and parts[0][1] else way,
                    text=text or ("runs as today" if parts else "no longer runs in the period"),
                    amount=f"{before.count(parent)} → {after.count(parent)} trips",
                )
            )
        return changes

    def courses(self, design: Design, changed_in: Design | None = None) -> list[tuple[str, list[str]]]:
        """The short name and the stops of each direction of the lines that change and still run."""
        city = self._city
        changed = city.changed_lines(changed_in or design)
        lines = [
            line
            for line in design.lines
            if city.parent(line.id) in changed and any(each.frequency for each in line.bands)
        ]
        return [(self.numbers[city.parent(line.id)], list(stops)) for line in lines for stops in line.stops]

    def links_table(self, design: Design) -> pd.DataFrame:
        """The links of the lines that change, before and after."""
        rows = [
            (when, route, *link)
            for when, each in (("before", self._city.today), ("after", design))
            for route, stops in self.courses(each, design)
            for link in pairwise(stops)
        ]
        return pd.DataFrame(rows, columns=["when", "route", "from_stop", "to_stop"]).drop_duplicates(ignore_index=True)

    def _course(self, line: DesignLine) -> Iterator[str]:
        city = self._city
        new, old = ([way.stops for way in ways] for ways in (city.ways(line), city.todays_ways[city.parent(line.id)]))
        new_ends, old_ends = ({own[end] for own in ways for end in (0, -1)} for ways in (new, old))
        is_moved = not all(any(city.is_one_terminus(end, other) for other in old_ends) for end in new_ends)
        if is_moved:
            yield f"runs between {self._stops[new[0][0]]} and {self._stops[new[0][-1]]}"
        for words, ours, theirs in (("gains {}", new, old), ("leaves out {}", old, new)):
            others = {stop for own in theirs for stop in own}
            stops = list(dict.fromkeys(stop for own in ours for stop in own if stop not in others))
            if stops:
                name = self._stops[stops[len(stops) // 2]]
                yield words.format(f"{count(len(stops), 'stop')}, such as {name}" if stops[1:] else name)
        if new != old and {*np.concatenate(new)} == {*np.concatenate(old)}:
            yield "calls at its stops in another order"

    def _joins(self, trips: Records, number: int) -> Iterator[str]:
        """Two lines "join" if each runs on as the other."""
        earlier = trips[trips["joins"]]
        onward: dict[str, list[int]] = defaultdict(list)  # by the other line, the stop of each trip's join
        inward: dict[str, list[int]] = defaultdict(list)
        for one, other in zip(earlier, trips[earlier["next"]], strict=True):
            if one["way"] // 2 == number:
                onward[self.numbers[other["line"]]].append(one["last"])
            if other["way"] // 2 == number:
                inward[self.numbers[one["line"]]].append(other["first"])
        for name, stops in sorted(onward.items()):
            if name in inward and self._city.is_one_terminus(stops[0], inward[name][0]):
                yield f"joins {name} at {self._stops[inward.pop(name)[0]]}"
            else:
                yield f"runs on as {name} at {self._stops[stops[0]]} ({_how_often(len(stops))})"
        for name, stops in sorted(inward.items()):
            yield f"runs on from {name} ({_how_often(len(stops))})"

    def _times(self, line: DesignLine, number: int) -> Iterator[str]:
        """Of each band that is not as today. Where the stops are today's, it says how much later."""
        city = self._city
        ways, today = city.ways(line), city.todays_ways[city.parent(line.id)]
        is_part = number >= len(city.today.lines)
        for band, (start_s, end_s) in enumerate(pairwise(city.edges_s)):
            when = f" from {format_clock(start_s)} to {format_clock(end_s)}" * (len(line.bands) > 1)
            new, old = (_minutes(each, band) for each in (ways, today))
            if new != old or is_part:
                yield f"every {new} minutes{f', not {old}' * (not is_part)}{when}" if new else f"does not run{when}"
                continue
            moves = []
            for way, own in zip(ways, today, strict=True):
                later_s = way.bands[band].leaves_s - own.bands[band].leaves_s
                if later_s and way.stops[0] == own.stops[0]:
                    stop = self._stops[way.stops[0]]
                    moves.append(f"{stop} {abs(later_s) // 60} min {'later' if later_s > 0 else 'earlier'}")
            if moves:
                yield f"leaves {joined(moves)}{when}"


def _how_often(times: int) -> str:
    return {1: "once", 2: "twice"}.get(times, f"{times} times")


def _minutes(ways: Sequence[Way], band: int) -> str:
    """Between vehicles: "30", or "30/60" where the directions differ."""
    return "/".join(dict.fromkeys(f"{way.bands[band].headway_s / 60:g}" for way in ways if way.bands[band].headway_s))


def new_transfers_table(city: City, design: Design) -> pd.DataFrame:
    """The period's passengers who have a direct ride between their own stops today, and would have none."""
    network, scenario = city.network, city.network.scenario
    own_stops = np.eye(len(network.stop_ids), dtype=bool)
    if not scenario.zones.empty:
        links = scenario.zone_links
        own_stops = np.zeros((len(network.zone_ids), len(network.stop_ids)), dtype=bool)
        stops = pd.Index(network.stop_ids).get_indexer(links["stop_id"])
        own_stops[network.zone_numbers(links["zone_id"]), stops] = True
    demand = scenario.demand
    from_s, until_s = desired_times_s(demand, scenario.settings)
    demand = demand[(until_s >= city.edges_s[0]) & (from_s < city.edges_s[-1] + HOUR_S)]
    pairs = network.zone_numbers(demand["origin"]), network.zone_numbers(demand["destination"])
    before, after = (_direct(Services(city).of(each), own_stops)[pairs] for each in (city.today, design))
    table = demand[before & ~after].groupby(["origin", "destination"], as_index=False)["passengers"].sum()
    names = place_names(scenario)
    table = table.assign(origin_name=table["origin"].map(names), destination_name=table["destination"].map(names))
    table["passengers"] *= scenario.settings.demand.scale
    return table.sort_values("passengers", ascending=False, kind="stable", ignore_index=True)


def _direct(service: Service, own_stops: Bools) -> Bools:
    """[zone, zone] by one of the period's trips, or by two for which riders stay seated."""
    direct = np.zeros((len(own_stops),) * 2, dtype=bool)
    calls = np.split(service.calls, np.flatnonzero(service.calls["ends"]) + 1)
    for own, next_trip in zip(calls, service.trips["next"], strict=False):
        onward = np.zeros(len(own_stops), dtype=bool)
        for call in [*own, *(calls[next_trip] if next_trip != NO_TRIP else ())][::-1] if own["in_period"][0] else ():
            zones = own_stops[:, call["stop"]]
            direct[zones & call["pickup"]] |= onward
            onward |= zones & call["drop_off"]
    return direct
