"""The paper's figures, at the tolerances that the project promises."""

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.core.units import parse_clock
from tndp_abm.validation import paper
from tndp_abm.validation.paper_tables import paper_table

QUICK = {"engine": "compiled", "workers": 1}


@pytest.fixture(scope="module")
def tables():
    return paper.Reproduction(
        paper.table2(2, **QUICK), paper.table3(2, "compiled"), paper.table4(2, **QUICK), paper.searches(1, **QUICK)
    )


def test_the_twenty_paths_and_their_times():
    ours, expected = tndp.Study("sioux-falls", engine="compiled").paths.table(), paper_table("path_times")
    keys = ["origin", "destination", "rank", "path"]
    assert len(expected) == 20
    assert ours[keys].values.tolist() == expected[keys].values.tolist()
    np.testing.assert_allclose(ours["time_s"], expected["rebuilt_s"], atol=0.1, rtol=0)


def test_the_cost_function_gives_the_unused_cells_of_table_3():
    cells = paper_table("table3").query("passengers == 0").merge(paper_table("path_times"))
    costs = tndp.load_scenario("sioux-falls").settings.costs
    arrival_s = cells["interval_start"].map(parse_clock) + 150 + cells["paper_s"]
    journeys = tndp.Journeys(arrival_s, costs.desired_arrival, ride_s=cells["paper_s"])
    assert len(cells) == 135
    np.testing.assert_allclose(tndp.generalised_cost(journeys, tndp.Rates.of(costs)), cells["cost"], atol=0.006, rtol=0)


@pytest.mark.parametrize(("frequency", "tolerance"), [(30, 0.02), (6, 0.20)])
def test_table_2_without_path_growth(tables, frequency, tolerance):
    cases = tables.table2.query("frequency == @frequency and not grow_paths")
    expected = paper_table("table2").query("frequency == @frequency")
    assert cases["learner"].tolist() == ["ce", "msa"] * 3
    np.testing.assert_allclose(cases["ours"], expected["total_user_cost"], rtol=tolerance)


def test_table_2_is_the_mean_of_plain_assignments(tables):
    settings = {"demand.scale": 2.5, "modes.tram.capacity": 250, "modes.metro.capacity": 300}
    costs = [
        tndp.assign("sioux-falls", frequencies=6, settings=settings, learner="msa", seed=s, engine="compiled").user_cost
        for s in (1, 2)
    ]
    (row,) = tables.table2.query("frequency == 6 and passengers == 4000 and grow_paths").to_dict("records")
    assert (row["ours"], row["sd"]) == pytest.approx((np.mean(costs), np.std(costs, ddof=1)))
    assert row["ratio"] == pytest.approx(np.mean(costs) / 80_066)


def test_table_3_has_every_cell_and_nearly_every_passenger(tables):
    cells = tables.table3
    assert cells["ours"].count() == 170
    assert cells["our_passengers"].sum() == pytest.approx(8_000, abs=10)
    (same_runs,) = tables.table2.query("frequency == 30 and passengers == 8000 and learner == 'ce'")["ours"]
    assert (cells["ours"] * cells["our_passengers"]).sum() == pytest.approx(same_runs, rel=0.01)


def test_table_4_at_each_vector(tables):
    both = paper_table("table4").merge(tables.table4)
    assert len(both) == 15
    np.testing.assert_allclose(both["ours"], both["total_cost"], rtol=0.08)


def test_the_search_does_as_well_as_the_papers(tables):
    assert tndp.optimize("sioux-falls", engine="compiled").total_cost < 19_925
    crowded = tables.searches.query("passengers == 8000").iloc[0]  # this is `optimize` with demand.scale = 5 and seed 1
    assert crowded["ours"] == pytest.approx(83_618, rel=0.04)


def test_the_command_prints_and_saves_the_tables(cli, tables, monkeypatch):
    monkeypatch.setattr(paper, "reproduce", lambda **options: tables)
    done = cli("reproduce", "--engine", "compiled", "--seeds", 2, "--out", "tables")
    assert done.code == 0
    for text in ("335,274", f"{tables.table2['ours'].iloc[-1]:,.0f}", "From 2 to 20", "83,618", "not fitted"):
        assert text in " ".join(done.out.split())
    np.testing.assert_allclose(pd.read_csv("tables/table4.csv")["ours"], tables.table4["ours"])
    assert cli("reproduce", "--out", "tables").code == 2


@pytest.mark.parametrize("option", [("--seeds", 0), ("--engine", "fast"), ("--workers", 0)])
def test_bad_options_are_refused(cli, option):
    assert cli("reproduce", *option).code == 2
