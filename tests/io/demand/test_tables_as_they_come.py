from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.io.demand.reading import pairs, spans, warned
from tndp_abm import DemandFile, InputError, import_demand, import_gtfs, load_scenario

CASES = Path(__file__).with_name("cases")
DAILY = "origin,destination,trips\nA,B,1000\n"


@pytest.fixture
def workbook(city, tmp_path):
    def run(rows, merged=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "od.xlsx")
        return import_demand(city, tmp_path / "od.xlsx")

    return run


@pytest.mark.parametrize("name", sorted(file.name for file in CASES.iterdir() if file.is_file()))
def test_ordinary_files(name):
    def load():
        return import_gtfs(CASES / "feed", date="2026-03-11", demand=CASES / name)

    if name == "unsaved-formulas.xlsx":
        with pytest.raises(InputError, match=r"row 2, column 3: the formula =SUM\(10,20\) has no saved result"):
            load()
    else:
        assert pairs(load()) == {("1", "2"): 12, ("1", "3"): 30, ("2", "3"): 5, ("3", "1"): 2}


@pytest.mark.parametrize(
    ("top", "rows_are_origins"),
    [
        ("from/to", True),
        ("To \\ From", False),
        ("D/O", False),
        ("Destination", False),
        ("Origin \N{RIGHTWARDS ARROW}", False),
        ("Exit \N{DOWNWARDS ARROW} Entry \N{RIGHTWARDS ARROW}", False),
        ("Destination,Origin\n", False),
        (",Entry station,\n", False),
        (",Destination,\nOrigin", True),
        ("Rows are destinations and columns are origins\n", False),
        ("Exits by station in May\n", None),
        ("Origin-destination matrix\n", None),
        ("", None),
    ],
)
def test_a_stated_orientation_is_obeyed_and_an_assumed_one_is_said(read, top, rows_are_origins):
    text = top + ",A,B\nA,0,9\nB,1,0\n"
    scenario = read(text)
    assert pairs(scenario)["A", "B"] == (1 if rows_are_origins is False else 9)
    assert ("--transpose" in warned(scenario)) == (rows_are_origins is None)
    if top in ("from/to", "D/O", ""):
        assert pairs(read(text, transpose=True))["A", "B"] == 1


def test_captions_beside_a_matrix(workbook, read):
    rows = [[None, None, "From"], [None, None, "A", "B"], ["To", "A", 0, 9], [None, "B", 1, 0]]
    assert pairs(workbook(rows, ["C1:D1", "A3:A4"])) == {("A", "B"): 1, ("B", "A"): 9}
    assert pairs(read("destination,A,B\norigin,,\nA,0,9\nB,1,0\n")) == {("A", "B"): 9, ("B", "A"): 1}
    with pytest.raises(InputError, match="Remove the one that is wrong"):
        read(",Origin,\nOrigin,A,B\nA,0,9\nB,1,0\n")


def test_unsaved_sums_in_totals_do_no_harm_and_merged_numbers_are_refused(workbook):
    rows = [["origin", "destination", "trips"], ["A", "B", 4], ["A", "C", 6], ["Total", None, "=SUM(C2:C3)"]]
    assert pairs(workbook(rows)) == {("A", "B"): 4, ("A", "C"): 6}
    with pytest.raises(InputError, match="row 3, column trips: one number is merged"):
        workbook(rows, ["C2:C3"])
    with pytest.raises(InputError, match="formula"):
        workbook([[None, "A", "B"], ["A", 0, '=IF(1>2,"",5)'], ["B", 1, 0]])


def test_a_whole_day_is_never_loaded_into_the_peak_in_silence(read, saved):
    assert "all of it is taken to be from 07:00 to 09:00" in warned(read(DAILY))
    assert "--share" in warned(read("origin,destination,period,trips\nA,B,00:00-24:00,240\n"))
    shared = read(DAILY, share=0.18)
    assert spans(shared) == [["07:00", "09:00", 180]]
    assert shared.report["demand"]["outside_window"] == 820 and not warned(shared)
    every_hour = "hour,riders\n" + "".join(f"{hour},{ {7: 30, 8: 48}.get(hour, 1) * 7 }\n" for hour in range(24))
    for profile in ["hour,share\n7,0.3\n8,0.48\n17,0.1\n", "Hour;Share\n7;30 %\n8;48,0%\nTotal;78%\n", every_hour]:
        scenario = read(DAILY, start="07:30", profile=saved(profile, "profile.csv"))
        assert spans(scenario) == [["07:30", "08:00", pytest.approx(150)], ["08:00", "09:00", pytest.approx(480)]]
    with pytest.raises(InputError, match="cover only part of the day"):
        read(DAILY, profile=saved("hour,share\n7,10\n8,12\n", "profile.csv"))
    with pytest.raises(InputError, match="gives its own times"):
        read("origin,destination,hour,trips\nA,B,7,1\n", share=0.5)


@pytest.mark.parametrize(
    ("period", "window", "trips"),
    [
        ("22:00-02:00", ("23:00", "01:00"), 60),
        ("22:00-02:00", ("00:30", "01:30"), 30),
        ("20:00-08:00", ("07:00", "09:00"), 10),
        ("04:00-03:59", ("07:00", "09:00"), 10),
    ],
)
def test_a_period_may_cross_midnight(read, period, window, trips):
    assert pairs(read(f"origin,destination,period,trips\nA,B,{period},120\n", *window)) == {("A", "B"): trips}


def test_a_window_past_midnight_takes_the_next_dates_early_trips(read):
    taps = ["05/03/2024 00:20", "05/03/2024 23:40", "06/03/2024 00:30", "06/03/2024 23:50", "13/03/2024 23:45"]
    text = "origin,destination,exit_time\n" + "".join(f"A,B,{tap}\n" for tap in taps)
    assert spans(read(text, "23:00", "25:00")) == [["23:40", "", 1], ["24:30", "", 1]]
    with pytest.raises(InputError, match="--demand-date"):  # without the 13th, these could be in May and June
        read(text.replace("13/03", "07/03").replace("06/03/2024 23", "03/05/2024 23"), "23:00", "25:00")


@pytest.mark.parametrize("taps", [("5 Mar 2024 07:30", "14 Mar 2024 07:30"), ("45356.3125", "45365.3125")])
def test_dates_as_spreadsheets_write_them(read, taps):
    assert spans(read("origin,destination,exit_time\nA,B,{}\nA,C,{}\n".format(*taps))) == [["07:30", "", 1]]


def test_fare_card_rows_count_as_one_trip_each(read):
    header = "Card no,Tap on stop,Tap off stop,Exit time,Fare\n"
    scenario = read(header + "1,A,B,07:30,2.5\n2,A,B,07:30,2.5\n3,A,,08:00,4\n4,B,A,17:00,2\n")
    assert spans(scenario) == [["07:30", "", 2]]
    assert "lack of one end: row 4" in warned(scenario)
    numbered = "origin,destination,Karte\nA,B,17\nA,B,18\n"
    with pytest.raises(InputError, match="If it is karte"):
        read(numbered)
    assert pairs(read(numbered, columns={"passengers": ""})) == {("A", "B"): 2}


def test_unknown_columns_are_used_or_named(read):
    dated = read("origin,destination,Tag,trips\nA,B,2024-03-04,1\nA,B,2024-03-05,2\n")
    assert pairs(dated) == {("A", "B"): 2} and "tag was taken as the date" in warned(dated)
    assert "band (AM, PM)" in warned(read("origin,destination,band,trips\nA,B,AM,1\nB,A,PM,2\n"))
    assert pairs(read("origin,destination,travel_time,trips\nA,B,00:12,3\n")) == {("A", "B"): 3}
    with pytest.raises(InputError, match="both ab and an could be the time"):
        read("origin,destination,ab,an,trips\nA,B,07:00,07:20,1\n")


def test_a_columns_other_cells_tell_thousands_from_decimals(read):
    text = "origin;destination;trips\nA;B;1.200\nB;A;{}\n"
    assert pairs(read(text.format("2,5"))) == {("A", "B"): 1200, ("B", "A"): 2.5}
    assert pairs(read(text.format("2.5"))) == {("A", "B"): 1.2, ("B", "A"): 2.5}
    assert pairs(read(text.format("1.300,5"))) == {("A", "B"): 1200, ("B", "A"): 1300.5}


def test_visum_matrices(read):
    full = "$VMR;D3\r\n* Mode\r\n4\r\n* From To\r\n6.30 7.30\r\n* Factor\r\n0.5\r\n* Zones\r\n3\r\n101 102\r\n103\r\n"
    full += '* Obj 101 Sum = 44\r\n0.000 40.000\r\n4.000\r\n0 0 0\r\n8 0 0\r\n$NAMES\r\n101 "Alder"\r\n'
    assert pairs(read(full)) == {("A", "B"): 10, ("A", "C"): 1, ("C", "A"): 2}
    assert spans(read(full))[0] == ["07:00", "07:30", 10]
    assert pairs(read("$ON\n101 102 3.500\n")) == {("A", "B"): 3.5}
    assert "--share" in warned(read("$O\n0.00 0.00\n1.00\n101 102 3\n"))
    with pytest.raises(InputError, match="3 zones need 12 ids and values, but it holds 11"):
        read(full.replace("8 0 0", "8 0"))


def test_omx_lookups_for_one_side_and_values_for_no_data(city, tmp_path):
    with h5py.File(tmp_path / "od.omx", "w") as file:
        file["data/am"] = np.array([[7, np.nan], [3, 5]], dtype="f4")
        file["data/am"].attrs["NA"] = np.nan
        for name, labels, side in [("ends", [103, 104], 1), ("starts", [101, 102], 0)]:
            file[f"lookup/{name}"] = labels
            file[f"lookup/{name}"].attrs["DIM"] = side
    assert pairs(import_demand(city, tmp_path / "od.omx")) == {("A", "C"): 7, ("B", "C"): 3, ("B", "D"): 5}


@pytest.mark.parametrize(
    "aliases",
    [
        "label,stop\nAL,A\n07,Birch\nXX,\n",
        "Our codes\n\nStop ID;Name;Alias\r\nA;Alder;al\r\n102;Birch;7\r\n",
        "AL,A\n07,B\n",
        "Haltestelle\tKürzel\nAlder\tAL\nBirch\t07\n".encode("utf-16"),
    ],
    ids=range(4),
)
def test_aliases(read, saved, aliases):
    scenario = read(",AL,07,C\nAL,0,5,1\n07,2,0,0\nC,0,0,0\n", aliases=saved(aliases, "aliases.csv"))
    assert pairs(scenario) == {("A", "B"): 5, ("A", "C"): 1, ("B", "A"): 2}


def test_an_alias_beats_an_id_and_a_wrong_one_is_named(city, read, saved):
    table = pd.DataFrame({"origin": ["A", "X"], "destination": "C", "trips": [5, 1]})
    scenario = import_demand(city, DemandFile(table), aliases={"A": "B", "X": "Dogwud"})
    assert pairs(scenario) == {("B", "C"): 5}
    assert scenario.report["demand"]["unmatched"][0]["reason"] == "its alias 'Dogwud' is not found"
    with pytest.raises(InputError, match="row 3: 'X' stands for both 'A' and 'B'"):
        read(DAILY, aliases=saved("label,stop\nX,A\nX,B\n", "aliases.csv"))


def test_suggestions_are_written_whether_or_not_the_import_succeeds(cli, city, saved):
    city.save("city")
    saved("origin,destination,trips\nAl,Bi,10\nCS,Al,4\n=ZZ,Al,1\n")
    command = ["import-demand", "city", "od.csv", "--share", "50%", "--out"]
    for name in ("new-suggested-aliases.csv", "new-suggested-aliases-2.csv"):  # the first is not overwritten
        failed = cli(*command, "new")
        assert failed.code == 2 and name in failed.err and not Path("new").exists()
    blank = Path("new-suggested-aliases.csv")
    blank.write_text(blank.read_text().replace("Al,,", "Al,A,").replace("Bi,,", "Bi,B,").replace("CS,,", "CS,C,"))
    assert cli(*command, "new", "--aliases", "new-suggested-aliases.csv").code == 0
    assert pairs(load_scenario("new")) == {("A", "B"): 5, ("C", "A"): 2}

    suggestions = Path("new/suggested-aliases.csv")
    suggestions.write_text(suggestions.read_text().replace("'=ZZ,,", "'=ZZ,D,"))
    assert cli(*command, "newer", "--aliases", suggestions).code == 0
    assert pairs(load_scenario("newer")) == {("A", "B"): 5, ("C", "A"): 2, ("D", "A"): 0.5}
