"""Passenger classes, and who gains and who loses."""

import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.design.seeds import fresh_seeds
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import extra_tables
from tndp_abm.results.words.gains import places_table

CLASSES = {
    "commuter": {"travel_per_hour": 12, "late_per_hour": 40},
    "=student": {"travel_per_hour": 3, "desired_arrival": "08:15", "tolerance_s": 600},
}


@pytest.fixture(scope="module")
def mixed(buses):
    rows = [
        ("north", "town", 260, "commuter"),
        ("park", "town", 120, "=student"),
        ("east", "town", 100, "=student"),
        ("east", "town", 50, ""),
        ("town", "town", 9, "commuter"),  # unserved
    ]
    demand = pd.DataFrame(rows, columns=["origin", "destination", "passengers", "class"])
    return buses.with_settings({"classes": CLASSES}).with_tables(demand=demand)


def move_service(total_cost, space):
    return [9, 1, 4]


def test_each_class_pays_its_own_rates_and_aims_at_its_own_time(mixed):
    people = tndp.assign(mixed, engine="compiled").passengers.query("status == 'arrived'")
    rates = {"commuter": (12, 40, 9, 300), "=student": (3, 15, 8.25, 600), "": (7, 15, 9, 300)}
    for name, (travel, late, hour, tolerance_s) in rates.items():
        own = people[people["class"] == name]
        delay_s = own["arrival_s"] - hour * 3600
        cost = travel * (own["arrival_s"] - own["departure_s"]) + late * (delay_s - tolerance_s).clip(lower=0)
        cost += 4 * (-delay_s - tolerance_s).clip(lower=0)
        assert len(own) and own["cost"].tolist() == pytest.approx((cost / 3600).tolist())
    arrival_s = people.groupby("class")["arrival_s"].median()
    assert arrival_s["=student"] < 8.5 * 3600 < arrival_s["commuter"]


@pytest.mark.parametrize("sample", [1, 0.5])
def test_gains_are_the_difference_between_assignments_on_fresh_seeds(mixed, sample, tmp_path):
    scenario = mixed.with_settings({"demand.sample": sample, "search.fresh_seeds": 2})
    result = tndp.load_result(tndp.optimize(scenario, method=move_service, engine="compiled").save(tmp_path / "r"))
    before, after = (
        pd.concat(
            tndp.assign(scenario, frequencies=f, days=3, engine="compiled", seed=seed).passengers
            for seed in fresh_seeds(1, 2)
        ).query("status != 'unserved'")
        for f in (scenario.frequencies, result.frequencies)
    )
    weight = result.summary["passenger_weight"] / 2
    operator_saves = result.summary["baseline"]["operating_cost"] - result.operating_cost
    for by in ("class", "origin"):
        table = result.table(f"gains_by_{by}").set_index(by)
        gain = (before.groupby(by)["cost"].sum() - after.groupby(by)["cost"].sum()) * weight
        assert table["gain"].to_dict() == pytest.approx(gain.to_dict())
        assert table["passengers"].to_dict() == pytest.approx((after.groupby(by).size() * weight).to_dict())
        assert table["gain"].sum() == pytest.approx(result.summary["fresh"]["saving"]["mean"] - operator_saves)


def test_the_overview_names_who_loses(mixed):
    result = tndp.optimize(mixed, method=move_service, engine="compiled")
    by_class = extra_tables(result)["Who gains and who loses, by class"]
    assert result.table("gains_by_origin")["gain"].sum() < 0  # so those who lose come first
    assert by_class["Class"].iloc[[0, -1]].tolist() == ["=student", "commuter"]
    assert places_table(Proposal.of(result))["From"].iloc[0] == "Stop east"
    assert extra_tables(tndp.assign(mixed, days=1, engine="compiled")) == {}
