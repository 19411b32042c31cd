"""Limits on hours, money and vehicles, where trips are listed."""

import pytest

import tndp_abm as tndp
from tests.service import rules
from tests.service.towns import every, town
from tndp_abm.scenario.limits import with_limits
from tndp_abm.service.frequencies import plan_at

EFFORT = {"days": 2, "runs_per_line": 5, "replications": 2, "fresh_seeds": 2, "step": 2, "shift_s": 0}
every_search = pytest.mark.parametrize(
    "method", ["hooke-jeeves", *(pytest.param(name, marks=pytest.mark.slow) for name in ("robust", "guided"))]
)


@pytest.fixture(scope="module")
def two_lines():
    """Each has 8 trips of 7 minutes with the layover, and one bus. Only line 1 has riders, more than it can carry."""
    lines = {"1": {"AB": every(15), "BA": every(15, 7)}, "2": {"DE": every(15), "ED": every(15, 7)}}
    return town(lines, {"search": EFFORT, "modes.bus.empty_speed_m_s": 0}, demand={"AB": 200})


def trips_by_line(result):
    scenario = result.chosen_scenario
    network = tndp.Network(scenario)
    trips, _ = rules.trips_of(network, plan_at(network, span_ms=(0, 10**9)))
    today = rules.Today(result.scenario)
    assert list(rules.breaches(today, trips, {trip.line for trip in trips if trip.name is None})) == []
    return [sum(trip.line == line and today.in_period(trip) for trip in trips) for line in "12"]


def test_shares_of_today(two_lines):
    limits = tndp.SearchSpace.of(with_limits(two_lines, "Today", " 50 %", "199%")).limits
    assert {limit.unit: limit.most for limit in limits} == pytest.approx(
        {"vehicles": 3, "in operating cost": 56, "vehicle hours": 16 * 7 / 60}
    )


@every_search
def test_todays_hours_go_where_the_passengers_are(two_lines, method):
    result = tndp.optimize(two_lines, service_hours="today", method=method, workers=1)
    busy, empty = trips_by_line(result)
    assert busy > 8 and busy + empty <= 16
    tried = result.evaluations
    assert tried["operating_cost"].tolist() == pytest.approx((14 * (tried["f_1"] + tried["f_2"])).tolist())
    assert (tried["f_1"] + tried["f_2"] <= 8)[tried["allowed"]].all()
    assert {*tried["f_1"], *tried["f_2"]} <= {1, 2, 3, 4, 5, 6, 10, 12}


@every_search
@pytest.mark.slow
def test_the_frontier_keeps_to_the_fleet_and_the_headways(two_lines, method):
    limited = with_limits(two_lines, fleet="150%")
    result = tndp.frontier(limited, budgets=[70, 500], method=method, workers=1)
    least, most = result.table("frontier").itertuples()
    assert least.operating_cost <= 70
    assert most.user_cost <= least.user_cost
    assert most.f_1 in (4, 5)  # every 10 minutes it would need a third bus, and line 2 has that


@every_search
def test_a_line_that_nobody_rides_is_left_alone_if_its_hours_are_not_needed(two_lines, method):
    result = tndp.optimize(two_lines, budget="400%", method=method, workers=1)
    assert result.frequencies["2"] == 4
    assert any("The plan uses only" in warning for warning in result.warnings)


def test_a_tie_puts_a_line_back(two_lines):
    space = tndp.SearchSpace.of(two_lines)

    def total_cost(frequencies):  # line 2 matters only until line 1 has changed
        return {(4, 4): 2, (4, 6): 1}.get(tuple(frequencies), 0 if frequencies[0] == 5 else 3)

    assert tndp.hooke_jeeves(total_cost, space).tolist() == [5, 4]


def test_the_flags(two_lines, cli):
    two_lines.save("town")
    flags = ["--service-hours", "90%", "--fleet", "today", "--fleet", "bus=5", "--set", "search.objective=total"]
    assert cli("optimize", "town", *flags, "--out", "cut", "--workers", 1, "--no-report").code == 0
    result = tndp.load_result("cut")
    assert sum(trips_by_line(result)) <= 14
    assert [limit["most"] for limit in result.summary["limits"]] == pytest.approx([5, 0.9 * 16 * 7 / 60])
    assert result.scenario.settings.search.objective == "total"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", "-10%"], '"90%" cuts a tenth'),
        (["--budget", "+10%"], '"110%" adds one'),
        (["--budget", "lots"], "'lots' will not do"),
        (["--service-hours", "nan"], "will not do"),
        (["--service-hours", "0.9"], "no design can keep to 0.9 vehicle hours"),
        (["--fleet", "30"], "of which mode? There are tram, metro"),
        (["--fleet", "trams=30"], "no line has that mode"),
        (["--fleet", "tram=2.5"], "a whole number of vehicles"),
        (["--fleet", "tram="], "will not do"),
        (["--set", "constraints.free=Z"], "there is no line 'Z'"),
    ],
)
def test_bad_limits(cli, flags, message):
    done = cli("optimize", "sioux-falls", *flags)
    assert done.code == 2 and message in " ".join(done.err.split())


@pytest.mark.slow
def test_warnings_about_a_search(two_lines):
    def warnings(scenario, design, **options):
        return " ".join(tndp.optimize(scenario, method=lambda *_: design, workers=1, **options).warnings)

    assert "no budget or hours limit it" in warnings(two_lines, [4, 4], settings={"search.objective": "passengers"})
