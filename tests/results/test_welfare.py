"""Fares and tolls only change hands."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.results.words import figures_table

RUN = {"days": 3, "engine": "compiled"}
FARE = {"modes.bus.fare": 2}


def peak_toll(journeys, rates, toll=1.5, fine=3):
    """The fine is no toll, so it counts as a real cost."""
    in_the_peak = journeys.arrival_s > journeys.desired_arrival_s - 600
    late = journeys.arrival_s > journeys.desired_arrival_s
    return tndp.generalised_cost(journeys, rates) + toll * in_the_peak + fine * late


def flat_toll(journeys, rates, toll=0):
    return tndp.generalised_cost(journeys, rates) + toll


def test_welfare_leaves_out_fares_and_tolls_but_no_other_charge():
    result = tndp.assign("one-line", settings={**FARE, "demand.sample": 0.5}, cost=peak_toll, **RUN)
    people = result.passengers
    tolled = (people["arrival_s"] > people["desired_arrival_s"] - 600).sum()
    late = (people["arrival_s"] > people["desired_arrival_s"]).sum()
    assert 0 < late < tolled < len(people)
    assert result.revenue == pytest.approx(400 * 2 + 2 * 1.5 * tolled)
    used_up = people[["travel_cost", "early_cost", "late_cost"]].to_numpy().sum() + 3 * late
    assert result.welfare == pytest.approx(-2 * used_up - result.operating_cost)


def test_it_is_shown_only_where_it_differs_from_z():
    free, paid = (tndp.assign("one-line", settings=settings, **RUN) for settings in ({}, FARE))
    assert free.welfare == -free.total_cost
    assert not figures_table(free)["Figure"].str.contains("Welfare").any()
    assert figures_table(paid).set_index("Figure")["Value"]["Fares and tolls"] == "800"


def test_a_sweep_of_a_flat_toll_moves_z_and_not_welfare():
    runs = tndp.sweep("one-line", grid={"cost.toll": [0, 2]}, cost=flat_toll, learner="msa", workers=1, **RUN).runs
    assert runs["revenue"].tolist() == pytest.approx([0, 800])
    assert runs["total_cost"].diff()[1] == pytest.approx(800)
    assert runs["welfare"].diff()[1] == pytest.approx(0, abs=1e-6)


def test_a_comparison_counts_a_toll_as_revenue():
    found = tndp.compare("one-line", frequencies=12, seeds=2, cost=partial(flat_toll, toll=2), **RUN)
    after = found.differences.set_index("figure")["after"]
    assert after["fares"] == pytest.approx(800)
    assert after["welfare"] == pytest.approx(800 - after["total_cost"])
    assert "Welfare" in found._repr_html_()


@pytest.mark.parametrize("name", ["format-1/result", "format-2/result"])
def test_an_older_result_gains_its_revenue_and_saves_as_the_latest_format(name, tmp_path):
    folder = Path(__file__).parents[1] / "promises" / name
    result = tndp.load_result(tndp.load_result(folder).save(tmp_path / "again"))
    assert result.facts.format == 3
    assert result.revenue == pytest.approx(pd.read_csv(folder / "passengers.csv")["fare"].sum())
    assert result.facts.search.difference.figures["operating_cost"].after == result.operating_cost
