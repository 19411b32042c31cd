"""What an import makes of a feed that follows the GTFS reference."""

import json

import pytest

from tndp_abm import InputError, Network, Timetable, check_scenario, import_gtfs, load_scenario

from .feeds import CALENDAR, DATE, STOPS, edited, every, feed, noted, stops_of, write_zip

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\n"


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
    returns_empty = load(feed(("red", "ABCD", every(20))), vehicle_hour_costs={"bus": 60})
    assert returns_empty.lines["operating_cost"].tolist() == [(14 + 5 + 14) * 2]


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


def test_frequencies_txt_repeats_a_trip_at_its_pace(load):
    rows = "t1,06:00:00,08:00:00,600\nt1,08:00:00,10:00:00,1200\n"
    scenario = load(feed(("red", "ABC", [0]), frequencies=FREQUENCIES + rows))
    assert counts(scenario) == [1, 1, 9]
    assert scenario.frequencies == {"red": 4.5}
    assert stops_of(scenario, "red")["run_s"].tolist()[1:] == [240, 240]


def test_an_even_headway_gives_the_frequency_unless_it_leaves_the_window_empty(load):
    files = feed(("even", "ABC", every(25)), ("burst", "CE", every(5, 420, 440)), ("slow", "AE", [470, 560]))
    assert load(files).frequencies == {"burst": 2, "even": 2.4, "slow": pytest.approx(2 / 3, abs=1e-3)}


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


def test_rare_variants_are_folded_dropped_or_kept_by_the_rule(load):
    main = ("red", "ABCD", every(10))
    folded = load(feed(main, ("red", "ABC", [425])))
    assert folded.frequencies == {"red": 6.5}
    assert [(v["from"], v["to"], v["trips"]) for v in folded.report["folded"]] == [("A", "C", 1)]
    fragment = load(feed(main, ("red", "AB", [425])))
    assert fragment.frequencies == {"red": 6} and noted(fragment, "dropped", "rare variants")
    assert load(feed(main, ("red", "ABCE", [425]))).frequencies == {"red": 6, "red-2": 0.5}  # E has nothing else
    assert load(feed(main, ("red", "ABC", every(20)))).frequencies == {"red": 6, "red-2": 3}
    assert load(feed(main, ("red", "ABC", [425])), rare_share=0).frequencies == {"red": 6, "red-2": 0.5}


def test_directions_with_very_different_service_are_two_lines_whose_ids_clash_with_no_route(load):
    scenario = load(feed(("red", "ABCD", every(10)), ("red", "DCBA", every(30)), ("red-2", "CE", every(60))))
    assert scenario.frequencies == {"red": 6, "red-2": 1, "red-3": 2}


def test_passengers_ride_on_past_the_end_of_a_loop(load, tmp_path):
    (tmp_path / "od.csv").write_text("origin,destination,trips\nE,B,5\n")
    found = check_scenario(load(feed(("ring", "ABCEA", every(20))), demand=tmp_path / "od.csv"))
    assert found.paths.labels() == ["ring:E>A ring:A>B"]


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


def test_walks_come_from_distance_and_transfers_txt(load):
    runs = ("red", "ABCD", every(30)), ("blue", "EFG", every(30))
    stops = STOPS + "F,,Fir,48.011,11.0\nG,,Gum,48.031,11.0\n"
    scenario = load(feed(*runs, stops=stops, transfers=TRANSFERS + "C,E,2,600\nG,D,3,\nA,A,2,120\nA,E,4,\n"))
    walks = scenario.walks.fillna(0)[["from_stop", "to_stop", "length_m", "walk_s", "two_way"]]
    assert walks.to_numpy().tolist() == [["B", "F", 145, 0, True], ["C", "E", 0, 600, False], ["D", "G", 145, 0, False]]
    assert noted(scenario, "ignored", "transfer") == ["A -> A", "A -> E"]


def test_synthetic_demand_is_repeatable_and_only_between_connected_stops(load):
    files = feed(("red", "ABC", every(10)), ("blue", "DE", every(10)))
    scenario = load(files, synthetic_passengers=777)
    assert scenario.demand["passengers"].sum() == 777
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
