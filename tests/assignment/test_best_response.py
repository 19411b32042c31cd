"""Lone passengers move one at a time, on a ledger that must agree with the simulation."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import random_listed_scenario, scenario
from tndp_abm.assignment.learners.equilibrium import best_response
from tndp_abm.assignment.learners.equilibrium.opening import LedgerOpener
from tndp_abm.execution.threads import THREADS_VARIABLE
from tndp_abm.simulation.vehicle import Vehicle
from tndp_abm.validation.feeds import imported


def lone_passengers(capacity=19):
    """One for each pair of stops along a line, and each of three desired arrivals."""
    stops = "ABCDEFGHI"
    city = scenario({"1": {"stops": stops, "frequency": 3, "capacity": capacity, "run_s": 60}}, {"AB": 1})
    rows = [
        {"origin": origin, "destination": destination, "passengers": 1, "desired_arrival": clock}
        for number, origin in enumerate(stops)
        for destination in stops[number + 1 :]
        for clock in ("07:45", "08:25", "09:05")
    ]
    return city.with_tables(demand=rows)


def start(city, days=None, **parts):
    return tndp.Study(city, learner="equilibrium", **({"engine": "compiled"} | parts)).start(days=days)


def test_the_ledger_foretells_each_days_cutoffs(monkeypatch):
    ledgers = []
    open_ledger = LedgerOpener.open

    def remember(*arguments):
        ledgers.append(open_ledger(*arguments))
        return ledgers[-1]

    monkeypatch.setattr(LedgerOpener, "open", remember)
    monkeypatch.setattr(best_response, "_LONE_GROUP", np.inf)
    monkeypatch.setattr(best_response, "_MOST_DENIED", np.inf)
    monkeypatch.setattr(best_response, "_ROUNDS", 1)
    changed_days = 0
    for seed in range(20):
        city = random_listed_scenario(seed)
        run = start(city.with_tables(line_stops=city.line_stops.assign(platform_capacity=10_000)), days=3)
        day = run.step()
        while not run.finished and run.learner._best_response and not ledgers[-1].passengers["is_outside"].any():
            foretold = ledgers[-1].cutoff
            yesterday, day = day, run.step()
            np.testing.assert_array_equal(day.service.cutoff, foretold)
            changed_days += (yesterday.service.cutoff != foretold).any()
    assert changed_days >= 10


def test_those_left_behind_find_places_within_a_few_days():
    run = start(lone_passengers(), days=8)
    first = run.step()
    day = run.finish()
    assert run.learner._best_response
    assert day.equilibrium_gap < first.equilibrium_gap / 2
    assert day.denied_boardings < first.denied_boardings


def test_with_room_for_all_the_first_day_is_the_equilibrium():
    run = start(lone_passengers(capacity=500))
    assert (run.finish().number, run.converged) == (1, True)
    assert run.day.equilibrium_gap == pytest.approx(0, abs=1e-12)


def test_vehicles_that_the_ledger_does_not_describe_are_left_to_the_fluid():
    class Smaller(Vehicle):
        @property
        def room(self):
            return 19 - self.load

    run = start(lone_passengers(capacity=500), days=3, engine="agents", vehicle_class=Smaller)
    run.finish()
    assert (len(run.history), run.converged, run.learner._best_response) == (3, False, None)


def test_a_gap_that_has_stalled_ends_the_run():
    run = start(lone_passengers().with_settings({"equilibrium.tolerance": 0}))
    assert run.finish().number + 15 == len(run.history) < 100
    assert run.converged is False


@pytest.mark.evidence
def test_cairns_converges_to_the_same_day_on_any_number_of_cores(real_data, monkeypatch):
    cairns = imported("cairns")
    days = []
    for threads in ("1", "2"):
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        days.append(start(cairns).finish())
    assert days[0].denied_boardings > 0
    assert days[0].equilibrium_gap == days[1].equilibrium_gap <= 0.01
    assert not days[0].record.differences(days[1].record)
