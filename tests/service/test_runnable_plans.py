"""Changed lines can be run. `rules.py` judges that from the trips alone."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.service import rules
from tests.service.towns import every, town, uneven_town
from tndp_abm.jobs.what_if import with_service
from tndp_abm.service import Design
from tndp_abm.service.blocks import blocks
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.warnings import plan_warnings

ALL_DAY_MS = (-(10**8), 10**9)
ONE_LINE = {"1": {"AB": every(15), "BA": every(15, 7)}}


def minutes(scenario, frequencies=None, line="1"):
    """The period's departures, by direction."""
    network = tndp.Network(scenario)
    trips, _ = rules.trips_of(network, plan_at(network, frequencies))
    found = rules.by_direction(trip for trip in trips if trip.line == line and 25200 <= trip.start < 28800)
    return [[trip.start / 60 - 420 for trip in own] for _, own in sorted(found.items())]


def warnings(scenario, frequencies=None):
    network = tndp.Network(scenario)
    return " ".join(plan_warnings(network, plan_at(network, frequencies)))


def check_random_designs(scenario, rng, count):
    """Gives the number of lines that changed."""
    space = tndp.SearchSpace.of(scenario)
    network = space.room.network
    today = rules.Today(scenario)
    changes = 0
    for number in range(count):
        wanted = [
            rng.choice(own) if rng.random() < 0.6 else now for own, now in zip(space.choices, space.today, strict=True)
        ]
        design = space.repaired_design(space.with_offsets(wanted, rng.choice([0, 60, -120, 600], len(wanted))))
        changed = {
            line for line, one, now in zip(space.line_ids, design.frequencies, space.today, strict=True) if one != now
        }
        plan = plan_at(network, design, span_ms=ALL_DAY_MS)
        trips, seated = rules.trips_of(network, plan)
        assert list(rules.breaches(today, trips, changed)) == []
        assert all("uneven gaps" in warning for warning in plan_warnings(network, plan))
        assert plan.trips_per_hour == pytest.approx(design.frequencies)
        changes += len(changed)
        if number == 0:
            block = blocks(network, plan, whole_plan=True).block.tolist()
            assert list(rules.block_breaches(today, trips, seated, block)) == []
            in_use = {vehicle for vehicle, trip in zip(block, trips, strict=True) if today.overlaps(trip)}
            reported = fleet(network, plan_at(network, design)).sum()
            assert reported == len(in_use) == rules.fleet_by_matching(today, trips, seated)
    saved = scenario.with_frequencies(dict(zip(space.line_ids, design.frequencies, strict=True)))
    saved = saved.with_offsets(dict(zip(space.line_ids, design.offsets_s, strict=True)))
    assert plan_at(tndp.Network(saved)) == plan_at(network, design)
    return changes


@pytest.mark.parametrize("seed", range(3))
def test_any_allowed_design_keeps_every_rule(seed):
    assert check_random_designs(uneven_town(seed), np.random.default_rng(seed), 8) > 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "date"),
    [
        ("bart/gtfs_2016.zip", "2016-03-31"),
        ("gtfs/cairns.zip", "2014-09-10"),
        ("gtfs/emery.zip", None),
        ("gtfs/samtrans.zip", "2017-12-19"),
        pytest.param("gtfs/sao-paulo.zip", None, marks=pytest.mark.evidence),
        pytest.param("gtfs/nyc-subway.zip", "2018-09-05", marks=pytest.mark.evidence),
        pytest.param("gtfs/mexico-city.zip", "2019-03-13", marks=pytest.mark.evidence),
    ],
)
def test_so_it_does_on_real_feeds(real_data, feed, date):
    scenario = tndp.import_gtfs(real_data / feed, date=date, synthetic_passengers=100)
    scenario = scenario.with_settings({"standards.apply": False})  # regular times have a checker of their own
    assert check_random_designs(scenario, np.random.default_rng(1), 4) > 0


@pytest.mark.parametrize(
    ("out", "back", "complaint"),
    [
        ([0, 20, 40], [7, 22, 37, 52], "trips by direction"),
        ([0, 20, 40], [7, 22, 37, 52], "out of place"),
        ([0, 10, 20], [7, 27, 47], "hole"),
        ([19, 39, 59], [7, 27, 47], "clashes"),
        ([0, 14, 44], [7, 27, 47], "has the gaps"),
        ([3, 23, 43], [7, 27, 47], "60 s apart"),
    ],
)
def test_the_judge_finds_a_broken_rule(out, back, complaint):
    today = rules.Today(town(ONE_LINE | {"2": {"AB": [22]}}, metros="12"))
    trips = [trip for trip in today.trips if trip.line == "2" or not today.in_period(trip)]
    for direction, departures in enumerate((out, back)):
        model = today.directions["1", direction][0]
        trips += [model._replace(name=None, start=25200 + 60 * minute) for minute in departures]
    assert complaint in " ".join(rules.breaches(today, trips, {"1"}))


def test_a_lopsided_line_gains_whole_round_trips_and_keeps_its_difference():
    peak = town({"1": {"AB": every(10), "BA": every(15, 7)}})
    assert minutes(peak, [4]) == [[1, 13, 25, 37, 49], [9, 29, 49]]
    assert minutes(with_service(peak, None, {"1": 12})) == minutes(peak, [4])


def test_each_direction_keeps_a_trip_unless_the_line_is_withdrawn():
    peak = town({"1": {"AB": every(10), "BA": every(15, 7)}})
    assert list(map(len, minutes(peak, [0.1]))) == [3, 1]
    assert "line 1 (2 an hour, not 0.1)" in warnings(peak, [0.1])
    assert minutes(peak, [0]) == []
    assert tndp.SearchSpace.of(peak).lower.tolist() == [2]


def test_a_line_that_starts_in_the_period_runs_no_earlier():
    late = town({"1": {"AB": [30, 45, 60, 75], "BA": [36, 51, 66]}})
    assert minutes(late, [3]) == [[30, 40, 50], [36, 46, 56]]


def test_fixed_trips_stay():
    held = town(ONE_LINE, fixed=["1AB45", "1BA52"])
    out, back = minutes(held, [6])
    assert (len(out), len(back), out[-1], back[-1]) == (6, 6, 45, 52)


def test_trips_with_no_way_back_stay_unless_they_are_freed():
    school = town(ONE_LINE | {"2": {"CA": every(20)}, "3": {"CD": every(20), "DC": [-30, 90]}})
    assert tndp.SearchSpace.of(school).free_lines == [0]
    assert tndp.SearchSpace.of(school.with_settings({"constraints.free": "2"})).free_lines == [0, 1]
    assert "no way back were changed on line 2." in warnings(school, {"2": 4})


def test_an_offset_moves_a_changed_line_as_far_as_its_boundary_headways_allow_and_never_a_listed_one():
    line = town(ONE_LINE)
    today = Design.of(tndp.Network(line))
    firsts = [
        minutes(line, today.with_frequencies([3]).with_offsets([offset_s]))[0][0] for offset_s in (0, 120, 3000, -3000)
    ]
    assert firsts == [2, 4, 5, 0]
    assert minutes(line, today.with_offsets([120])) == minutes(line)


def test_a_short_turn_starts_halfway_between_its_routes_trips():
    route = town({"1": {"ABC": every(20)}, "2": {"AB": every(30, 10)}})
    assert minutes(route, {"2": 3}, "2") == [[10, 30, 50]]


def test_a_new_train_keeps_the_lesser_of_the_rule_and_todays_gap():
    # An even 20 minutes must pass among these. Only if two of them are a minute apart may it pass so close.
    tight, roomy = ([20, 22, 24, 26, last] for last in (27, 28))
    for others, least in ((tight, 1), (roomy, 1.5)):
        track = town({"1": {"AB": every(15)}, "2": {"AB": others}}, metros="12")
        (departures,) = minutes(track, {"1": 3})
        assert least <= min(abs(own - other) for own in departures for other in others) < least + 1


def test_a_full_track_takes_no_more_trains_and_says_so():
    others = [minute for minute in range(-20, 80, 2) if minute % 30]
    full = town({"1": {"AB": every(30), "BA": every(30, 7)}, "2": {"AB": others}}, metros="12")
    assert minutes(full, {"1": 4}) == minutes(full)
    assert "no room" in warnings(full, {"1": 4}) and "line 1 (2 an hour, not 4)" in warnings(full, {"1": 4})
    assert "no room on its track" in tndp.SearchSpace.of(full).broken([4, full.frequencies["2"]])[0]


def test_only_a_user_may_squeeze_trains_into_uneven_slots():
    # The others leave free only 07:01 and 07:08, and so on every quarter of an hour.
    others = [quarter + minute for quarter in range(-30, 90, 15) for minute in (2.5, 4.5, 6.5, 9.5, 12, 14.5)]
    shared = town({"1": {"AB": every(15, 1), "BA": every(15, 7)}, "2": {"AB": others}}, metros="12")
    assert {minute % 15 for minute in minutes(shared, {"1": 5})[0]} == {1, 8}
    assert "uneven gaps on line 1" in warnings(shared, {"1": 5})
    space = tndp.SearchSpace.of(shared)
    assert not space.allows([5, space.today[1]])


def test_a_forced_cut_that_finds_no_slots_drops_some_of_todays_trips():
    # Its trips of 07:56 and 07:58 pass C after the period, a minute behind others, which no new trip may.
    lines = {"1": {"ABC": [56, 58]}, "2": {"BC": list(range(56, 70, 2))}}
    late = town(lines, metros="12")
    assert minutes(late, {"1": 1}) == [[58]]
    assert "simply dropped on line 1" in warnings(late, {"1": 1})


def test_a_line_at_a_headway_is_not_kept_apart_and_a_result_says_so():
    metro = town(ONE_LINE | {"2": {"AB": [0]}}, metros="12")
    mixed = metro.with_tables(trips=metro.trips[metro.trips["line_id"] == "1"])
    assert any("Trains may come closer on line 2." in each for each in tndp.assign(mixed, days=1).warnings)


def test_warnings_about_what_a_user_forces():
    assert warnings(town(ONE_LINE), [6]) == warnings(town(ONE_LINE), [60 / 45]) == ""
    assert "(4 an hour, not 4.2)" in warnings(town(ONE_LINE), [4.2])
    assert "do not fit today's hours" in warnings(town({"1": {"AB": [10], "BA": [20]}}), [4])
