import json

import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.cli.main import main

DEGREE_M = 111_195

# West, mid and east lie 6 km apart on one line, which takes 10 minutes to mid and 20 more to east, and runs every 20
# minutes. A walk is 1 m/s. Hamlet has no stop, and is 1 km from west: 1,300 s, or 21.7 minutes, on foot.
ZONES = pd.DataFrame(
    {
        "zone": ["west", "mid", "east", "hamlet"],
        "lat": 0.0,
        "lon": [metres / DEGREE_M for metres in (0, 6000, 12_000, -1000)],
        "Population": [100, 200, 300, 400],
        "jobs": [1, 10, 100, 1000],
        "No car": [100, 0, 0, 100],
        "schools": [1, 2, 1, 3],
        "note": ["a", "b", "c", "d"],
    }
)
TRIPS = pd.DataFrame({"origin": ["west", "mid"], "destination": "east", "trips": [30, 10]})


def unzoned():
    red = tndp.Line("red", stops=["W", "M", "E"], minutes=[10, 20], headway=20, capacity=50)
    settings = {"walking.speed_m_s": 1, "time.first_departure": "07:00", "time.last_departure": "09:00"}
    town = tndp.Scenario.from_lines([red], trips={("W", "E"): 10}, settings=settings)
    stops = {"stop_id": ["W", "M", "E"], "lat": 0, "lon": ZONES["lon"][:3]}
    return town.with_tables(stops=stops, lines=town.lines.assign(two_way=True))


@pytest.fixture(scope="module")
def town():
    return tndp.import_demand(unzoned(), TRIPS, zones=ZONES)


def reached(access, column="jobs"):
    return access.zones.set_index("zone")[column].to_dict()


@pytest.mark.parametrize(
    ("minutes", "by_hand"),  # the waits are 0.5 to 19.5 minutes, and their median is 9.5
    [
        (19, {"west": 1, "mid": 10, "east": 100, "hamlet": 1000}),
        (19.5, {"west": 11, "mid": 11, "east": 100, "hamlet": 1000}),
        (22, {"west": 1011, "mid": 11, "east": 100, "hamlet": 1001}),
        (30, {"west": 1011, "mid": 111, "east": 110, "hamlet": 1001}),
        (45, {"west": 1111, "mid": 111, "east": 111, "hamlet": 1001}),
    ],
)
def test_access_is_a_count_by_hand(town, minutes, by_hand):
    assert reached(tndp.access(town, minutes=minutes)) == by_hand


def test_groups_and_the_change(town):
    found = tndp.access(town, minutes=35, headways=10)  # west and east come within 34.5 minutes of each other
    assert reached(found, "change") == {"west": 100, "mid": 0, "east": 1, "hamlet": 0}
    groups = found.groups.set_index("group")
    assert groups.index.tolist() == ["population", "no_car"]
    assert groups["jobs"].tolist() == pytest.approx([(101_100 + 22_200 + 33_000 + 400_400) / 1000, 1006])
    assert groups["change"].tolist() == pytest.approx([10.3, 50])
    assert groups["share_gaining"].tolist() == [0.4, 0.5]


def test_the_command_on_a_saved_scenario(town, tmp_path):
    town.save(tmp_path / "town")
    assert not tndp.load_scenario(tmp_path / "town").warnings
    for _ in range(2):  # it replaces its own output
        with pytest.raises(SystemExit, match="0"):
            main(["access", str(tmp_path / "town"), "--to", "Schools", "--minutes", "22", "--out", str(tmp_path / "a")])
    assert pd.read_csv(tmp_path / "a/access.csv").set_index("zone")["schools"].to_dict() == {
        "west": 6, "mid": 3, "east": 1, "hamlet": 4,
    }  # fmt: skip
    assert "Schools within 22 minutes" in (tmp_path / "a/report.html").read_text()


def test_geojson_and_planar_zones_count_the_same(tmp_path):
    features = [
        {"geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}, "properties": row}
        for row in ZONES.to_dict("records")
    ]
    (tmp_path / "zones.geojson").write_text(json.dumps({"features": features}))
    planar = unzoned().with_tables(stops={"stop_id": ["W", "M", "E"], "x": [0, 6000, 12_000], "y": 0})
    in_metres = ZONES.assign(x=ZONES["lon"] * DEGREE_M, y=0).drop(columns=["lat", "lon"])
    for scenario, zones in ((unzoned(), tmp_path / "zones.geojson"), (planar, in_metres)):
        found = tndp.access(tndp.import_demand(scenario, TRIPS, zones=zones), minutes=22)
        assert reached(found) == {"west": 1011, "mid": 11, "east": 100, "hamlet": 1001}
        assert found.groups["group"].tolist() == ["population", "no_car"]


def test_a_new_stop_serves_the_zones_round_it(town):
    town = town.with_settings({"walking.reach_m": 800})
    stop = pd.DataFrame({"stop_id": ["H"], "lat": 0, "lon": ZONES["lon"][3]})
    first = town.line_stops.iloc[:1].assign(stop_id="H", sequence=-1)
    calls = pd.concat([first, town.line_stops.assign(run_s=[120, 600, 1200])])
    longer = town.with_tables(stops=pd.concat([town.stops, stop]), line_stops=calls)
    assert reached(tndp.access(town, longer), "change") == {"west": 0, "mid": 1000, "east": 1000, "hamlet": 110}


def test_a_comparison_says_who_gains_by_group(town):
    found = tndp.compare(town, headways=10, seeds=2, days=3, engine="compiled")
    by_origin = found.gains("origin").set_index("origin")["gain"]
    by_group = found.gains("group").set_index("group")
    assert by_group["gain"].tolist() == pytest.approx([by_origin.sum(), by_origin["west"]])
    assert by_group["passengers"].tolist() == [40, 30]
    assert "no_car" in found._repr_html_()


def test_what_cannot_be_counted_is_refused(town):
    with pytest.raises(tndp.InputError, match="--zones"):
        tndp.access("one-line")
    with pytest.raises(tndp.InputError, match="Did you mean 'jobs'"):
        tndp.access(town, to="job")
    with pytest.raises(tndp.InputError, match="Only one scenario has the zones hamlet"):
        tndp.access(town, town.with_tables(zones=town.zones.query("zone_id != 'hamlet'")))
    with pytest.raises(tndp.InputError, match="row 3, column jobs"):
        tndp.import_demand(unzoned(), TRIPS, zones=ZONES.assign(jobs=["1", "many", "2", "3"]))
