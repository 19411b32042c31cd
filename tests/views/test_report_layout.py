"""The report in headless Chromium: on a phone, and on paper."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.views.browsing import PHONE
from tests.views.conftest import small_import

pytestmark = pytest.mark.browser

SMALLEST_PRINT_PX = """() => Math.min(...[...document.querySelectorAll("svg text")]
    .filter(text => text.getBoundingClientRect().width)
    .map(text => [parseFloat(getComputedStyle(text).fontSize), text.getScreenCTM()])
    .map(([size, scale]) => size * Math.hypot(scale.a, scale.b)))"""
CUT_OFF = """() => [document.documentElement, ...document.querySelectorAll(".table")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 40))"""
#: The words in tables that are broken across lines.
BROKEN = """() => [...document.querySelectorAll("td, th")].flatMap(cell => [...cell.childNodes])
    .filter(node => node.nodeType === 3).flatMap(node => [...node.data.matchAll(/\\w+/g)].filter(word => {
        const range = new Range();
        range.setStart(node, word.index), range.setEnd(node, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(String))"""
# Columns break as pages do, and a script can see where. Each is as wide as A4, and as high as it is asked to be.
SPLIT_BY_PAGES = """height => {
    document.body.style.cssText = `columns: 700px; width: 700px; column-fill: auto; height: ${height}px`;
    const first = box => Math.floor(box.getClientRects()[0].left / 700);
    const shown = query => [...document.querySelectorAll(query)].filter(box => box.getClientRects().length);
    const content = shown("svg, tbody tr, li, dl div");
    const next = title => content.find(box => title.compareDocumentPosition(box) & Node.DOCUMENT_POSITION_FOLLOWING);
    return [
        ...shown("h2, h3, summary").filter(heading => first(heading) != first(next(heading))),
        ...shown("table").filter(table => table.rows.length <= 12 && table.getClientRects().length > 1),
    ].map(box => box.innerText.slice(0, 40));
}"""


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layout")
    in_millions = {"costs.currency": "USD", "costs.travel_per_hour": 700, "modes.tram.boarding_s": 1}
    crowded = tndp.load_scenario(
        "sioux-falls", {"demand.scale": 5, "learning.engine": "compiled", "search.fresh_seeds": 2, **in_millions}
    )
    best = tndp.optimize(crowded, days=2, method=lambda objective, space: space.start + np.array([0, 0, 0, -2, 2]))
    pages = {
        "search": best,
        "what if": tndp.compare(small_import(folder), frequencies={"blue": 0, "red": 6}),
        "side by side": {"today": tndp.assign(crowded, days=2), "best": best},
    }
    return {name: tndp.write_report(source, folder / f"{name}.html").as_uri() for name, source in pages.items()}


@pytest.mark.parametrize("name", ["search", "what if", "side by side"])
def test_a_phone_shows_readable_figures_and_whole_tables_and_paper_splits_none(browser, reports, name):
    page = browser.new_page(viewport=PHONE)
    page.goto(reports[name])
    assert 9 <= page.evaluate(SMALLEST_PRINT_PX) < 20
    assert page.evaluate(CUT_OFF) == page.evaluate(BROKEN) == []

    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(media="print")
    for height in range(900, 1100, 20):
        assert page.evaluate(SPLIT_BY_PAGES, height) == []
    page.close()
