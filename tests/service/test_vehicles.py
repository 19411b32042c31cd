"""The fleet, vehicle hours and money of listed lines."""

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.service import rules
from tests.service.towns import every, few_trips, town
from tndp_abm.service.blocks import blocks
from tndp_abm.service.cost import line_costs, operating_cost
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at

#: One bus can run both: it reaches B at 07:05, rests 2 minutes, and runs 2.6 km empty to C in 400 s.
TWO_TRIPS = {"1": {"AB": [0]}, "2": {"CDE": [14]}}


def vehicles(scenario):
    network = tndp.Network(scenario)
    return fleet(network, plan_at(network)).sum()


def cost(scenario, frequencies=None):
    network = tndp.Network(scenario)
    return operating_cost(network, plan_at(network, frequencies))


def test_the_fleet_equals_a_brute_force_count_and_lines_show_todays_cost_without_empty_runs():
    fleets, links = set(), 0
    for seed in range(16):
        scenario = few_trips(seed)
        network = tndp.Network(scenario)
        plan = plan_at(network)
        today = rules.Today(scenario)
        trips, seated = rules.trips_of(network, plan)
        assert fleet(network, plan).sum() == rules.fleet_by_brute_force(today, trips, seated), seed
        for whole_plan in (False, True):
            block = blocks(network, plan, whole_plan=whole_plan).block.tolist()
            assert list(rules.block_breaches(today, trips, seated, block)) == []
        shown = (scenario.lines["frequency"] * scenario.lines["operating_cost"]).sum()
        assert cost(scenario.with_settings({"modes.bus.empty_speed_m_s": 0})) == pytest.approx(shown, abs=0.05)
        fleets.add(fleet(network, plan).sum())
        links += len(seated)
    assert len(fleets) > 3 and links > 5


def test_a_trip_follows_only_after_the_layover_and_the_empty_run_in_one_mode_and_agency():
    assert vehicles(town(TWO_TRIPS)) == 1
    assert vehicles(town(TWO_TRIPS, {"modes.bus.layover_s": 140})) == 1
    assert vehicles(town(TWO_TRIPS, {"modes.bus.layover_s": 141})) == 2
    assert vehicles(town(TWO_TRIPS, metros="2")) == 2
    assert vehicles(town(TWO_TRIPS, metros="12")) == 2
    assert vehicles(town(TWO_TRIPS, agencies={"1": "north", "2": "south"})) == 2


def test_seated_links_are_fixed_before_the_matching():
    lines = {"1": {"AB": [0], "BA": [8]}, "2": {"BC": [30]}, "3": {"CB": [20]}}
    assert vehicles(town(lines, {"modes.bus.empty_speed_m_s": 0})) == 2
    lines["3"] = {"AB": [20]}
    assert vehicles(town(lines)) == 1
    assert vehicles(town(lines, seated=[("1AB0", "2BC30")])) == 2
    # A seated link needs no layover.
    assert vehicles(town({"1": {"AB": [0], "BA": [5]}}, seated=[("1AB0", "1BA5")])) == 1


def test_trips_that_set_out_before_the_period_need_a_vehicle_but_are_not_paid_for():
    edges = town({"1": {"AB": [-20, -2, 1, 60]}})
    assert vehicles(edges) == 2
    assert cost(edges) == pytest.approx(7)  # 5 minutes and a layover of 2, at 60 an hour


def test_hours_and_kilometres_by_hand():
    scenario = town(TWO_TRIPS, {"modes.bus.cost_per_km": 2})
    network = tndp.Network(scenario)
    costs = line_costs(network, plan_at(network))
    assert 3600 * costs.hours == pytest.approx([300 + 120, 400 + 600 + 120])
    assert costs.km == pytest.approx([1, 2.6 + 4])
    assert costs.money == pytest.approx([7 + 2, 1120 / 60 + 13.2])
    assert scenario.lines["operating_cost"].tolist() == [9, 20]  # without the empty run


def test_of_the_smallest_fleets_it_takes_the_one_that_runs_least_empty():
    scenario = town({"1": {"EA": [0]}, "2": {"ED": [0]}, "3": {"BE": [30]}, "4": {"CE": [30]}})
    network = tndp.Network(scenario)
    assert blocks(network, plan_at(network)).empty_m.sum() == pytest.approx(1.3 * (1000 + 1000))


def test_an_unchanged_plan_costs_exactly_todays_however_it_is_asked_for():
    scenario = town({"1": {"AB": every(9), "BA": every(14, 3)}, "2": {"CD": every(25)}}, {"time.period_end": "07:55"})
    network = tndp.Network(scenario)
    today = plan_at(network)
    for same in (scenario.frequencies, np.array(list(scenario.frequencies.values())) + 0.01):
        assert plan_at(network, same) == today
        assert cost(scenario, same) == cost(scenario)
    assert operating_cost(network, plan_at(network, shift_s=170)) == cost(scenario)


def test_a_rate_is_edited_in_one_place_and_a_lines_own_cost_wins(tmp_path):
    scenario = town(TWO_TRIPS)
    assert cost(scenario.with_settings({"modes.bus.cost_per_hour": 120})) == pytest.approx(2 * cost(scenario))
    lines = scenario.lines.copy()
    lines.loc[lines["line_id"] == "1", "operating_cost"] = 100
    folder = scenario.with_tables(lines=lines).save(tmp_path / "town")
    assert pd.read_csv(folder / "lines.csv")["operating_cost"].count() == 1
    dearer = tndp.load_scenario(folder, {"modes.bus.cost_per_hour": 120})
    assert dearer.lines["operating_cost"].tolist() == [100, 24]
    assert cost(dearer) == pytest.approx(100 + 1120 / 30)
