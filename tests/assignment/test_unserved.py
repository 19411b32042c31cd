"""Nobody vanishes for free."""

import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, run_day, scenario


def test_those_with_no_path_pay_unless_they_go_nowhere():
    city = scenario({"1": "AB"}, {"AB": 4, "BA": 3, "AA": 2})
    cheap, charged = (
        tndp.assign(city, settings={"costs.unserved": cost}, days=1, engine="compiled") for cost in (10, 50)
    )
    assert charged.user_cost - cheap.user_cost == pytest.approx(3 * 40)
    assert charged.passengers.query("status == 'unserved'")["cost"].tolist() == [0, 0, 50, 50, 50]
    assert charged.passengers["cost"].sum() == pytest.approx(charged.user_cost)


def test_a_pair_whose_trips_have_all_left_is_unserved_and_not_stranded():
    city = listed_scenario({"1": ("AB", [30, 40]), "2": ("BC", [10, 20])}, {"AB": 1, "AC": 5}, {"costs.unserved": 80})
    result = tndp.assign(city, learner="equilibrium", engine="compiled")
    assert result.summary["passengers"] == {
        "total": 6,
        "arrived": 1,
        "stranded": 0,
        "unserved": 5,
        "stayed_away": 0,
        "new": 0,
    }
    assert "no listed trips lead there" in result.passengers["reason"].iloc[-1]


@pytest.mark.parametrize(("unserved", "paid"), [(100, 7 * 25 + 15 * (24 - 5 / 60)), (2000, 2000)])
def test_the_stranded_pay_at_least_as_much(unserved, paid):
    """She leaves at 08:00, after the day's only bus, and service ends at 09:00 tomorrow."""
    city = scenario({"1": {"stops": "AB", "frequency": 0.01}}, {"AB": 1}, {"costs.unserved": unserved})
    day = run_day(city, [3600], "compiled")
    assert day.passenger_costs == pytest.approx([paid])
    assert day.probe_costs[0, 12] == pytest.approx(paid, abs=7 * 2.5 / 60 + 1e-9)  # probes leave 2.5 minutes later
