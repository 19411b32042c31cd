"""`tndp app` in headless Chromium, with no way out to the internet. Any page error fails the test.

One server offers all the scenarios, and one tab goes from link to link, as both are slow to start.
"""

import contextlib
import http.client
import os
import re
import zipfile
from pathlib import Path

import pytest

import tndp_abm as tndp
from tests.routes.test_city import ROUND_THE_CORNER, town
from tests.views.browsing import LAPTOP, PHONE, enter, link_to, on_screen, press, served, total_cost, z
from tests.views.conftest import MATHS, QUICK_SEARCH, SCRIPT, M, corridor, many_lines, small_import, with_jobs

pytestmark = pytest.mark.browser

SETTLED = ["learner", "equilibrium"]
#: The server's own code, changed so: it offers the tests' scenarios; searches of Spokes and of routes go on until they
#: are stopped, on any machine; and the charts of Spokes fail.
CHANGES = """
import functools, pathlib
from tndp_abm.views.app import charts, search, work

work.builtin_scenarios = lambda: [*pathlib.Path(__file__).parent.glob("others/*"), "sioux-falls"]
work.load_scenario = functools.cache(work.load_scenario)
once, sound = search.optimize, charts.day_charts

def until_stopped(scenario, **named):
    while (result := once(scenario, **named)).finished and scenario.name == "Spokes":
        pass
    return result

search.optimize = until_stopped
search._ROUTE_EFFORT = 100
charts.day_charts = lambda learned, *more: 1 / 0 if learned.setup.scenario.name == "Spokes" else sound(learned, *more)
"""
#: The size and the right edge of each visible element that has text.
TEXTS = """[...document.querySelectorAll(".tndp *")]
    .filter(each => each.checkVisibility())
    .filter(each => [...each.childNodes].some(node => node.nodeType === 3 && node.data.trim()))
    .map(each => [parseFloat(getComputedStyle(each).fontSize), each.getBoundingClientRect().right])"""
#: How many labels there are, and how many of them lie on a line.
COVERING = """() => {
    const boxes = [...document.querySelectorAll(".tndp-name, .tndp-route-number")].map(e => e.getBoundingClientRect());
    const points = [...document.querySelectorAll("path[data-line]")].flatMap(path => Array.from(
        {length: path.getTotalLength() / 4},
        (_, i) => path.getPointAtLength(4 * i).matrixTransform(path.getScreenCTM())));
    const covers = box => points.some(p => p.x > box.left && p.x < box.right && p.y > box.top && p.y < box.bottom);
    return [boxes.length, boxes.filter(covers).length];
}"""


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    others = {
        "Wood": small_import(folder, {"time.bands": ["08:00"], "modes.bus.fare": 2}),
        "Short": corridor(demand={"origin": ["a"], "destination": "b", "passengers": 9}),
        "Jobs": with_jobs(),
        "Spokes": many_lines(),
        "Town": town(ROUND_THE_CORNER),
    }
    if data := os.environ.get("TNDP_TEST_DATA"):
        others["Cairns"] = tndp.import_gtfs(Path(data, "gtfs/cairns.zip"), date="2014-09-10")
    for name, scenario in others.items():
        scenario.with_settings({"name": name}).save(folder / "others" / name)
    with served(corridor(settings=QUICK_SEARCH).save(folder / "corridor"), folder, first=CHANGES) as address:
        yield address


@pytest.fixture(scope="module")
def tab(address, window):
    with contextlib.closing(window(address)) as page:
        yield page


@pytest.fixture
def show(tab, window, expect):
    """Opens a scenario afresh at 08:30, with these edits, and returns the tab."""

    def show(scenario="Corridor <b>", *edits):
        tab.set_viewport_size(LAPTOP)
        link = link_to(scenario, edits={scenario: edits}, time_s=30600, watch={"step_s": 5})
        tab.evaluate("link => location.hash = link", link)
        expect(tab.get_by_label("Speed")).to_have_value("5")
        expect(tab.locator("h1")).to_have_text(scenario)
        expect(tab.locator(".tndp-stale")).to_have_count(0)
        tab.get_by_label("Speed").select_option("10")  # by which the next link shows that it has been read
        return tab

    yield show
    problems, window.problems[:] = window.problems[:], []
    assert problems == []


def changes(page):
    return page.locator(".tndp-edits li > span")


def choose(page, expect, text, title):
    enter(page, "Find a line or stop", text)
    expect(page.locator(".tndp-chosen-card h2")).to_have_text(title)


def unfold(page, section):
    page.locator("details", has_text=section).evaluate("details => details.open = true")


def disrupt(page, start, end):
    press(page, "Disrupt…")
    page.get_by_label("From", exact=True).fill(start)
    enter(page, "Until", end)


def downloaded(page, what, folder):
    with page.expect_download() as download:
        press(page, f"Download the {what}")
    zipfile.ZipFile(download.value.path()).extractall(folder)
    return folder / download.value.suggested_filename.removesuffix(".zip")


def test_it_draws_plays_pauses_steps_and_resets(show, expect):
    page = show()
    clock, picture = page.locator(".tndp-clock"), page.locator(".tndp-area")
    expect(page.locator(".tndp-vehicle").first).to_be_visible()
    opening, before = clock.inner_text(), picture.screenshot()
    press(page, "▶")
    page.wait_for_function("at => document.querySelector('.tndp-clock').textContent > at", arg=opening[:5] + ":59")
    press(page, "❚❚")
    assert picture.screenshot() != before

    press(page, "Reset")
    expect(clock).to_have_text("07:00:00")
    expect(page.locator("[data-count='at home']")).to_have_text("120")
    page.get_by_label("Speed").select_option("60")
    press(page, "Step")
    expect(clock).to_have_text("07:01:00")

    page.get_by_role("slider", name="Time of day").fill("33000")
    expect(page.locator("[data-count='at home']")).not_to_have_text("120")
    press(page, "▶")
    expect(page.locator("[data-count=arrived]")).to_have_text("120")
    expect(page.get_by_role("button", name=re.compile("▶|❚❚"))).to_be_disabled()
    page.get_by_role("slider", name="Time of day").fill("28800")
    expect(clock).to_have_text("08:00:00")
    expect(page.get_by_role("button", name="▶")).to_be_enabled()

    slider = page.get_by_role("slider", name="Time of day")
    for key, time in (("ArrowRight", "08:10:00"), ("ArrowLeft", "08:00:00")):
        for _ in range(10):
            slider.press(key)
        expect(clock).to_have_text(time)
    slider.press("End")
    expect(page.locator("[data-count=arrived]")).to_have_text("120")


def test_names_stay_text_wherever_they_show(show, expect):
    page = show()
    expect(page.locator(".tndp-name", has_text=SCRIPT)).to_be_visible()
    expect(page.locator(".tndp-name", has_text=MATHS)).to_be_visible()
    expect(page.locator("h1")).to_have_text("Corridor <b>")
    page.get_by_label("Find a line or stop").fill("script")
    page.get_by_role("option", name=f"{SCRIPT} Stop a").click()
    expect(page.locator(".tndp-chosen-card h2")).to_have_text(SCRIPT)
    enter(page, "Passenger", "0")
    expect(page.locator(".tndp-trip")).to_contain_text(f"From {SCRIPT} to Quay & Co")
    press(page, "Close the stop")
    expect(page.locator(".tndp-edits")).to_contain_text(f"Close {SCRIPT}")


def test_days_can_be_stepped_and_played_on_the_map(show, expect):
    page = show()
    press(page, "▶")
    press(page, "Day to day", "tab")
    expect(page.locator(".tndp-clock")).to_have_text("Day 1 of 4")
    press(page, "▶")
    expect(page.locator(".tndp-clock")).to_have_text("Day 4 of 4")
    press(page, "Reset")
    press(page, "Step")
    expect(page.locator(".tndp-clock")).to_have_text("Day 2 of 4")
    press(page, "Play this day on the map")
    expect(page.locator(".tndp-vehicle").first).to_be_visible()
    expect(total_cost(page)).to_have_text(z(corridor(), days=2))


def test_a_drawn_line_goes_into_a_link_that_opens_a_tab_of_its_own_and_into_the_downloads(
    show, window, expect, tmp_path
):
    page = show()
    press(page, "+ Add a line")
    page.locator(".tndp-draft").wait_for()
    for number, share in enumerate((0, 1), start=1):
        page.mouse.click(*on_screen(page, "L", share))
        expect(page.locator(".tndp-draft li")).to_have_count(number)
    page.get_by_label("Name").fill("X")
    press(page, "Add the line")
    expect(page.locator("[data-today=total_cost]")).to_contain_text(f"today {z(corridor())}")
    expect(page.locator(".tndp-picked")).to_have_attribute("data-line", "X")
    edited = total_cost(page).inner_text()

    press(page, "Keep")
    press(page, "Copy the link")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    with contextlib.closing(window(page.evaluate("navigator.clipboard.readText()"))) as other:
        expect(total_cost(other)).to_have_text(edited)
        press(other, "Undo New line X: 2 stops, every 15 min")
        expect(total_cost(other)).to_have_text(z(corridor()))

    page.bring_to_front()
    folder = downloaded(page, "scenario", tmp_path)
    assert z(folder / "edited") == edited == total_cost(page).inner_text()
    assert "New line X: 2 stops, every 15 min" in (folder / "changes.txt").read_text()
    expect(page.locator("dialog pre")).to_contain_text(f"tndp assign {folder.name}/edited")
    press(page, "Close")


def test_who_gains_is_no_noise_and_a_check_outlasts_a_reload(show, expect):
    page = show("Wood", SETTLED)
    press(page, "Against today", "tab")
    expect(page.locator(".tndp-empty")).to_contain_text("This is today's service")
    unfold(page, "Vehicles and platforms")
    enter(page, "Capacity of all bus lines", "200")  # they were never full
    tables = page.locator(".tndp-tables")
    expect(tables).to_contain_text("Nobody gains or loses.")

    enter(page, "Frequency of Route BLUE", "0")
    expect(page.locator(".tndp-headline")).to_contain_text("Elm has no trip in the period any more.")
    press(page, "Check on 2 fresh seeds")
    expect(page.locator(".tndp-basis")).to_contain_text("means over 2 fresh seeds")
    page.reload()
    expect(page.locator(".tndp-basis")).to_contain_text("means over 2 fresh seeds")
    places = tables.locator("table").first
    expect(places.locator("tbody tr").first).to_contain_text(re.compile(r"^Elm\d+loses"))
    expect(places).not_to_contain_text("gains")


def test_what_is_listed_is_what_runs(show, expect):
    page = show("Wood", SETTLED, ["headway/line:blue", "15"], ["capacity/line:blue", "9"])
    choose(page, expect, "route blue", "Route BLUE")
    press(page, "Withdraw the line")
    expect(changes(page).last).to_have_text("Withdraw Route BLUE, 07:00 to 09:00")
    expect(page.locator("[data-fact=Runs]")).to_have_text("not in the period")
    expect(page.locator(".tndp-chosen-card")).to_contain_text("Those before and after still run")
    expect(page.locator(".tndp-colors")).to_contain_text("no longer served")
    press(page, "Restore the line")
    expect(page.locator("[data-fact=Runs]")).to_contain_text("every 15 min")

    unfold(page, "Vehicles and platforms")
    enter(page, "Capacity of all bus lines", "50")
    enter(page, "Headway of all lines", "20")
    expect(changes(page)).to_have_text(
        [re.compile("^Learner"), "Capacity of all bus lines: 50", re.compile("^All lines")]
    )
    choose(page, expect, "red", "Route RED")
    press(page, "Withdraw the route (2 lines)")
    expect(page.get_by_label("Frequency of Route RED (Alder")).to_have_value("0")

    choose(page, expect, "Elm", "Elm")
    press(page, "Close the stop")
    press(page, "+ Add a line")
    page.locator(".tndp-draft").wait_for()
    for number, stop in enumerate(("Alder", "Cedar", "Elm"), start=1):
        enter(page, "Find a line or stop", stop)
        expect(page.locator(".tndp-draft li")).to_have_count(number)
    enter(page, "Name", "owl")  # a route that runs only at night
    expect(page.get_by_role("alert")).to_contain_text("there is a line 'owl' already")
    enter(page, "Name", "X")
    expect(page.locator(".tndp-picked")).to_have_attribute("data-line", "X")
    choose(page, expect, "Elm", "Elm")
    expect(page.locator("[data-fact=Passengers]")).to_have_text("0")


def test_disruptions_add_up_are_marked_and_told_and_leave_a_search_alone(show, expect):
    page = show("Corridor <b>", ["capacity/all", "200"])
    choose(page, expect, "line L", "Line L")
    expect(page.locator(".tndp-stop-name")).to_have_text([SCRIPT, MATHS, "Quay & Co"])
    disrupt(page, "07:00", "soon")
    expect(page.get_by_role("alert")).to_contain_text("in Until, 'soon' is not a time")
    expect(page.get_by_label("From", exact=True)).to_have_value("07:00")
    enter(page, "Until", "08:00")
    expect(changes(page)).to_have_count(2)
    disrupt(page, "08:00", "09:00")
    expect(changes(page)).to_have_count(3)
    expect(page.locator(".tndp-colors")).to_contain_text("the trips of 08:00 to 09:00 are cancelled")

    enter(page, "Passenger", "0")
    page.get_by_role("slider", name="Time of day").press("End")
    story = page.locator(".tndp-trip")
    expect(story.locator("li", has_text="Arrives")).to_be_in_viewport(ratio=0.9)
    expect(story).to_contain_text("is cancelled")
    expect(story).not_to_contain_text("; left behind")
    page.locator(".tndp-side").evaluate("side => side.scrollTop = 0")
    press(page, "The rest of her trip ↓")
    expect(story.locator("li", has_text="Arrives")).to_be_in_viewport(ratio=0.9)

    press(page, "Design", "tab")
    press(page, "Start the search")
    expect(page.locator(".tndp-headline")).to_contain_text(re.compile("^Finished.*cost falls"))
    expect(page.locator("path.tndp-dots")).to_be_visible()
    page.reload()
    press(page, "Put the best on the map")
    expect(page.get_by_label(f"Frequency of line {M}")).to_have_value("1")


def test_a_shut_stop_means_and_those_left_behind_are_called_what_they_are(show, expect):
    page = show("Short", ["disruption/stop:b", '{"start": "05:00", "end": "12:00"}'])
    expect(page.locator(".tndp-part")).to_contain_text("of them left behind")
    expect(page.locator(".tndp-colors")).to_contain_text(f"{MATHS} is shut, 05:00 to 12:00")
    page.get_by_role("slider", name="Time of day").press("End")
    enter(page, "Passenger", "0")
    expect(page.locator(".tndp-trip")).to_contain_text(f"Is carried past {MATHS}, gets off at Quay & Co")

    page = show("Corridor <b>", ["run_time_cv/tram", "0.3"])
    expect(page.locator(".tndp-tiles h2")).to_have_text("Mean of 20 days")


def test_fields_take_what_they_hint_and_messages_name_them(show, expect):
    page = show("Wood", SETTLED)
    unfold(page, "Crowding and bunching")
    enter(page, "Seats of bus", "50%")
    expect(page.get_by_label("Seats of bus", exact=True)).to_have_value("40")
    for label, text, message in (
        ("Seats of bus", "0.4", "Seats of bus: 0.4 is not a whole number"),
        ("Headway of Route BLUE", "0.001", "Headway of Route BLUE: 0.001 is under a second"),
        ("Find a line or stop", "route owl", "Route OWL has no trip near the period"),
    ):
        enter(page, label, text)
        expect(page.get_by_role("alert")).to_contain_text(message)
    expect(page.get_by_label("Seats of bus", exact=True)).to_have_value("40")
    press(page, "Dismiss")


def test_riders_revenue_the_informed_bands_and_access_are_shown(show, expect):
    page = show("Wood", SETTLED)
    choose(page, expect, "blue", "Route BLUE")
    enter(page, "Headway of Route BLUE from 07:00 to 08:00", "10")
    expect(page.locator("[data-today=riders] em")).to_contain_text("+")
    expect(page.locator("[data-today=revenue] em")).to_contain_text("+")
    expect(page.get_by_label("Headway of Route BLUE from 08:00")).to_have_value("30")
    trips = page.locator("[data-fact=Runs]").inner_text().removesuffix(" trips")
    expect(page.get_by_label("Frequency of Route BLUE")).to_have_value(f"{int(trips) / 4:g}")  # two hours, two ways
    expect(page.locator("[data-figure=stayed_away]")).to_be_visible()
    press(page, "Design", "tab")
    press(page, "Start the search")
    expect(page.locator(".tndp-best")).to_contain_text(re.compile(r"07:00 to 08:00, from every \d+ minutes"))

    page = show("Jobs")
    unfold(page, "Passengers' choices")
    expect(page.locator("[data-figure=stayed_away]")).to_have_count(0)
    page.get_by_role("slider", name="Elasticity").fill("2")
    expect(page.locator("[data-figure=stayed_away]")).to_be_visible()
    page.get_by_role("slider", name="Informed share").fill("0.5")
    expect(changes(page)).to_have_text([re.compile("^Elasticity: 2"), re.compile("^Informed share: 0.5")])
    press(page, "Access")
    expect(page.locator(".tndp-place")).to_have_count(3)


def test_a_route_search_is_watched_stopped_and_put_on_the_map(show, expect):
    page = show("Town", SETTLED)
    before = total_cost(page).inner_text()
    press(page, "Design", "tab")
    press(page, "Redraw routes")
    expect(page.locator(".tndp-redrawn path").first).to_be_visible()
    expect(page.locator(".tndp-headline")).to_contain_text("Redrawing")
    press(page, "Stop")
    press(page, "Put the best on the map")
    expect(changes(page).first).to_contain_text("The search's new routes")
    expect(page.locator("[data-today=total_cost]")).to_contain_text(f"today {before}")


def test_with_fifty_lines_the_page_outlasts_a_faulty_view_and_answers_during_a_search(show, expect):
    page = show("Spokes")
    enter(page, "Find a line or stop", "r49")
    expect(page.get_by_label("Frequency of line R49")).to_be_in_viewport()
    enter(page, "Frequency of line R49", "9")
    expect(total_cost(page)).to_have_text(z(many_lines(), frequencies={"R49": 9}))
    press(page, "Day to day", "tab")
    expect(page.locator(".tndp-failed")).to_contain_text("your work is kept. ZeroDivisionError")
    expect(page.get_by_label("Frequency of line R49")).to_have_value("9")

    press(page, "Design", "tab")
    press(page, "Start the search")
    expect(page.locator(".tndp-headline")).to_contain_text("Searching")
    press(page, "One morning", "tab")
    press(page, "Reset")
    expect(page.locator(".tndp-clock")).to_have_text("07:00:00")
    press(page, "Design", "tab")
    press(page, "Stop")
    expect(page.locator(".tndp-headline")).to_contain_text("Stopped")

    page.get_by_label("Scenario").select_option("Sioux Falls")
    expect(page.get_by_label("Frequency of line B")).to_have_value("10")


def test_a_phone_shows_the_map_and_every_view_within_its_width(show, expect):
    page = show()
    page.set_viewport_size(PHONE)
    press(page, "Show or hide the settings")
    enter(page, "Headway of line L", "4")
    press(page, "Show or hide the settings")
    expect(page.locator(".tndp-verdict")).to_be_visible()
    area = page.locator(".tndp-area").bounding_box()
    assert min(area["width"], area["height"]) > 330 and area["y"] < 400
    views = {"One morning": "map", "Day to day": "days", "Against today": "tables", "Design": "headline"}
    for name, part in views.items():
        press(page, name, "tab")
        expect(page.locator(f".tndp-{part}")).to_be_visible()
        texts = page.evaluate(TEXTS)
        assert min(size for size, _ in texts) >= 11 and max(right for _, right in texts) <= 390


def test_a_citys_lines_and_stops_can_be_seen_named_and_found(show, expect, real_data):
    page = show("Cairns", SETTLED)
    press(page, "Show the whole network")
    expect(page.get_by_text("Synthetic demand: not the real city's")).to_be_in_viewport(ratio=1)
    labels, covering = page.evaluate(COVERING)
    assert labels > 10 and covering == 0

    near_gordonvale = on_screen(page, "150-423", 0.1)
    page.mouse.move(*near_gordonvale)
    expect(page.get_by_role("tooltip")).to_contain_text("150 City - Gordonvale")
    page.mouse.click(*near_gordonvale)
    expect(page.locator(".tndp-chosen-card h2")).to_have_text("150 City - Gordonvale")

    enter(page, "Find a line or stop", "Palm Cove")
    expect(page.locator(".tndp-picked").first).to_have_attribute("data-line", "110-423")
    enter(page, "Find a line or stop", "James Cook University")
    expect(page.locator(".tndp-chosen-card h2")).to_have_text("James Cook University - N242")
    ring, area = (page.locator(part).bounding_box() for part in (".tndp-watched", ".tndp-area"))
    for start, size in (("x", "width"), ("y", "height")):
        assert ring[start] + ring[size] / 2 == pytest.approx(area[start] + area[size] / 2, abs=3)
    page.get_by_label("Find a line or stop").fill("route 110N")
    expect(page.get_by_role("option", name="110N")).to_contain_text("has no trip near the period")
    press(page, "Loads")
    expect(page.locator(".tndp-level")).to_have_count(6)


def test_only_the_pages_own_user_gets_in(address):
    def status(path="/", **headers):
        connection = http.client.HTTPConnection(own, timeout=60)
        connection.request("GET", path, headers=headers)
        with contextlib.closing(connection):
            return connection.getresponse().status

    assert address.startswith("http://127.0.0.1:")
    own = address.removeprefix("http://")
    port = own.partition(":")[2]
    assert status() == status(Host=f"localhost:{port}") == status(Origin=address) == 200
    for host in (f"other.example:{port}", "127.0.0.1.other.example", ""):
        assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Cookie": "solara-session-id=test"}
    assert status("/jupyter/api/kernels/test/channels?session_id=test", Origin=address, **upgrade) == 101
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert status(Origin=origin) == status("/jupyter/api/kernels/test/channels", Origin=origin, **upgrade) == 403
    for path in (
        "/resourcez",
        "/_solara/cdn/requirejs@2.3.6/require.js",
        "/front-end/absent@1.0.0/a.js",
        "/front-end/..",
    ):
        assert status(path) == 404
