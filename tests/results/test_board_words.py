"""What changes, in a planner's words."""

import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario
from tndp_abm.results.line_changes import line_changes, matching_lines, services_of
from tndp_abm.results.names import line_names
from tndp_abm.results.words.assumed import assumptions
from tndp_abm.results.words.changes import from_to
from tndp_abm.service.frequencies import plan_at


def line(*minutes, stops="AB"):
    runs = [[minute + 5 * i for i in range(len(stops))] for minute in minutes]
    return listed_scenario({"1": (stops, *runs)}, {"AB": 5})


def changes(before, after):
    networks = [tndp.Network(before), tndp.Network(after)]
    return line_changes(*(services_of(each, plan_at(each)) for each in networks), matching_lines(before, after))


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (range(0, 120, 15), range(0, 120, 10), "from every 15 minutes to every 10"),
        ([0, 20, 60, 90], range(0, 120, 20), "from about every 30 minutes to every 20"),
        ([0, 14.7, 29.4], [0, 7.5, 15, 22.5], "from about every 15 minutes to every 7.5"),
        ([30], [0, 60], "from one trip to every 60 minutes"),
        ([-30, 0, 60, 130], [-30, 130], "withdrawn; today every 60 minutes"),
    ],
)
def test_headways_are_read_from_the_departures_in_the_period(before, after, words):
    assert [from_to(change) for change in changes(line(*before), line(*after))] == [words]


def test_a_line_that_runs_as_often_is_named_only_if_something_else_differs():
    today = line(0, 60, stops="ACB")
    assert changes(today, line(0, 60, 150, stops="ACB")) == []
    assert changes(today, line(3, 63, stops="ACB"))[0].details == ["leaves 3 min later"]
    assert changes(today, line(0, 60))[0].details == ["a trip takes 5 min less", "no longer calls at C"]


def test_uneven_new_gaps_are_spelt_out():
    assert changes(line(0, 60), line(0, 10, 40, 60))[0].details == ["gaps of 10 to 30 minutes"]
    assert changes(line(0, 60), line(0, 19, 40, 60))[0].details == []


def test_a_large_rate_is_written_without_an_exponent():
    town = scenario({"1": "AB"}, {"AB": 5}, {"costs.unserved": 2_500_000, "modes.bus.cost_per_hour": 1_200_000.5})
    text = " ".join(assumptions(town))
    assert "costs 2,500,000" in text
    assert "e+" not in text


def test_public_names_tell_a_routes_lines_apart():
    red = {"gtfs_route_short_name": "7", "gtfs_route_long_name": "Harbour"}
    lines = {
        "r": {"stops": "ABC", **red},
        "r-2": {"stops": "AB", **red},
        "x": {"stops": "AC", "name": "Flyer"},
        "y": "BC",
    }
    names = line_names(scenario(lines, {"AB": 5}))
    assert list(names.values()) == ["7 Harbour", "7 Harbour (A – B)", "Flyer", "Line y"]  # noqa: RUF001


@pytest.mark.parametrize("number", [0, 1])
def test_the_answers_at_other_costs_are_those_of_a_search_at_those_costs(number):
    def best(cost):
        town = scenario({"1": {"stops": "AB", "capacity": 900, "operating_cost": cost}}, {"AB": 900})
        return tndp.optimize(
            town, settings={"search.fresh_seeds": 2}, days=1, engine="compiled", method=every_frequency
        )

    def every_frequency(total_cost, space):
        return min(([frequency] for frequency in range(1, 21)), key=total_cost)

    answer = best(60).facts.search.difference.other_answers[number]
    assert [change.after.frequency for change in answer.lines] == [best(60 * answer.factor).frequencies["1"]]
