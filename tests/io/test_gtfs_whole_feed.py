"""The agency's whole feed comes back with the plan in it. `feed_checker` reads the files with code of its own."""

import datetime
import io
import random
import zipfile
from dataclasses import replace

import gtfs_guru
import pandas as pd
import pytest

from tndp_abm import InputError, Network, assign, export_gtfs, import_gtfs, load_scenario
from tndp_abm.io.gtfs.shapes import direction_shapes
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.jobs.what_if import with_closed_stop, with_new_line
from tndp_abm.service.changes import listed_lines
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at

from . import feed_checker as checker
from .feeds import (
    CALENDAR,
    DATE,
    FREQUENCIES,
    STATION_STOPS,
    TRANSFERS,
    edited,
    every,
    feed,
    trips_of,
    with_blocks,
    with_column,
    write_zip,
)

DAY = datetime.date.fromisoformat(DATE)
PEAK_S = 7 * 3600, 9 * 3600
RED = ("red", "ABCD", every(20, 360, 600)), ("red", "DCBA", every(20, 365, 605))  # t1 to t12, and t13 to t24


def errors_in(path):
    return {notice.code for notice in gtfs_guru.validate(str(path), date=DATE).errors()}


def vehicles(scenario):
    network = Network(scenario)
    return int(fleet(network, plan_at(network)).sum())


def more(table, rows):
    return pd.concat([table, pd.DataFrame(rows)])


def on_service(files, service, *trips):
    for trip in trips:
        files = edited(files, "trips", f",week,{trip}\n", f",{service},{trip}\n")
    return files


def seated_links(scenario):
    """As pairs of departure times, as ids may change."""
    network = Network(scenario)
    plan = plan_at(network)
    return sorted(
        (plan.departure_s[trip], plan.departure_s[to]) for trip, to in enumerate(plan.trips.next_trip) if to >= 0
    )


@pytest.fixture
def export(tmp_path):
    """Export a scenario of the `load` fixture, check all that every export must obey, and give its files."""

    def run(scenario, *, edits_other_hours=False):
        path = export_gtfs(scenario, tmp_path / "new.zip")
        files, original = checker.Files(path), checker.Files(tmp_path / "feed.zip")
        period_s = scenario.settings.time.period_s
        faults = checker.faults(files, original, DAY, period_s, vehicles(scenario))
        assert set(faults) == ({"misapplied dates"} if edits_other_hours else set()), faults
        assert errors_in(path) <= errors_in(tmp_path / "feed.zip")
        return files

    return run


def test_the_checker_can_fail(tmp_path):
    def files(name, texts):
        dates = "date\n" + "".join(f"2024-03-{day:02d}\n" for day in range(4, 30) if day % 7 not in (2, 3))
        return checker.Files(
            write_zip(tmp_path / name, edited(texts, "routes", ",3\n", ",1\n") | {"tndp_plan_dates": dates})
        )

    today = files("today.zip", feed(*RED))
    assert checker.faults(today, today, DAY, PEAK_S, 0) == {}
    bad = with_blocks(feed(*RED, ("red", "ABCD", [421, 700])), t4="x", t5="x")
    found = checker.faults(files("bad.zip", bad | {"runs": "last_trip_id\nt99\n"}), today, DAY, PEAK_S, 2)
    assert len(found) == 7 and found["impossible links"] == [("t4", "t5")]


def test_all_that_the_plan_leaves_alone_stays_as_the_agency_wrote_it(load, export, tmp_path):
    files = feed(
        *RED,
        shapes="shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\r\n"
        + "".join(f"{s},48.00,11,1\r\n{s},48.005,11.001,2\r\n{s},48.01,11,3\r\n{s},48.03,11,4\r\n" for s in "ab"),
        fare_attributes="fare_id,price,currency_type,payment_method,transfers\n01,2.50,EUR,0,\n",
        duties="duty,first_trip_id,note\n1,t1,early\n2,t5,peak\n",
        translations="table_name,field_name,language,translation,record_id\ntrips,trip_headsign,de,Nach 4,t4\n",
        attributions="attribution_id,trip_id,organization_name,is_operator\n1,t4,Hired buses,1\n",
        transfers=TRANSFERS + "D,D,1,,,,t1,t14\nD,D,1,,,,t4,t17\n",
        notes='Not a table, "as you see\n',
    )
    files = with_column(
        files, "trips", "trip_headsign,shape_id,Depot", lambda row: f"To {row[2]},{'ab'[row[2] > 't4']},007"
    )
    files = with_column(files, "stop_times", "stop_headsign", lambda row: f"{row[0]} at {row[3]}")
    files = edited(files, "stop_times", "t4,07:04:00,07:05:00,B", "t4,,,B")
    city = load(files)
    bends = direction_shapes(city)["red", 0].bends
    assert bends[0][1].tolist() == [48.005, 11.001]
    old = checker.Files(tmp_path / "feed.zip")
    new = export(city.with_frequencies({"red": 6}))

    touched = {name for name in old.bytes if new.bytes[name] != old.bytes[name]}
    assert touched == {
        f"{name}.txt" for name in ["trips", "stop_times", "transfers", "duties", "translations", "attributions"]
    }
    outside = [f"t{number}" for number in (1, 2, 3, 10, 11, 12, 13, 14, 15, 22, 23, 24)]
    assert [new.trips[trip] | {"block_id": ""} for trip in outside] == [
        old.trips[t] | {"block_id": ""} for t in outside
    ]
    assert new.rows("stop_times")[: 4 * 12] == [row for row in old.rows("stop_times") if row["trip_id"] in outside]
    for run in new.starting(DAY, PEAK_S):
        alike = [real for real in old.starting(DAY, PEAK_S) if real.calls[0] == run.calls[0]]
        nearest = min(alike, key=lambda real: (abs(real.start_s - run.start_s), real.start_s))
        assert run.calls == nearest.calls
        assert run.trip | {"trip_id": "", "block_id": ""} == nearest.trip | {"trip_id": "", "block_id": ""}
    from_t4 = [trip_id for trip_id, trip in new.trips.items() if trip["trip_headsign"] == "To t4"]
    assert from_t4 and [row["record_id"] for row in new.rows("translations")] == from_t4
    assert [row["trip_id"] for row in new.rows("attributions")] == from_t4
    assert [row["note"] for row in new.rows("duties")] == ["early"]
    assert [row["from_trip_id"] for row in new.rows("transfers") if row["transfer_type"] == "1"] == ["t1"]


def test_the_plan_applies_on_the_dates_with_the_same_trips_in_the_period(load, export):
    """April has March's trips under other ids. Fridays add a night bus, and 12 March one in the period."""
    files = feed(*RED, *RED, ("red", "ABCD", [1410, 450]))
    files = on_service(files, "april", *(f"t{number}" for number in range(25, 49)))
    files = on_service(on_service(files, "friday", "t49"), "match", "t50")
    files["calendar"] += "april,1,1,1,1,1,0,0,20240401,20240405\nfriday,0,0,0,0,1,0,0,20240304,20240405\n"
    files["calendar_dates"] = "service_id,date,exception_type\nmatch,20240312,1\nweek,20240329,2\n"
    new = export(load(files).with_frequencies({"red": 2}))
    weekdays = {day.date() for day in pd.bdate_range("2024-03-04", "2024-04-05")}
    assert new.plan_dates() == weekdays - {datetime.date(2024, 3, 12), datetime.date(2024, 3, 29)}
    assert checker.fleet(new, datetime.date(2024, 4, 2), PEAK_S) == checker.fleet(new, DAY, PEAK_S)
    assert "t4" in new.trips and "t28" not in new.trips


def test_a_repeated_trip_loses_only_the_periods_departures(load, export, tmp_path):
    spans = "t1,05:00:00,08:00:00,600\nt1,08:00:00,22:00:00,900\nt2,07:00:00,09:00:00,600\n"
    files = feed(("red", "ABCD", [0]), ("red", "DCBA", [0]), ("red", "ABCD", [480]), frequencies=FREQUENCIES + spans)
    files = on_service(files, "friday", "t3") | {"calendar": CALENDAR + "friday,0,0,0,0,1,0,0,20240304,20240329\n"}
    city = load(files)
    same = export(city)
    assert checker.contents(same.runs_on(DAY)) == checker.contents(checker.Files(tmp_path / "feed.zip").runs_on(DAY))
    new = export(city.with_frequencies({"red": 4}))
    assert {day.weekday() for day in new.plan_dates()} == {0, 1, 2, 3}
    assert [(row["start_time"], row["end_time"]) for row in new.rows("frequencies") if row["trip_id"] == "t1_tndp"] == [
        ("05:00:00", "06:45:00"),
        ("09:00:00", "22:00:00"),
    ]
    assert import_gtfs(tmp_path / "new.zip", date=DATE).frequencies == {"red": 4}


@pytest.mark.parametrize(("start", "end"), [("00:00", "02:00"), ("23:00", "25:00")])
def test_a_period_at_midnight(load, export, tmp_path, start, end):
    night = every(20, 22 * 60, 27 * 60)
    city = load(feed(("red", "ABCD", night), ("red", "DCBA", night)), start=start, end=end)
    export(city.with_frequencies({"red": 5}))
    assert import_gtfs(tmp_path / "new.zip", date=DATE, start=start, end=end).frequencies == {"red": 5}


@pytest.mark.slow
def test_riders_stay_seated_just_where_the_plan_has_them_and_a_second_period_keeps_the_first(load, export, tmp_path):
    runs = (
        ("red", "ABCD", every(30, 300, 1200)),
        ("blue", "DEA", every(30, 317, 1217)),
        ("green", "AE", every(60, 310, 1200)),
    )
    city = load(with_blocks(feed(*runs), **{f"t{number}": "07" for number in range(1, 61)}))
    assert {trip["block_id"] for trip in export(city).trips.values() if trip["route_id"] != "green"} == {"07"}
    plan = city.with_frequencies({"blue": 3})
    first = export(plan)
    assert {row["transfer_type"] for row in first.rows("transfers")} == {"4", "5"}
    assert seated_links(import_gtfs(tmp_path / "new.zip", date=DATE)) == seated_links(plan)

    evening = import_gtfs(tmp_path / "new.zip", date=DATE, start="16:00", end="18:00")
    second = checker.Files(export_gtfs(evening.with_frequencies({"blue": 1}), tmp_path / "second.zip"))
    assert checker.contents(second.starting(DAY, PEAK_S)) == checker.contents(first.starting(DAY, PEAK_S))
    assert checker.fleet(second, DAY, PEAK_S) == vehicles(plan) and not checker.impossible_links(second, DAY)
    assert len(second.rows("tndp_plan_dates")) == 2 * 20


def test_a_withdrawn_line_runs_outside_the_period_a_deleted_one_not_and_another_route_is_not_touched(load, export):
    files = feed(*RED, ("blue", "AEA", every(30, 360, 600)), ("green", "BE", [400, 430]), ("other", "CE", [440]))
    city = load(files, routes=["red", "blue", "green"])
    lines, calls = city.lines, city.line_stops
    plan = city.with_tables(lines=lines[lines["line_id"] != "green"], line_stops=calls[calls["line_id"] != "green"])
    new = export(plan.with_frequencies({"blue": 0}), edits_other_hours=True)
    left = sorted(
        (run.trip["route_id"], run.start_s // 60) for run in new.runs_on(DAY, [0]) if run.trip["route_id"] != "red"
    )
    assert left == [("blue", 360), ("blue", 390), ("blue", 540), ("blue", 570), ("other", 440)]


def test_a_new_line_and_a_closed_stop(load, export, tmp_path):
    city = load(feed(("red", "ACE", every(20, 360, 600)), ("red", "EDB", every(20, 365, 605)), stops=STATION_STOPS))

    plan = city.with_tables(
        stops=more(city.stops, [{"stop_id": "009", "name": "New, town", "lat": 48.0, "lon": 11.03}]),
        lines=more(city.lines, [{"line_id": "N", "mode": "bus", "frequency": 2, "two_way": True}]),
        line_stops=more(
            city.line_stops, {"line_id": "N", "sequence": [1, 2], "stop_id": ["S", "009"], "run_s": [None, 400]}
        ),
        trips=city.trips.assign(**dict.fromkeys(("pickup", "drop_off"), city.trips["stop_id"] != "C")),
        transfers=[{"from_stop": "E", "to_stop": "E", "rule": "minimum", "min_s": 200}],
    )
    new = export(plan, edits_other_hours=True)
    assert new.stops["009"]["stop_name"] == "New, town" and new.routes["N"]["route_type"] == "3"
    added = [run for run in new.runs_on(DAY, [0]) if run.trip["route_id"] == "N"]
    assert sum(PEAK_S[0] <= run.start_s < PEAK_S[1] for run in added) == 2 * 4
    assert {call[0] for run in added for call in run.calls} == {"A", "009"}
    closed = {run.trip["trip_id"] for run in new.runs_on(DAY) if run.calls[1][3:] == (True, True)}
    assert closed == {f"t{number}" for number in range(1, 25)}
    assert [row["min_transfer_time"] for row in new.rows("transfers") if row["transfer_type"] == "2"] == ["200"]
    assert import_gtfs(tmp_path / "new.zip", date=DATE).frequencies == plan.frequencies


def with_line(scenario, line_id, stop):
    """A line from Alder to a new stop."""
    calls = {"line_id": line_id, "sequence": [1, 2], "stop_id": ["A", stop["stop_id"]], "run_s": [None, 400]}
    return scenario.with_tables(
        stops=more(scenario.stops, [stop]),
        lines=more(scenario.lines, [{"line_id": line_id, "mode": "bus", "frequency": 2, "two_way": True}]),
        line_stops=more(scenario.line_stops, calls),
    )


EDITS = {
    "closed stop": lambda city: with_closed_stop(city, "B"),
    "withdrawn line": lambda city: city.with_frequencies({"blue": 0, "red": 4}),
    "listed new line": lambda city: with_new_line(city, "N", ["A", "E"], 15),
    "new line all morning": lambda city: with_line(city, "N", {"stop_id": "Z", "lat": 48.0, "lon": 11.03}).with_tables(
        demand=city.demand.replace("E", "Z")
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_results_export_gives_its_figures_again(load, tmp_path, edit):
    blue = ("blue", "CE", every(30, 360, 600)), ("blue", "EC", every(30, 370, 600))
    files = with_blocks(feed(*RED, *blue), t3="x", t16="x", t10="y", t23="y")
    demand = pd.DataFrame({"origin": list("AABDE"), "destination": list("DEDAB"), "trips": 40})
    fixed = {"demand.elasticity": 0}  # or the fresh import would be a today of its own
    city = load(files, demand=demand).with_settings(fixed)
    result = assign(EDITS[edit](city), days=3)
    again = import_gtfs(export_gtfs(result, tmp_path / "new.zip"), date=DATE, demand=demand)
    afresh = assign(again.with_tables(demand=result.scenario.demand), settings=fixed, days=3)
    assert afresh.user_cost == pytest.approx(result.user_cost) != assign(city, days=3).user_cost
    assert afresh.total_cost == pytest.approx(result.total_cost)


def test_a_new_stop_or_line_does_not_go_out_as_one_of_the_agencys_with_its_id(load, export):
    city = load(feed(*RED, ("other", "CE", [440])), routes=["red"])
    for lat, stop_id in [(48.6, "E_tndp"), (48.02, "E")]:  # the second is where the agency has Elm
        new = export(with_line(city, "other", {"stop_id": "E", "lat": lat, "lon": 11.02}), edits_other_hours=True)
        added = [run for run in new.runs_on(DAY, [0]) if run.trip["route_id"] == "other_tndp"]
        assert {call[0] for run in added for call in run.calls} == {"A", stop_id}
        assert float(new.stops[stop_id]["stop_lat"]) == lat and new.stops["E"]["stop_name"] == "Elm"


def test_a_train_that_splits_still_does(load, export):
    rows = "C,C,4,,,,t1,t2\nC,C,4,,,,t1,t3\n"
    files = feed(("red", "ABC", [420]), ("x", "CD", [430]), ("y", "CE", [430]), transfers=TRANSFERS + rows)
    assert [row["to_trip_id"] for row in export(load(files)).rows("transfers")] == ["t2", "t3"]


def test_a_plan_for_two_service_days_trips_does_not_apply_on_the_night_when_clocks_change(load, tmp_path):
    calendar = CALENDAR.replace("1,0,0,20240304,20240329", "1,1,1,20240304,20240402")
    city = load(feed(("red", "ABC", [30, 24 * 60 + 10]), calendar=calendar), start="00:00", end="01:00")
    dates = checker.Files(export_gtfs(city, tmp_path / "new.zip")).plan_dates()
    assert {day.date() for day in pd.date_range("2024-03-05", "2024-04-02")} - dates == {datetime.date(2024, 3, 31)}


def test_a_diverted_trip_has_a_shape_that_leaves_the_usual_one_only_for_the_diversion(load, export):
    points = [[48, 11], [48.005, 11.001], [48.01, 11], [48.02, 11], [48.03, 11]]
    shapes = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
    shapes += "".join(f"s,{lat},{lon},{number}\n" for number, (lat, lon) in enumerate(points))
    files = feed(("red", "ABCD", every(30)), ("blue", "CE", [430]), shapes=shapes)
    city = load(with_column(files, "trips", "shape_id", lambda row: "s" * (row[0] == "red")))
    tables = {name: city.tables[name].copy() for name in ("trips", "line_stops")}
    for table in tables.values():
        table.loc[(table["line_id"] == "red") & (table["stop_id"] == "C"), "stop_id"] = "E"
    new = export(city.with_tables(**tables))
    own = [row for row in new.rows("shapes") if row["shape_id"] == new.trips["t1"]["shape_id"]]
    assert [[float(row["shape_pt_lat"]), float(row["shape_pt_lon"])] for row in own] == [
        *points[:3],
        [48.02, 11.02],
        points[4],
    ]


def test_trips_that_stand_long_at_their_first_stop_keep_that_time_in_their_blocks(load, export, tmp_path):
    files = feed(*RED)  # a bus that comes in at 07:14 could be back out at 07:20, but not be there by 07:12
    header, *rows = (row.split(",") for row in files["stop_times"].splitlines())
    for row in rows:
        row[1] = format_time(checker.seconds(row[2]) - 480) if row[4] == "1" else row[1]
    files["stop_times"] = "\n".join(map(",".join, [header, *rows]))
    new = export(load(files))
    assert new.bytes["stop_times.txt"].decode() == files["stop_times"]


def test_agencies_in_two_time_zones_share_one_clock_and_each_gets_its_own_back(load, tmp_path):
    files = feed(*RED, ("blue", "CE", every(60, 370, 480)), ("blue", "EC", every(60, 380, 480)))
    files["agency"] = "agency_id,agency_name,agency_timezone\nx,East,Europe/Berlin\ny,West,Europe/London\n"
    files["routes"] = "route_id,agency_id,route_type\nred,x,3\nblue,y,3\n"
    city = load(files)
    assert trips_of(city)["t25", "blue"][0][1] == "07:10" and city.frequencies["blue"] == 1
    new = checker.Files(export_gtfs(city.with_frequencies({"blue": 2}), tmp_path / "new.zip"))
    assert [run.trip["route_id"] for run in new.starting(DAY, (6 * 3600, 8 * 3600))].count("blue") == 8


def test_a_trip_of_the_users_own_takes_the_nearest_headsign_and_a_period_can_be_planned_again(load, tmp_path):
    city = load(with_column(feed(*RED), "trips", "trip_headsign,trip_short_name", lambda row: f"To {row[2]},{row[2]}"))
    extra = city.trips[city.trips["trip_id"] == "t4"].assign(
        trip_id="extra", arrival="", departure=["07:43", "07:50", "07:55", "08:01"]
    )
    path = export_gtfs(city.with_tables(trips=pd.concat([city.trips, extra])), tmp_path / "first.zip")
    first = checker.Files(path)
    assert first.trips["extra"]["trip_headsign"] == "To t6" and len(first.trips) == 25
    assert first.trips["extra"]["trip_short_name"] == ""

    again = import_gtfs(path, date=DATE).with_settings({"modes.bus.layover_s": 900})
    second = checker.Files(export_gtfs(again, tmp_path / "second.zip"))
    assert checker.fleet(second, DAY, PEAK_S) == vehicles(again) > checker.fleet(first, DAY, PEAK_S)
    for row in second.rows("transfers"):
        assert second.trips[row["from_trip_id"]]["block_id"] == second.trips[row["to_trip_id"]]["block_id"]


def test_a_feed_with_faults_that_the_import_mends(load, tmp_path):
    """Semicolons, another encoding, lost zeros, a duplicate trip, and only dated service."""
    files = feed(*RED, ("red", "ABCD", [440]), calendar=None)
    files = edited(edited(files, "trips", ",t5\n", ",005\n"), "stop_times", "t5,", "5,")
    files = with_column(files, "trips", "trip_headsign", lambda _: "Möhre")
    files["calendar_dates"] = "service_id,date,exception_type\nweek,20240305,1\n"
    files["stop_times"] = files["stop_times"].replace(",", ";")
    city = load(files | {"trips": files["trips"].encode("cp1252")})
    new = checker.Files(export_gtfs(city.with_frequencies({"red": 2}), tmp_path / "new.zip"))
    assert len(new.starting(DAY, PEAK_S)) == 2 * 4 and not checker.missing_trips(new)
    assert {trip["trip_headsign"] for trip in new.trips.values()} == {"Möhre"}


@pytest.mark.slow
def test_a_result_keeps_the_feed_and_the_command_names_the_dates(cli, tmp_path):
    (tmp_path / "agency").mkdir()
    for name, text in feed(*RED).items():
        (tmp_path / "agency" / f"{name}.txt").write_text(text)
    (tmp_path / "agency/LICENCE").write_text("Ours")
    import_gtfs("agency", date=DATE).save("city")
    (tmp_path / "agency").rename("moved")
    result = assign(load_scenario("city").with_frequencies({"red": 2}), days=1)
    for _ in range(2):
        result.save("result")
    done = cli("export-gtfs", "result", "--out", "new.zip", "--date", "2024-03-06", "--timezone", "Europe/Oslo")
    assert "20 dates: Mon, Tue, Wed, Thu, Fri from 2024-03-04 to 2024-03-29." in done.out
    assert "12 taken out, 8 put in" in done.out
    new = checker.Files(tmp_path / "new.zip")
    assert new.bytes["LICENCE"] == b"Ours" and new.rows("agency")[0]["agency_timezone"] == "Europe/Oslo"

    assert (
        "does not apply on 2030-01-08" in cli("export-gtfs", "result", "--out", "new.zip", "--date", "2030-01-08").err
    )
    assert import_gtfs("new.zip", date="2030-01-08").frequencies == {"red": 2}
    zipfile.ZipFile("city/feed.zip", "w").close()
    with pytest.raises(InputError, match=r"feed\.zip is not the copy that the import kept"):
        export_gtfs("city", "new.zip")
    (tmp_path / "city/feed.zip").unlink()
    assert "has no feed.zip" in cli("export-gtfs", "city", "--out", "new.zip").err


def rezipped(data, change=lambda text: text, flag_bits=0):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
            new.getinfo(name).flag_bits |= flag_bits
    return copy.getvalue()


def test_a_kept_feed_may_be_zipped_again_but_not_edited_locked_or_swapped(load, tmp_path):
    city = load(feed(*RED))
    export_gtfs(replace(city, feed=rezipped(city.feed)), tmp_path / "new.zip")
    for other in (
        rezipped(city.feed, lambda text: text.replace(b"07:20:00", b"07:22:00")),
        rezipped(city.feed, flag_bits=1),  # a password
        load(feed(*RED), start="08:00").feed,
        load(feed(*RED), date="2024-03-06").feed,
    ):
        with pytest.raises(InputError, match=r"feed\.zip is not the copy that the import kept"):
            export_gtfs(replace(city, feed=other), tmp_path / "new.zip")


def test_a_shape_may_have_decimal_commas_and_loses_only_a_point_that_cannot_be_read(load):
    points = "s;48,0;11,0;1\ns;48,005;11,001;2\ns;inf;11;3\ns;48,01;11,0;4\n"
    files = feed(("red", "AB", every(60)), shapes="shape_id;shape_pt_lat;shape_pt_lon;shape_pt_sequence\n" + points)
    [bends] = direction_shapes(load(with_column(files, "trips", "shape_id", lambda _: "s")))["red", 0].bends
    assert bends.round(4).tolist() == [[48, 11], [48.005, 11.001], [48.01, 11]]


def random_feed(rng):
    """Lines on two services and a third with the first's trips, some repeated, some in blocks, by bus or by rail."""
    runs, repeats, services = [], [], {}
    for route, stops in zip("rgb", rng.sample(["ABCD", "BCD", "ACE", "AEDA", "EC"], 3), strict=True):
        headway, is_repeated, service = rng.choice([10, 15, 30]), rng.random() < 0.3, rng.choice(["week", "daily"])
        for way in dict.fromkeys([stops, stops if stops[0] == stops[-1] else stops[::-1]]):
            first = rng.randrange(330, 440)
            number = sum(len(run[2]) for run in runs) + 1
            runs.append((route, way, [first] if is_repeated else every(headway, first, rng.randrange(520, 620))))
            services |= {f"t{number + more}": service for more in range(len(runs[-1][2]))}
            repeats += [f"t{number},{first // 60:02d}:{first % 60:02d}:00,11:00:00,{60 * headway}\n"] * is_repeated
    files = feed(*runs, ("r", "AB", [480]), frequencies=FREQUENCIES + "".join(repeats))
    files["calendar"] += "daily,1,1,1,1,1,1,1,20240301,20240410\nlater,1,1,1,1,1,0,0,20240401,20240419\n"
    files["calendar_dates"] = "service_id,date,exception_type\nonce,20240314,1\ndaily,20240320,2\n"
    files = on_service(files, "once", f"t{len(services) + 1}")
    files = on_service(files, "daily", *(trip for trip, service in services.items() if service == "daily"))
    weekly = tuple(f"{trip}," for trip, service in services.items() if service == "week")
    for name in ("stop_times", "frequencies"):
        files[name] += "".join(f"x{row}\n" for row in files[name].splitlines() if row.startswith(weekly))
    files["trips"] += "".join(
        row.replace(",week,", ",later,x") + "\n" for row in files["trips"].split() if ",week," in row
    )
    files = edited(files, "routes", ",3\n", rng.choice([",3\n", ",1\n"]))
    return with_blocks(files, **{trip: rng.choice("123456") for trip in services if rng.random() < 0.5})


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_random_plans_on_random_feeds(load, export, tmp_path, seed):
    rng = random.Random(seed)
    city = load(random_feed(rng), synthetic_passengers=1)
    lines = dict(zip(city.frequencies, listed_lines(Network(city)).values(), strict=True))
    plan = city.with_frequencies(
        {key: rng.choice(line.choices(1, 8)) for key, line in lines.items() if line.has_way_back}
    )
    export(plan)
    again = import_gtfs(tmp_path / "new.zip", date=DATE, synthetic_passengers=1)
    network = Network(plan)
    assert list(again.frequencies.values()) == plan_at(network).trips_per_hour.tolist()
    assert vehicles(again) == vehicles(plan)
