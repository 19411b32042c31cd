"""Each claim that the course's text makes about a result. The notebooks' own cells run, on other seeds."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import tndp_abm as tndp
from tests.course.test_notebooks import FOLDER, cells

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [11, pytest.param(21, marks=pytest.mark.evidence)])


def run(name, seed):
    """The names that a notebook defines."""
    [path] = FOLDER.glob(f"{name}-*.ipynb")
    sources = ["".join(cell["source"]) for cell in cells(path, "code")]
    assert sum("SEED = 1 " in source for source in sources) == 1
    names = {"__name__": "notebook"}
    for source in sources:
        exec(compile(source.replace("SEED = 1 ", f"SEED = {seed} "), path.name, "exec"), names)
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")
    return SimpleNamespace(**names)


def between(low, value, high):
    return bool(np.all((low <= np.asarray(value)) & (np.asarray(value) <= high)))


def agree(simulated, theory, **tolerance):
    return np.asarray(simulated) == approx(np.asarray(theory), **tolerance)


@each_seed
def test_1_half_a_headway_and_who_waits(seed):
    n = run("01", seed)
    assert agree(n.waits["simulated"], n.waits["theory"], rel=0.03)
    assert n.result.equilibrium_gap < 0.015
    assert n.by_stop["mean_wait_s"]["market"] < n.by_stop["mean_wait_s"]["hill"]
    assert n.by_stop["cost_of_being_early"]["market"] > 2 * n.by_stop["cost_of_being_early"]["hill"]
    at_hill = n.result.loads.query("stop_id == 'hill'")
    assert at_hill.query("leave_s < 7.5 * 3600")["on_board"].sum() == 0
    assert n.result.denied_boardings > 50
    first_full_s = at_hill.query("on_board == 60")["leave_s"].min()
    from_market = n.result.legs.query("board_stop == 'market'")
    assert from_market["trip"].isin(at_hill[at_hill["leave_s"] < first_full_s]["trip"]).mean() > 0.5
    assert between(0.85, n.states["waiting"].sum() / (n.result.passengers["wait_s"].sum() / 60), 1)

    n = run("solutions/01", seed)
    assert agree(n.waits["simulated"], n.waits["theory"], rel=0.03)
    today, bigger, more = (n.doubled.loc[name] for name in ("today", "bigger", "more"))
    assert more["passenger cost"] < 0.95 * bigger["passenger cost"] < 0.85 * today["passenger cost"]
    assert between(0.75, bigger["mean wait (min)"] / today["mean wait (min)"], 1.05)
    assert between(0.35, more["mean wait (min)"] / today["mean wait (min)"], 0.65)
    assert max(bigger["of it, being early"], more["of it, being early"]) < 0.5 * today["of it, being early"]
    assert more["denied boardings"] > bigger["denied boardings"]
    change = n.platforms[30] - n.platforms[120]
    assert n.platforms[30]["fullest bus leaving Hill"] == 30
    assert 0 < -2 * change["mean cost from Market"] < change["mean cost from Hill"]
    assert change["passenger cost"] > 300


@each_seed
def test_2_those_who_look_split_between_common_lines(seed):
    n = run("02", seed)
    assert n.strategy == approx(27.75)
    assert agree(n.habits["mean minutes"], [31, 28.7, 28.5], abs=0.1)
    assert agree(n.habits["on line 1 (%)"], [100, 50, 50], abs=1)

    n = run("solutions/02", seed)
    assert n.by_offset.idxmax() == 0
    assert n.by_offset[1:].is_monotonic_increasing
    assert n.by_offset.mean() < 27.75
    shares = list(n.on_line_1.values())
    assert shares == sorted(shares)
    assert shares[0] + 10 < shares[2] < shares[3] == 100
    saved = n.minutes.loc[0] - n.minutes.loc[1]
    assert 2 < saved["usual"] < 3 < saved["cancelled"] / 4


@each_seed
def test_3_vickreys_toll_turns_the_queue_into_revenue(seed):
    n = run("03", seed)
    assert agree(n.check["simulated"], n.check["theory"], rel=0.06)
    assert n.check["simulated"]["cost of the rush"] > n.C
    assert n.tolled.user_cost == approx(n.free.user_cost, rel=0.005)
    assert agree(n.parts["early or late"], [n.C / 2] * 2, rel=0.03)
    assert n.tolled.welfare - n.free.welfare == approx(n.N * n.C / 2, rel=0.05)

    n = run("solutions/03", seed)
    paid, wait, welfare = (n.tolls[column] for column in n.tolls)
    assert paid[0.5] == approx(paid[0], rel=0.01)
    assert wait[0.5] == approx(wait[0] / 2, rel=0.06)
    assert paid[1.5] > 1.2 * paid[0]
    assert wait[1.5] > 4 * wait[1]
    assert abs(welfare[1.5]) < 0.1 * welfare[1]
    assert agree(n.sizes["simulated"], n.sizes["theory"], rel=0.05)
    assert agree(n.sizes["queueing"], n.sizes["simulated"] / 2, rel=0.05)
    assert agree(list(n.lost_min.values()), [5 * 1100, 5 * 200], rel=0.1)


@each_seed
def test_4_only_the_equilibrium_gap_tells_learners_apart(seed):
    n = run("04", seed)
    assert n.costs["ce"].loc[30:].min() > 1.15 * n.THEORY
    for learner in ("msa", "memory"):
        assert n.costs[learner].loc[30:].min() < n.THEORY < n.costs[learner].loc[30:].max()
    assert len(n.costs["equilibrium"]) < 100
    path_gap, gap, above = (n.gaps[column] for column in n.gaps)
    assert between(0, path_gap, 1e-6)
    assert gap["equilibrium", 300] <= 0.5 < 20 < gap.drop(("equilibrium", 300)).min()
    assert gap["ce", 300] > 0.7 * gap["ce", 20]
    assert above["ce", 1] < -5 < 0 < above["equilibrium", 300] < 3 < 20 < above["ce", 20]
    assert abs(above["msa", 300]) < above["ce", 300] / 2
    assert n.mean - n.THEORY > 5 * n.margin

    n = run("solutions/04", seed)
    assert n.by_hand == approx(n.result.equilibrium_gap, abs=0.002)
    assert n.totals["gap"].idxmin() == ("hill", "town")
    late = n.costs.loc[41:]
    assert late["Everyone"].std() > 3 * late["FewerEachDay"].std()
    assert late["FewerEachDay"].mean() < 0.7 * late["Everyone"].mean()
    assert 89 <= n.held[2.776] > n.held[1.96]


@each_seed
def test_5_pigou_and_braess(seed):
    n = run("05", seed)
    assert agree(n.fares["share"], (12 - n.fares.index) / 15, abs=0.04)
    assert between(16.9, n.fares["paid"], 17.2)
    assert n.fares["paid, less the fare"].idxmin() == 6
    assert n.fares["paid, less the fare"][6] == approx(14.6, abs=0.1)
    assert agree([paid.mean() for paid in n.paid.values()], [36.5, 41], abs=0.2)
    assert n.shares["link"] > 0.98

    n = run("solutions/05", seed)
    assert agree(n.fares["share"], n.fares["theory"], abs=0.1)
    assert n.fares["mean cost, less fares"][9] == approx(36.2, abs=0.15)
    assert agree(list(n.harm.values()), [26 - 32.75, 41 - 36.5, 47 - 40.25], abs=0.4)
    assert n.moving < 0.99 * n.charged
    assert n.moving + n.at_stops == approx(n.charged, rel=1e-4)


@each_seed
def test_6_a_delay_grows_and_holding_cures_it(seed):
    n = run("06", seed)
    assert agree(n.late_s[n.hit].loc[:12], n.theory_s[:11], rel=0.25)
    assert n.late_s[n.hit][20] > 180
    assert n.late_s[n.hit + 1].loc[:9].min() < -30
    control, boarding, holding = (table["cv"][19] for table in n.by_stop.values())
    assert boarding > 2 * max(control, holding)
    assert n.trips["Holding"] < n.trips["Boarding"] - 0.2
    for table in n.by_stop.values():
        assert table["wait_s"].mean() == approx(table["formula_s"].mean(), rel=0.05)

    n = run("solutions/06", seed)
    assert n.holds["experience.headway_cv"].idxmin() == 1.05
    assert n.holds["minutes"].idxmin() == 0.8
    excess_s = n.boardings["experience.excess_wait_s"]
    assert excess_s[1] < excess_s[2] / 2
    assert n.boardings["minutes"][1] < n.holds["minutes"].min()
    growth = n.journeys.loc[0.6] - n.journeys.loc[0]
    assert growth["95th percentile"] > 3 * growth["mean"] > 0


@each_seed
def test_7_the_search_follows_the_square_root_rule_until_buses_fill(seed):
    n = run("07", seed)
    assert agree(list(n.found.frequencies.values()), [10, 5], abs=1.01)
    assert agree(n.best, np.maximum(n.rule(n.best.index), n.best.index / 80), abs=1.01)
    assert len(n.winners[list("123AB")].drop_duplicates()) > 1
    assert (n.winners["fresh Z"] - n.winners["Z seen"]).mean() > 0

    n = run("solutions/07", seed)
    assert agree(n.flat["simulated"], n.flat["theory"], abs=0.025)
    assert n.cut.frequencies == {"busy": 6, "quiet": 3}
    change = n.changes["change"]
    assert 0 < 4 * change["user_cost"] < -change["operating_cost"]


@each_seed
def test_8_riders_follow_the_curve_round_the_vicious_circle(seed):
    n = run("08", seed)
    assert agree(n.by_frequency, n.theory(frequency=n.by_frequency.index), rel=0.03)
    assert agree(n.by_fare, n.theory(fare=n.by_fare.index), rel=0.03)
    assert agree(n.service[1200], [4] * 13)
    assert n.service[600][-1] == approx(3.08, abs=0.15)
    assert n.service[0][-1] < 1
    assert (n.FARE * n.theory(n.frequencies) < n.BUS_COST * n.frequencies).all()
    assert (n.prices["profit"].idxmax(), n.prices["welfare"].idxmax()) == (5, 0)
    assert agree(n.prices["welfare"], n.prices["in theory"], abs=100)

    n = run("solutions/08", seed)
    assert n.raised["profit"][3.5] < -50 < n.raised["profit"][4] < n.raised["profit"].max() < 150
    assert n.raised["riders"][4] == approx(n.N * 2 / 3, rel=0.05)
    assert n.welfare.idxmax().tolist() == [4, 5]
    assert between(1.7, n.knowing.riders / n.theory(frequency=1), 2)


@each_seed
def test_9_counts_fix_loads_and_only_those_held_out_test_the_model(seed):
    n = run("09", seed)
    assert agree(n.pairs["import_demand"], n.pairs["by hand"], abs=1)
    assert (n.pairs["by hand"] - n.pairs["true"]).abs().sum() > 0.5 * n.pairs["true"].sum()
    passed, missed = (n.scores[column] for column in n.scores)
    assert passed["guessed"] < 60 < 85 < passed["held out"] <= passed["fitted"]
    assert missed["fitted"] < 3
    assert 3 * missed["fitted"] < missed["held out"] < missed["guessed"] / 2

    n = run("solutions/09", seed)
    counted = [n.report[key] for key in ("read", "outside_window", "unmatched_trips", "passengers")]
    assert counted == [1920, 700, 20, 1200]
    assert n.missed["fitted"] < n.missed["guessed"] / 4
    assert n.an_hour["read back"].tolist() == n.an_hour["chosen"].tolist() != n.an_hour["today"].tolist()


@each_seed
def test_10_the_search_finds_the_front_whose_best_score_is_not_the_best_to_run(seed):
    n = run("10", seed)
    least = n.everything.groupby("route_minutes")["mean_minutes"].min().cummin().round(9).drop_duplicates()
    assert agree(n.front["mean_minutes"], least[n.front["route_minutes"]])
    assert n.front["mean_minutes"].min() == approx(least.min())
    assert least.index[0] == n.tree < least.idxmin()
    assert n.front["mean_minutes"].min() > n.direct + 1
    quickest, best = (n.four.loc[n.four[column].idxmin()] for column in ("mean_minutes", "simulated"))
    assert quickest["mean_minutes"] == approx(n.direct) == approx(6.6, abs=0.005)
    assert between(0.5, best["route_minutes"] / quickest["route_minutes"], 0.75)
    assert best["simulated"] < quickest["simulated"] - 1

    n = run("solutions/10", seed)
    assert n.quickest[2] > n.quickest[3] > n.quickest[4] == approx(n.quickest[6])
    assert n.fleets[6].idxmin() <= 40 < 50 <= n.fleets[200].idxmin()
    assert any({1, 8, 4} <= set(route) for route in n.wished["routes"])
    assert n.wished["mean_minutes"] > n.free["mean_minutes"] + 0.1


@each_seed
def test_the_tutorials_claims(seed):
    quick = {"engine": "compiled", "seed": seed}
    today = tndp.assign("one-line", **quick)
    assert today.loads.query("stop_id == 'hill'")["on_board"].max() == 60
    assert today.loads.query("stop_id == 'market'")["left_behind"].sum() > 0
    assert today.equilibrium_gap > 0.05
    assert tndp.assign("one-line", learner="equilibrium", **quick).summary["converged"]
    town = tndp.load_scenario("one-line", {"search.fresh_seeds": 2})
    for learner in ("ce", "equilibrium"):
        usual, dear = (
            tndp.optimize(town, settings={"modes.bus.operating_cost": cost}, learner=learner, workers=1, **quick)
            for cost in (40, 160)
        )
        assert dear.frequencies["bus"] < usual.frequencies["bus"]
