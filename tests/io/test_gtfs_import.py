"""What an import makes of a feed that follows the GTFS reference."""

import json

import pandas as pd
import pytest

from tndp_abm import InputError, Network, Timetable, assign, format_clock, import_demand, import_gtfs, load_scenario

from .feeds import (
    CALENDAR,
    DATE,
    FREQUENCIES,
    STOPS,
    edited,
    every,
    feed,
    noted,
    starts_of,
    stops_of,
    trips_of,
    with_blocks,
    write_zip,
)

TWO_ROUTES = ("red", "ABC", [430]), ("blue", "CE", [450])


def counts(scenario):
    return [scenario.report[key] for key in ("routes", "patterns", "trips")]


def test_a_route_becomes_a_line_that_keeps_the_agencys_timetable(load):
    scenario = load(feed())
    assert counts(scenario) == [1, 2, 12]
    assert scenario.frequencies == {"red": 3}
    assert stops_of(scenario, "red", 1)["stop_id"].tolist() == list("DCBA")
    assert scenario.settings.network.boarding == "any-line"
    network = Network(scenario)
    timetable = Timetable(network)
    for direction, first in enumerate([420, 425]):
        minutes = timetable.trip_departure_ms[timetable.trip_direction == direction] / 60_000
        assert minutes[(minutes >= 420) & (minutes < 540)].tolist() == list(every(20, first))
    assert (network.nodes.arrive_ms[:4] / 60_000).tolist() == [0, 4, 9, 14]


def test_operating_cost_is_cycle_time_by_hourly_cost_by_window(load):
    both_ways = load(feed(), vehicle_hour_costs={"bus": 60})
    assert both_ways.lines["operating_cost"].tolist() == [2 * (14 + 5) * 2]
    assert any("bus" in text and "60" in text for text in both_ways.settings.source["assumptions"])
    doubled = both_ways.with_settings({"modes.bus.cost_per_hour": 120})
    assert doubled.lines["operating_cost"].tolist() == [2 * 2 * (14 + 5) * 2]


def test_the_command_prints_and_saves_what_it_read(cli, tmp_path):
    for name, text in feed().items():
        (tmp_path / f"{name}.txt").write_text(text)
    done = cli("import-gtfs", ".", "--out", "city", "--set", "modes.bus.capacity=55")
    assert done.code == 0
    assert "Tuesday 2024-03-05" in done.out and "1 routes, 2 patterns, 12 trips" in done.out
    assert "SYNTHETIC" in done.out
    assert json.loads((tmp_path / "city/import.json").read_text())["trips"] == 12
    saved = load_scenario("city")
    assert saved.settings.modes["bus"].capacity == 55
    assert "synthetic" in saved.name
    again = cli("import-gtfs", ".", "--out", "city")
    assert again.code == 2 and "already holds files" in again.err


def test_the_chosen_date_is_neither_a_holiday_nor_an_event(load):
    files = edited(feed(("red", "ABC", every(30)), ("fair", "CE", every(5))), "trips", "fair,week", "fair,event")
    files["calendar_dates"] = "service_id,date,exception_type\nweek,20240305,2\nevent,20240306,1\n"
    scenario = load(files, date=None)
    assert (scenario.report["date"], scenario.report["date_was_chosen"]) == ("2024-03-07", True)
    assert counts(load(files, date="2024-03-06")) == [2, 2, 28]


def test_calendar_dates_may_stand_alone(load):
    files = feed(calendar=None, calendar_dates="service_id,date,exception_type\nweek,20240309,1\n")
    assert load(files, date=None).report["date"] == "2024-03-09"


def test_a_date_or_window_without_service_names_some_with_it(load):
    with pytest.raises(InputError, match=r"no service on 2024-03-09.*2024-03-04 to 2024-03-29.*2024-03-08"):
        load(feed(), date="2024-03-09")
    with pytest.raises(InputError, match=r"between 12:00 and 13:00.*07:00-09:00"):
        load(feed(), start="12:00", end="13:00")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "5/3/2024"}, "not a date"),
        ({"start": "09:00", "end": "07:00"}, "must end after it starts"),
        ({"routes": ["rde"]}, "Did you mean"),
        ({"modes": ["ferry"]}, "no mode 'ferry'"),
        ({"walk_m": -1}, "walk_m"),
        ({"vehicle_hour_costs": {"buss": 1}}, "Did you mean 'bus'"),
    ],
)
def test_bad_options_are_explained(load, options, message):
    with pytest.raises(InputError, match=message):
        load(feed(), **options)


def test_filters_and_extended_route_types(load):
    files = feed(*((route, "ABC", every(30)) for route in ("r1", "r2", "r3")))
    files["routes"] = "route_id,agency_id,route_short_name,route_type\nr1,x,S1,109\nr2,x,10,704\nr3,y,11,900\n"
    files["agency"] = "agency_id,agency_name\nx,Express\ny,Yellow Cars\n"
    assert load(files).lines["mode"].tolist() == ["rail", "bus", "tram"]
    assert [*load(files, routes=["s1", "r3"]).frequencies] == ["r1", "r3"]
    assert [*load(files, modes=["bus,900"]).frequencies] == ["r2", "r3"]
    assert [*load(files, agencies=["yellow cars"]).frequencies] == ["r3"]


def test_every_trip_keeps_its_own_times_and_rules(load):
    files = feed(("red", "ABC", [421, 423, 470]))
    files = edited(files, "stop_times", "t1,07:10:00,07:11:00,C", "t1,07:31:00,07:31:00,C")  # which t2 overtakes
    files = edited(files, "stop_times", "07:08:00,B,2,,", "07:08:00,B,2,1,")
    scenario = load(files)
    assert trips_of(scenario) == {
        ("t1", "red"): [("A", "07:01", "07:01", 1, 1), ("B", "07:05", "07:06", 1, 1), ("C", "07:31", "07:31", 1, 1)],
        ("t2", "red"): [("A", "07:03", "07:03", 1, 1), ("B", "07:07", "07:08", 0, 1), ("C", "07:12", "07:12", 1, 1)],
        ("t3", "red"): [("A", "07:50", "07:50", 1, 1), ("B", "07:54", "07:55", 1, 1), ("C", "07:59", "07:59", 1, 1)],
    }  # fmt: skip
    assert scenario.frequencies == {"red": 1.5}
    assert stops_of(scenario, "red")["pickup"].all()


def test_frequencies_txt_repeats_a_trip_at_its_pace(load):
    rows = "t1,06:00:00,08:00:00,600\nt1,08:00:00,10:00:00,1200\n"
    scenario = load(feed(("red", "ABC", [0]), frequencies=FREQUENCIES + rows))
    assert counts(scenario) == [1, 1, 9]
    assert scenario.frequencies == {"red": 4.5}
    assert starts_of(scenario) == [*every(10, 360, 480), *every(20, 480, 600)]
    assert [call[1] for call in trips_of(scenario)["t1@08:20:00", "red"]] == ["08:20", "08:24", "08:29"]


def test_trips_before_and_after_the_period_are_kept_as_far_as_anyone_could_ride_them(load):
    scenario = load(feed(("red", "ABC", every(60, 0, 1440)), ("dawn", "CE", [330])))
    assert starts_of(scenario) == sorted([330, *every(60, 240, 720)])
    assert scenario.frequencies == {"dawn": 0, "red": 1}
    assert scenario.settings.time.period_s == (7 * 3600, 9 * 3600)


def test_the_departure_window_opens_for_a_long_journey(load):
    """Two rides of 2 h 24 min. To be at the end by 07:30 one must leave at 02:30."""
    names = [f"s{i}" for i in range(59)]
    stops = "stop_id\n" + "\n".join(names)
    files = feed(("in", names[:30], every(30, 30)), ("on", names[29:], every(30, 30)), stops=stops)

    def demand(origin):
        return pd.DataFrame({"origin": [origin], "destination": "s58", "trips": 5, "desired_arrival": "07:30"})

    short = load(files, demand=demand("s50"))
    assert format_clock(short.settings.time.first_departure) == "05:00"
    for long in (load(files, demand=demand("s0")), import_demand(short, demand("s0"))):
        assert format_clock(long.settings.time.first_departure) == "02:00"


def test_nobody_who_is_served_pays_half_of_what_the_unserved_do(load):
    """Buses for one, so that the last passenger who arrives left home first and rides the day's last bus."""
    demand = pd.DataFrame({"origin": ["A"], "destination": "D", "trips": 400, "desired_arrival": "07:00"})
    scenario = load(feed(("red", "ABCD", every(20, 300, 720))), demand=demand)
    scenario = scenario.with_settings({"modes.bus.capacity": 1, "demand.elasticity": 0, "walking.whole_way_m": 0})
    riders = assign(scenario, days=1, engine="compiled").passengers.query("status == 'arrived'")
    unserved = Network(scenario).unserved_cost
    assert unserved / 3 < riders["cost"].max() <= unserved / 2


def test_an_import_is_elastic_and_what_is_set_on_import_is_part_of_today(cli, tmp_path):
    write_zip(tmp_path / "f.zip", feed())
    assert cli("import-gtfs", "f.zip", "--out", "city", "--set", "modes.bus.fare=0.5").code == 0
    city = load_scenario("city")
    assert city.today is city
    assert assign(city).riders == city.demand["passengers"].sum()
    assert assign(city, settings={"modes.bus.fare": 2}).riders < 0.9 * city.demand["passengers"].sum()


def test_a_duplicate_counts_once_and_every_departure_is_accounted_for(load):
    runs = ("red", "ABC", [430, 430, 450, 450]), ("blue", "ABC", [430]), ("ring", "CE", [0, 0])
    repeats = "t6,07:00:00,08:00:00,1800\nt6,07:00:00,08:00:00,1800\nt7,07:30:00,08:30:00,1800\n"
    scenario = load(with_blocks(feed(*runs, frequencies=FREQUENCIES + repeats), t3="one", t4="another"))
    assert (scenario.report["trips"], scenario.report["trips_simulated"]) == (9, 7)
    assert scenario.report["trips_not_simulated"] == [
        {"what": "trips that duplicate another", "count": 2, "items": ["t2@07:10:00", "t7@07:30:00"]}
    ]
    assert starts_of(scenario) == [420, 430, 430, 450, 450, 450, 480]
    assert noted(scenario, "dropped", "frequencies.txt that duplicate") == ["row 3, trip t6"]


def test_on_demand_service_is_set_aside(load):
    files = feed(("red", "ABC", [430]), ("taxi", "AE", [430]), ("phone", "BE", [430]))
    files = edited(files, "routes", "TAXI,3", "TAXI,715")
    files = edited(files, "stop_times", "07:10:00,B,1,,", "07:10:00,B,1,2,")
    columns = "drop_off_type,location_id,start_pickup_drop_off_window,end_pickup_drop_off_window"
    files = edited(files, "stop_times", "drop_off_type", columns)
    files["trips"] += "red,week,zone\n"
    files["stop_times"] += "zone,,,D,1,2,1,,07:00:00,09:00:00\nzone,,,E,2,1,2,,07:00:00,09:00:00\nt1,,,,4,1,2,north\n"
    scenario = load(files)
    assert list(trips_of(scenario)) == [("t1", "red")]
    assert sorted(noted(scenario, "dropped", "on-demand")) == ["t2", "t3", "zone"]
    assert noted(scenario, "mended", "on-demand") == ["t1"]


def test_a_route_whose_times_never_advance_runs_at_its_modes_speed(load):
    files = feed(("red", "AB", [430]), ("blue", "BD", [440]))
    scenario = load(edited(files, "stop_times", "07:24:00,07:25:00", "07:20:00,07:20:00"))
    assert trips_of(scenario)["t2", "blue"][1][1] == "07:28"  # twice as far as red goes in 4 minutes
    assert scenario.report["trips_at_an_assumed_pace"] == 1


def test_yesterdays_trips_keep_their_place_on_todays_clock(load):
    scenario = load(feed(("night", "ABC", every(30, 23 * 60 + 25, 25 * 60))), start="00:00", end="01:00")
    assert starts_of(scenario) == [-35, -5, 25, 55]
    # Berlin's clocks went forward on Sunday 31 March, so that day's clock starts 23 hours after Saturday's.
    dates = "service_id,date,exception_type\nweek,20240330,1\n"
    files = feed(("night", "ABC", [27 * 60]), calendar=None, calendar_dates=dates)
    assert starts_of(load(files, date="2024-03-31", start="03:00", end="05:00")) == [4 * 60]


@pytest.mark.parametrize(
    ("date", "start", "end", "period"),
    [
        ("2024-03-31", "00:00", "02:00", [10, 70]),  # clocks go forward at 02:00
        ("2024-03-30", "24:00", "26:00", [1450, 1510]),
        ("2024-03-31", "01:00", "05:00", [130, 190, 250]),  # three hours, on the clock of after the change
        ("2024-10-27", "00:00", "02:00", [10, 70]),  # and back at 03:00
        ("2024-10-27", "03:00", "05:00", [190, 250]),  # Saturday's 28:10 and 29:10
    ],
)
def test_the_period_is_by_the_clock_on_the_wall(load, date, start, end, period):
    dates = "service_id,date,exception_type\nweek,20240330,1\nweek,20241026,1\n"
    files = feed(("night", "ABC", every(60, 24 * 60 + 10, 30 * 60)), calendar=None, calendar_dates=dates)
    scenario = load(files, date=date, start=start, end=end)
    start_s, end_s = scenario.settings.time.period_s
    assert [minute for minute in starts_of(scenario) if start_s <= 60 * minute < end_s] == period


def test_a_period_that_misses_most_routes_gets_a_warning_with_a_better_one(cli, tmp_path):
    write_zip(tmp_path / "f.zip", feed(("red", "ABC", every(30)), *((route, "CE", [680, 740]) for route in "xyz")))
    assert "--from 10:00 --to 12:00 there are 3" in cli("import-gtfs", "f.zip", "--out", "city").err
    assert import_gtfs("f.zip", start="11:00", end="13:00").report["warnings"] == []


def test_continuous_stopping_on_a_whole_route_is_listed(load):
    routes = "route_id,route_type,continuous_pickup\nred,3,0\nblue,3,1\n"
    assert noted(load(feed(*TWO_ROUTES, routes=routes)), "ignored", "hailed") == ["red"]


@pytest.mark.parametrize(
    ("fares", "rules", "read", "reason"),
    [
        ("a,2.5,EUR,0\nday,8,EUR,", "", {"red": 2.5, "blue": 2.5}, ""),
        ("a,2,USD,0\nb,5,USD,0", "b,blue,", {"red": 2, "blue": 5}, ""),
        ("a,2,USD,0\nb,5,USD,0\nc,1,USD,0", "a,red,north\nb,red,south\nc,blue,north", {}, "zones"),
        ("a,2,USD,0\nc,1,USD,0", "a,red,north\nc,blue,north", {"red": 2, "blue": 1}, ""),
        ("a,2,USD,0\nb,5,USD,1", "a,blue,\nb,red,", {}, "transfers"),
        ("a,2,USD,0\nb,200,JPY,0", "a,blue,\nb,red,", {}, "JPY"),
    ],
)
def test_fares_are_read_if_every_line_has_one_price_for_each_boarding(load, fares, rules, read, reason):
    files = {
        "fare_attributes": "fare_id,price,currency_type,transfers\n" + fares,
        "fare_rules": "fare_id,route_id,origin_id\n" + rules,
    }
    scenario = load(feed(*TWO_ROUTES, **files))
    assert scenario.lines.set_index("line_id")["fare"].dropna().to_dict() == read
    assert noted(scenario, "ignored", reason or "fare") == (["red"] if reason else [])


def test_fare_products_are_read_at_their_full_price(load):
    files = {
        "fare_products": "fare_product_id,rider_category_id,amount,currency\nride,adult,3,USD\nride,child,1,USD\n",
        "fare_leg_rules": "network_id,fare_product_id\ntown,ride\n",
        "route_networks": "network_id,route_id\ntown,red\n",
    }
    assert load(feed(*TWO_ROUTES, **files)).report["fares"] == {"red": 3}


def test_times_past_midnight_belong_to_the_day_before(load):
    files = feed(("night", "ABC", every(30, 24 * 60, 26 * 60)))
    assert counts(load(files, date="2024-03-08", start="24:00", end="26:00")) == [1, 1, 4]
    assert load(files, date="2024-03-08", start="23:00", end="01:00").report["to"] == "25:00"
    assert counts(load(files, date="2024-03-05", start="00:00", end="01:00")) == [1, 1, 2]
    assert counts(load(files, date="2024-03-09", start="00:00", end="01:00")) == [1, 1, 2]  # Friday night's
    with pytest.raises(InputError, match="24:00-26:00"):
        load(files, date="2024-03-04", start="00:00", end="01:00")


def test_blank_times_are_spread_by_distance(load):
    times = "trip_id,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
    times += "t1,7:00:00,A,5,{}\nt1,7:12:00,D,20,{}\nt1,,B,10,{}\n"
    for distances, runs_s in [(["", "NA", ""], [240, 480]), ([0, 4, 3], [540, 180])]:
        scenario = load(feed(("red", "AB", [420]), stop_times=times.format(*distances)))
        assert stops_of(scenario, "red")["run_s"].tolist()[1:] == runs_s


def test_only_type_1_forbids_pickup_or_drop_off(load):
    files = edited(
        edited(feed(("red", "ABCD", every(30))), "stop_times", "B,2,,", "B,2,1,2"), "stop_times", "C,3,,", "C,3,3,1"
    )
    rows = stops_of(load(files), "red")
    assert rows["pickup"].tolist() == [True, False, True, True]
    assert rows["drop_off"].tolist() == [True, True, False, True]


def test_rare_variants_are_lines_of_their_own_whose_ids_clash_with_no_route(load):
    scenario = load(feed(("red", "ABCD", every(10)), ("red", "AB", [425]), ("red-2", "CE", every(60))))
    assert scenario.frequencies == {"red": 6, "red-2": 1, "red-3": 0.5}


def test_lines_come_from_patterns_whatever_the_routes_are(load):
    stops = STOPS + "F,,Fir,48.01,11.002\n"  # on the other side of Birch's block
    tidy = [("red", "ABCD", every(10)), ("red", "DCFA", every(30)), ("red", "ABC", [425]), ("red", "CBA", [445])]
    by_direction = [(f"r{i}", stops, minutes) for i, (_, stops, minutes) in enumerate(tidy)]
    by_trip = [(f"{stops}{minute}", stops, [minute]) for _, stops, minutes in tidy for minute in minutes]
    for runs in (tidy, by_direction, by_trip):
        scenario = load(feed(*runs, stops=stops))
        directions = scenario.line_stops.groupby(["line_id", "direction"])["stop_id"].sum()
        lines = {tuple(directions[line]): frequency for line, frequency in scenario.frequencies.items()}
        assert lines == {("ABCD", "DCFA"): 4, ("ABC", "CBA"): 0.5}


def test_a_pattern_is_paired_by_the_whole_days_trips(load):
    """In the period there are more trips back by way of Fir, but over the day they are the exception."""
    runs = (
        ("red", "ABCD", every(30, 420, 1200)),
        ("red", "DCBA", every(30, 510, 1200)),
        ("red", "DCFA", [420, 450, 480]),
    )
    scenario = load(feed(*runs, stops=STOPS + "F,,Fir,48.01,11.002\n"))
    assert stops_of(scenario, "red", 1)["stop_id"].tolist() == list("DCBA")


def test_platforms_and_same_named_stops_at_one_spot_are_one_place(load):
    stops = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
S,Central,48.0,11.0,1,
A,Central 1,48.001,11.0,0,S
B,Central 2,,,0,S
X,Way in,48.0,11.0,2,S
C,Cedar,48.02,11.0,,
D,cedar,48.0202,11.0,,
E,Cedar,48.04,11.0,,
"""
    scenario = load(feed(("red", "ACE", every(30)), ("red", "EDB", every(30)), stops=stops))
    assert scenario.report["merged_stops"] == {"C": ["C", "D"], "S": ["S", "A", "B"]}
    assert stops_of(scenario, "red", 0)["stop_id"].tolist() == ["E", "C", "S"]


def test_synthetic_demand_is_repeatable_and_only_between_stops_that_the_timetable_connects(load):
    files = feed(("red", "ABC", every(10, 450)), ("blue", "DE", every(10)), ("gone", "CD", [425]))
    scenario = load(files, synthetic_passengers=777)
    assert scenario.demand["passengers"].sum() == 777
    # The one bus from C to D is of use for so short a time that most would walk.
    assert set(scenario.demand["origin"] + scenario.demand["destination"]) == {"AB", "AC", "BC", "DE"}
    assert scenario.demand.equals(load(files, synthetic_passengers=777).demand)


def test_a_feed_may_lie_in_a_folder_of_the_zip_and_run_for_ever(tmp_path):
    files = feed(calendar=CALENDAR.replace("20240329", "99991231"))
    assert import_gtfs(write_zip(tmp_path / "f.zip", files, "export/gtfs/")).report["date"] == DATE
    with pytest.raises(InputError, match="to 9999-12-31; the nearest dates are 2040-03-01, 2040-03-02, 2040-03-05"):
        import_gtfs(tmp_path / "f.zip", date="2040-03-03")


def test_stops_may_lack_positions(load):
    scenario = load(feed(stops="stop_id\nA\nB\nC\nD\n"))
    assert scenario.frequencies == {"red": 3} and scenario.walks.empty
