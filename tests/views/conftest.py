import base64
import contextlib
import io
import json
import os
import zipfile

import pytest
from matplotlib.figure import Figure

import tndp_abm as tndp
from tests.io.feeds import DATE, every, feed, write_zip
from tests.views.browsing import LAPTOP
from tndp_abm.assignment import Parts
from tndp_abm.validation.benchmarks import Unavailable
from tndp_abm.validation.benchmarks._browser import chromium, open_page
from tndp_abm.views.app import panels
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.session import Session
from tndp_abm.views.app.setup import Setup

SCRIPT, MATHS = "<script>alert(1)</script>", "$x_1$"
M = "$M_2$"
QUICK_SEARCH = {"search.fresh_seeds": 2, "search.min_step": 4}


def corridor(*, capacity=20, passengers=90, settings=None, **tables):
    """Three stops without coordinates, with awkward names. Two lines share the first link."""
    line_stops = [("L", "a", None), ("L", "b", 300), ("L", "c", 600), ("$M_2$", "b", None), ("$M_2$", "a", 400)]
    return tndp.Scenario.from_tables(
        **{
            "stops": {"stop_id": ["a", "b", "c"], "name": [SCRIPT, MATHS, "Quay & Co"]},
            "lines": {
                "line_id": ["L", "$M_2$"],
                "mode": "tram",
                "frequency": [6, 2],
                "capacity": capacity,
                "operating_cost": [100, 350],
            },
            "line_stops": [
                {"line_id": line, "sequence": i, "stop_id": stop, "run_s": run_s}
                for i, (line, stop, run_s) in enumerate(line_stops)
            ],
            "demand": {"origin": ["a", "b"], "destination": "c", "passengers": [passengers, passengers / 3]},
            **tables,
        },
        settings={"name": "Corridor <b>", "learning.days": 4, "search.days": 2, **(settings or {})},
    )


def small_import(folder, settings=None):
    """RED has a second line that turns short, only BLUE reaches Elm, and the trips of OWL are at night."""
    runs = [("red", "ABCD", every(20, 300, 660)), ("red", "DCBA", every(20, 325, 660))]
    runs += [("red", "ABC", every(30, 430, 520)), ("red", "CBA", every(30, 445, 535))]
    runs += [("blue", "BCE", every(30, 302, 660)), ("blue", "ECB", every(30, 317, 660))]
    runs += [("owl", "AD", [1380])]
    file = write_zip(folder / "wood.zip", feed(*runs))
    imported = tndp.import_gtfs(file, date=DATE, synthetic_passengers=300)
    return imported.with_settings({"search.fresh_seeds": 2, "walking.whole_way_m": 0, **(settings or {})})


def with_jobs():
    ids = ["a", "b", "c"]
    return corridor(zones={"zone_id": ids, "stop_id": ids, "population": [90, 30, 10], "jobs": [0, 5, 70]})


def many_lines(lines=50):
    """Spokes from one hub, without coordinates."""
    ids = [f"R{i}" for i in range(lines)]
    return tndp.Scenario.from_tables(
        stops={"stop_id": ["hub", *(f"{line}-end" for line in ids)]},
        lines={"line_id": ids, "mode": "tram", "frequency": 4, "two_way": "yes"},
        line_stops=[
            {"line_id": line, "sequence": i, "stop_id": stop, "run_s": 300 if i else None}
            for line in ids
            for i, stop in enumerate(["hub", f"{line}-end"])
        ],
        demand={"origin": [f"{line}-end" for line in ids], "destination": "hub", "passengers": 5},
        settings={"name": "Spokes", "learning.days": 2, "search.days": 1},
    )


def opened(scenario=None, method="hooke-jeeves", seed=1, link="", **parts):
    """The live page's state, without a browser."""
    session = Session(Setup(scenario or corridor(), Parts(**{"engine": "compiled", **parts}), method, seed))
    do(session, "open", link)
    return session


def do(session, *event):
    """One action of the browser's, run to its end. Returns the page's message."""
    session.act(*event)
    session.wait()
    return session.message


def tiles(session):
    summary = panels.summary(session.replay.outlook, session.replay.number)
    return {tile["key"]: tile for tile in summary["tiles"]}


def listed_edits(session):
    return [edit["text"] for edit in Form(session.work, session.replay).contents()["edits"]]


def card(session):
    chosen = panels.card(session.replay, session.watch, session.work)
    return chosen["card"], {series["name"]: series for series in json.loads(chosen["chart"])["series"]}


def add_express(session):
    do(session, "look", {"picks": []})
    for stop in "aac":  # a double click adds a stop once
        do(session, "choose", "stop", stop)
    return do(session, "add_line", "X", "12")


def unpacked(session, what, folder):
    assert do(session, "download", what) == ""
    zipfile.ZipFile(io.BytesIO(base64.b64decode(session.file["base64"]))).extractall(folder)
    return folder / session.file["name"].removesuffix(".zip")


class SlowVehicle(tndp.Vehicle):
    def run_ms(self):
        return 2 * super().run_ms()


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(scope="session")
def assigned(tmp_path_factory):
    """Loaded from its folder, so it has tables and no day."""
    return tndp.load_result(tndp.assign(corridor(), engine="compiled").save(tmp_path_factory.mktemp("views") / "run"))


@pytest.fixture(scope="session")
def searched():
    return tndp.optimize(corridor(settings={"search.days": 5, "search.fresh_seeds": 5}), engine="compiled")


@pytest.fixture(scope="module")
def browser():
    with contextlib.ExitStack() as stack:
        try:
            found = stack.enter_context(chromium())
        except Unavailable as reason:
            (pytest.fail if os.environ.get("TNDP_REQUIRE_BROWSER") == "1" else pytest.skip)(str(reason))
        yield found


@pytest.fixture(scope="module")
def expect(browser):
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)
    return expect


@pytest.fixture(scope="module")
def window(browser):
    """Opens a tab. Its `problems` are errors, and requests to other hosts."""
    context = browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(90_000)

    def new_tab(address):
        return open_page(context, address, new_tab.problems)

    new_tab.problems = []
    context.on("dialog", lambda dialog: (new_tab.problems.append("a script ran"), dialog.dismiss()))
    yield new_tab
    context.close()
