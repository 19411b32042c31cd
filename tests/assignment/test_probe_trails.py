"""Where probes queue, on days worked out by hand. Interval 0 is the 300 s after 07:00."""

import numpy as np
import pytest

from tests.builders import after_seven_s, run_day, scenario
from tndp_abm.assignment.learners.equilibrium.probe_trails import follow_probes
from tndp_abm.core.arrays import ints

SEVEN_S = 7 * 3600


def queues_joined(day, trails):
    """For each entry: its cell and share, the stops ridden over, when it came, and when two trips left there.

    They are the first trip that it was in time for, and the last that any of it took.
    """
    timetable = day.record.timetable
    calls = timetable.call_offset[trails.board_node]
    columns = (
        trails.cell.tolist(),
        trails.share.round(4).tolist(),
        (trails.alight_node - trails.board_node).tolist(),
        after_seven_s(trails.reach_ms),
        after_seven_s(timetable.leave_ms[calls + trails.first_trip]),
        after_seven_s(timetable.leave_ms[calls + trails.last_trip]),
    )
    return sorted(zip(*columns, strict=True))


def test_probes_split_between_vehicles_and_go_on_to_the_next_leg():
    lines = {
        "bus": {"stops": "ABC", "run_s": 150, "offset_s": 120, "fare": 1},
        "tram": {"stops": "CD", "mode": "tram", "offset_s": 480, "fare": 0.5},
    }
    day = run_day(scenario(lines, {"AD": 1}, {"modes.tram.dwell_s": 0}), [3000], "compiled")
    trails = follow_probes(day, ints([0, 1]))
    # Buses leave A at 120 and 720 s and reach C 300 s later. Trams leave C at 480 and 1080 s.
    assert queues_joined(day, trails) == [
        (0, 0.4, 1, 420, 480, 480),
        (0, 0.4, 2, 150, 120, 120),
        (0, 0.6, 1, 1020, 1080, 1080),
        (0, 0.6, 2, 150, 720, 720),
        (1, 1.0, 1, 1020, 1080, 1080),
        (1, 1.0, 2, 450, 720, 720),
    ]
    journeys = trails.journeys
    assert journeys.arrival_s - SEVEN_S == pytest.approx([0.4 * 780 + 0.6 * 1380, 1380])
    assert journeys.wait_s == pytest.approx([0.4 * 60 + 0.6 * 510 + 60, 270 + 60])
    assert journeys.ride_s == pytest.approx([600, 600])
    assert journeys.fare == pytest.approx([1.5, 1.5])
    assert journeys.transfers.tolist() == journeys.mode_changes.tolist() == [1, 1]
    assert journeys.desired_arrival_s.tolist() == [9 * 3600] * 2


def test_probes_wait_behind_those_who_fill_a_vehicle():
    city = scenario({"1": {"stops": "AB", "capacity": 2}}, {"AB": 5})
    day = run_day(city, [10, 20, 30, 100, 110], "compiled")
    trails = follow_probes(day, ints([0]))
    # The bus at 600 s takes those who came by 20 s, and the next those who came by 100 s.
    assert queues_joined(day, trails) == [(0, 1.0, 1, 150, 600, 1800)]
    assert trails.journeys.wait_s == pytest.approx([(20 * 600 + 80 * 1200 + 200 * 1800) / 300 - 150], abs=0.01)


def test_walks_delay_the_queue_and_count_in_the_journey():
    walks = {"walking.speed_m_s": 1, "walking.boarding_m": 400, "walking.alighting_m": 50}
    day = run_day(scenario({"1": "AB"}, {"AB": 1}, walks), [3000], "compiled")
    trails = follow_probes(day, ints([0]))
    # They reach the platform from 400 to 700 s, so two thirds are in time for the bus at 600 s.
    assert queues_joined(day, trails) == [(0, 0.3333, 1, 550, 1200, 1200), (0, 0.6667, 1, 550, 600, 600)]
    assert trails.journeys.walk_s == pytest.approx([450])
    assert trails.journeys.arrival_s - SEVEN_S == pytest.approx([(2 * 600 + 1200) / 3 + 300 + 50])


def test_probes_of_a_leg_with_two_lines_take_whichever_comes_first():
    lines = {"1": {"stops": "AB", "offset_s": 60}, "2": {"stops": "AB", "offset_s": 330, "fare": 0.01}}
    day = run_day(scenario(lines, {"AB": 1}, {"network.boarding": "any-line"}), [3000], "compiled")
    option = int(np.argmin(day.probe_costs.sum(axis=1)))
    trails = follow_probes(day, ints([option * day.choices.intervals]))
    assert queues_joined(day, trails) == [(0, 0.2, 1, 150, 60, 60), (0, 0.8, 1, 150, 330, 330)]
    assert trails.journeys.fare == pytest.approx([0.008])


def test_stranded_probes_join_no_queue_and_wait_until_service_ends():
    city = scenario({"1": {"stops": "AB", "frequency": 0.01}}, {"AB": 1})  # its one bus leaves at 07:00
    day = run_day(city, [0], "compiled")
    trails = follow_probes(day, ints([1]))
    assert len(trails.cell) == 0
    assert trails.journeys.arrival_s * 1000 == pytest.approx([day.record.timetable.horizon_ms])
    assert trails.journeys.ride_s.tolist() == [0]


def test_a_stranded_probe_makes_no_change_and_no_further_walk():
    """The only bus of the day leaves before they come, so they wait at A until service ends, at 09:00 tomorrow."""
    lines = {"bus": {"stops": "AB", "frequency": 0.01}, "tram": {"stops": "BC", "mode": "tram"}}
    day = run_day(scenario(lines, {"AC": 1}, {"walking.transfer_m": 140}), [3000], "compiled")
    journeys = follow_probes(day, ints([0])).journeys
    assert journeys.transfers.tolist() == journeys.mode_changes.tolist() == journeys.walk_s.tolist() == [0]
    assert journeys.arrival_s.tolist() == [33 * 3600]
