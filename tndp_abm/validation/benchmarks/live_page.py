"""How many frames a second the live page paints in headless Chromium, and how soon it answers an edit."""

import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.benchmarks._browser import chromium, open_page, running_app
from tndp_abm.validation.feeds import imported

# A frame counts only if the browser paints, and the clock, which comes with the map, has moved since it last did.
_COUNT_FRAMES = """seconds => new Promise(done => {
    const start = performance.now(), clock = document.querySelector(".tndp-clock");
    let frames = 0, shown = clock.textContent;
    requestAnimationFrame(function look(now) {
        if (clock.textContent !== shown) [frames, shown] = [frames + 1, clock.textContent];
        now - start < 1000 * seconds ? requestAnimationFrame(look) : done(1000 * frames / (now - start));
    });
})"""
_BUSIEST_LINES_HEADWAY = """[...document.querySelectorAll(".tndp-row button + input")].reduce(
    (best, field) => +field.nextElementSibling.value > +best.nextElementSibling.value ? field : best
)"""


def live_page(bench: Bench) -> Iterator[Measurement]:
    with _opened("sioux-falls", "--set", "demand.scale=5") as page:
        rate = _frames_a_second(bench, page)
    yield Measurement("Live page at 1366 x 768, Sioux Falls, 8,000 passengers (target: 8)", rate, "frames/s")
    if bench.bart is None:
        raise Unavailable("the live page on BART needs --bart")
    with _opened(bench.bart, "--set", "demand.sample=0.1") as page:
        rate = _frames_a_second(bench, page)
    yield Measurement("Live page at 1366 x 768, BART, 10% sample (target: 4)", rate, "frames/s")


def live_city(bench: Bench) -> Iterator[Measurement]:
    """On feeds as they are imported."""
    for feed, name, edit_target in (("cairns", "Cairns", " (target: 2)"), ("samtrans", "SamTrans", "")):
        city = imported(feed)
        size = f"{len(city.lines)} lines, {city.demand['passengers'].sum():,.0f} passengers"
        with _opened(city.save(bench.scratch / feed)) as page:
            rate = _frames_a_second(bench, page)
            field = page.evaluate_handle(_BUSIEST_LINES_HEADWAY).as_element()
            waits_s = [_seconds_to_answer(page, field, minutes) for minutes in (12, 20, 6)[: 1 if bench.quick else 3]]
        yield Measurement(f"Live page at 1366 x 768, {name}, {size} (target: 10)", rate, "frames/s")
        yield Measurement(
            f"From Enter on a headway to the new figures, {name}{edit_target}", statistics.median(waits_s), "s"
        )
        if bench.quick:
            return


@contextmanager
def _opened(*arguments: object) -> Iterator[Any]:
    problems: list[str] = []
    # The browser closes first: a page that outlives its server tries to reconnect, and logs that as an error.
    with running_app(*arguments) as address, chromium() as browser:
        yield open_page(browser.new_context(viewport={"width": 1366, "height": 768}), address, problems)
    if problems:
        raise RuntimeError(f"The page had errors: {problems}")


def _frames_a_second(bench: Bench, page: Any) -> float:
    """Playing from the rush hour on which the page opens."""
    page.get_by_role("button", name="▶").click()
    page.get_by_role("button", name="❚❚").wait_for()
    rate = float(page.evaluate(_COUNT_FRAMES, 1 if bench.quick else 8))
    if page.get_by_role("button", name="❚❚").is_enabled():
        page.get_by_role("button", name="❚❚").click()
    return rate


def _seconds_to_answer(page: Any, field: Any, minutes: int) -> float:
    """A new headway on the most frequent line. On a rare one it may come to the same trips, and change nothing."""
    figure = "document.querySelector('[data-figure=total_cost]').textContent"
    before = page.evaluate(figure)
    field.fill(str(minutes))
    start = time.perf_counter()
    field.press("Enter")
    page.wait_for_function(f"before => {figure} !== before", arg=before, timeout=300_000)
    return time.perf_counter() - start


BENCHMARKS = {"live-page": live_page, "live-city": live_city}
