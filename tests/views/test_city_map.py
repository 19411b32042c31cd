"""The live page's map and search on a real city."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest
from scipy.spatial import KDTree

import tndp_abm as tndp
from tests.views.conftest import corridor, do, many_lines, opened
from tndp_abm.views.app import keep, panels
from tndp_abm.views.app.atlas import Atlas, Drawing
from tndp_abm.views.app.finder import Finder
from tndp_abm.views.route_colors import route_colors


@pytest.fixture(scope="module")
def cairns(real_data):
    city = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10")
    return Drawing(Atlas(city), tndp.Network(city))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Palm Cove", "110 City - Palm Cove"),
        ("route 110", "110 City - Palm Cove"),
        ("Route 110N", "110N City - Palm Cove"),
        ("stop 750047", "James Cook University - N242"),
        ("110 ", "110 City - Palm Cove"),
        ("110-423", "110 City - Palm Cove"),
        ("James Cook University", "James Cook University - N242"),
        ("university jam", "James Cook University - N242"),
        ("750047", "James Cook University - N242"),
        ("pálm cove n1", "Palm Cove N1"),
    ],
)
def test_one_search_finds_a_line_or_a_stop(cairns, text, name):
    assert Finder(cairns).find(text)[0].name == name


def test_every_line_and_stop_is_found_first_by_its_id_and_its_whole_name(cairns):
    finder = Finder(cairns)
    lines = zip(cairns.network.line_ids, cairns.names, strict=True)
    stops = list(zip(cairns.atlas.stop_ids, cairns.atlas.stop_titles, strict=True))[::8]
    for own_id, name in [*lines, *stops]:
        assert finder.find(own_id)[0].id == own_id
        assert finder.find(name)[0].name == name


def test_routes_that_share_one_colour_in_the_feed_get_their_own(cairns):
    assert set(cairns.network.scenario.lines["color"]) == {"#7bc142"}
    assert len(set(cairns.colors)) == len(set(cairns.routes)) == 16
    assert cairns.atlas.layout.colors == cairns.colors  # which the report's map has


def test_a_colour_of_a_lines_own_is_kept_and_many_lines_use_them_all():
    lines = corridor().lines.assign(color=["#123456", "#ffffff"])
    assert "#123456" in route_colors(corridor().with_tables(lines=lines)).values()
    assert "#ffffff" not in route_colors(corridor().with_tables(lines=lines)).values()
    assert len(set(route_colors(many_lines()).values())) == 20


def test_lines_are_drawn_through_the_points_of_the_feeds_shapes(cairns, real_data):
    with zipfile.ZipFile(real_data / "gtfs/cairns.zip") as feed:
        rows = csv.DictReader(io.TextIOWrapper(feed.open("shapes.txt"), "utf-8-sig"))
        shape_points = np.array([(row["shape_pt_lon"], row["shape_pt_lat"]) for row in rows], dtype=float)
    drawn = json.loads(cairns.json)
    stops = cairns.network.scenario.stops
    to_map = [np.polyfit(stops[degrees], drawn[axis], 1) for degrees, axis in (("lon", "x"), ("lat", "y"))]
    on_map = np.column_stack([np.polyval(fit, each) for fit, each in zip(to_map, shape_points.T, strict=True)])
    bends = np.concatenate([points[2:-2] for points in drawn["bends"].values()]).reshape(-1, 2)
    assert len(drawn["bends"]) > 0.95 * drawn["is_first"].count(0) and len(bends) > 1000
    assert KDTree(on_map).query(bends)[0].max() < 3e-5  # about a metre


def test_an_express_is_not_said_to_cost_passengers_more_by_chance(cairns):
    session = opened(cairns.network.scenario, learner="equilibrium")
    names = ["Gordonvale (Pyramid Estate) - Hail and Ride", "Stockland Earlville", "The Pier Cairns - Terminus Stop E"]
    do(session, "look", {"picks": [session.replay.finder.find(name)[0].id for name in names]})
    assert do(session, "add_line", "X", "15") == ""
    shown = panels.change(session.replay)
    assert re.search("(expect to|passengers) save", shown["headline"]) and shown["warnings"] == []
    places, *_, routes = (table["rows"] for table in shown["tables"])
    assert {row[0] for row in places[:3]} == set(names) and all("gains" in row[2] for row in places)
    assert [row[0] for row in routes] == ["X"]


@pytest.mark.slow
@pytest.mark.evidence
def test_a_guided_search_of_a_city_goes_on_the_map_and_into_a_download_with_the_same_figures(cairns, cli, tmp_path):
    city = cairns.network.scenario.with_settings({"search.fresh_seeds": 2, "demand.scale": 0.3})
    session = opened(city, method="guided", learner="equilibrium")
    do(session, "edit", "constraints.service_hours", "95%")
    assert do(session, "start_search") == do(session, "use_best") == ""
    outlook = session.replay.outlook
    assert panels.search_state(session)["headline"].endswith(panels.summary(outlook, None)["verdict"])
    assert session.replay.day.total_cost == session.search.result.total_cost != outlook.today.final.total_cost

    zipfile.ZipFile(io.BytesIO(keep.download(outlook, "scenario")[1])).extractall(tmp_path)
    _, job, folder, *flags = keep.commands(outlook)["text"].splitlines()[1].split()
    assert cli(job, tmp_path / folder, *flags, "--out", tmp_path / "again", "--no-report").code == 0
    assert tndp.load_result(tmp_path / "again").total_cost == pytest.approx(session.replay.day.total_cost)
