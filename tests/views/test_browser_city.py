"""An imported city in headless Chromium. Any page error fails the test."""

import pytest

import tndp_abm as tndp
from tests.views.browsing import ENDLESS_SEARCH, enter, on_screen, press, served, total_cost, z

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.xdist_group("browser")]

PALM_COVE = "110 City - Palm Cove"
SLOW_DRAWING = """
import time
from tndp_abm.views.app import components

quick = components.Timeline
components.Timeline = lambda **values: (time.sleep(0.3), quick(**values))[1]
"""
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
def city(real_data):
    city = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10")
    return city.with_settings({"equilibrium.days": 2, "search.method": "hooke-jeeves"})


def test_its_lines_and_stops_can_be_seen_named_and_found(new_tab, expect, city, tmp_path):
    with served(city.save(tmp_path / "city"), tmp_path) as address:
        page = new_tab(address)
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
        page.close()


@pytest.mark.evidence
def test_it_survives_long_play_and_edits_with_slow_drawing_and_a_search(new_tab, expect, city, tmp_path):
    with served(city.save(tmp_path / "city"), tmp_path, first=SLOW_DRAWING + ENDLESS_SEARCH) as address:
        page = new_tab(address)
        clock, slider = page.locator(".tndp-clock"), page.get_by_role("slider", name="Time of day")
        press(page, "Design", "tab")
        press(page, "Start the search")
        press(page, "One morning", "tab")
        page.get_by_label("Speed").select_option("1")
        press(page, "▶")
        for _ in range(7):  # longer than the hundred drawings after which Solara would give up
            page.wait_for_timeout(5000)
            expect(clock).not_to_have_text(clock.inner_text())
        field = page.get_by_label(f"Frequency of {PALM_COVE}", exact=True)
        field.fill("")
        field.press_sequentially("12", delay=700)
        field.press("Enter")
        expect(total_cost(page)).to_have_text(z(city, frequencies={"110-423": 12}))
        expect(field).to_have_value("12")

        press(page, "▶")
        press(page, "❚❚")
        for time_s in (27000, 29000, 28800):
            slider.fill(str(time_s))
        expect(clock).to_have_text("08:00:00")
        press(page, "Design", "tab")
        expect(page.locator(".tndp-headline")).to_contain_text("Searching")
        press(page, "Stop")
        expect(page.locator(".tndp-headline")).to_contain_text("Stopped")
        page.close()
