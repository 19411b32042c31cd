"""`tndp app` in headless Chromium, with no way out to the internet. Any page error fails the test."""

import contextlib
import os
import re

import pytest

import tndp_abm as tndp
from tests.views.conftest import MATHS, SCRIPT, corridor, many_lines
from tndp_abm.validation.benchmarks import Unavailable
from tndp_abm.validation.benchmarks._browser import chromium, open_page, running_app

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]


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

    expect.set_options(timeout=60_000)
    return expect


@contextlib.contextmanager
def served(scenario, folder, *arguments, first=None, logs=None):
    """`first` is Python that the server runs before it starts. Its log must be empty, unless it `logs` some text."""
    program = first and folder / "serve.py"
    if program:
        program.write_text(f"{first}\nfrom tndp_abm.cli.main import main\nmain()\n")
    with (folder / "log").open("w") as log, running_app(scenario, *arguments, log=log, program=program) as address:
        yield address
    logged = (folder / "log").read_text()
    assert logs in logged if logs else logged == ""


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with served(corridor().save(folder / "scenario"), folder) as address:
        yield address


@pytest.fixture
def new_tab(browser):
    problems, window = [], browser.new_context(viewport={"width": 1366, "height": 768})
    window.on("dialog", lambda dialog: (problems.append("a script ran"), dialog.dismiss()))
    yield lambda address: open_page(window, address, problems)
    window.close()
    assert problems == []


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def total_cost(page):
    return page.locator("[data-figure=total_cost]")


def z(scenario, **arguments):
    return f"{tndp.assign(scenario, engine='compiled', **arguments).total_cost:,.0f}"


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


def test_names_stay_text_and_a_line_node_can_be_chosen(new_tab, address, expect):
    page = new_tab(address)
    expect(page.locator(".tndp-name", has_text=SCRIPT)).to_be_visible()
    expect(page.locator(".tndp-name", has_text=MATHS)).to_be_visible()
    expect(page.locator("h1")).to_have_text("Corridor <b>")
    page.get_by_label("Line node").click()
    expect(page.get_by_role("option", name=f"{SCRIPT}: line L to Quay & Co")).to_be_visible()
    press(page, f"{MATHS}: line L to Quay & Co", "option")
    expect(page.locator(".tndp-queue svg text", has_text="100")).to_have_count(0)  # 30 board here, not 90
    enter(page, "Passenger", "0")
    expect(page.locator(".tndp-trip")).to_contain_text(f"From {SCRIPT} to Quay & Co")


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


def test_the_search_runs_and_its_best_goes_on_the_map(new_tab, address, expect, searched):
    page = new_tab(address)
    press(page, "Design", "tab")
    press(page, "Start the search")
    expect(page.locator(".tndp-headline")).to_contain_text("Finished")
    expect(page.locator("path.tndp-dots")).to_be_visible()
    press(page, "Put the best on the map")
    expect(total_cost(page)).to_have_text(z(corridor(), frequencies=searched.frequencies))
    expect(page.get_by_label("Frequency of line $M_2$")).to_have_value("1")


def test_with_fifty_lines_the_page_answers_during_a_search_which_can_be_stopped(new_tab, expect, tmp_path):
    scenario = many_lines().with_settings({"search.days": 200})  # far longer than this test waits
    with served(scenario.save(tmp_path / "scenario"), tmp_path) as address:
        page = new_tab(address)
        page.get_by_label("Find a line").fill("r49")
        enter(page, "Frequency of line R49", "9")
        expect(total_cost(page)).to_have_text(z(scenario, frequencies={"R49": 9}))
        press(page, "Design", "tab")
        press(page, "Start the search")
        expect(page.locator(".tndp-headline")).to_contain_text("Searching")
        press(page, "One morning", "tab")
        press(page, "Reset")
        expect(page.locator(".tndp-clock")).to_have_text("07:00:00")
        press(page, "Design", "tab")
        press(page, "Stop")
        expect(page.locator(".tndp-headline")).to_contain_text("Stopped after")

        page.get_by_label("Scenario").select_option("Sioux Falls")
        press(page, "One morning", "tab")
        expect(total_cost(page)).to_have_text(z("sioux-falls"))
        expect(page.get_by_label("Frequency of line B")).to_have_value("10")
        page.close()


SLOW_DRAWING = """
import time
from tndp_abm.views.app import page

quick = page.Timeline
page.Timeline = lambda **values: (time.sleep(0.3), quick(**values))[1]
"""


@pytest.mark.slow
def test_an_imported_city_survives_play_and_edits_with_slow_drawing_and_a_search(new_tab, expect, real_data, tmp_path):
    city = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10").with_settings({"learning.days": 2})
    line = max(city.frequencies, key=city.frequencies.get)
    with served(city.save(tmp_path / "city"), tmp_path, first=SLOW_DRAWING) as address:
        page = new_tab(address)
        clock, slider = page.locator(".tndp-clock"), page.get_by_role("slider", name="Time of day")
        press(page, "Design", "tab")
        press(page, "Start the search")
        press(page, "One morning", "tab")
        page.get_by_label("Speed").select_option("1")
        press(page, "▶")
        for _ in range(9):  # longer than the hundred drawings after which Solara would give up
            page.wait_for_timeout(5000)
            expect(clock).not_to_have_text(clock.inner_text(timeout=5000))
        page.get_by_label("Find a line").fill(line)
        field = page.get_by_label(f"Frequency of line {line}", exact=True)
        field.fill("")
        field.press_sequentially("12", delay=700)
        field.press("Enter")
        expect(total_cost(page)).to_have_text(z(city, frequencies={line: 12}))
        expect(field).to_have_value("12")

        press(page, "▶")
        press(page, "❚❚")
        for time_s in (27000, 29000, 28800):
            slider.fill(str(time_s))
        expect(clock).to_have_text("08:00:00")
        press(page, "Design", "tab")
        press(page, "Stop")
        expect(page.locator(".tndp-headline")).to_contain_text("Stopped")
        page.close()


FAULTY_CHARTS = """
from tndp_abm.views.app import charts

sound = charts.day_charts
charts.day_charts = lambda learned, number: sound(learned, number) if number > 1 else 1 / 0
"""


def test_a_view_that_cannot_be_drawn_leaves_the_page_and_the_work(new_tab, expect, tmp_path):
    with served(corridor().save(tmp_path / "s"), tmp_path, first=FAULTY_CHARTS, logs="ZeroDivisionError") as address:
        page = new_tab(address)
        enter(page, "Frequency of line L", "3")
        expect(total_cost(page)).to_have_text(z(corridor(), frequencies={"L": 3}))
        press(page, "Day to day", "tab")
        expect(page.locator(".tndp-failed")).to_contain_text("your work is kept. ZeroDivisionError")
        expect(page.get_by_label("Frequency of line L")).to_have_value("3")
        press(page, "One morning", "tab")
        expect(total_cost(page)).to_have_text(z(corridor(), frequencies={"L": 3}))
        page.close()
