"""A listed line, as it is and at another frequency. The period is 07:00 to 08:00."""

import pytest

import tndp_abm as tndp
from tests.builders import after_seven_s, listed_scenario
from tndp_abm.service.fleet import fleet

HOUR = {"time.last_departure": "08:00"}
UNEVEN = {"1": ("AB", [-4, 6], [1, 9], [7, 16], [50, 70], [68, 75]), "night": ("AB", [200, 210])}


def departures_and_rides_min(timetable):
    """Of the first line."""
    calls = timetable.call_start[1]
    leave_min = [seconds / 60 for seconds in after_seven_s(timetable.leave_ms[:calls])]
    ride_ms = timetable.arrive_ms[calls : 2 * calls] - timetable.leave_ms[:calls]
    return leave_min, (ride_ms / 60_000).tolist()


@pytest.mark.parametrize("frequencies", [None, {"1": 3}, [3.4, 0]])
def test_todays_frequency_keeps_every_trip(frequencies):
    network = tndp.Network(listed_scenario(UNEVEN, {"AB": 1}, HOUR))
    timetable = tndp.Timetable(network, frequencies)
    assert departures_and_rides_min(timetable) == ([-4, 1, 7, 50, 68], [10, 8, 9, 20, 7])
    assert timetable.frequencies.tolist() == [3, 0]
    assert timetable.operating_cost == 30
    assert fleet(network, timetable.plan)[1] == 0


def test_a_changed_line_is_even_joins_the_day_and_copies_the_nearest_trip():
    timetable = tndp.Timetable(tndp.Network(listed_scenario(UNEVEN, {"AB": 1}, HOUR)), {"1": 4.5})
    # Four whole trips, 15 minutes apart. On the minute, that leaves 13 after the trip at 06:56, and 14 before 08:08.
    assert departures_and_rides_min(timetable) == ([-4, 9, 24, 39, 54, 68], [10, 9, 9, 20, 20, 7])
    assert timetable.frequencies.tolist() == [4, 0]
    assert timetable.plan.trips.listed.tolist() == [0, -1, -1, -1, -1, 4, 5]


def test_a_changed_loop_still_carries_riders_round():
    links = [
        {"from_stop": "A", "to_stop": "A", "rule": "stay-seated", "from_trip": one, "to_trip": other}
        for one, other in (("1a", "1b"), ("1b", "1c"))
    ]
    loop = listed_scenario({"1": ("ABA", [0, 9, 18], [30, 39, 48], [60, 69, 78])}, {"AB": 1}, HOUR, links)
    timetable = tndp.Timetable(tndp.Network(loop), 3)
    assert departures_and_rides_min(timetable)[0] == [0, 20, 40, 60]
    assert timetable.plan.trips.next_trip.tolist() == [1, 2, 3, -1]


def test_a_link_of_no_time_takes_a_millisecond_and_so_may_the_next_trip():
    link = {"from_stop": "B", "to_stop": "B", "rule": "stay-seated", "from_trip": "1a", "to_trip": "2a"}
    city = listed_scenario({"1": ("CAB", [0, 5, 5]), "2": ("BD", [5, 9])}, {"AB": 1}, HOUR, [link])
    assert after_seven_s(tndp.Timetable(tndp.Network(city)).leave_ms) == [0, 300, 300.001, 300.001, 540]
