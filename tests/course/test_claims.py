"""Each claim that the course's text makes about a result. The notebooks' own cells run again, with other seeds.

Cells that themselves repeat over seeds run only once.
"""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tndp_abm as tndp
from tests.course.test_notebooks import FOLDER, cells

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [1, 11, 21])
SETTLED_GAP = 0.015


def run(number, seed=1, without=()):
    """The names that a notebook defines. Cells that hold one of the texts `without` are left out."""
    [path] = FOLDER.glob(f"{number}-*.ipynb")
    sources = ["".join(cell["source"]) for cell in cells(path, "code")]
    assert sum("SEED = 1 " in source for source in sources) == 1
    names = {"__name__": "notebook"}
    for source in sources:
        if not any(text in source for text in without):
            exec(source.replace("SEED = 1 ", f"SEED = {seed} "), names)
    plt.close("all")
    return SimpleNamespace(**names)


def between(low, value, high):
    return bool(np.all((low <= np.asarray(value)) & (np.asarray(value) <= high)))


@each_seed
def test_1_who_waits_depends_on_what_was_learned(seed):
    n = run(1, seed)
    settled, unsettled = n.by_stop(n.result), n.by_stop(n.unsettled)
    assert n.result.equilibrium_gap < SETTLED_GAP < 0.1 < n.unsettled.equilibrium_gap
    assert settled["mean_wait_min"]["market"] < settled["mean_wait_min"]["hill"]
    assert settled["cost_of_being_early"]["market"] > 2 * settled["cost_of_being_early"]["hill"]
    assert unsettled["mean_wait_min"]["market"] > unsettled["mean_wait_min"]["hill"] + 2
    at_hill = n.result.loads.query("stop_id == 'hill'")
    assert at_hill["on_board"].max() == 60
    assert at_hill.query("leave_s < 7.5 * 3600")["on_board"].sum() == 0
    assert n.result.denied_boardings > 50
    first_full_s = at_hill.query("on_board == 60")["leave_s"].min()
    from_market = n.result.legs.query("board_stop == 'market'")
    assert from_market["trip"].isin(at_hill[at_hill["leave_s"] < first_full_s]["trip"]).mean() > 0.5
    assert between(0.85, n.states["waiting"].sum() / (n.result.passengers["wait_s"].sum() / 60), 1)


@each_seed
def test_1_solutions(seed):
    n = run("solutions/1", seed)
    error_s = n.waits["mean wait (s)"] - n.waits["half a headway (s)"]
    assert between(-3, error_s / n.waits["standard error (s)"], 3)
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
def test_2_everyone_switches_a_little_before_the_prediction(seed):
    n = run(2, seed)
    changing = np.array(n.changing)
    assert between(200, n.saving_s, 270)
    assert (changing[n.penalties < 0.41] == 100).all()
    assert (changing[n.penalties > 0.44] == 0).all()
    assert between(0.45, n.break_even, 0.5)
    assert between(85, n.legs["leave_s"] - n.legs["reach_s"], 87)
    assert n.offered["passengers"][2] > 380
    assert n.offered["legs"][1] == n.offered["legs"][2] + 1


@each_seed
def test_2_solutions(seed):
    n = run("solutions/2", seed)
    assert np.allclose(n.mine, n.people["cost"], atol=1e-4)
    steps = np.diff(list(n.mean_cost.values()))
    assert (steps[:7] > 0).all()
    assert n.mean_cost[240] < n.mean_cost[210] - 0.4
    assert n.changing == {1: 100, 1.5: 100, 1.8: 100, 2.2: 0, 2.5: 0, 3: 0}


@each_seed
def test_3_only_the_equilibrium_gap_tells_learners_apart(seed):
    n = run(3, seed)
    for flows in map(np.array, n.leaving.values()):
        mean_interval = flows @ np.arange(24) / 400
        assert mean_interval[29] < mean_interval[2] - 1
        assert np.convolve(flows[29], np.ones(6)).max() > 300
        assert abs(mean_interval[19] - mean_interval[29]) < abs(mean_interval[1] - mean_interval[11])
    assert between(0, n.ce.days["path_gap"], 1e-9)
    assert between(0.8, n.ce.days["equilibrium_gap"][0], 1.3)
    assert between(0.17, n.ce.equilibrium_gap, 0.35)
    assert n.settled.equilibrium_gap < SETTLED_GAP

    ce, msa, settled = n.results.values()
    assert max(ce.path_gap, msa.path_gap) < 0.025
    assert settled.equilibrium_gap < 0.02 < msa.equilibrium_gap < 0.12 < 0.16 < ce.equilibrium_gap
    assert between(1.07, ce.user_cost / settled.user_cost, 1.17)
    assert any("above 5%" in warning for warning in ce.warnings)

    assert n.costs[0] > 1.4 * n.ce.days["user_cost"][0]
    for days in (n.costs[50:100], n.costs[150:]):
        assert between(1.04, np.mean(days) / n.settled.user_cost, 1.16)


@each_seed
def test_3_solutions(seed):
    n = run("solutions/3", seed)
    late = n.gaps.loc[251:].mean()
    assert between(3, late["msa"], min(15, n.gaps["msa"][20]))
    assert late["ce"] > 0.9 * n.gaps["ce"][20]
    assert n.by_hand == pytest.approx(n.result.equilibrium_gap, abs=0.04)
    gap = n.totals["gap"]
    assert gap.drop(("hill", "town")).min() > 1.5 * gap["hill", "town"]
    everyone, fewer = n.costs.values()
    assert everyone.loc[2:].min() > everyone[1]
    assert everyone.loc[41:].std() > 3 * fewer.loc[41:].std()
    assert fewer.loc[41:].mean() < 0.7 * everyone.loc[41:].mean()


@each_seed
def test_4_the_search_finds_the_square_root_rule_and_cuts_idle_lines(seed):
    n = run(4, seed, without=["winners"])
    for origin, passengers in zip("AC", n.demand.values(), strict=True):
        simulated = n.ALPHA * n.wait_h[origin] + n.C * n.tried
        assert between(0.95, simulated / n.formula(passengers, n.tried), 1.05)
    assert between(-1, np.subtract(list(n.found.frequencies.values()), [10, 5]), 1)
    assert n.best.equilibrium_gap < SETTLED_GAP
    assert between(1.02, n.after.user_cost / n.before.user_cost, 1.15)
    assert n.after.operating_cost < 0.45 * n.before.operating_cost
    assert min(n.best.frequencies.values()) == 1


def test_4_a_short_search_is_lucky_local_and_unsettled():
    n = run(4, 11, without=["two_lines", "formula", "best"])
    winners = n.winners
    assert len(winners[list("123AB")].drop_duplicates()) > 1
    assert n.luck.mean() > 0
    assert (winners["fresh Z"] > winners["settled Z"]).all()
    costs = winners[["reported Z", "fresh Z", "settled Z"]].to_numpy()
    today = tndp.assign("sioux-falls", engine="compiled").total_cost
    assert costs.max() < 0.9 * today


@each_seed
def test_4_solutions(seed):
    n = run("solutions/4", seed)
    assert between(20, n.found.frequencies["busy"], 24)
    assert n.by_rule.total_cost > 2 * n.found.total_cost
    saved_by_a_unit = -n.table["passengers"].diff() / n.table["operator"].diff()
    assert saved_by_a_unit[[2000, 2500]].min() > 3
    assert between(0.5, saved_by_a_unit[4000], 1.5)
    after = n.totals["after"]
    assert after["equilibrium"] < 0.75 * (after - n.totals["change"])["equilibrium"]
    assert after["ce"] > (1.1 if seed == 21 else 0.995) * after["equilibrium"]


def test_5_a_narrow_interval_can_measure_unfinished_learning():
    n = run(5, 21)
    by_day = n.days.query("day > 3").groupby(["frequency", "day"])["total_cost"]
    assert (by_day.max()[12] < by_day.min()[6]).all()
    assert between(0.5, (n.z.idxmin(axis=1) == 14).mean(), 0.95)
    assert (n.above_14(n.z, 2.093)["low"] > 0).all()
    assert n.z[12].mean() > 1.015 * n.z[14].mean()
    gaps = n.swept.runs.groupby("frequency")["equilibrium_gap"].mean()
    assert gaps[12] > gaps[14] > gaps[16]

    settled = n.settled_z.mean()
    assert n.settled.runs["equilibrium_gap"].max() < SETTLED_GAP
    assert settled[12] == pytest.approx(settled[14], rel=0.005)
    assert (n.settled_z[13] > n.settled_z[[12, 14]].max(axis=1)).all()
    half, usual, double = n.cheapest.index.get_level_values("frequency")
    assert half <= 8 < usual < 18 <= double


@each_seed
def test_5_travel_time_matters_most(seed):
    correlations = run("solutions/5", seed, without=["experiments", "swept"]).correlations
    assert correlations["costs.travel_per_hour"] > 0.9 > 0.5 > correlations.drop("costs.travel_per_hour").abs().max()


def test_5_solutions_on_intervals_and_learners():
    n = run("solutions/5", 11, without=["sampled"])
    assert between(182, n.held[2.776], 198)
    assert n.held[1.96] < min(185, n.held[2.776])
    z = n.swept.runs.pivot_table(index="learner", columns="frequency", values="total_cost")
    excess = (z / z.loc["equilibrium"] - 1).drop("equilibrium")
    assert between(0.05, excess[8], 0.2)
    assert between(-0.02, excess[16], 0.03)


def test_6_feedback_bunches_buses_and_holding_cures_it():
    n = run(6, 11)
    steady, boarding, holding = (n.runs.loc[name] for name in ("Steady", "Boarding", "Holding"))
    assert (steady["CV at stop 24"] == 0).all()
    assert (n.curves["Boarding"].loc[[1, 6, 12, 18, 24]].diff().dropna() > 0).all(axis=None)
    assert holding["CV at stop 24"].max() < 0.4 < 0.7 < boarding["CV at stop 24"].min()
    assert holding["under 1 min (%)"].max() < 1 < 5 < boarding["under 1 min (%)"].min()
    assert n.saved_s.min() > 20
    assert (boarding["wait (s)"] - holding["wait (s)"] > n.saved_s / 2).all()


@each_seed
def test_6_the_settings_bunch_and_hold_much_as_our_classes_do(seed):
    n = run(6, seed, without=["curves"])
    boarding, holding = n.stock["boarding"], n.stock["holding"]
    assert holding["headway_cv"] < 0.25 < 0.4 < boarding["headway_cv"]
    assert holding["excess_wait_s"] < boarding["excess_wait_s"] / 3
    for stock, own in ((boarding, n.bunched.facts.figures.experience), (holding, n.held.facts.figures.experience)):
        assert between(1, stock["wait_s"] / own.wait_s, 1.15)
        assert between(0, stock["headway_cv"] - own.headway_cv, 0.12)


def test_6_solutions_on_holding_and_boarding():
    n = run("solutions/6", 11, without=["Impatient"])
    assert n.holds["experience.headway_cv"].idxmin() == 300_000
    assert n.holds["trip_s"].idxmin() == 270_000
    cv = n.boardings["experience.headway_cv"]
    assert cv[1] < cv[3] / 3
    assert n.boardings["trip_s"][1] < n.holds["trip_s"].min()


@each_seed
def test_6_impatience_does_not_pay(seed):
    later_min = run("solutions/6", seed, without=["swept"]).later_min
    assert len(later_min) > 500
    assert (later_min > 0).mean() > 0.95


@each_seed
def test_7_the_search_cuts_the_metro_and_its_feed_reads_back(seed):
    n = run(7, seed, without=["write_report"] if seed > 1 else [])
    before, after = n.best.facts.search.baseline, n.best.facts.figures
    assert max(n.today.equilibrium_gap, n.best.equilibrium_gap) < SETTLED_GAP
    assert n.dearest == "M1"
    assert n.best.frequencies["M1"] <= 4
    assert after.operating_cost < 0.7 * before.operating_cost
    change = n.changes["change"]
    assert 0 < 2 * change["halved", "user_cost"] < change["search", "user_cost"] < -change["search", "operating_cost"]
    assert between(0.24, change["halved", "total_cost"] / change["search", "total_cost"], 0.45)
    if seed == 1:
        assert n.an_hour["read back"].tolist() == n.an_hour["chosen"].tolist()


@each_seed
def test_7_solutions(seed):
    n = run("solutions/7", seed)
    assert [n.report[key] for key in ("read", "outside_window", "unmatched_trips", "passengers")] == [
        1920,
        700,
        20,
        1200,
    ]
    assert n.closed["after"][["not_carried", "denied_boardings"]].tolist() == [0, 0]
    assert 0 < 5 * n.closed["change"]["user_cost"] < -n.closed["change"]["operating_cost"]
    assert n.runs["equilibrium_gap"].max() < SETTLED_GAP
    assert n.z.loc[1].idxmin() == n.z.loc[8].idxmax() == 1


@each_seed
def test_8_crowding_spreads_the_peak_and_two_causes_multiply(seed):
    n = run(8, seed)
    unminded, minded = n.crowds.loc[1], n.crowds.loc[3]
    assert unminded["fullest bus"] == 120 > 100 > minded["fullest bus"]
    assert unminded["denied boardings"] > 20 > minded["denied boardings"] == 0
    assert minded["cost of being early"] > 3 * unminded["cost of being early"]
    added = n.z[3] - n.z[1]
    assert added[[4, 6, 8]].min() > added[[18, 24]].max()
    assert n.z[3].idxmin() > n.z[1].idxmin()
    excess_s = n.felt["excess_wait_s"]
    assert excess_s["both"] > 1.3 * (excess_s["traffic"] + excess_s["boarding"])
    assert n.waits["simulated"].mean() == pytest.approx(n.waits["by the formula"].mean(), rel=0.02)
    assert n.waits["simulated"].mean() > 153
    assert n.day.denied_boardings == 0


@each_seed
def test_8_solutions(seed):
    n = run("solutions/8", seed)
    assert between(0.95, n.by_hand / n.charged, 1)
    saved_s = n.holds["excess_wait_s"]["none"] - n.holds["excess_wait_s"]
    assert saved_s["headway"] > max(15, 3 * saved_s["schedule"])
    growth_s = n.journeys.loc[0.6] - n.journeys.loc[0]
    assert growth_s["95th percentile (s)"] > 3 * growth_s["mean (s)"] > 0


@each_seed
def test_9_a_cancelled_bus_delays_many_and_notice_helps(seed):
    n = run(9, seed)
    assert n.usual.summary["converged"]
    assert n.usual.passengers["departure_s"].equals(n.disrupted.passengers["departure_s"])
    the_0800 = n.usual.loads.query("stop_id == 'hill' and leave_s == 8 * 3600")
    assert between(50, the_0800["on_board"].item(), 60)
    assert n.lost_min.sum() > 3 * 600
    assert (n.lost_min > 0).sum() > 2 * 60
    assert n.extra[["07:00", "07:10", "08:50"]].abs().max() < 1
    assert n.extra["07:50":"08:30"].min() > 200
    usual, surprise, known = (n.costs.loc[name] for name in ("usual", "surprise", "known"))
    assert usual["passenger cost"] < known["passenger cost"] < 0.93 * surprise["passenger cost"]
    assert known["being early"] > surprise["being early"]
    assert known["being late"] < surprise["being late"]
    assert known["gap (%)"] < 5 < 10 < surprise["gap (%)"]
    before = n.by_day.loc[120:149]
    assert n.by_day[150] > 1.15 * before.mean()
    assert n.by_day.loc[153:160].mean() == pytest.approx(before.mean(), rel=0.03)


@each_seed
def test_9_solutions(seed):
    n = run("solutions/9", seed)
    share = n.late / n.late["cancelled"]
    assert max(share[5], share[15]) < 0.3 < 0.7 < share[45] <= 1
    assert 0 < n.by_frequency[12] < 0.8 * n.by_frequency[6]
    assert between(12, n.journey_min["Passenger"] - n.journey_min["Impatient"], 20)


@each_seed
def test_the_tutorials_claims(seed):
    quick = {"engine": "compiled", "seed": seed}
    today = tndp.assign("one-line", **quick)
    assert today.loads.query("stop_id == 'hill'")["on_board"].max() == 60
    assert today.loads.query("stop_id == 'market'")["left_behind"].sum() > 0
    assert today.equilibrium_gap > 0.05
    assert tndp.assign("one-line", learner="equilibrium", **quick).summary["converged"]
    for learner in ("ce", "equilibrium"):
        usual, dear = (
            tndp.optimize("one-line", settings={"modes.bus.operating_cost": cost}, learner=learner, workers=1, **quick)
            for cost in (40, 160)
        )
        assert dear.frequencies["bus"] < usual.frequencies["bus"]
