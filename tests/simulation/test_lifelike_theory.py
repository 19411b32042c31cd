"""Lifelike vehicles against textbook results, and against cases worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tndp_abm as tndp
from tests.builders import SEVEN_MS, after_seven_s, listed_scenario, run_day, scenario
from tndp_abm.assignment.engines import choose_engine

both_engines = pytest.mark.parametrize("engine", ["agents", "compiled"])
ONLY_TIME = {"costs.travel_per_hour": 3600, "costs.early_per_hour": 0, "costs.late_per_hour": 0}


def leaves_s(record, stop_number):
    """When the first direction's trips left this stop, from 07:00, in the timetable's order."""
    calls = slice(*record.timetable.call_start[stop_number : stop_number + 2])
    is_wanted = record.timetable.trip_departure_ms[record.timetable.call_trip[calls]] >= SEVEN_MS
    return np.array(after_seven_s(record.calls.leave_ms[calls][is_wanted]))


def disruption(start, end, **what):
    return {"disruptions": [{"days": [1], "start": start, "end": end, **what}]}


@pytest.mark.parametrize("cv", [0.2, 0.6])
def test_those_who_come_at_random_wait_half_the_headway_times_one_plus_its_squared_cv(cv):
    settings = {"modes.bus.run_time_cv": cv, "time.last_departure": "19:00"}
    city = scenario({"1": {"stops": "ABCDEF", "frequency": 10, "capacity": 9999}}, {"EF": 20_000}, settings)
    day = run_day(city, np.random.default_rng(1).uniform(0, 12 * 3600, 20_000), "compiled")
    left_s = np.sort(leaves_s(day.record, 4))
    headway_s = np.diff(left_s[left_s < 12 * 3600])
    assert headway_s.std() / headway_s.mean() > 0.4
    assert day.journeys.wait_s.mean() == pytest.approx((360 / 2) * (1 + headway_s.var() / 360**2), rel=0.05)
    assert day.experience.excess_wait_s == pytest.approx(day.journeys.wait_s.mean() - 180, abs=0.05 * 180)


def test_run_times_are_lognormal_round_the_timetables():
    city = scenario({"1": {"stops": "AB", "frequency": 60}}, {"AB": 1}, {"modes.bus.run_time_cv": 0.5})
    first = run_day(city, [0], "compiled").record
    arrivals = first.timetable.call_start[1]
    run_s = []
    for day in range(1, 201):
        calls = choose_engine("compiled")(first.timetable, replace(first.plans, day=day, luck=None)).calls
        run_s += list((calls.arrive_ms[arrivals : arrivals + 200] - calls.leave_ms[:200]) / 1000)
    assert np.mean(run_s) == pytest.approx(300, rel=0.01)
    assert np.std(run_s) / 300 == pytest.approx(0.5, rel=0.02)
    lognormal = stats.lognorm(s=np.sqrt(np.log(1.25)), scale=300 / np.sqrt(1.25))
    assert stats.kstest(run_s, lognormal.cdf).pvalue > 0.01


def test_a_trip_meets_the_same_luck_in_two_plans_and_new_luck_each_day():
    city = scenario({"1": {"stops": "ABC", "frequency": 6}}, {"AC": 5}, {"modes.bus.run_time_cv": 0.3})

    def two_days(frequency, seed, learner):
        run = tndp.Study(city, engine="compiled", learner=learner).start(frequency, seed=seed)
        return [leaves_s(run.step().record, 2)[:12] for _ in range(2)]

    first, second = two_days(6, 1, "ce")
    assert (first != second).all()
    assert (first != two_days(6, 2, "ce")[0]).all()
    for learner in ("msa", "equilibrium", "memory"):
        doubled = two_days(12, 1, learner)
        assert (doubled[0][::2] == first[:6]).all()
        assert (doubled[1][::2] == second[:6]).all()


@both_engines
def test_a_small_delay_grows_as_newell_and_potts_found(engine):
    # One passenger a second comes to each stop, and takes 0.1 s to board. At each, a delay grows by 1 / (1 - 0.1).
    stops = "ABCDEFG"
    settings = {"modes.bus.boarding_s": 0.1, "time.last_departure": "08:40", "network.max_detour_s": 0}
    line = {"1": {"stops": stops, "frequency": 12, "capacity": 99_999, "run_s": [None] + [30] * 6}}
    city = scenario(line, {f"{stop}G": 6000 for stop in stops[1:-1]}, settings)
    steady = np.tile(np.arange(6000) + 0.5, 5)
    usual = run_day(city, steady, "compiled").record
    late = run_day(city.with_settings(disruption("08:20", "08:21", line="1", delay_s=30)), steady, engine).record
    delay_s = [leaves_s(late, stop)[16] - leaves_s(usual, stop)[16] for stop in range(6)]
    assert delay_s == pytest.approx(30 / 0.9 ** np.arange(6), rel=0.01)
    assert leaves_s(late, 5)[17] < leaves_s(usual, 5)[17] - 10  # the next one finds fewer, and catches up


@both_engines
@pytest.mark.parametrize(("load", "crowding"), [(20, 0), (35, 0.5), (50, 1)])
def test_a_two_stop_lines_crowding_cost_is_the_formulas(engine, load, crowding):
    settings = ONLY_TIME | {"costs.crowding_weight": 2.5, "modes.bus.seats": 20, "time.interval_s": 600}
    day = run_day(scenario({"1": "AB"}, {"AB": load}, settings), np.full(load, 600 - 1), engine)
    assert day.passenger_costs == pytest.approx(1 + 300 * (1 + 1.5 * crowding))
    shut_out = (load == 50) * (600 - 450) / 600  # a probe in the last second waits for the next bus, which is empty
    assert day.probe_costs[0, 0] == pytest.approx(300 + 300 * (1 + 1.5 * crowding) + shut_out, abs=0.01)
    assert day.experience.standing_s == pytest.approx(300 * (load - 20) / load, abs=0.001)


def test_crowding_counts_link_by_link_and_by_class():
    settings = ONLY_TIME | {"modes.bus.seats": 10, "classes.frail.crowding_weight": 3}
    demand = [{"origin": "A", "destination": "C", "passengers": 1, "class": "frail"}]
    demand += [{"origin": "B", "destination": "C", "passengers": 29, "class": ""}]
    day = run_day(scenario({"1": "ABC"}, {"AC": 1}, settings).with_tables(demand=demand), [0] + [300] * 29)
    assert day.passenger_costs.tolist() == pytest.approx([300 + 300 * (1 + 2 * 20 / 40)] + [300] * 29)


def test_a_sample_keeps_the_crowding_and_the_dwell():
    settings = {"costs.crowding_weight": 2, "modes.bus.boarding_s": 2, "modes.bus.seats": 20}
    city = scenario({"1": "AB"}, {"AB": 40}, settings)
    whole = run_day(city, np.zeros(40))
    tenth = run_day(city.with_settings({"demand.sample": 0.1}), np.zeros(4))
    assert leaves_s(tenth.record, 0)[0] == leaves_s(whole.record, 0)[0] == 80
    assert tenth.user_cost == pytest.approx(whole.user_cost)


@both_engines
def test_the_doors_stay_open_for_newcomers_and_close_when_it_is_full(engine):
    settings = {"modes.bus.boarding_s": 10, "modes.bus.alighting_s": 4, "modes.bus.dwell_s": 5}
    city = scenario({"1": {"stops": "ABC", "capacity": 4}}, {"AB": 5}, settings)
    record = run_day(city, [0, 0, 15, 29, 35], engine).record
    assert after_seven_s(record.legs.leave_ms) == [40, 40, 40, 40, 610]
    assert record.legs.denied.tolist() == [0, 0, 0, 0, 1]
    assert leaves_s(record, 1)[0] == 40 + 300 + 5 + 4 * 4


@both_engines
def test_the_first_vehicle_at_the_stop_takes_the_passenger(engine):
    city = scenario({"1": {"stops": "AB", "frequency": 60}}, {"AB": 4}, {"modes.bus.boarding_s": 30})
    record = run_day(city, [0, 0, 0, 55], engine).record
    assert after_seven_s(record.legs.leave_ms) == [120] * 4
    assert leaves_s(record, 0)[:2].tolist() == [120, 60]  # the second found nobody, and overtook


@both_engines
@pytest.mark.parametrize(("riders", "delay_s"), [(5, 0), (12, 21)])
def test_a_listed_trip_is_delayed_only_past_its_allowance(engine, riders, delay_s):
    city = listed_scenario({"1": ("AB", [5, 10])}, {"AB": riders}, {"modes.bus.boarding_s": 3})
    assert after_seven_s(run_day(city, np.zeros(riders), engine).record.arrival_ms) == [600 + delay_s] * riders


@both_engines
@pytest.mark.parametrize(("delay_s", "late_s"), [(200, 0), (420, 120)])
def test_a_late_vehicle_starts_its_next_trip_late_once_its_layover_is_used_up(engine, delay_s, late_s):
    trips = {"1": ("AB", [0, 10]), "2": ("BA", [15, 25])}
    city = listed_scenario(trips, {"BA": 1}, disruption("07:00", "07:01", line="1", delay_s=delay_s))
    assert after_seven_s(run_day(city, [0], engine).record.arrival_ms) == [1500 + late_s]


@both_engines
def test_schedule_holding_never_leaves_early(engine):
    def lateness_ms(holding):
        city = scenario({"1": "ABCD"}, {"AD": 1}, {"modes.bus.run_time_cv": 0.3, "modes.bus.holding": holding})
        record = run_day(city, [0], engine).record
        return (record.calls.leave_ms - record.timetable.leave_ms)[: record.timetable.call_start[3]]

    assert lateness_ms("none").min() < -60_000
    assert lateness_ms("schedule").min() == 0


@pytest.mark.parametrize("seed", range(3))
def test_headway_holding_cuts_excess_waiting_on_a_line_that_bunches(seed):
    stops = "ABCDEFGHIJ"
    settings = {"modes.bus.run_time_cv": 0.15, "modes.bus.boarding_s": 3, "time.interval_s": 7200}
    line = {"1": {"stops": stops, "frequency": 12, "capacity": 300}}
    city = scenario(line, {f"{stop}J": 300 for stop in stops[:-1]}, settings)

    def experience(holding):
        study = tndp.Study(city.with_settings({"modes.bus.holding": holding}), engine="compiled")
        return study.start(seed=seed).step().experience

    free, held = experience("none"), experience("headway")
    assert free.headway_cv > 0.4
    assert held.excess_wait_s < free.excess_wait_s / 2


@both_engines
def test_cancelled_trips_do_not_run_and_only_on_their_day(engine):
    city = scenario({"1": "AB"}, {"AB": 1}, ONLY_TIME | disruption("07:05", "07:25", line="1"))
    day = run_day(city, [300], engine)
    assert after_seven_s(day.record.arrival_ms) == [1800 + 300]
    assert day.probe_costs[0, 1] == pytest.approx(2100 - 450, abs=0.01)
    next_day = choose_engine(engine)(day.record.timetable, replace(day.record.plans, day=2))
    assert after_seven_s(next_day.arrival_ms) == [600 + 300]


@both_engines
def test_at_a_shut_stop_nobody_gets_on_and_riders_walk_back_from_the_next(engine):
    settings = ONLY_TIME | {"modes.bus.speed_m_s": 2.8} | disruption("07:00", "07:20", stop="B")
    day = run_day(scenario({"1": "ABC"}, {"AB": 1, "BC": 1}, settings), [1, 0], engine)
    assert after_seven_s(day.record.arrival_ms) == [1200 + 600, 1500 + 300]  # 840 m back, at 1.4 m/s
    assert day.journeys.walk_s.tolist() == [600, 0]
    assert day.record.legs.denied.tolist() == [0, 2]
    assert day.probe_costs[:, 0].tolist() == pytest.approx([1800 - 150, 1800 - 150], abs=0.01)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"line": "buss"}, "number 1: there is no line 'buss'. Did you mean 'bus'"),
        ({"stop": "hil"}, "there is no stop 'hil'"),
        ({}, "either a line or a stop"),
        ({"stop": "hill", "delay_s": 60}, "only a line can be delayed"),
        ({"line": "bus", "end": "07:00"}, "end must be later"),
        ({"line": "bus", "days": [0]}, "days"),
    ],
)
def test_a_bad_disruption_is_refused(entry, message):
    with pytest.raises(tndp.InputError, match=message):
        tndp.load_scenario("one-line", {"disruptions": [{"days": 2, "start": "08:00", "end": "08:30", **entry}]})


def test_disruptions_are_saved_and_read_back(tmp_path):
    city = tndp.load_scenario("sioux-falls", disruption("08:00", "08:30", line=1, delay_s=90))
    city.save(tmp_path / "saved")
    assert tndp.load_scenario(tmp_path / "saved").settings.disruptions == city.settings.disruptions
    assert city.settings.disruptions[0].line == "1"
