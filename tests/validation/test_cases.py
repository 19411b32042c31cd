"""Small feeds that each hold one thing which changes a journey, and a scenario with a full express."""

import csv
from pathlib import Path

import pytest

import tndp_abm as tndp
from tests.router.costs import cost_in_the_best_minute
from tests.router.feed import Feed, seconds
from tests.router.search import AS_THE_ROUTER, Router

CASES = Path(__file__).parents[1] / "cases"
DATE = "2026-03-11"
SETTINGS = {
    "walking": {"access_m": 0, "boarding_m": 30, "alighting_m": 30, "speed_m_s": 1.4},
    "costs": {"travel_per_hour": 21, "early_per_hour": 12, "late_per_hour": 45, "transfer_penalty": 1.5},
    "costs.tolerance_s": 300,
    "time.interval_s": 60,
}
#: A passenger's mean cost, leaving in the best minute and arriving as early as the feed allows. No vehicle fills.
RIGHT_COSTS = {
    "express-and-local": 5.55,  # a quick bus every 90 minutes, and a slower one every 5
    "slow-local": 12.20,  # the frequent bus takes 23 minutes longer than the rare one
    "many-rare-ways": 9.50,  # six quick ways that run once, and a frequent one
    "route-per-trip": 6.22,
    "early-trips": 28.65,  # the trips that arrive in the window leave before it
    "uneven-peak": 7.88,
    "slower-in-the-peak": 12.86,
    "short-turns": 10.08,
    "pickup-on-some-trips": 6.08,
    "stay-seated": 9.05,
    "through-the-loop": 4.15,
    "timed-transfer": 10.55,
    "slow-change": 18.25,  # a minimum change time inside one stop
    "banned-change": 15.10,  # between two named routes
}


@pytest.mark.slow
@pytest.mark.parametrize(("case", "right"), RIGHT_COSTS.items())
def test_the_router_finds_the_right_cost(case, right):
    folder = CASES / "feeds" / case
    router = Router(Feed(folder / "feed", DATE))
    total = 0
    passengers = 0
    for row in csv.DictReader((folder / "demand.csv").read_text().splitlines()):
        each = cost_in_the_best_minute(router, row["origin"], row["destination"], seconds(row["desired_arrival"]))
        total += each * int(row["passengers"])
        passengers += int(row["passengers"])
    assert total / passengers == pytest.approx(right, abs=0.0051)


@pytest.mark.parametrize(("case", "right"), RIGHT_COSTS.items())
def test_passengers_pay_the_right_cost(case, right):
    folder = CASES / "feeds" / case
    city = tndp.import_gtfs(folder / "feed", date=DATE, demand=folder / "demand.csv").with_settings(AS_THE_ROUTER)
    result = tndp.assign(city, settings=SETTINGS, learner="equilibrium", engine="compiled")
    assert result.user_cost / city.demand["passengers"].sum() == pytest.approx(right, rel=0.05)


def test_a_full_express_does_not_hide_the_local():
    any_line, chosen_line = (
        tndp.assign(
            CASES / "full-express", settings={"network.boarding": rule}, learner="equilibrium", engine="compiled"
        )
        for rule in ("any-line", "chosen-line")
    )
    assert chosen_line.user_cost == pytest.approx(1330, rel=0.02)
    assert any_line.user_cost <= chosen_line.user_cost
