"""Tables that could be read wrongly without a word."""

import datetime
import json

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.io.demand.reading import pairs, spans
from tndp_abm import InputError, Line, Scenario, import_demand, load_scenario
from tndp_abm.io.demand.matching import Matcher


def town(*stops, **more):
    scenario = Scenario.from_lines([Line("red", stops, 5, two_way=True)], {stops[:2]: 1})
    return scenario.with_tables(stops=pd.DataFrame({"stop_id": stops, **more}))


@pytest.mark.parametrize(
    "cells",
    [
        "time\n2024-07-05T05:31:00Z",
        "time\n2024-07-05 05:31:00.000123+00:00",
        "time\n2024-07-04T22:31-07:00",
        "time\n2024-07-05 11:01:00 +0530",
        "time\n2024-07-05 05:30:59.998 UTC",
        "time\n2024-01-05 06:31Z",
        "time\n05:31Z",
        "date,time\n2024-01-05,6:31:00+00",
    ],
)
def test_offsets_are_put_on_the_citys_clock(saved, cells):
    paris = town("A", "B").with_settings({"source.gtfs_timezone": "Europe/Paris", "source.gtfs_date": "2024-07-05"})
    header, row = cells.split("\n")
    assert spans(import_demand(paris, saved(f"from,to,{header}\nA,B,{row}\n"))) == [["07:31", "", 1]]


def test_with_no_time_zone_an_offset_is_the_citys_own_but_utc_is_refused(saved):
    assert spans(import_demand(town("A", "B"), saved("from,to,time\nA,B,2024-07-05T07:31+02:00\n")))[0][0] == "07:31"
    with pytest.raises(InputError, match=r"row 2, column time: .* time zone is not known"):
        import_demand(town("A", "B"), saved("from,to,time\nA,B,2024-07-05T07:31Z\n"))


@pytest.mark.parametrize("times", [("0700", "0800"), ("7.00", "8.00"), ("0.2917", "0.3333"), ("06:59:59.997", "8:00")])
def test_hours_as_spreadsheets_leave_them(saved, times):
    text = "from,to,time,trips\nA,B,{},2\nA,B,{},1\n".format(*times)
    assert spans(import_demand(town("A", "B"), saved(text))) == [["07:00", "08:00", 2], ["08:00", "09:00", 1]]


@pytest.mark.parametrize("time", [datetime.time(7, 59, 59, 997000), datetime.datetime(2024, 3, 5, 7, 59, 59, 997000)])
def test_a_workbooks_time_is_the_one_that_it_shows(tmp_path, time):
    book = openpyxl.Workbook()
    book.active.append(["from", "to", "time", "trips"])
    book.active.append(["A", "B", time, 3])
    book.save(tmp_path / "od.xlsx")
    assert spans(import_demand(town("A", "B"), tmp_path / "od.xlsx")) == [["08:00", "09:00", 3]]


@pytest.mark.parametrize(
    "dates",
    [("04.03.2026", "05.03.2026"), ("03/04/2026", "03/05/2026"), ("4.3.26", "3.4.26"), ("04/03/26", "03/04/26")],
)
def test_a_date_is_read_as_the_scenarios_unless_both_readings_are_there(saved, dates):
    march = town("A", "B").with_settings({"source.gtfs_date": "2026-03-04"})
    file = saved("date,from,to,trips\n{},A,B,1\n{},A,B,2\n".format(*dates))
    if dates[0] == "04/03/26":
        with pytest.raises(InputError, match="Choose one with --demand-date"):
            import_demand(march, file)
    else:
        assert pairs(import_demand(march, file)) == {("A", "B"): 1}


def matched(places, *labels):
    matcher = Matcher(pd.DataFrame({"stop_id": list(places), "name": list(places.values())}))
    return matcher.match(pd.Series(1, index=labels))


def test_an_id_matches_only_across_case_padding_and_leading_zeros():
    places = {"5": "5", "A-1": "A-1", "B+": "", "x": "Côte St.-Luc", "y": "Gate 1.5"}
    labels = ["005", "a-1", "cote st luc", "-5", "+5", "5.1", "A.1", "A 1", "B", "B-", "Gate 1-5", "5-", "\uff15"]
    assert matched(places, *labels).place_of == {"005": "5", "a-1": "A-1", "cote st luc": "x", "\uff15": "5"}


def test_only_strong_guesses_are_suggested():
    places = {"1": "Ashby", "2": "North Berkeley", "3": "Lake Merritt", "4": "Pier 12", "5": "Orinda", "6": "Fremont"}
    labels = ["AS", "South Berkeley", "Merritt", "Pier 13", "Orinde", "Orinnda", "Fremont", "Fremond", "Ashbey"]
    unmatched = {item["id"]: item for item in matched(places, *labels).report["unmatched"]}
    assert {label: item["suggestion"] for label, item in unmatched.items() if item["suggestion"]} == {
        "Merritt": "3", "Ashbey": "1",
    }  # fmt: skip
    assert "also like 'Orinnda'" in unmatched["Orinde"]["reason"]


def test_a_table_that_loses_much_is_refused_unless_the_aliases_say_so(saved):
    file = saved("from,to,trips\nA,B,70\nA,Far,30\n")
    with pytest.raises(InputError, match="30% of its passengers"):
        import_demand(town("A", "B"), file)
    assert pairs(import_demand(town("A", "B"), file, aliases={"Far": "-"})) == {("A", "B"): 70}


@pytest.mark.parametrize(("size", "pair"), [(3, ("2", "10")), (10, ("2", "10")), (4, None)])
def test_an_omx_file_with_no_lookup(tmp_path, size, pair):
    trips = np.zeros((size, size))
    trips[1, -1] = 8
    with h5py.File(tmp_path / "od.omx", "w") as file:
        file["data/trips"] = trips
    if pair:
        assert pairs(import_demand(town("10", "1", "2"), tmp_path / "od.omx")) == {pair: 8}
    else:
        with pytest.raises(InputError, match="has no lookup"):
            import_demand(town("10", "1", "2"), tmp_path / "od.omx")


def test_zones_across_the_antimeridian_and_out_of_reach(saved, tmp_path):
    def box(west, east):
        return [[[west, -16.81], [east, -16.81], [east, -16.79], [west, -16.79], [west, -16.81]]]

    shapes = {"cut": [box(179.99, 180), box(-180, -179.99)], "east": [box(-179.91, -179.89)], "far": [box(170, 171)]}
    features = [{"id": name, "geometry": {"type": "MultiPolygon", "coordinates": own}} for name, own in shapes.items()]
    zones = saved(json.dumps({"features": features}), "zones.geojson")
    island = town("A", "B", lat=-16.8, lon=[-179.999, -179.9])
    scenario = import_demand(island, saved("from,to,trips\ncut,east,9\ncut,far,1\n"), zones=zones)
    links = load_scenario(scenario.save(tmp_path / "island")).zones
    assert links[["zone_id", "stop_id"]].values.tolist() == [["cut", "A"], ["east", "B"], ["far", ""]]
    assert links["length_m"].tolist()[:2] == [138, 0]
    assert pairs(scenario) == {("cut", "east"): 9}
