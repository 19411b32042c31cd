"""The equilibrium learner's forecast and step, against queues worked out by hand.

Buses of 50 places leave at 07:00, 07:10 and so on, and take 300 s. Intervals last 300 s, so those who leave in an
even one wait 450 s for their first bus, and the others 150 s. Travel costs 7 an hour.
"""

import numpy as np
import pytest

from tests.builders import listed_scenario, run_day, scenario
from tndp_abm.assignment.learners.equilibrium.balance import balance, worth_trying
from tndp_abm.assignment.learners.equilibrium.forecast import forecast_from, predict
from tndp_abm.core.arrays import floats, ints

ONLY_TRAVEL = {"costs.early_per_hour": 0}
#: The forecast blurs the ends of a queue by one passenger, which moves a wait by up to this much.
BLUR_S = 12


def evenly(passengers, interval=0):
    return 300 * (interval + (np.arange(passengers) + 0.5) / passengers)


def trip_s(forecast, flows):
    return predict(forecast, floats(flows)) * 3600 / 7


def one_line(passengers, cells, settings=ONLY_TRAVEL, **line):
    city = scenario({"1": {"stops": "AB", **line}}, {"AB": passengers}, settings)
    day = run_day(city, evenly(passengers, cells[0]), "compiled")
    return day, forecast_from(day, ints(cells))


def test_at_the_days_own_flows_it_gives_the_probe_costs():
    day, forecast = one_line(130, [0, 1, 2, 3], {})
    assert predict(forecast, floats([130, 0, 0, 0])) == pytest.approx(day.probe_costs[0, :4])


def test_a_quiet_day_foretells_a_queue():
    _, forecast = one_line(10, [0, 1, 2, 5])
    assert trip_s(forecast, [40, 0, 0, 0]) == pytest.approx([750, 450, 750, 450])
    # Of 120, 50 miss one bus and 20 miss two. Whoever comes after them gets the bus at 07:30.
    crowded = [750 + 600 * (50 + 2 * 20) / 120, 450 + 1200, 750 + 600, 450]
    assert trip_s(forecast, [120, 0, 0, 0]) == pytest.approx(crowded, abs=BLUR_S)


def test_a_crowded_day_foretells_the_end_of_its_queue():
    _, forecast = one_line(100, [0, 5])
    # A probe misses one bus if it comes after the 50th passenger, at 148.5 s, and two after the last, at 298.5 s.
    assert trip_s(forecast, [100, 0]) == pytest.approx([750 + 600 * (151.5 + 1.5) / 300, 450])
    assert trip_s(forecast, [30, 30]) == pytest.approx([750, 450], abs=BLUR_S)


def test_a_small_platform_limits_each_bus():
    _, forecast = one_line(10, [0, 5], platform_capacity=20)
    # The blur makes it a queue of 41, of whom 20 miss one bus and one misses two.
    assert trip_s(forecast, [40, 0]) == pytest.approx([750 + 600 * (20 + 2) / 41, 450])


@pytest.mark.parametrize(("to_b", "to_c", "miss"), [(0, 0, 0), (30, 0, 0), (0, 30, 0.5), (10, 40, 0.75)])
def test_riders_from_upstream_take_places_unless_they_get_off(to_b, to_c, miss):
    city = scenario({"1": "ABC"}, {"AB": 1, "AC": 1, "BC": 1}, ONLY_TRAVEL)
    day = run_day(city, [450, 450, 750], "compiled")  # all three meet the bus that leaves A at 07:10
    forecast = forecast_from(day, ints(day.cells))
    assert trip_s(forecast, [to_b, to_c, 40])[2] == pytest.approx(450 + 600 * miss, abs=BLUR_S)


def test_a_longer_wait_is_priced_with_the_lateness_that_it_brings():
    _, forecast = one_line(10, [23], {})  # the bus at 09:00 arrives just within the tolerance
    assert predict(forecast, floats([10])) == pytest.approx([7 * 450 / 3600])
    assert predict(forecast, floats([100])) == pytest.approx([7 * 750 / 3600 + 15 * 300 / 3600], rel=0.02)


@pytest.mark.parametrize(("step_size", "moved"), [(2, 1), (6, 3), (60, 12)])
def test_without_queues_a_step_is_its_size_times_the_hours_saved(step_size, moved):
    # The two choices differ by 300 s, so each is 1/24 of an hour from their mean. No flow falls below nothing.
    _, forecast = one_line(12, [0, 1])
    flows = balance(forecast, floats([12, 0]), ints([0, 2]), ints([12]), floats([step_size] * 2))
    assert flows.sum() == pytest.approx(12)
    assert 0.9 * moved <= flows[1] <= moved + 1e-9  # the search ends a little short


def test_a_long_step_ends_where_the_queue_has_eaten_the_gain():
    # The later bus saves 600 s of being early, at 4 an hour. Each bus missed adds 600 s at 7 - 4 an hour.
    # So costs are level when the later leavers miss 4/3 buses each: 180 of them miss 130 + 80 + 30.
    _, forecast = one_line(10, [3, 5], {})
    flows = balance(forecast, floats([40, 160]), ints([0, 2]), ints([200]), floats([100, 100]))
    assert flows == pytest.approx([20, 180], abs=2)


def test_each_group_keeps_its_size():
    day = run_day(scenario({"1": "ABC"}, {"AC": 70, "BC": 40}), [*evenly(70), *evenly(40)], "compiled")
    forecast = forecast_from(day, ints([0, 1, 2, 24, 25]))
    flows = balance(forecast, floats([70, 0, 0, 40, 0]), ints([0, 3, 5]), ints([70, 40]), floats([10] * 5))
    assert flows.min() >= 0
    assert flows[0] < 70
    assert [flows[:3].sum(), flows[3:].sum()] == pytest.approx([70, 40])


def test_only_used_and_cheap_cells_are_worth_trying():
    # The group of 20 pays 10 on average, so it tries all up to 11. The lone passenger tries her two cheapest.
    costs = floats([12, 8, 11, 11.5, 30, 3, 9, 1, 2, 4])
    flows = floats([10, 10, 0, 0, 0, 0, 1, 0, 0, 0])
    chosen = floats([10, 9, 0, 0, 1, 0, 1, 0, 0, 0])
    start, cells = worth_trying(costs, flows, chosen, ints([0, 5, 10]), ints([20, 1]), 0.1)
    assert cells.tolist() == [0, 1, 2, 4, 6, 7, 8]
    assert start.tolist() == [0, 4, 7]


def listed(trips, demand, departures_s):
    day = run_day(listed_scenario({"1": trips}, demand, ONLY_TRAVEL), departures_s, "compiled")
    return day, np.unique(day.cells).tolist()


def test_a_missed_trip_costs_the_wait_for_the_next_that_takes_people_on():
    day, cells = listed(("AB", [5, 10], [7, 12], [(9, "pickup"), 14], [30, 35], [40, 45]), {"AB": 1}, [150])
    forecast = forecast_from(day, ints([*cells, 7]))
    # Of 150, a third leave at 07:05, a third at 07:07 and a third at 07:30.
    assert trip_s(forecast, [150, 0])[0] == pytest.approx(450 + (0 + 120 + 1500) / 3, abs=1.5 * BLUR_S)


def test_riders_stay_with_a_vehicle_that_is_overtaken():
    # The first trip leaves A at 07:05, and B at 07:30. The second has left B at 07:15.
    trips = ("ABC", [5, 30, 35], [10, 15, 36], [40, 45, 50])
    day, cells = listed(trips, {"AC": 1, "BC": 1}, [150, 1650])
    forecast = forecast_from(day, ints(cells))
    assert trip_s(forecast, [0, 40])[1] == pytest.approx(450)
    assert trip_s(forecast, [30, 40])[1] == pytest.approx(450 + 900 / 2, abs=BLUR_S)
