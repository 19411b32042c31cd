"""A redrawn network as people read it: a sentence for each change, and the tables that go with them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.results.facts import Difference
from tndp_abm.results.names import line_names, place_names, stop_titles
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words.changes import ChangeWords
from tndp_abm.results.words.numbers import count, joined
from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.lines import Line, Plan
from tndp_abm.routes.city.moves import parted
from tndp_abm.scenario.demand_times import desired_times_s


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
    if any(change["way"] == "joined" for change in design["changes"]):
        sentences.append("Where two lines join, vehicles run on from one to the other, and riders stay seated.")
    if design["steered_by_another_draw"]:
        sentences.append(
            "The search steered by another, larger draw of the made-up demand than the one that the plan is judged on."
        )
    return sentences


class Wording:
    def __init__(self, city: City) -> None:
        self._city = city
        scenario = city.network.scenario
        self._names = list(line_names(scenario).values())
        numbers = scenario.lines.get("gtfs_route_short_name", [""] * len(self._names))
        self.numbers = [number or name for number, name in zip(numbers, self._names, strict=True)]  #: short names
        self._stops = list(stop_titles(scenario).values())

    def changes(self, plan: Plan) -> list[ChangeWords]:
        """One for each of today's lines that changes."""
        city = self._city
        parts: dict[int, list[str]] = {line: [] for line in city.changed_lines(plan)}
        ways = dict.fromkeys(parts, "withdrawn")
        for line in sorted(line for line in plan if not line.as_today):
            halves = parted(city, line)
            for part, other in zip(halves, halves[::-1], strict=True):
                (parent,) = part.parents
                course = list(self._course(part))
                ways[parent] = "split" if parts[parent] else "rerouted" if course else "retimed"
                if other is not part:
                    terminus = self._stops[city.links.end[line.ways[0].legs[0][-1]]]
                    course.insert(0, f"joins {self.numbers[other.parents[0]]} at {terminus}")
                    ways[parent] = "joined"
                parts[parent].append("; ".join([*course, self._times(part, with_starts=not course)]))
        trips = [city.service(each).trips for each in (tuple(city.today.values()), plan)]
        before, after = (
            np.bincount(each["line"], city.is_in_period(each["departure_s"]), len(self._names)) for each in trips
        )
        return [
            ChangeWords(
                line=city.network.line_ids[line],
                name=self._names[line],
                way=ways[line],
                text=". Another part ".join(parts[line]) or "no longer runs in the period",
                amount=f"{before[line]:.0f} → {after[line]:.0f} trips",
            )
            for line in parts
        ]

    def _course(self, line: Line) -> Iterator[str]:
        links = self._city.links
        new, old = ([links.stops(way.links) for way in each.ways] for each in (line, self._city.today[line.parents[0]]))
        if sorted(new) == sorted(old):
            return
        new_ends, old_ends = ({own[end] for own in ways for end in (0, -1)} for ways in (new, old))
        is_moved = not all(any(self._city.is_one_terminus(end, other) for other in old_ends) for end in new_ends)
        if is_moved:
            yield f"runs between {self._stops[new[0][0]]} and {self._stops[new[0][-1]]}"
        for words, ours, theirs in (("gains {}", new, old), ("leaves out {}", old, new)):
            others = {stop for own in theirs for stop in own}
            stops = list(dict.fromkeys(stop for own in ours for stop in own if stop not in others))
            if stops:
                name = self._stops[stops[len(stops) // 2]]
                yield words.format(f"{count(len(stops), 'stop')}, such as {name}" if stops[1:] else name)
        if not is_moved and {*np.concatenate(new)} == {*np.concatenate(old)}:
            yield "calls at its stops in another order"

    def _times(self, line: Line, *, with_starts: bool) -> str:
        every = ["/".join(f"{each / 60:g}" if each else "-" for each in way.headways_s) for way in line.ways]
        starts = []
        for way in line.ways:
            (leg,) = self._city.legs(way)
            stop = self._stops[self._city.links.start[way.links[0]]]
            starts += [f"{stop} at {format_clock(time_s)}" for time_s in leg.leave_s[leg.runs, 0][:1]]
        minutes = every[0] if len({*every}) == 1 else f"{every[0]} and {every[1]}"
        if starts and not with_starts:
            return f"every {minutes} minutes"
        return f"leaves {joined(starts)}, then every {minutes} minutes" if starts else "has no trip in the period"

    def links_table(self, plan: Plan) -> pd.DataFrame:
        """The links of the lines that change, before and after."""
        city, rows = self._city, []
        before = [city.today[line] for line in city.changed_lines(plan)]
        after = [part for line in sorted(plan) if not line.as_today for part in parted(city, line)]
        for when, lines in (("before", before), ("after", after)):
            for line in lines:
                links = (link for way in line.ways for link in pairwise(city.links.stops(way.links)))
                ids = city.network.stop_ids
                rows += [(when, self.numbers[line.parents[0]], ids[start], ids[end]) for start, end in links]
        return pd.DataFrame(rows, columns=["when", "route", "from_stop", "to_stop"]).drop_duplicates(ignore_index=True)


def new_transfers_table(city: City, plan: Plan) -> pd.DataFrame:
    """The period's passengers who have a direct ride between their own stops today, and would have none."""
    network, scenario = city.network, city.network.scenario
    own_stops = np.eye(len(network.stop_ids), dtype=bool)
    if not scenario.zones.empty:
        links = scenario.zone_links
        own_stops = np.zeros((len(network.zone_ids), len(network.stop_ids)), dtype=bool)
        own_stops[network.zone_numbers(links["zone_id"]), pd.Index(network.stop_ids).get_indexer(links["stop_id"])] = (
            True
        )
    demand = scenario.demand
    from_s, until_s = desired_times_s(demand, scenario.settings)
    demand = demand[(until_s >= city.edges_s[0]) & (from_s < city.edges_s[-1] + HOUR_S)]
    pairs = network.zone_numbers(demand["origin"]), network.zone_numbers(demand["destination"])
    before, after = (_direct(city.service(each).calls, own_stops)[pairs] for each in (tuple(city.today.values()), plan))
    table = demand[before & ~after].groupby(["origin", "destination"], as_index=False)["passengers"].sum()
    names = place_names(scenario)
    table = table.assign(origin_name=table["origin"].map(names), destination_name=table["destination"].map(names))
    table["passengers"] *= scenario.settings.demand.scale
    return table.sort_values("passengers", ascending=False, kind="stable", ignore_index=True)


def _direct(calls: Records, own_stops: Bools) -> Bools:
    """[zone, zone]"""
    direct = np.zeros((len(own_stops),) * 2, dtype=bool)
    calls = calls[calls["in_period"]]
    for vehicle in np.split(calls, np.flatnonzero(calls["ends"]) + 1):
        onward = np.zeros(len(own_stops), dtype=bool)
        for call in vehicle[::-1]:
            zones = own_stops[:, call["stop"]]
            direct[zones & call["pickup"]] |= onward
            onward |= zones & call["drop_off"]
    return direct
