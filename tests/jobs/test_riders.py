"""Riders, revenue and the parts of the cost, as results and comparisons give them."""

import math

import pytest

import tndp_abm as tndp
from tndp_abm.execution.inputs import scenario_inputs
from tndp_abm.results.words import board
from tndp_abm.results.words.riders import COST_PARTS

RED = tndp.Line("red", stops=["A", "B"], minutes=[10], headway=10, capacity=999)
BLUE = tndp.Line("blue", stops=["B", "C"], minutes=[10], headway=10, capacity=999)
FLYER = tndp.Line("flyer", stops=["A", "C"], minutes=[15], headway=10, capacity=999)


def town(*lines, **settings):
    usual = {"demand.elasticity": 1, "modes.bus.fare": 0.5, "costs.transfer_penalty": 0.25}
    usual |= {"learning.learner": "equilibrium", "learning.engine": "compiled"}
    return tndp.Scenario.from_lines(lines or [RED, BLUE], {("A", "B"): 100, ("A", "C"): 200}, settings=usual | settings)


def test_a_result_counts_riders_and_fares_by_route_and_its_table_adds_up():
    today = tndp.assign(town())
    assert (today.riders, today.revenue) == (300, 250)
    assert today.table("routes").values.tolist() == [["Line blue", 200, 0, 100], ["Line red", 300, 0, 150]]

    changed = tndp.assign(town().with_frequencies({"red": 30, "blue": 0}))
    people = changed.passengers
    counts = changed.facts.passengers
    assert counts.stayed_away == (people["status"] == "stayed away").sum() == 200
    assert changed.riders - 100 == counts.new == people["new"].sum() > 0
    assert people["cost"].sum() == pytest.approx(changed.user_cost)
    assert (people["cost"][people["new"]] < 1).all() and people["cost"][people["new"]].mean() < 0
    assert changed.warnings == []
    assert "200 have no path" in changed._repr_html_()


def test_a_changed_result_remembers_today_and_can_be_replaced(tmp_path):
    result = tndp.assign(town(), headways=30)
    for _ in range(2):
        folder = result.save(tmp_path / "rare")
    assert tndp.assign(folder).riders == tndp.load_result(folder).riders == result.riders < 300


def test_the_parts_of_the_cost_add_up_and_a_new_lines_riders_are_traced():
    found = tndp.compare(town(), {"flyer": town(RED, BLUE, FLYER), "rare": town().with_frequencies(2)}, seeds=2)
    change = found.differences.set_index(["scenario", "figure"])["change"]
    for name, proposal in found.proposals.items():
        assert change[name][list(COST_PARTS)].sum() == pytest.approx(change[name, "user_cost"], abs=1e-3)
        assert change[name, "other_cost"] == 0
        assert change[name, "riders"] == change[name, "new"] - change[name, "stayed_away"] != 0
        assert sum(route.revenue.change for route in proposal.difference.routes) == change[name, "fares"]
    assert change["flyer", "transfer_cost"] == pytest.approx(-200 * 0.25)
    assert "for arriving early or late" in " ".join(board.notes(found.proposals["rare"]))

    new = round(change["flyer", "new"])
    words = " ".join(board.notes(found.proposals["flyer"]))
    assert f"{new} new to transit, and 200 who go by other routes" in words
    assert "Today's riders leave Line blue (200), Line red (200)" in words


def test_an_overloaded_town_names_its_full_line_and_says_how_many_are_turned_away():
    small = tndp.Line("blue", stops=["B", "C"], minutes=[10], headway=30, capacity=40)
    result = tndp.assign(town(RED, small, **{"demand.scale": 3}))
    cautions = result.facts.cautions
    assert cautions.full_lines == ["Line blue"]
    assert cautions.turned_away == result.facts.passengers.stayed_away > 100
    assert f"Overloaded: {cautions.turned_away} of 900 passengers are turned away" in " ".join(result.warnings)


def test_no_saving_is_quoted_against_a_today_that_has_not_settled():
    small = tndp.Line("red", stops=["A", "B"], minutes=[10], headway=10, capacity=30)
    crowded = town(small, BLUE, **{"demand.elasticity": 0})
    (hasty,), (settled,) = (tndp.compare(crowded, headways=2, seeds=2, days=n).proposals.values() for n in (1, 300))
    assert "no saving is quoted" in " ".join(board.verdict(hasty))
    assert "passengers save" in " ".join(board.verdict(settled))


def test_more_days_are_advised_only_if_the_run_used_all_that_it_had():
    small = tndp.Line("red", stops=["A", "B"], minutes=[10], headway=10, capacity=2)
    settings = {"equilibrium.tolerance": 1e-9, "learning.learner": "equilibrium", "learning.engine": "compiled"}
    few = tndp.Scenario.from_lines([small], {("A", "B"): 9}, settings=settings)
    stalled, cut_short = tndp.assign(few), tndp.assign(few, days=2)
    assert stalled.facts.days < few.settings.equilibrium.days and not stalled.facts.converged
    assert "Raise" not in " ".join(stalled.warnings)
    assert "Raise equilibrium.days" in " ".join(cut_short.warnings)


def test_saved_work_is_not_reused_for_another_today():
    rare = town().with_frequencies(2)
    assert scenario_inputs(rare) != scenario_inputs(rare.with_today())
    assert scenario_inputs(rare) == scenario_inputs(town().with_frequencies(3).with_frequencies(2))


def test_nor_where_a_search_must_leave_other_lines_alone():
    assert scenario_inputs(town(**{"source.unseen_lines": ["red"]})) != scenario_inputs(town())
    assert scenario_inputs(town(**{"source.author": "me"})) == scenario_inputs(town())


def test_a_sweep_of_fares_gives_riders_by_the_curve():
    shuttle = tndp.Scenario.from_lines(
        [RED], {("A", "B"): 1000}, departure="07:00", departure_until="09:00", settings={"demand.elasticity": 1}
    )
    options = {"workers": 1, "days": 2, "engine": "compiled", "settings": {"time.interval_s": 600}}
    runs = tndp.sweep(shuttle, grid={"modes.bus.fare": [0, 1]}, **options).runs
    assert runs["riders"].tolist() == pytest.approx([1000, 1000 * math.exp(-1 / (7 * 15 / 60))], abs=2)
    with pytest.raises(tndp.InputError, match="reserve cost"):
        tndp.sweep(shuttle, grid={"costs.unserved": [10, 20]}, **options)
