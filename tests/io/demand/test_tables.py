import datetime
import json

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.io.demand.reading import pairs, spans
from tests.io.feeds import DATE, feed, write_zip
from tndp_abm import DemandFile, InputError, import_demand, load_scenario

PAIRS = {("A", "B"): 10, ("A", "C"): 2.5, ("C", "A"): 7}
LONG = "origin,destination,trips\nA,B,10\nA,C,2.5\nC,A,7\n"
HOURLY = "origin,destination,{},trips\nA,B,{},4\nA,B,{},6\nA,B,{},50\n"


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        "Survey, spring 2024\n\nFrom Stop; To Stop ;Riders\r\nA;B;10\r\n;;\r\nA;C;2,5\r\nC;A;7\r\nTotal;;19,5\r\n",
        LONG.replace(",", "\t").encode("utf-16"),
        "\ufeff" + LONG + "origin,destination,trips\n,,19.5\nSource: ticket machines\n",
        "o,d,demand\nA ,B ,10\n A,C,2.5\nA Total,,12.5\nC,A,7\n",
        "originStopId,destinationStopId,count\n0101,102,10\n101.0,103,2.5\n103,101,7\n",
        "origin,destination,pax\nALDER,Birch,10\nAlder,Cédar Sq.,2.5\ncedar sq,alder,7\n".encode("cp1252"),
        ",A,B,C\nA,0,10,2.5\nB,0,0,0\nC,7,0,0\n",
        "origin,A,B,C,D\nA,0,10,2.5,0\nC,7,0,0,0\n",  # D is a stop here, not short for destination
        "from/to,C,A,B\nB,,,\nC,-,7,\nA,2.5,,10\n",  # rows and columns in different orders
        "Trips\n;Birch;Alder;Cedar Sq;Total\nAlder ;10;0;2,5;12,5\nCedar Sq;0;7;0;7\nTotal;10;7;2,5;19,5\nIn May\n",
        "A,B,C\nA,0,10,2.5\nB,0,0,0\nC,7,0,0\n",  # as R writes it, with no corner
        "<NUMBER OF ZONES> 3\n<END OF METADATA>\n~ note\nOrigin 101\n 102 : 10.0; 103 : 2.5;\nOrigin\t103\n101 : 7;\n",
    ],
    ids=range(13),
)
def test_every_layout_gives_the_same_trips(read, content):
    scenario = read(content)
    assert pairs(scenario) == PAIRS
    assert scenario.report["demand"]["unmatched"] == []
    assert "synthetic" not in scenario.name + scenario.settings.description


@pytest.mark.parametrize(
    "times",
    [
        ("hour", 7, 8, 9),
        ("Hour", "7:00", "08:00:00", "9:00 AM"),
        ("time", "7 AM", "8 AM", "7 PM"),
        ("period", "07:00-07:59", "8-9", "7-8 PM"),
        ("timestamp", "2024-03-05 07:00", "2024-03-05T08:00:00", "2024-03-06 07:00"),
    ],
    ids=str,
)
def test_hours_outside_the_window_are_left_out(read, times):
    assert spans(read(HOURLY.format(*times))) == [["07:00", "08:00", 4], ["08:00", "09:00", 6]]


def test_shorter_slots_instants_and_departures(read):
    assert spans(read(HOURLY.format("time", "7:00", "7:15", "9:00")))[1] == ["07:15", "07:30", 6]
    assert spans(read(HOURLY.format("desired_arrival", "6:00", "8:00", "9:00"))) == [
        ["08:00", "", 6],
        ["09:00", "", 50],
    ]
    # Walks of 660 m at 1.4 m/s and a ride of 4 minutes come to 12 minutes.
    assert spans(read(HOURLY.format("hour", 7, 9, 9), times="departure")) == [["07:12", "08:12", 4]]
    assert spans(read(HOURLY.format("entry_hour", 7, 9, 9))) == [["07:12", "08:12", 4]]


def test_a_window_takes_its_share_of_an_hour_even_after_midnight(city):
    table = pd.DataFrame({"origin": "A", "destination": "B", "hour": [23, 0, 1], "trips": [8, 6, 50]})
    scenario = import_demand(city, table, start="23:30", end="25:00")
    assert spans(scenario) == [["23:30", "24:00", 4], ["24:00", "25:00", 6]]


def test_days_are_never_added_together(read):
    text = "date,origin,destination,trips\n2024-03-04,A,B,1\n{},A,B,2\n"
    assert pairs(read(text.format(DATE))) == {("A", "B"): 2}
    assert pairs(read(text.format(DATE), date="2024-03-04")) == {("A", "B"): 1}
    with pytest.raises(InputError, match="2 dates, none of them 2024-03-05"):
        read(text.format("2024-03-06"))
    split = read("kind,origin,destination,trips\nweekday,A,B,1\nweekend,A,B,2\n")
    assert "not used: kind" in split.report["demand"]["warnings"][0]


def test_unmatched_ids_are_reported_with_their_trips_and_nearest_matches(cli, city, tmp_path):
    city.save("city")
    (tmp_path / "od.csv").write_text("Tap on,Tap off,Taps\nA,B,100\nBirk,A,3\nC,Birk,4\nA,Alder,2\n")
    columns = [f"--column={pair}" for pair in ("origin=Tap on", "destination=Tap off", "passengers=Taps")]
    done = cli("import-demand", "city", "od.csv", "--out", "new", *columns)
    assert done.code == 0 and "'Birk', 7 trips, not found. Nearest: B (Birch)" in done.out
    report = json.loads((tmp_path / "new/import.json").read_text())["demand"]
    assert [report[key] for key in ("read", "unmatched_trips", "same_stop", "passengers")] == [109, 7, 2, 100]
    assert pairs(load_scenario("new")) == {("A", "B"): 100}


def test_codes_that_are_other_stops_ids_and_names_that_are_shared(city):
    stops = city.stops.assign(gtfs_code=["B", "A", "X", "Y"], name=["Oak", "Oak", "Ash", "Yew"])
    scenario = city.with_tables(stops=stops)

    def table(*rows):
        return pd.DataFrame(rows, columns=["origin", "destination", "trips"])

    assert pairs(import_demand(scenario, table(("A", "X", 1)))) == {("B", "C"): 1}
    assert pairs(import_demand(scenario, table(("A", "B", 1)))) == {("A", "B"): 1}
    assert pairs(import_demand(scenario, DemandFile(table(("A", "B", 1)), match="code"))) == {("B", "A"): 1}
    [shared] = import_demand(scenario, table(("Oak", "Ash", 1), ("Yew", "Ash", 9))).report["demand"]["unmatched"]
    assert (shared["reason"], shared["nearest"]) == ("fits several stops", ["A (Oak)", "B (Oak)"])


def test_a_scenario_with_zones_and_no_window_keeps_its_desired_arrival():
    zones = [{"zone_id": "north", "stop_id": "1"}, {"zone_id": "south", "stop_id": "13"}]
    demand = [{"origin": "north", "destination": "south", "passengers": 1}]
    scenario = load_scenario("sioux-falls").with_tables(zones=zones, demand=demand)
    matrix = pd.DataFrame([[0, 3], [5, 0]], index=["north ", "South"], columns=["north", "south"])
    assert spans(import_demand(scenario, matrix)) == [["", "", 3], ["", "", 5]]
    assert pairs(import_demand(scenario, DemandFile(matrix, transpose=True)))["north", "south"] == 5


def test_workbooks(city, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "od.xlsx"
    for row in [["Counts"], [], [None, None, 103, 102, 101], [None, 101, 2.5, 10], [None, 103, None, 0, 7]]:
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["Counted in May"])
    book.save(path)
    assert pairs(import_demand(city, path)) == PAIRS
    hourly = book.create_sheet("Hourly")
    for row in [["Origin", "Destination", "Hour", "Trips"], ["A", "B", datetime.time(8), 1.125]]:
        hourly.append(row)
    book["Sheet"]["C4"] = "=1+1.5"
    book.save(path)
    assert spans(import_demand(city, DemandFile(path, table="Hourly"))) == [["08:00", "09:00", 1.125]]
    with pytest.raises(InputError, match="more than one sheet: Sheet, Hourly"):
        import_demand(city, path)
    with pytest.raises(InputError, match=r"row 4: .* has no saved result"):
        import_demand(city, DemandFile(path, table="Sheet"))
    with pytest.raises(InputError, match="not a workbook"):
        import_demand(city, write_zip(path, feed()))


def test_thousands(read, city):
    assert pairs(read("origin;destination;trips\nA;B;1 200,5\n")) == {("A", "B"): 1200.5}
    with pytest.raises(InputError, match="thousands or decimals"):
        import_demand(city, pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": ["1.200"]}))


def test_omx(city, tmp_path):
    with h5py.File(tmp_path / "od.omx", "w") as file:
        file["data/am"] = np.array([[0, 7, 0], [2.5, 0, 10], [0, 0, 0]])
        file["data/bad"] = np.full((3, 3), np.nan)
        file["lookup/district"] = [1, 1, 2]
        file["lookup/stop"] = np.array([b"C", b"A", b"B"])
    assert pairs(import_demand(city, DemandFile(tmp_path / "od.omx", table="am"))) == PAIRS
    for table, message in [(None, "more than one matrix"), ("bad", "row C, column C: nan is not a number of trips")]:
        with pytest.raises(InputError, match=message):
            import_demand(city, DemandFile(tmp_path / "od.omx", table=table))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("origin,destination,trips\n", "no trips"),
        ("origin;destination;trips\nA;B;1.234\n", "row 2, column trips: '1.234' could mean thousands or decimals"),
        ("origin;destination;trips\nA;B;1,234\n", "could mean thousands or decimals"),
        ("origin,destination,trips\nA,B,1,5\n", "row 2: there are more values"),
        ("origin,destination,trips\nA,B,-1\n", "row 2, column trips"),
        ("origin,destination,trips\nA,B,1\nA,,2\n", "row 3, column destination: this cell is empty"),
        ("origin,destination,trips,riders\nA,B,1,2\n", "both trips and riders"),
        ("origin,destination,Fahrten\nA,B,1\n", "--column passengers=NAME"),
        ("von,nach,Fahrten\nA,B,1\nB,C,2\n", "--column origin=NAME"),
        ("A,B,1\nB,C,2\nC,A,3\n", "no header"),
        ("origin,destination,trips\nAlda,Berch,1\n", r"nearest: A \(Alder\)"),
        (HOURLY.format("hour", 17, 18, 19), "17:00 to 20:00"),
        (HOURLY.format("hour", 7, "peak", 9), "row 3, column hour"),
        ("origin,destination,trips,class\nA,B,1,pupil\n", r"no \[classes.pupil\]"),
        (",A,B,B\nA,0,1,2\nB,1,0,0\n", "'B' labels 2 columns"),
        (",A,B\nA,0,1,5\nB,1,0\n", "row 2, column 4: this column has no label"),
        (",A,B,C\nA,0,1,2\nB,1,0\nC,1,1,0\n", "row 3"),
        ("0,1,2\n3,0,5\n6,7,0\n", "not a matrix with stops"),
        ("<END OF METADATA>\nOrigin 1\n2 100\n", "row 3"),
    ],
    ids=range(20),
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
