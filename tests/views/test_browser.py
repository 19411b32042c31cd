"""`tndp app` in headless Chromium, with no way out to the internet. Any page error fails the test."""

import contextlib
import http.client
import re
import subprocess
import sys

import pytest

from tests.views.browsing import ENDLESS_SEARCH, enter, on_screen, press, served, total_cost, z
from tests.views.conftest import MATHS, SCRIPT, corridor, many_lines

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

#: The size and the right edge of each visible element that has text.
TEXTS = """[...document.querySelectorAll(".tndp *")]
    .filter(each => each.checkVisibility())
    .filter(each => [...each.childNodes].some(node => node.nodeType === 3 && node.data.trim()))
    .map(each => [parseFloat(getComputedStyle(each).fontSize), each.getBoundingClientRect().right])"""


def test_it_draws_plays_pauses_steps_and_resets(new_tab, address, expect):
    assert address.startswith("http://127.0.0.1:")
    page = new_tab(address)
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

    press(page, "▶")
    expect(page.locator("[data-count=arrived]")).to_have_text("120")
    expect(page.get_by_role("button", name=re.compile("▶|❚❚"))).to_be_disabled()
    page.get_by_role("slider", name="Time of day").fill("28800")
    expect(clock).to_have_text("08:00:00")
    expect(page.get_by_role("button", name="▶")).to_be_enabled()


def test_a_frequency_changes_the_outcome_in_one_tab_only_and_a_bad_one_gives_a_message(new_tab, address, expect):
    one, other = new_tab(address), new_tab(address)
    other_clock = other.locator(".tndp-clock").inner_text()
    enter(one, "Frequency of line L", "3")
    expect(total_cost(one)).to_have_text(z(corridor(), frequencies={"L": 3}))
    press(one, "Reset")
    expect(one.locator(".tndp-clock")).to_have_text("07:00:00")
    enter(one, "Frequency of line L", "often")
    expect(one.get_by_role("alert")).to_contain_text("'often' is not a number")
    expect(one.get_by_label("Frequency of line L")).to_have_value("3")

    press(other, "Anyone")  # redraws it from the server's state
    expect(other.locator(".tndp-pin")).to_be_visible()
    assert total_cost(other).inner_text() == z(corridor()) != total_cost(one).inner_text()
    assert other.locator(".tndp-clock").inner_text() == other_clock


def test_names_stay_text_wherever_they_show(new_tab, address, expect):
    page = new_tab(address)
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


def test_ten_arrow_keys_are_ten_steps_and_the_end_of_time_has_everyone_arrived(new_tab, address, expect):
    page = new_tab(address)
    clock, slider = page.locator(".tndp-clock"), page.get_by_role("slider", name="Time of day")
    slider.fill("28800")
    for key, presses, time in (("ArrowRight", 10, "08:01:40"), ("ArrowLeft", 10, "08:00:00")):
        for _ in range(presses):
            slider.press(key)
        expect(clock).to_have_text(time)
    page.wait_for_function("""() => JSON.parse(atob(location.hash.slice(1).replace(/-/g, "+").replace(/_/g, "/")))
        .time_s === 28800""")  # the model is there too
    slider.press("End")
    expect(page.locator("[data-count=arrived]")).to_have_text("120")


def test_a_line_is_drawn_on_the_map_and_the_work_outlasts_a_reload_and_goes_into_a_link(new_tab, address, expect):
    page = new_tab(address)
    press(page, "+ Add a line")
    page.locator(".tndp-draft").wait_for()
    for number, stop in enumerate((0, 2), start=1):
        page.mouse.click(*on_screen(page, "L", stop / 2))
        expect(page.locator(".tndp-draft li")).to_have_count(number)
    page.get_by_label("Name").fill("X")
    press(page, "Add the line")
    expect(page.locator("[data-today=total_cost]")).to_contain_text(f"today {z(corridor())}")
    expect(page.locator(".tndp-picked")).to_have_attribute("data-line", "X")
    edited = total_cost(page).inner_text()
    press(page, "Against today", "tab")
    expect(page.locator(".tndp-place")).to_have_count(2)

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "Keep")
    press(page, "Copy the link")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    other = new_tab(page.evaluate("navigator.clipboard.readText()"))
    expect(other.locator(".tndp-tables")).to_contain_text("X: new, every 15 minutes")
    other.close()
    page.reload()
    press(page, "One morning", "tab")
    expect(total_cost(page)).to_have_text(edited)
    press(page, "Undo New line X: 2 stops, every 15 min")
    expect(total_cost(page)).to_have_text(z(corridor()))


def test_the_download_and_the_copied_command_give_the_pages_figures(new_tab, address, expect, tmp_path):
    page = new_tab(address)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    enter(page, "Headway of line L", "4")
    expect(page.locator("[data-today=total_cost]")).to_be_visible()
    press(page, "Keep")
    with page.expect_download() as download:
        press(page, "Download the scenario")
    download.value.save_as(tmp_path / download.value.suggested_filename)
    press(page, "Copy the command")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    unzip, edited, _ = (line.split() for line in page.evaluate("navigator.clipboard.readText()").splitlines())
    subprocess.run([sys.executable, *unzip[1:]], cwd=tmp_path, check=True)
    said = subprocess.run(
        [sys.executable, "-m", "tndp_abm", *edited[1:], "--no-report"], cwd=tmp_path, capture_output=True
    )
    assert re.search(rf"Total cost Z\s+{total_cost(page).inner_text()}\b", said.stdout.decode())


def test_a_phone_shows_the_map_and_every_view_within_its_width(new_tab, address, expect):
    page = new_tab(address)
    page.set_viewport_size({"width": 390, "height": 844})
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


def test_only_the_pages_own_user_gets_in(address):
    def status(path="/", **headers):
        connection = http.client.HTTPConnection(own, timeout=60)
        connection.request("GET", path, headers=headers)
        with contextlib.closing(connection):
            return connection.getresponse().status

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


def test_days_can_be_stepped_and_played_on_the_map(new_tab, address, expect):
    page = new_tab(address)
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


def test_the_search_runs_and_its_best_goes_on_the_map(new_tab, address, expect):
    page = new_tab(address)
    press(page, "Design", "tab")
    press(page, "Start the search")
    expect(page.locator(".tndp-headline")).to_contain_text("Finished")
    expect(page.locator("path.tndp-dots")).to_be_visible()
    press(page, "Put the best on the map")
    expect(page.get_by_label("Frequency of line $M_2$")).to_have_value("1")
    expect(page.locator(".tndp-edits")).to_contain_text("The search's plan")


def test_what_is_listed_marked_and_kept_is_true(new_tab, address, expect):
    page = new_tab(address)
    page.set_viewport_size({"width": 1280, "height": 800})
    changes = page.locator(".tndp-edits li > span")
    enter(page, "Headway of line L", "4")
    enter(page, "Find a line or stop", "line L")
    expect(page.locator(".tndp-stop-name")).to_have_text([SCRIPT, MATHS, "Quay & Co"])
    press(page, "Withdraw the line")
    expect(changes).to_have_text(["Withdraw line L"])
    press(page, "Restore the line")
    expect(changes).to_have_text(["Line L: every 4 min"])

    press(page, "Disrupt…")
    page.get_by_label("From").fill("07:00")
    enter(page, "Until", "soon")
    expect(page.get_by_role("alert")).to_contain_text("in Until, 'soon' is not a time")
    expect(page.get_by_label("From")).to_have_value("07:00")
    enter(page, "Until", "09:00")
    expect(page.locator(".tndp-colors")).to_contain_text("the trips of 07:00 to 09:00 are cancelled")
    enter(page, "Passenger", "0")
    page.get_by_role("slider", name="Time of day").press("End")
    expect(page.locator(".tndp-trip")).to_contain_text("is cancelled")
    expect(page.locator(".tndp-trip li", has_text="Arrives")).to_be_in_viewport(ratio=0.9)

    press(page, "Against today", "tab")
    press(page, "Check on 2 fresh seeds")
    expect(page.locator(".tndp-basis")).to_contain_text("means over 2 fresh seeds")
    page.reload()
    expect(page.locator(".tndp-basis")).to_contain_text("means over 2 fresh seeds")
    expect(page.locator(".tndp-tables table").first).to_contain_text("loses")

    press(page, "One morning", "tab")
    page.get_by_text("Passengers' choices").click()
    page.get_by_role("slider", name="Elasticity").fill("2")
    expect(page.locator("[data-figure=stayed_away]")).to_be_visible()


FAULTY_CHARTS = """
from tndp_abm.views.app import charts

sound = charts.day_charts
charts.day_charts = lambda learned, number, today: sound(learned, number, today) if number > 1 else 1 / 0
"""


def test_with_fifty_lines_the_page_outlasts_a_faulty_view_and_answers_during_a_search(new_tab, expect, tmp_path):
    scenario = many_lines()
    first = ENDLESS_SEARCH + FAULTY_CHARTS
    with served(scenario.save(tmp_path / "scenario"), tmp_path, first=first, logs="ZeroDivisionError") as address:
        page = new_tab(address)
        enter(page, "Find a line or stop", "r49")
        expect(page.get_by_label("Frequency of line R49")).to_be_in_viewport()
        enter(page, "Frequency of line R49", "9")
        expect(total_cost(page)).to_have_text(z(scenario, frequencies={"R49": 9}))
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
        press(page, "One morning", "tab")
        expect(total_cost(page)).to_have_text(z("sioux-falls"))
        expect(page.get_by_label("Frequency of line B")).to_have_value("10")
        page.close()
