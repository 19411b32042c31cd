import json

import pandas as pd
import pytest

from tests.io.demand.reading import pairs
from tests.io.feeds import DATE, feed, write_zip
from tndp_abm import DemandFile, InputError, assign, import_demand, import_gtfs, load_scenario

# The stops A to D stand 0.01 degrees, or 1,112 m, apart on a meridian. A walk is 1.3 times the straight line.
POINTS = "zone_id,name,lat,lon\nsouth,Old town,48.004,11\nnorth,Hills,48.03,11.005\nfar,Farms,48.1,11\n"
LINKS = {("south", "A"): 578, ("south", "B"): 867, ("north", "D"): 483}
TRIPS = "origin,destination,trips\nsouth,north,200\nHills,south,5\nfar,north,7\nsouth,far,2\n"


def links(scenario):
    return scenario.zone_links.set_index(["zone_id", "stop_id"])["length_m"].to_dict()


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(**geometries):
    features = [
        {"properties": {"area": 1, "TAZ": zone}, "geometry": {"type": kind, "coordinates": coordinates}}
        for zone, (kind, coordinates) in geometries.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "text",
    [
        POINTS,
        "Centroids\r\n" + POINTS.replace(",", ";").replace(".", ",") + "Source: the census\n",
        POINTS.replace("zone_id,name,lat,lon", "TAZ,Zone name,Y,X"),
        POINTS.replace("lat,lon", "lat,lon,zone_name"),
    ],
    ids=range(4),
)
def test_points_join_the_stops_in_reach(city, saved, text):
    scenario = import_demand(city, saved(TRIPS), zones=saved(text, "zones.csv"))
    assert links(scenario) == LINKS
    assert pairs(scenario) == {("north", "south"): 5, ("south", "north"): 200}


def test_zones_out_of_reach_are_listed_with_their_trips(cli, city, saved):
    city.save("city")
    saved(POINTS.replace("zone_id", "Bezirk"), "zones.csv")
    command = ["import-demand", "city", saved(TRIPS), "--zones", "zones.csv", "--column", "zone=Bezirk", "--out"]
    assert "Out of reach: 'far', 9 trips. The nearest stop is 7,784 m away." in cli(*command, "new").out
    assert links(load_scenario("new")) == LINKS
    assert "Out of reach" not in cli(*command, "wide", "--reach-m", 8000).out


def test_passengers_choose_among_a_zones_stops(city, saved):
    zones = pd.DataFrame({"zone": ["s", "mid", "n"], "lat": [48, 48.015, 48.03], "lon": 11})
    scenario = import_demand(city, saved("origin,destination,trips\nmid,n,10\nmid,s,10\n"), zones=zones)
    legs = assign(scenario, learner="equilibrium", engine="compiled", days=3).legs
    assert set(legs["board_stop"] + legs["alight_stop"]) == {"CD", "BA"}


def test_polygons(city, saved):
    text = geojson(
        south=("Point", [11, 48.004, 520]),
        north=("Polygon", [box(10.99, 48.015, 11.01, 48.045)]),  # C is inside, but 1,112 m from the centre
        ring=("Polygon", [box(10.9, 47.995, 11.1, 48.035), box(10.99, 48.005, 11.01, 48.025)]),
        east=("MultiPolygon", [[box(11.005, 47.999, 11.02, 48.001)], [box(11.02, 47.999, 11.075, 48.001)[::-1]]]),
    )
    scenario = import_demand(city, saved(TRIPS), zones=saved(text, "zones.geojson"), reach_m=500)
    assert links(scenario) == {
        ("south", "A"): 578,
        ("north", "C"): 1446,
        ("north", "D"): 0,
        ("ring", "A"): 2168,
        ("ring", "D"): 2168,
        ("east", "A"): 3869,  # 372 m from its edge, and 0.04 degrees of longitude from its centre
    }


def test_a_features_properties_are_read_as_a_tables_columns(city, saved):
    own = [{"TAZ2020": 7.0, "Name": "Port", "Pop": 1200, "cars": 2.125}, {"TAZ2020": 8, "Pop": None, "tags": ["a"]}]
    features = [
        {"id": 100 + i, "properties": properties, "geometry": {"type": "Point", "coordinates": [11, 48 + 0.03 * i]}}
        for i, properties in enumerate(own)
    ]
    file = saved(json.dumps({"features": features}), "zones.json")
    zones = import_demand(city, saved("from,to,trips\n7,8,5\n"), zones=file).zones
    assert zones[["zone_id", "name"]].values.tolist() == [["7", "Port"], ["8", ""]]
    assert zones[["population", "cars"]].astype(float).values.tolist() == [[1200, 2.125], [0, 0]]


def test_zones_with_synthetic_demand_or_plane_coordinates(saved, tmp_path):
    made_up = import_gtfs(write_zip(tmp_path / "feed.zip", feed()), date=DATE, zones=saved(POINTS, "zones.csv"))
    assert set(pairs(made_up)) == {("north", "south"), ("south", "north")}
    x, y = load_scenario("one-line").stops.set_index("stop_id").loc[["hill", "town"], ["x", "y"]].to_numpy().T
    zones = pd.DataFrame({"id": ["south", "north"], "x": x + 30, "y": y + 40})
    scenario = import_demand("one-line", DemandFile(saved(TRIPS)), zones=zones, reach_m=60)
    assert links(scenario) == {("south", "hill"): 65, ("north", "town"): 65}


@pytest.mark.parametrize(("role", "rival"), [("x", "x_coord"), ("y", "centroid_y")])
def test_the_advice_on_two_columns_for_one_role_works(cli, saved, role, rival):
    x, y = load_scenario("one-line").stops.set_index("stop_id").loc[["hill", "town"], ["x", "y"]].to_numpy().T
    zones = pd.DataFrame({"id": ["south", "north"], "x": x + 30, "y": y + 40, rival: 99_000})
    with pytest.raises(InputError, match=f"--column {role}=NAME"):
        import_demand("one-line", saved(TRIPS), zones=zones)
    zones.to_csv("zones.csv", index=False)
    named = ["--zones", "zones.csv", "--column", f"{role}={role}"]
    cli("import-demand", "one-line", saved(TRIPS), *named, "--reach-m", 60, "--out", "new")
    assert links(load_scenario("new")) == {("south", "hill"): 65, ("north", "town"): 65}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINTS.replace("lat,lon", "lon,lat"), "not swapped"),
        (POINTS.replace("far", "north"), "2 zones are called 'north'"),
        (POINTS.replace("48.03", ""), "row 3, column lat: this cell is empty"),
        ("zone,x,y\n1,690000,5330000\n2,691000,5330000\n", "x and y, which the scenario's stops do not have"),
        (geojson(south=("Point", [690000, 5330000])), "feature 1: .* WGS 84"),
        (geojson(south=("LineString", [[11, 48], [11, 49]])), "not a whole point or polygon"),
        (geojson(south=("Point", [11, 48])).replace("TAZ", "Bezirk"), "--column zone=NAME"),
    ],
    ids=range(7),
)
def test_faulty_zones_are_named(city, saved, text, message):
    with pytest.raises(InputError, match=message):
        import_demand(city, saved(TRIPS), zones=saved(text, "zones.txt"))
