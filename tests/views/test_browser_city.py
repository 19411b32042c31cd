"""A long session on an imported city, in headless Chromium."""

import pytest

import tndp_abm as tndp
from tests.views.browsing import press, served, total_cost, z

pytestmark = [pytest.mark.browser, pytest.mark.evidence]

PALM_COVE = "110 City - Palm Cove"
SLOW_DRAWING_AND_ENDLESS_SEARCH = """
import time
from tndp_abm.views.app import components, search

quick = components.Timeline
components.Timeline = lambda **values: (time.sleep(0.3), quick(**values))[1]
once = search.optimize

def until_stopped(*given, **named):
    while (result := once(*given, **named)).finished:
        pass
    return result

search.optimize = until_stopped
"""


@pytest.fixture(scope="module")
def city(real_data):
    city = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10")
    return city.with_settings({"equilibrium.days": 2, "search.method": "hooke-jeeves"})


def test_it_survives_long_play_and_edits_with_slow_drawing_and_a_search(window, expect, city, tmp_path):
    with served(city.save(tmp_path / "city"), tmp_path, first=SLOW_DRAWING_AND_ENDLESS_SEARCH) as address:
        page = window(address)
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
    assert window.problems == []
