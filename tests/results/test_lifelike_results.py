"""Crowding, lateness and disruptions in a result. Each figure is worked out again from the saved tables."""

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.builders import random_listed_scenario, random_scenario, scenario
from tndp_abm.results import words


def line(settings=None, **demand):
    return scenario({"1": "ABCD"}, demand or {"AD": 150, "BC": 60}, {"learning.engine": "compiled", **(settings or {})})


def saved(result, folder):
    return tndp.load_result(result.save(folder / "result"))


def test_a_usual_day_has_no_further_table_column_or_count():
    for engine in ("agents", "compiled"):
        result = tndp.assign(line(), days=1, engine=engine)
        assert result.table_names == ["days", "passengers", "legs", "loads", "choices", "routes"]
        assert (result.passengers.columns[-1], result.loads.columns[-1]) == ("reason", "left_behind")
        assert list(result.summary["passengers"]) == ["total", "arrived", "stranded", "unserved", "stayed_away", "new"]


@pytest.mark.parametrize("make", [random_scenario, random_listed_scenario])
def test_no_stock_passenger_counts_as_straying_even_if_stranded_or_seated(make):
    for seed in range(5):
        assert "path_taken" not in tndp.assign(make(seed), days=1, engine="compiled").passengers


def test_waiting_standing_and_regularity_follow_from_the_tables(tmp_path):
    result = saved(tndp.assign(line({"modes.bus.boarding_s": 6, "costs.crowding_weight": 2}), days=2), tmp_path)
    people, loads, felt = result.passengers, result.loads, result.summary["experience"]
    assert felt["wait_s"] == pytest.approx(people["wait_s"].mean())
    assert felt["journey_95_s"] == pytest.approx((people["arrival_s"] - people["departure_s"]).quantile(0.95))

    on_link_s = loads.groupby("trip")["arrive_s"].shift(-1) - loads["leave_s"]
    at_stop_s = loads["leave_s"] - loads["arrive_s"]
    standing = (loads["on_board"] - 20).clip(lower=0)
    staying_on = (loads["on_board"] - loads["boarded"]) / loads["on_board"]  # those who board wait until it leaves
    standing_s = (standing * on_link_s).sum() + (standing * staying_on * at_stop_s).sum()
    assert standing_s > 0
    assert [felt["standing_s"], people["standing_s"].mean()] == pytest.approx([standing_s / 210] * 2, rel=1e-4)

    at_b = loads.query("stop_id == 'B' and 7 * 3600 <= planned_leave_s <= 9 * 3600")
    headway_s = np.diff(np.sort(at_b["leave_s"]))
    row = result.table("regularity").set_index("stop_id").loc["B"]
    assert row["headway_cv"] == pytest.approx(headway_s.std() / headway_s.mean(), abs=1e-5)
    assert row["excess_wait_s"] == pytest.approx((headway_s**2).sum() / (2 * headway_s.sum()) - 300, abs=1e-3)


def test_random_days_give_a_mean_and_its_spread_and_the_report_says_so(tmp_path):
    result = tndp.assign(line({"modes.bus.run_time_cv": 0.4, "learning.random_days": 4}), days=2)
    costs = pd.Series([day.user_cost for day in result.day.samples])
    spread = {"days": 4, "deviation": costs.std(), "least": costs.min(), "most": costs.max()}
    assert result.summary["random_days"] == pytest.approx(spread | {"gap_error": result.day.excess.error})
    assert result.user_cost == pytest.approx(costs.mean())
    assert result.passengers["cost"].sum() == pytest.approx(costs[0])
    assert "means over 4 days" in words.findings(saved(result, tmp_path))[0]


def test_the_gap_in_money_is_what_the_choices_table_shows():
    result = tndp.assign(line(AD=300), days=1)
    choices = result.choices
    excess = (choices["probe_cost"] - choices["probe_cost"].min()) @ choices["passengers"] / 300
    assert result.summary["gap_per_passenger"] == pytest.approx(excess, rel=0.05)


def disrupted(days, **event):
    return line({"disruptions": [{"days": days, "start": "08:00", "end": "08:25", **event}]})


def test_a_shut_stop_is_skipped_and_its_riders_are_carried_past(tmp_path):
    result = saved(tndp.assign(disrupted([1], stop="C"), days=1), tmp_path)
    skipped = result.loads.query("status == 'skipped'")
    assert skipped[["stop_id", "arrive_s"]].to_numpy().tolist() == [["C", 8 * 3600 + 600 * n] for n in range(3)]
    assert set(result.passengers.query("origin == 'B'")["path_taken"]) == {"1:B>C", "1:B>D"}
    assert set(result.passengers["path"]) == {"1:B>C", "1:A>D"}
    assert [warning.split(":")[0] for warning in result.warnings if "gap" in warning] == ["Disrupted"]


def test_a_disruption_that_is_not_in_the_figures_is_named():
    warnings = " ".join(tndp.assign(disrupted([1, 5], line="1"), days=2).warnings)
    assert "The days table shows what day 1 cost" in warnings
    assert "No disruption happened on day 5" in warnings


@pytest.mark.slow
def test_cancelled_calls_are_marked_and_drawn(tmp_path):
    result = tndp.assign(disrupted([1], line="1"), days=1)
    cancelled = result.loads.query("status == 'cancelled'")
    assert len(cancelled) == 3 * 4
    assert cancelled["leave_s"].isna().all()
    page = tndp.write_report(result, tmp_path / "report.html").read_text()
    assert "Skipped or cancelled" in page
    assert "On day 1, Line 1 is cancelled from 08:00 to 08:25." in page


class Quitter(tndp.Passenger):
    def ride(self, leg):
        if self.number < 30:
            self.give_up()
        else:
            yield from super().ride(leg)


def test_those_who_give_up_are_counted_apart_in_a_sample_too(tmp_path):
    result = saved(
        tndp.assign(line({"demand.sample": 0.5}), days=1, engine="agents", passenger_class=Quitter), tmp_path
    )
    counts = {fate: number for fate, number in result.summary["passengers"].items() if number}
    assert counts == {"total": 210, "arrived": 150, "gave_up": 60}
    gave_up = result.passengers.query("status == 'gave up'")
    assert gave_up["arrival_s"].isna().all()
    assert set(gave_up["path_taken"]) == {""}
    assert result.loads["arrive_s"].max() < 11 * 3600
    assert any(warning.startswith("Gave up: 60 of 210") for warning in result.warnings)
