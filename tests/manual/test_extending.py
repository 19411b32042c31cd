"""The examples of docs/guides/extending.md, run from the page itself."""

from types import SimpleNamespace

import pytest

import tndp_abm as tndp
from tests.builders import after_seven_s, run_day, scenario
from tests.manual.pages import run_python


@pytest.fixture(scope="module")
def page():
    return SimpleNamespace(**run_python("docs/guides/extending.md"))


def test_the_impatient_leave_after_12_minutes_and_still_arrive(page):
    left = page.impatient.legs.query("trip == 0")
    assert len(left) > 0
    assert (left["leave_s"] - left["reach_s"]).round(3).eq(720).all()
    assert set(page.impatient.passengers.query("path != path_taken")["passenger_id"]) == set(left["passenger_id"])
    assert page.impatient.summary["passengers"]["arrived"] == 1600
    assert page.impatient.summary["custom"] == {"passenger_class": "Impatient"}


def test_quitters_leave_at_the_first_step_after_15_minutes():
    class Quitter(tndp.Passenger):
        def step(self):
            if self.state == "waiting" and self.now_ms - self.ticket.reach_ms > 15 * 60_000:
                self.give_up()

    quitters = tndp.assign("one-line", days=3, passenger_class=Quitter, settings={"costs.unserved": 20})
    quit = quitters.passengers.query("status == 'gave up'")
    assert len(quit) > 0
    assert quit["wait_s"].between(900, 930).all()
    assert quit["cost"].min() >= 20


def test_the_express_passes_only_when_it_is_full(page):
    skipped = page.express.loads.query("status == 'skipped'")
    assert len(skipped) > 0
    assert skipped[["stop_id", "on_board", "boarded"]].drop_duplicates().to_numpy().tolist() == [["market", 60, 0]]


def test_the_once_bitten_leave_early_by_what_they_remember(page):
    record = page.bitten.day.record
    times = [record.plans.memories.get(number, {}).get("bitten", 0) for number in range(400)]
    assert max(times) > 1
    assert record.left_home_ms.tolist() == [
        max(planned_ms - 300_000 * bitten, record.timetable.arrive_ms.min())
        for planned_ms, bitten in zip(record.plans.departure_ms, times, strict=True)
    ]


def test_mesas_collector_sees_full_buses(page):
    assert page.morning.datacollector.get_agenttype_vars_dataframe(tndp.Vehicle)["load"].max() == 60


def test_someone_who_gives_up_frees_a_place_and_pays_for_what_they_did(page):
    lines = {
        "rare": {"stops": "AB", "frequency": 1, "platform_capacity": 1},
        "slow": {"stops": "AB", "run_s": 900, "fare": 2},
    }
    day = run_day(scenario(lines, {"AB": 3}), [10, 20, 3000], passenger_class=page.Impatient)
    assert after_seven_s(day.record.arrival_ms) == [2100, 2100, 3900]
    assert day.journeys.wait_s.tolist() == [1190, 1180, 600]
    assert (day.journeys.fare.tolist(), day.journeys.transfers.tolist()) == ([2, 2, 0], [0, 0, 0])


def test_with_no_other_way_the_impatient_stay(page):
    day = run_day(scenario({"rare": {"stops": "AB", "frequency": 1}}, {"AB": 1}), [10], passenger_class=page.Impatient)
    assert after_seven_s(day.record.arrival_ms) == [3900]


def test_records_and_probes_follow_slowed_vehicles(page):
    assert (page.slowed.loads["leave_s"] - page.slowed.loads["arrive_s"]).max() == 20 + 2 * 60
    day = page.slowed.day
    assert (day.flows * day.probe_costs).sum() == pytest.approx(day.user_cost, rel=0.03)
    assert day.journeys.ride_s.mean() > tndp.assign("one-line", days=5).day.journeys.ride_s.mean()


def test_probes_take_the_vehicle_that_overtook():
    class BreaksDown(tndp.Vehicle):
        def run_ms(self):
            return super().run_ms() + (1_000_000 if self.now_ms == 7 * 3_600_000 and self.node == 1 else 0)

    seconds = {"costs.travel_per_hour": 3600, "costs.early_per_hour": 0}
    day = run_day(scenario({"1": "ABC"}, {"BC": 1}, seconds), [1], vehicle_class=BreaksDown)
    assert after_seven_s(day.record.arrival_ms) == [1200]
    assert day.probe_costs[0, [0, 3]].tolist() == pytest.approx([1200 - 150, 1600 - 1050])


def test_the_logit_learner_learns(page):
    assert page.logit.summary["learner"] == "Logit"
    assert page.logit.equilibrium_gap < page.logit.days["equilibrium_gap"][0] / 3


def test_a_fine_is_charged_and_avoided(page):
    def late(result):
        return (result.passengers["late_cost"] > 0).sum()

    assert page.fined.passengers["other_cost"].sum() == pytest.approx(3 * late(page.fined))
    assert late(page.fined) < late(tndp.assign("one-line"))


def test_another_search_lowers_the_cost(page):
    assert page.searched.summary["method"] == "powell"
    assert page.searched.total_cost < 0.8 * page.searched.summary["baseline"]["total_cost"]


def test_all_five_pass_into_one_search(page):
    result = tndp.optimize(
        "one-line",
        days=2,
        method=lambda total_cost, space: min([[10], [20]], key=total_cost),
        learner=page.Logit,
        cost=page.with_fine,
        passenger_class=page.Impatient,
        vehicle_class=page.Slowed,
    )
    assert result.summary["custom"] == {"passenger_class": "Impatient", "vehicle_class": "Slowed", "cost": "with_fine"}
    assert result.evaluations["f_bus"].tolist() == [6, 10, 20]


def test_the_compiled_engine_refuses_agents_of_ones_own(page):
    with pytest.raises(tndp.InputError, match="cannot run your own agent classes"):
        tndp.assign("one-line", engine="compiled", vehicle_class=page.Slowed)
    with pytest.raises(tndp.InputError, match="not a subclass of Passenger"):
        tndp.assign("one-line", passenger_class=page.Slowed)


def test_a_cost_function_must_give_finite_numbers():
    with pytest.raises(tndp.InputError, match="one finite number for each journey"):
        tndp.assign("one-line", cost=lambda journeys, rates: journeys.wait_s * float("nan"))
