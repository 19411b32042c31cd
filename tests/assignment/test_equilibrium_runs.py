"""How a run of the equilibrium learner behaves and is reported."""

import json

import numpy as np
import pytest

import tndp_abm as tndp
from tndp_abm.assignment import LEARNERS, Study, Verdict
from tndp_abm.assignment.day import known_gap
from tndp_abm.core.errors import InputError
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.vehicle import Vehicle
from tndp_abm.validation.studies.learners import bottleneck


def assign(scenario="one-line", **options):
    return tndp.assign(scenario, **{"learner": "equilibrium", "engine": "compiled", **options})


def test_it_stops_on_the_first_day_within_tolerance():
    result = assign(settings={"equilibrium.tolerance": 0.03})
    gaps = result.days["equilibrium_gap"]
    assert result.summary["converged"] is True
    assert gaps.iloc[-1] <= 0.03 < gaps.iloc[:-1].min()
    assert result.summary["reported_day"] == result.summary["days"] == len(gaps)
    assert not result.warnings
    assert assign(settings={"equilibrium.tolerance": 0.03}, days=len(gaps)).summary["converged"] is True


def test_out_of_days_it_reports_its_best_day_and_warns():
    result = assign(settings={"equilibrium.tolerance": 0}, days=60)
    summary, days = result.summary, result.days.set_index("day")
    assert summary["converged"] is False
    assert summary["reported_day"] == days["equilibrium_gap"].idxmin() < summary["days"] == 60
    assert summary["user_cost"] == days["user_cost"][summary["reported_day"]]
    assert summary["user_cost"] == pytest.approx(result.passengers["cost"].sum())
    assert result.warnings[0].startswith("Not converged")


def test_the_papers_learners_give_no_verdict_and_point_to_this_one():
    result = assign(learner="ce", days=2)
    assert (result.summary["converged"], result.summary["reported_day"]) == (None, 2)
    assert "--learner equilibrium" in result.warnings[0]


def test_history_describes_the_best_day_with_the_paths_found_since():
    settings = {"demand.scale": 5, "modes.metro.capacity": 300, "equilibrium.tolerance": 0}
    study = Study(tndp.load_scenario("sioux-falls", settings), learner="equilibrium", engine="compiled")
    run = study.start(6, days=8)
    while not run.finished:
        run.step()
        gap = run.day.equilibrium_gap if run.finished else known_gap(run.day)
        assert run.history[run.day.number - 1]["equilibrium_gap"] == gap
        assert run.day.choices.paths is run.learner.choices.paths
    assert len(run.day.choices.paths) > len(study.paths)


def test_those_who_choose_alike_leave_one_in_each_equal_part_at_random():
    run = Study(bottleneck(2000), learner="equilibrium", engine="compiled").start(days=15)
    day = run.finish()
    plans, edges_ms = day.record.plans, day.choices.edges_ms
    within_part = []
    for cell in np.unique(day.cells):
        share = np.sort(plans.departure_ms[day.cells == cell] - edges_ms[cell]) / 120_000
        within_part.extend(share * len(share) - np.arange(len(share)))
    assert min(within_part) > -0.01
    assert max(within_part) < 1
    assert np.histogram(within_part, 4, (0, 1))[0] == pytest.approx([500] * 4, rel=0.15)
    assert abs(np.corrcoef(plans.rank, plans.departure_ms)[0, 1]) < 0.08


def test_a_seed_repeats_the_run_on_either_engine():
    compiled, agents, other = (assign(days=6, **options) for options in ({}, {"engine": "agents"}, {"seed": 2}))
    assert compiled.passengers.equals(agents.passengers)
    assert not compiled.passengers.equals(other.passengers)


def test_a_cost_function_of_ones_own():
    def dreads_waiting(journeys, rates):
        return generalised_cost(journeys, rates) + np.sqrt(journeys.wait_s) / 50

    result = assign("sioux-falls", settings={"demand.scale": 3}, frequencies=15, cost=dreads_waiting)
    assert result.summary["equilibrium_gap"] <= 0.01


def test_a_cost_that_ignores_time():
    result = assign("sioux-falls", cost=lambda journeys, rates: 1.0 + journeys.transfers, days=20)
    assert result.summary["converged"]


def test_agents_of_ones_own():
    class SmallSlowBus(Vehicle):
        @property
        def room(self):
            return 40 - self.load

        def dwell_ms(self):
            return super().dwell_ms() + 500 * self.waiting

    class Dawdler(Passenger):
        def ride(self, leg):
            yield self.model.env.timeout(self.rank % 3 * 1000)
            return (yield from super().ride(leg))

    result = assign(engine="agents", vehicle_class=SmallSlowBus, passenger_class=Dawdler, frequencies=15, days=30)
    assert result.summary["denied_boardings"] > 0
    assert result.summary["equilibrium_gap"] < 0.03 < 0.3 < result.days["equilibrium_gap"][0]


def test_everyone_walks():
    scenario = bottleneck(50).with_tables(walks=[{"from_stop": "home", "to_stop": "work", "walk_s": 60}])
    result = assign(scenario, settings={"learning.paths": 1})
    assert result.summary["converged"]
    assert result.legs.empty


def test_nobody_has_a_path():
    scenario = bottleneck(1).with_tables(demand=[{"origin": "work", "destination": "work", "passengers": 5}])
    summary = assign(scenario).summary
    assert (summary["converged"], summary["days"], summary["passengers"]["unserved"]) == (True, 1, 5)


def test_stranded_passengers_do_not_stop_it():
    summary = assign(frequencies=0.1, days=10).summary
    assert summary["passengers"]["stranded"] > 0
    assert np.isfinite(summary["equilibrium_gap"])


class KeepsCheapestDay(LEARNERS["ce"]):
    best = None

    def judge(self, day):
        self.best = min(self.best or day, day, key=lambda one: one.user_cost)
        return Verdict(self.best, converged=False)


def test_any_learner_may_choose_the_day_to_report():
    run = Study("one-line", learner=KeepsCheapestDay, engine="compiled").start(days=30, gaps=False)
    assert run.finish().user_cost == min(row["user_cost"] for row in run.history) < run.latest.user_cost
    assert run.converged is False
    assert all(row["equilibrium_gap"] is None for row in run.history)


def test_a_malformed_verdict_is_refused():
    class Confused(KeepsCheapestDay):
        def judge(self, day):
            return True

    with pytest.raises(InputError, match="Verdict"):
        assign(learner=Confused)


def test_the_command_line(cli, tmp_path):
    command = "assign", "one-line", "--learner", "equilibrium", "--engine", "compiled", "--no-report"
    done = cli(*command, "--days", 3, "--out", "out")
    assert done.code == 0
    assert "Not converged" in done.err
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["converged"] is False
    refused = cli(*command, "--set", "equilibrium.tolerance=1")
    assert refused.code == 2
    assert "equilibrium.tolerance" in refused.err
