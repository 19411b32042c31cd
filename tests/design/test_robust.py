import numpy as np
import pytest
from scipy import stats

import tndp_abm as tndp
from tndp_abm.design import Evaluator, Objective, choose_design
from tndp_abm.design.searches.robust.comparison import PairedComparison
from tndp_abm.design.searches.robust.search import cut_back, optimistic_cost
from tndp_abm.design.seeds import EvenDraws, fresh_seeds, replication_seed
from tndp_abm.design.trial import Outcome
from tndp_abm.results.words import extra_tables, findings
from tndp_abm.validation.studies import bart_tube, searches, three_lines


class Formula(Objective):
    """An objective whose Z is a formula with noise, so that its optimum is known."""

    def __init__(self, scenario, formula, *, noise=0.0, seed=1, operator_counts=False):
        study = tndp.Study(scenario.with_settings({"search.runs_per_line": 80, "search.replications": 8}))
        super().__init__(Evaluator(study), tndp.SearchSpace.of(scenario), seed=seed, operator_counts=operator_counts)
        self.formula, self.noise = formula, noise

    def __call__(self, frequencies, *, replication=0):
        design = self.space.design(frequencies)
        luck = np.random.default_rng([self.seed, replication, *(round(10 * f) for f in design.frequencies)]).normal()
        cost = (
            self.formula(*design.frequencies) + self.noise * luck + 50 * (replication % 3)
        )  # some seeds are dear for all
        self.note(design, replication, Outcome(cost, self.operating_cost(design), 0, 1))
        return cost + self.operating_cost(design)


def chosen(method, objective):
    return tuple(choose_design(method, objective).frequencies)


def bowl(a, b, c):
    return 1000 + 3 * ((a - 7) ** 2 + (b - 3) ** 2 + (c - 5) ** 2)


@pytest.mark.slow
def test_it_sees_through_noise_that_misleads_hooke_jeeves(buses):
    found = {
        method: sum(chosen(method, Formula(buses, bowl, noise=4, seed=s)) == (7, 3, 5) for s in range(6))
        for method in ("robust", tndp.hooke_jeeves)
    }
    assert found["robust"] >= 5 and found[tndp.hooke_jeeves] <= 3


@pytest.mark.slow
def test_it_leaves_a_valley_that_holds_hooke_jeeves(buses):
    def two_valleys(a, b, c):
        return 1000 + min((a - 4) ** 2 + (b - 4) ** 2 + (c - 4) ** 2, (a - 10) ** 2 + (b - 9) ** 2 + (c - 1) ** 2 - 9)

    assert chosen(tndp.hooke_jeeves, Formula(buses, two_valleys)) == (4, 4, 4)
    assert chosen("robust", Formula(buses, two_valleys)) == (10, 9, 1)


@pytest.mark.slow
def test_its_descent_shifts_service_between_lines_and_repeats_a_good_move(buses):
    def ridge(a, b, c):  # any change to one line alone loses
        return 1000 + 10 * abs(a + b - 8) - a + 10 * abs(c - 4)

    objective = Formula(buses.with_settings({"search.step": 1}), ridge)
    chosen("robust", objective)
    tried = list(objective.evaluations.values())
    kept = [number for number, entry in enumerate(tried) if entry.kept]
    assert [tuple(tried[number].design.frequencies) for number in kept] == [(4, 4, 4), (5, 3, 4), (6, 2, 4), (7, 1, 4)]
    assert all(tried[number].step == 1 for number in kept[1:])  # found by the descent, not by sampling
    assert kept[3] == kept[2] + 1


@pytest.mark.slow
def test_it_cuts_a_line_back_when_two_others_together_replace_it(buses):
    def rival_routes(a, b, c):  # all ride the better of line c, and a route that needs both a and b
        return 1000 + min(9000 / c, 30_000 / min(a, 2 * b) ** 2)

    today = buses.with_frequencies({"express": 1, "feeder": 1, "local": 10})
    assert chosen(tndp.hooke_jeeves, Formula(today, rival_routes, operator_counts=True)) == (1, 1, 10)
    objective = Formula(today, rival_routes, operator_counts=True)
    assert chosen("robust", objective) == (8, 4, 1)
    way_in = objective.evaluations[objective.design([10, 6, 1])]  # one step down from (10, 10, 1)
    assert way_in.kept and way_in.step == 4


def test_a_line_that_passengers_cannot_spare_costs_one_run_to_cut_back(buses):
    objective = Formula(buses, lambda a, b, c: 1000 + 1e6 / a, operator_counts=True)
    space = cut_back(objective.space, 0)
    assert space.start.tolist() == [1, 10, 10]
    assert optimistic_cost(objective, space) == pytest.approx(1_001_000 + 3 * 70) and objective.runs == 1


@pytest.mark.parametrize("most, steps", [(1, (1, 1)), (10, (4, 2)), (3600, (1024, 2))])
def test_a_cutback_takes_steps_that_suit_the_bounds(buses, most, steps):
    space = tndp.SearchSpace.of(buses.with_tables(lines=buses.lines.assign(frequency=1, max_frequency=most)))
    assert (cut_back(space, 0).step, cut_back(space, 0).min_step) == steps


def test_a_design_with_one_unlucky_run_wins_the_final(buses):
    class Unlucky(Formula):
        def __call__(self, frequencies, *, replication=0):
            design = self.design(frequencies)
            if design == self.design([7, 3, 5]):
                self.note(design, 0, Outcome(1005, 0, 0, 1))  # behind its six neighbours, at 1003
            super().__call__(frequencies, replication=replication)
            return self.evaluations[design].runs[replication].user_cost

    assert chosen("robust", Unlucky(buses, bowl)) == (7, 3, 5)


def test_the_default_search_drops_a_lucky_design_that_the_papers_keeps(buses):
    class Lucky(Formula):
        def __call__(self, frequencies, *, replication=0):
            design = self.design(frequencies)
            if design == self.design([8, 4, 4]):
                self.note(design, 0, Outcome(998, 0, 0, 1))  # it costs 1009 on every other seed
                self.note(design, 1, Outcome(1048, 0, 0, 1))  # but for one that is 50 dearer for all
            super().__call__(design, replication=replication)
            return self.evaluations[design].runs[replication].user_cost

    assert chosen(tndp.hooke_jeeves, Lucky(buses, bowl)) == (8, 4, 4)
    assert bowl(*chosen("hooke-jeeves", Lucky(buses, bowl))) < bowl(8, 4, 4)


def test_without_noise_refining_keeps_the_optimum_and_at_most_trebles_the_runs(buses):
    bare, refined = Formula(buses, bowl), Formula(buses, bowl)
    assert chosen(tndp.hooke_jeeves, bare) == chosen("hooke-jeeves", refined) == (7, 3, 5)
    assert refined.runs <= 3 * bare.runs


def test_even_draws_fill_each_interval_evenly():
    rng = EvenDraws(np.random.PCG64(0))
    _, interval, time = (rng.random(900) for _ in range(3))
    counts = np.histogram2d(interval, time, bins=3, range=[(0, 1)] * 2)[0]
    assert np.abs(counts - 100).max() <= 3  # independent draws have a standard deviation of 9


def test_only_close_comparisons_get_many_seeds(buses):
    objective = Formula(buses, lambda a, b, c: 1000 + 100 * (a - 5), noise=3)
    comparison, incumbent = PairedComparison(objective, 8, 1000), (5.0, 5.0, 5.0)
    ties = [(5.0, b, c) for b in (1.0, 2.0, 3.0, 4.0) for c in (1.0, 2.0, 3.0, 4.0)]
    for design in ties:
        comparison.beats(design, incumbent)
    assert not comparison.beats((6.0, 5.0, 5.0), incumbent) and comparison.beats((4.0, 5.0, 5.0), incumbent)
    runs = {tuple(design.frequencies): len(entry.runs) for design, entry in objective.evaluations.items()}
    assert (runs[6, 5, 5], runs[4, 5, 5]) == (1, 2)
    assert max(runs[design] for design in ties) == 8


def test_fresh_seeds_are_none_of_the_searchs():
    used = {replication_seed(seed, n) for seed in range(5) for n in range(100)}
    assert len(used) == 500 and used.isdisjoint(fresh for seed in range(5) for fresh in fresh_seeds(seed, 100))


@pytest.fixture(scope="module")
def result(buses, tmp_path_factory):
    found = tndp.optimize(buses, method="robust", engine="compiled", seed=3)
    return tndp.load_result(found.save(tmp_path_factory.mktemp("robust") / "result"))


def costs_on(scenario, frequencies, seeds):
    study = tndp.Study(scenario, engine="compiled")
    return np.array([study.start(frequencies, seed=seed, days=3).finish().total_cost for seed in seeds])


def test_the_saving_and_its_interval_are_a_paired_t_test_on_fresh_seeds(buses, result):
    before, after = (costs_on(buses, f, fresh_seeds(3, 4)) for f in (buses.frequencies, result.frequencies))
    fresh = result.summary["fresh"]
    assert fresh["total_cost"]["mean"] == pytest.approx(after.mean())
    interval = stats.ttest_rel(before, after).confidence_interval()
    assert (fresh["saving"]["low"], fresh["saving"]["high"]) == pytest.approx(tuple(interval))
    assert f"The saving is {before.mean() - after.mean():,.0f} (" in findings(result)[0]
    last_kept = result.evaluations.query("kept").filter(like="f_").iloc[-1]
    assert last_kept.tolist() == list(result.frequencies.values())


def test_a_shift_is_the_same_as_offsets_in_the_scenario(buses, result):
    stops = buses.line_stops.assign(offset_s=np.where(buses.line_stops["sequence"] == 1, 180, np.nan))
    seeds = fresh_seeds(3, 2)
    base, later = (costs_on(s, result.frequencies, seeds) for s in (buses, buses.with_tables(line_stops=stops)))
    shift = result.summary["fresh"]["shifts"][-1]
    assert shift["shift_s"] == 180 and shift["mean"] == pytest.approx(later.mean() / base.mean() - 1) != 0
    assert any("timetable by up to 3 min" in finding for finding in findings(result))


def test_a_cheap_line_that_nobody_needs_hardly_matters(buses):
    demand = buses.demand[buses.demand["origin"].isin(["north", "park"])]
    scenario = buses.with_tables(demand=demand, lines=buses.lines.assign(operating_cost=[70, 1, 70]))
    result = tndp.optimize(scenario, method="robust", engine="compiled")
    assert [line for line, found in result.summary["fresh"]["lines"].items() if found["hardly_matters"]] == ["feeder"]
    assert any("hardly matters on line feeder:" in finding for finding in findings(result))
    assert next(iter(extra_tables(result).values()))["Hardly matters"].tolist()[1:] == ["yes", "no"]


@pytest.mark.parametrize("learner", ["msa", "equilibrium"])
def test_it_works_with_any_learner(learner):
    settings = {"search": {"runs_per_line": 8, "replications": 2, "fresh_seeds": 2}}
    result = tndp.optimize("one-line", settings=settings, method="robust", learner=learner, days=4, engine="compiled")
    assert result.finished and result.summary["learner"] == learner
    assert result.summary["runs"] < result.summary["simulated_days"] <= 4 * result.summary["runs"]


def test_with_every_line_fixed_it_says_that_it_found_nothing(buses):
    settings = {"constraints.fixed": list(buses.frequencies), "search.shift_s": 0}
    result = tndp.optimize(buses, settings=settings, method="robust", engine="compiled")
    assert result.summary["evaluations"] == 1 and "nothing better" in findings(result)[0]


@pytest.mark.slow
def test_the_three_line_study_runs():
    tables = three_lines.run(bart=None, quick=True, on_progress=lambda _: None)
    designs = tables["Against the optimum"]["Designs"].tolist()
    assert designs[0] == 64 > designs[-1]


@pytest.mark.evidence
def test_optuna_gets_as_many_days_as_the_robust_search():
    pytest.importorskip("optuna")
    each, _ = searches.run(bart=None, quick=True, on_progress=lambda _: None).values()
    days = each.set_index("Method")["Days"]
    assert days["optuna"] == days["robust"]


@pytest.mark.evidence
def test_the_bart_study_keeps_to_the_fleet_and_the_tube(real_data):
    tables = bart_tube.run(bart=real_data / "bart/scenario", quick=True, on_progress=lambda _: None)
    limits = tables["Constraints"].set_index("Constraint")[["Limit", "Before", "After"]].astype(float)
    assert limits.loc["shared_track.tube", ["Limit", "Before"]].tolist() == [24, 20]
    assert (limits["After"] <= limits["Limit"]).all() and len(limits) == 3
